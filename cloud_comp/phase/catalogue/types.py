"""Structure types: the shipped ones, read from data/types.jsonl, and the type of any periodic cell."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from hashlib import sha256
from importlib.resources import files
from math import gcd
from typing import Any

import gemmi
import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.chemistry.notation import write_formula
from cloud_comp.elements import NUMBERS, SYMBOLS
from cloud_comp.errors import InputError
from cloud_comp.geometry.space_group import symmetry_dataset
from cloud_comp.io.species import formula_terms
from cloud_comp.phase.unit_cell import UnitCell

DATA = files("cloud_comp.phase.catalogue").joinpath("data")
PRECISION = 0.01  # Å by which a symmetry may miss a site: what files with four decimals keep to
SHEET_VACUUM = 40.0  # Å; no neighbour search reaches across it
LAST_ORTHORHOMBIC = 74  # up to this space group, a crystal can have several standard cells
NEARER_FCC = 1.2  # c/a of a body-centred tetragonal cell, between the 1 of bcc and the √2 of fcc
# Primitive vectors in terms of the conventional ones, by centring. All are right-handed.
_PRIMITIVE = {
    "P": np.eye(3),
    "A": np.array([[2, 0, 0], [0, 1, -1], [0, 1, 1]]) / 2,
    "C": np.array([[1, -1, 0], [1, 1, 0], [0, 0, 2]]) / 2,
    "I": np.array([[-1, 1, 1], [1, -1, 1], [1, 1, -1]]) / 2,
    "F": np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2,
    "R": np.array([[2, 1, 1], [-1, 1, 1], [-1, -2, 1]]) / 3,
}
_BINS, _ODD_OFFSET = 1200, 0.5137  # along an axis; the offset keeps special positions off their edges
_OBLIQUE = 1.25  # ratio of the products of the edges of a customary cell and of the reduced one, at most


@dataclass(frozen=True, eq=False)
class StructureType:
    """One geometry of a structure type. Further geometries of the type carry the same name."""

    name: str  # the report's `phase.name`
    words: str  # what stands before a formula in a sentence: "rocksalt", "ThCr2Si2-type"
    model: str  # formula of the model compound
    elements: tuple[int, ...]  # its atomic numbers, in the order of the formula
    counts: tuple[int, ...]  # atoms of each element in the primitive cell
    space_group: int
    symbol: str  # the short international symbol, as spglib writes it
    parameters: str  # "a b c alpha beta gamma" of the standard setting, in Å and degrees
    orbits: str  # one site of each, as "element x y z; ..." in that setting
    source: str
    aflow: str | None = None
    sheet: bool = False  # a monolayer: the third cell vector is its normal, with vacuum
    own: str | None = None  # the whole phrase for the model compound itself: "graphene"
    anti: str | None = None  # the words when cations and anions are exchanged: "antifluorite"
    only: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # model element -> those that `words` allow
    family: str | None = None  # the word by which a derivative is told; None where people name none after it

    def allows(self, roles: Sequence[set[int]]) -> bool:
        """Whether its words hold for a crystal with these species on its roles."""
        held = {symbol: roles[self.elements.index(NUMBERS[symbol])] for symbol in self.only}
        return all(not each or each & {NUMBERS[one] for one in self.only[symbol]} for symbol, each in held.items())

    @cached_property
    def unit(self) -> UnitCell:
        group = gemmi.find_spacegroup_by_number(self.space_group).xhm()
        return UnitCell(group, [float(value) for value in self.parameters.split()], self.orbits, self.source)

    @cached_property
    def conventional(self) -> Floats:
        """(3, 3) rows in Å. A sheet's axes are taken in turn so that its normal is the third."""
        lengths, angles = np.reshape(self.unit.cell, (2, 3))[:, self._axes]
        return np.array(gemmi.UnitCell(*lengths, *angles).orth.mat.tolist()).T.round(12)

    @cached_property
    def primitive(self) -> Floats:
        """(3, 3) rows in Å, right-handed, in the frame of `conventional`."""
        return self._centring @ self.conventional

    @cached_property
    def rotations(self) -> Ints:
        """(k, 3, 3): the point group, acting on fractional columns of the conventional cell."""
        return np.unique(self.unit.operations[0].astype(int), axis=0)[:, self._axes][:, :, self._axes]

    @cached_property
    def indexing(self) -> Floats:
        """(3, 3): the cell in which planes are indexed. People index fct and L10 in the face-centred one."""
        (a, b, c), centre = self.conventional, self.conventional.sum(axis=0) / 2
        if self.sheet or self.symbol[1:] != "4/mmm" or sum(self.counts) != 1 + (self.symbol[0] == "P"):
            return self.conventional
        is_centred = len(self.sites) == 1 or np.allclose(np.ptp(self.sites, axis=0) @ self.conventional, centre)
        is_close_packed = is_centred and c[2] > NEARER_FCC * a[0]
        return np.array([a - b, a + b, c]) if is_close_packed else self.conventional

    @property
    def sites(self) -> Floats:
        """(n, 3) fractions of the primitive cell. A sheet lies whole, about the middle of the third vector."""
        return self._basis[0]

    @property
    def roles(self) -> Ints:
        """(n,) each site's index into `elements`."""
        return self._basis[1]

    @cached_property
    def _axes(self) -> Ints:
        return np.roll(np.arange(3), 2 - np.argmax(self.unit.cell[:3]) if self.sheet else 0)

    @property
    def _centring(self) -> Floats:
        letter = self.symbol[0]
        return _PRIMITIVE["C" if self.sheet and letter != "P" else letter]

    @cached_property
    def _basis(self) -> tuple[Floats, Ints]:
        numbers, scaled, _, _ = self.unit.atoms
        scaled = scaled[:, self._axes] @ np.linalg.inv(self._centring)
        # Copies by centring fall into one bin. The odd offset keeps rounded coordinates off the bins' edges.
        bins = np.floor(scaled * _BINS + _ODD_OFFSET).astype(int) % _BINS
        kept = np.sort(np.unique(np.c_[bins, numbers], axis=0, return_index=True)[1])
        sites = scaled[kept].round(9) % 1.0
        if self.sheet:
            sites[:, 2] = _centred(sites[:, 2])
        return sites, np.array([self.elements.index(number) for number in numbers[kept]])


@cache
def shipped_types() -> tuple[StructureType, ...]:
    records = DATA.joinpath("types.jsonl").read_bytes().rstrip().replace(b"\n", b",")
    return tuple(map(_from_record, json.loads(b"[%b]" % records)))


@cache
def catalogue_version() -> str:
    """A short hash of the shipped data."""
    lines = DATA.joinpath("types.jsonl").read_bytes().splitlines()
    return sha256(b"".join(lines)).hexdigest()[:10]


def _from_record(record: dict[str, Any]) -> StructureType:
    record["elements"], record["counts"] = tuple(record["elements"]), tuple(record["counts"])
    only = record.get("only")
    record["only"] = {element: tuple(allowed) for element, allowed in only.items()} if only else {}
    kind = object.__new__(StructureType)  # a frozen class's __init__ would double the time to load
    object.__setattr__(kind, "__dict__", record)
    return kind


def type_of_cell(
    name: str,
    cell: Floats,
    scaled: Floats,
    numbers: Sequence[int] | Ints,
    *,
    words: str | None = None,
    model: str | None = None,
    sheet: bool = False,
    source: str = "",
    precision: float = PRECISION,
) -> StructureType:
    """The type of a periodic cell (rows in Å), made symmetric. A cell in a standard setting keeps its axes.

    A sheet repeats along the first two rows. `model` orders the elements, and `words` default to "<name>-type".
    """
    cell, scaled, numbers = np.array(cell, float), np.array(scaled, float), np.array(numbers, int)
    found = None
    if len(numbers) and abs(np.linalg.det(cell)) > 0 and np.isfinite(scaled).all():
        cell, scaled = _in_vacuum(cell, scaled) if sheet else (cell, scaled)
        found = symmetry_dataset(cell, scaled, numbers, precision)
    if found is None:
        raise InputError(
            f"The structure given for the type '{name}' is no crystal: it has no atoms, no cell, or overlaps."
        )
    group = gemmi.find_spacegroup_by_number(found.number)
    lattice, fractions = _standard_axes(found, group, cell)
    in_primitive = numbers[np.unique(found.mapping_to_primitive, return_index=True)[1]].tolist()
    amounts = {number: in_primitive.count(number) for number in set(in_primitive)}
    model = model or write_formula({number: n // gcd(*amounts.values()) for number, n in amounts.items()})
    elements = tuple(dict.fromkeys(number for number, _ in formula_terms(model)))
    if set(elements) != set(amounts):
        raise InputError(f"The formula {model} does not have the elements of the type '{name}'.")
    counts = tuple(amounts[number] for number in elements)
    symmetry = int(found.number), str(found.international)
    geometry = cell_parameters(lattice), _orbits(found, fractions)
    return StructureType(
        name, words or f"{name}-type", model, elements, counts, *symmetry, *geometry, source, sheet=sheet
    )


def _centred(heights: Floats) -> Floats:
    """Fractional heights shifted so that the widest gap between them lies at the cell's edge."""
    levels = np.sort(heights % 1.0)
    bottom = levels[np.diff(levels, prepend=levels[-1] - 1).argmax()]
    heights = (heights % 1.0 - bottom) % 1.0
    return heights + 0.5 - heights.max() / 2


def _in_vacuum(cell: Floats, scaled: Floats) -> tuple[Floats, Floats]:
    """The sheet in a cell whose third vector is its normal, and longer than any conventional axis in its plane."""
    lifted = _centred(scaled[:, 2])
    positions = np.column_stack(
        [scaled[:, :2], scaled[:, 2] + np.rint(lifted - scaled[:, 2] - lifted[0] + scaled[0, 2])]
    )
    positions = positions @ cell
    normal = np.cross(cell[0], cell[1]) / np.linalg.norm(np.cross(cell[0], cell[1]))
    height = np.ptp(positions @ normal) + max(SHEET_VACUUM, 2 * np.linalg.norm(cell[:2], axis=1).sum())
    cell = np.array([cell[0], cell[1], np.ceil(height) * normal])
    return cell, positions @ np.linalg.inv(cell)


def _standard_axes(found: Any, group: gemmi.SpaceGroup, cell: Floats) -> tuple[Floats, Floats]:
    """The conventional cell, and the fractions in it of spglib's standardised atoms."""
    lattice, scaled = found.std_lattice, found.std_positions
    change = np.linalg.inv(found.transformation_matrix)  # from spglib's fractions to those of the given cell
    if found.number <= LAST_ORTHORHOMBIC and abs(np.linalg.det(change) - 1) < 1e-6 and _is_compact(cell, lattice):
        origin = _standard_origin(found, group)
        if origin is not None:
            return np.linalg.inv(change).T @ lattice, scaled @ change.T - origin
    return lattice, scaled


def _is_compact(cell: Floats, standard: Floats) -> bool:
    """Customary cells are at most a little more oblique than spglib's."""
    return bool(np.linalg.norm(cell, axis=1).prod() < _OBLIQUE * np.linalg.norm(standard, axis=1).prod())


def _standard_origin(found: Any, group: gemmi.SpaceGroup) -> Floats | None:
    """Where, from spglib's origin, the given axes show the standard operations. None if nowhere."""
    change = np.linalg.inv(found.transformation_matrix)
    rotations, translations = UnitCell(group.xhm(), [], "", "").operations
    theirs, shifts = change @ rotations @ np.linalg.inv(change), translations @ change.T
    same = np.abs(theirs[:, None] - rotations).max(axis=(2, 3)) < 1e-6
    origins = np.indices((4, 4, 4)).reshape(3, -1).T / 4
    moved = shifts + np.einsum("kij,nj->nki", theirs - np.eye(3), origins)
    gaps = moved[:, :, None] - translations
    fits = (same & (np.abs(gaps - np.rint(gaps)).max(axis=3) < 1e-6)).any(axis=2).all(axis=1)
    return origins[fits.argmax()] if fits.any() else None


def _orbits(found: Any, scaled: Floats) -> str:
    orbits = np.empty(found.mapping_to_primitive.max() + 1, int)
    orbits[found.mapping_to_primitive] = found.crystallographic_orbits
    first = np.unique(orbits[found.std_mapping_to_primitive], return_index=True)[1]
    sites = zip(found.std_types[first], scaled[first].round(6) % 1.0, strict=True)
    return "; ".join(f"{SYMBOLS[number]} {_text(point)}" for number, point in sites)


def cell_parameters(lattice: Floats) -> str:
    lengths = np.linalg.norm(lattice, axis=1)
    cosines = [lattice[j] @ lattice[k] / (lengths[j] * lengths[k]) for j, k in ((1, 2), (0, 2), (0, 1))]
    return _text(np.r_[lengths, np.degrees(np.arccos(cosines))].round(5))


def _text(values: Floats) -> str:
    return " ".join(f"{value:.6f}".rstrip("0").rstrip(".") for value in values)
