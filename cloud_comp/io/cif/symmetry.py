"""From a CIF's asymmetric unit to its whole cell."""

import re
from fractions import Fraction

import gemmi
import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.errors import InputError
from cloud_comp.io.cif.syntax import Block, first_value, unquoted
from cloud_comp.io.limits import MAX_ATOMS
from cloud_comp.io.text.table import quoted

Operations = Floats  # (n_operations, 3, 4): a rotation and a translation, in fractional coordinates

_OPERATION_TAGS = (
    "_space_group_symop_operation_xyz",
    "_symmetry_equiv_pos_as_xyz",
    "_space_group_symop_magn_operation_xyz",
)
_MAGNETIC_CENTRING_TAG = "_space_group_symop_magn_centering_xyz"
_HALL_TAGS = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_NAME_TAGS = ("_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full")
_NUMBER_TAGS = ("_space_group_it_number", "_symmetry_int_tables_number")
_TERM = re.compile(r"([+-]?)(\d{1,9}/[1-9]\d{0,8}|\d{1,9}\.?\d{0,20}|\.\d{1,20})?\*?([xyz]?)")
_ORIGIN_SUFFIXES = {"s": "1", "z": "2", "o1": "1", "o2": "2", "hr": "H"}  # as the ICSD and others write them
_MOST_OPERATIONS = 4096  # a space group has at most 192, and a supercell's some multiple
_MOST_COMPARISONS = 192 * MAX_ATOMS  # of one image with another


def candidate_operations(block: Block, cell: gemmi.UnitCell) -> tuple[dict[str, Operations], list[str]]:
    """The operations of each setting that the CIF could mean, by name, and warnings."""
    hall, name, number = (first_value(block, *tags) for tags in (_HALL_TAGS, _NAME_TAGS, _NUMBER_TAGS))
    if listed := next((block[tag] for tag in _OPERATION_TAGS if any(map(unquoted, block.get(tag, [])))), None):
        centrings = block.get(_MAGNETIC_CENTRING_TAG) or ["x,y,z"]
        if len(listed) * len(centrings) > _MOST_OPERATIONS:
            raise InputError(f"The CIF lists more than {_MOST_OPERATIONS:,} symmetry operations.")
        operations, shifts = (np.array([_operation(unquoted(text)) for text in part]) for part in (listed, centrings))
        operations = np.concatenate([operations + shift * [0, 0, 0, 1] for shift in shifts])
        too_few = any(len(operations) < len(group.operations().sym_ops) for group in _settings(name, cell))
        warning = f"The CIF lists fewer symmetry operations than {quoted(name)} has; only those listed were applied."
        return {"listed": operations}, [warning] * too_few
    try:
        if hall:
            return {hall: _matrices(gemmi.symops_from_hall(hall.replace("_", " ")))}, []
    except (RuntimeError, ValueError):
        pass  # the name or the number may still be sound
    if settings := _settings(name, cell) or _settings(number, cell):
        return {setting.xhm(): _matrices(setting.operations()) for setting in settings}, []
    if stated := name or hall or number:
        raise InputError(f"The CIF lists no symmetry operations, and its space group {quoted(stated)} is unknown.")
    return {"P 1": np.eye(3, 4)[None]}, ["The CIF states no symmetry, so its sites are taken as the whole cell."]


def expand(scaled: Floats, operations: Operations, lattice: Floats, same: Floats) -> tuple[Floats, Ints, Ints]:
    """Every distinct image of each site, site by site: its coordinates, its site and its operation.

    Images of a site that lie within its `same` (Å) of each other are one atom.
    """
    n_images = len(scaled) * len(operations)
    if n_images > MAX_ATOMS or n_images * len(operations) > _MOST_COMPARISONS:
        raise InputError(f"The CIF's {len(scaled):,} sites and {len(operations):,} operations are beyond the limit.")
    images = np.einsum("oij,sj->soi", operations[:, :, :3], scaled) + operations[:, :, 3]
    new = np.ones(images.shape[:2], bool)
    for operation in range(1, len(operations)):
        apart = images[:, :operation] - images[:, operation, None]
        distances = np.linalg.norm((apart - np.round(apart)) @ lattice, axis=2)
        new[:, operation] = ~((distances < same[:, None]) & new[:, :operation]).any(axis=1)
    site, copy = np.nonzero(new)
    return (images[new] if len(operations) == 1 else images[new] % 1.0), site, copy


def _operation(text: str) -> Floats:
    matrix = np.zeros((3, 4))
    parts = re.sub(r"\s", "", text.lower()).split(",")[:3]  # a magnetic operation has a fourth part
    for row, part in enumerate(parts):
        if _TERM.sub("", part):
            break
        for sign, factor, axis in _TERM.findall(part):
            if factor or axis:
                matrix[row, "xyz".index(axis) if axis else 3] += float(Fraction(sign + (factor or "1")))
    if abs(abs(np.linalg.det(matrix[:, :3])) - 1) > 1e-3:
        raise InputError(f"The CIF's symmetry operation {quoted(text)} is not valid.")
    return matrix


def _matrices(group: gemmi.GroupOps) -> Operations:
    return np.array([operation.float_seitz() for operation in group])[:, :3]


def _settings(name: str, cell: gemmi.UnitCell) -> list[gemmi.SpaceGroup]:
    """The tabulated settings that fit a name or a number and the cell. A name often leaves the origin open."""
    name = re.sub(r"(?i)\((origin|no|#|hex|rhomb).*|[_()]", "", name).strip()
    if suffix := re.fullmatch(r"(?i)(.+?) *(s|z|o1|o2|hr)", name):
        name = f"{suffix[1]}:{_ORIGIN_SUFFIXES[suffix[2].lower()]}"
    try:
        group = gemmi.find_spacegroup_by_name(name, cell.alpha, cell.gamma) if name.strip("0") else None
    except (RuntimeError, ValueError):
        return []
    if group is None:
        return []
    family = [other for other in gemmi.spacegroup_table_itb() if other.number == group.number]
    if group.ext in "12" and ":" not in name:
        return [other for other in family if other.hm == group.hm]
    if cell.is_compatible_with_spacegroup(group, 0.1):
        return [group]
    # A short symbol or a number says neither which axis is unique, nor whether the axes are rhombohedral.
    fitting = [other for other in family if cell.is_compatible_with_spacegroup(other, 0.1)]
    letters = sorted(group.hm.split())
    return ([other for other in fitting if sorted(other.hm.split()) == letters] or fitting or [group])[:1]
