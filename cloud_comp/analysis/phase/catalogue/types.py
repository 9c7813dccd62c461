"""Structure types, and the shipped ones, which are read from data/types.jsonl."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from hashlib import sha256
from importlib.resources import files
from typing import Any

import gemmi
import numpy as np

from cloud_comp.analysis.phase.unit_cell import UnitCell, cell_vectors
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import NUMBERS

DATA = files("cloud_comp.analysis.phase.catalogue").joinpath("data")
MIN_FCT_AXIAL_RATIO = 1.2  # c/a of a body-centred tetragonal cell, between the 1 of bcc and the √2 of fcc
# Primitive vectors in terms of the conventional ones, by centring. All are right-handed.
_PRIMITIVE = {
    "P": np.eye(3),
    "A": np.array([[2, 0, 0], [0, 1, -1], [0, 1, 1]]) / 2,
    "C": np.array([[1, -1, 0], [1, 1, 0], [0, 0, 2]]) / 2,
    "I": np.array([[-1, 1, 1], [1, -1, 1], [1, 1, -1]]) / 2,
    "F": np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2,
    "R": np.array([[2, 1, 1], [-1, 1, 1], [-1, -2, 1]]) / 3,
}
_GRAPHITIC = ("hP2_C_graphene", "A9_C_graphite", "hP4_C_graphite_buckled", "hR2_C_graphite_rhombohedral")
_BINS, _ODD_OFFSET = 1200, 0.5137  # along an axis; the offset keeps special positions off their edges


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
    family: str | None = None  # the word by which a derivative is named; None where people name none after it

    # The catalogue's records and the user's types carry a name but no flags, so these facts are read from it here.
    @property
    def is_named_by_model(self) -> bool:
        """Whether it has no name of its own, and goes by a model compound, as "ThCr2Si2-type" does."""
        return self.words.endswith("-type")

    @property
    def namesake(self) -> str | None:
        """The model compound as the type's words spell it ("ThCr2Si2", "beta-Ga2O3"), or None if they do not."""
        return self.words.removesuffix("-type") if self.words.endswith(f"{self.model}-type") else None

    @property
    def is_ice_polymorph(self) -> bool:
        """Whether it is a named form of ice, such as ice Ih, which needs no formula."""
        return self.words.startswith("ice ")

    @property
    def is_clathrate(self) -> bool:
        """Whether it is a clathrate's framework of cages."""
        return "clathrate" in self.name

    @property
    def is_graphitic(self) -> bool:
        """Whether its model compound is graphene or a graphite."""
        return self.name in _GRAPHITIC

    def allows(self, occupants: Sequence[set[int]]) -> bool:
        """Return whether the type's words apply to a crystal with these species on its sublattices."""
        held = {symbol: occupants[self.elements.index(NUMBERS[symbol])] for symbol in self.only}
        return all(not each or each & {NUMBERS[one] for one in self.only[symbol]} for symbol, each in held.items())

    @cached_property
    def unit(self) -> UnitCell:
        """The type as a space group, a cell and an asymmetric unit."""
        group = gemmi.find_spacegroup_by_number(self.space_group).xhm()
        return UnitCell(group, [float(value) for value in self.parameters.split()], self.orbits, self.source)

    @cached_property
    def conventional(self) -> Floats:
        """(3, 3) rows in Å. A sheet's axes are permuted cyclically so that its normal is the third."""
        return cell_vectors(np.reshape(self.unit.cell, (2, 3))[:, self._axes].ravel().tolist()).round(12)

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
        is_close_packed = is_centred and c[2] > MIN_FCT_AXIAL_RATIO * a[0]
        return np.array([a - b, a + b, c]) if is_close_packed else self.conventional

    @property
    def sites(self) -> Floats:
        """(n, 3) fractions of the primitive cell. A sheet lies whole, about the middle of the third vector."""
        return self._basis[0]

    @property
    def sublattice(self) -> Ints:
        """(n,) each site's sublattice, as an index into `elements`."""
        return self._basis[1]

    @cached_property
    def _axes(self) -> Ints:
        """The cyclic order of the axes that puts a sheet's normal, its longest axis, last."""
        return np.roll(np.arange(3), 2 - np.argmax(self.unit.cell[:3]) if self.sheet else 0)

    @property
    def _centring(self) -> Floats:
        letter = self.symbol[0]
        return _PRIMITIVE["C" if self.sheet and letter != "P" else letter]

    @cached_property
    def _basis(self) -> tuple[Floats, Ints]:
        """The sites of the primitive cell, and the sublattice of each."""
        numbers, scaled, _, _ = self.unit.atoms
        scaled = scaled[:, self._axes] @ np.linalg.inv(self._centring)
        # Copies by centring fall into one bin. The odd offset keeps rounded coordinates off the bins' edges.
        bins = np.floor(scaled * _BINS + _ODD_OFFSET).astype(int) % _BINS
        kept = np.sort(np.unique(np.c_[bins, numbers], axis=0, return_index=True)[1])
        sites = scaled[kept].round(9) % 1.0
        if self.sheet:
            sites[:, 2] = centred_heights(sites[:, 2])
        return sites, np.array([self.elements.index(number) for number in numbers[kept]])


@cache
def shipped_types() -> tuple[StructureType, ...]:
    """Load the structure types that come with the package."""
    records = DATA.joinpath("types.jsonl").read_bytes().rstrip().replace(b"\n", b",")
    return tuple(map(_from_record, json.loads(b"[%b]" % records)))


@cache
def catalogue_version() -> str:
    """Return a short hash of the shipped types."""
    lines = DATA.joinpath("types.jsonl").read_bytes().splitlines()
    return sha256(b"".join(lines)).hexdigest()[:10]


def _from_record(record: dict[str, Any]) -> StructureType:
    record["elements"], record["counts"] = tuple(record["elements"]), tuple(record["counts"])
    only = record.get("only")
    record["only"] = {element: tuple(allowed) for element, allowed in only.items()} if only else {}
    entry = object.__new__(StructureType)  # a frozen class's __init__ would double the time to load
    object.__setattr__(entry, "__dict__", record)
    return entry


def centred_heights(heights: Floats) -> Floats:
    """Return fractional heights shifted so that the widest gap between them lies at the cell's edge."""
    levels = np.sort(heights % 1.0)
    bottom = levels[np.diff(levels, prepend=levels[-1] - 1).argmax()]
    heights = (heights % 1.0 - bottom) % 1.0
    return heights + 0.5 - heights.max() / 2
