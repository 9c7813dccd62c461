"""The symmetry operations that a CIF lists, or means by its space group."""

import gemmi
import numpy as np

from cloud_comp.errors import InputError
from cloud_comp.io.cif.syntax import Block, first_value, unquoted
from cloud_comp.io.crystal.space_groups import find_settings, fits, has_other_axes
from cloud_comp.io.crystal.symmetry import IDENTITY, Operations, centred, matrices, parse_operation
from cloud_comp.io.text.table import quoted

_OPERATION_TAGS = (
    "_space_group_symop_operation_xyz",
    "_symmetry_equiv_pos_as_xyz",
    "_space_group_symop_magn_operation_xyz",
)
_MAGNETIC_CENTRING_TAG = "_space_group_symop_magn_centering_xyz"
_HALL_TAGS = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
_NAME_TAGS = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_symmetry_pdbx_full_space_group_name_h-m",
    "_space_group_name_h-m_ref",
)
_NUMBER_TAGS = ("_space_group_it_number", "_symmetry_int_tables_number")
_CODE_TAG = "_space_group_it_coordinate_system_code"


def candidate_operations(block: Block, cell: gemmi.UnitCell) -> tuple[dict[str, Operations], list[str]]:
    """The operations of each setting that the CIF could mean, by name, and warnings."""
    hall, name, number = (first_value(block, *tags) for tags in (_HALL_TAGS, _NAME_TAGS, _NUMBER_TAGS))
    code = first_value(block, _CODE_TAG)
    settings = find_settings(name, cell, code)
    if listed := next((block[tag] for tag in _OPERATION_TAGS if any(map(unquoted, block.get(tag, [])))), None):
        operations, centrings = (
            np.array([parse_operation(unquoted(text)) for text in part])
            for part in (listed, block.get(_MAGNETIC_CENTRING_TAG) or ["x,y,z"])
        )
        return _completed(centred(operations, centrings[:, :, 3]), settings, name, cell)
    try:
        if hall:
            return {hall: matrices(gemmi.symops_from_hall(hall.replace("_", " ")))}, []
    except (RuntimeError, ValueError):
        pass  # the name or the number may still be sound
    warnings = []
    if not settings and (settings := find_settings(number, cell, code)):
        unknown = f"The CIF's space group {quoted(name or hall)} is unknown, so" if name or hall else "From"
        if name or hall or (not code.lstrip("12") and has_other_axes(settings[0], cell)):
            warnings.append(f"{unknown} its number alone, {number}, the setting {settings[0].hm} was assumed.")
    if settings:
        return {setting.xhm(): matrices(setting.operations()) for setting in settings}, warnings
    if stated := name or hall or number:
        raise InputError(f"The CIF lists no symmetry operations, and its space group {quoted(stated)} is unknown.")
    return {"P 1": IDENTITY}, ["The CIF states no symmetry, so its sites are taken as the whole cell."]


def _completed(
    listed: Operations, settings: list[gemmi.SpaceGroup], name: str, cell: gemmi.UnitCell
) -> tuple[dict[str, Operations], list[str]]:
    """The International Tables print the centring apart from the operations, and some writers forget it."""
    for setting in settings:
        group = setting.operations()
        if len(listed) == len(group.sym_ops) < len(group) and fits(setting, cell):
            apart = listed[:, None] - matrices(group)
            apart[..., 3] -= np.round(apart[..., 3])
            is_member = (np.abs(apart).max(axis=(2, 3)) < 1e-3).any(axis=1)
            if is_member.all() and len(np.unique(listed[:, :, :3], axis=0)) == len(listed):
                warning = f"The CIF's operations lack the centring of {quoted(name)}, which was added."
                return {"listed": centred(listed, np.array(group.cen_ops) / gemmi.Op.DEN)}, [warning]
    too_few = any(len(listed) < len(setting.operations().sym_ops) for setting in settings)
    warning = f"The CIF lists fewer symmetry operations than {quoted(name)} has; only those listed were applied."
    return {"listed": listed}, [warning] * too_few
