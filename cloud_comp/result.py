"""The typed result. Field names are the report's keys. Lengths are in Å, and vectors in the input's frame."""

import gc
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import ase
    import pandas
    import pymatgen.core

SCHEMA_VERSION = 3

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # one vector a row
Miller = tuple[int, int, int]
Axis = str | Sequence[float]  # a named axis, or a Cartesian direction
Where = str | Iterable[int] | NDArray[Any] | None  # some atoms: an expression, a mask or indices; None for all
Style = Literal["plain", "formula", "space_group", "indices"]
ReferentKind = Literal[
    "component", "molecule", "tube", "facet", "adatom", "guest", "site",
    "point_defect", "complex", "dislocation", "grain", "planar_defect", "unexplained",
]  # fmt: skip
ProblemKind = Literal[
    "overlap", "bond_length", "charge", "bond_valence", "valence", "polar_slab", "thin_vacuum", "seam"
]


@dataclass(frozen=True)
class Phase:
    name: str  # a prototype such as A1_Cu_fcc, or amorphous, unlisted_crystal or unknown
    aflow: str | None
    confidence: float  # its lead over the runner-up, from 0 (a tie) to 1
    method: str  # of the classifier: neural or fallback
    match: str | None  # exact, derivative or local; None without a prototype
    words: str  # as they stand before a formula: "fcc", "distorted perovskite", "MOF"
    space_group: str | None  # the crystal's own, which in a derivative is not its type's

    @property
    def is_crystalline(self) -> bool:
        return self.name not in ("amorphous", "unknown")


@dataclass(frozen=True)
class Lattice:
    """The lattice of a component's largest grain: that of its named type, or else the crystal's own."""

    space_group: str
    space_group_number: int
    crystal_system: str
    lengths: Vector  # of the conventional cell
    angles: Vector  # degrees
    primitive: Matrix
    conventional: Matrix
    orientation: Matrix  # rows: the crystal's own Cartesian axes (x along a, y in the ab plane)
    is_sheet: bool  # only a and b repeat; c is a nominal length along the normal


@dataclass(frozen=True)
class Grain:
    id: int  # unique in the report
    n_atoms: int
    diameter: float  # of the sphere with the grain's volume
    orientation: Matrix | None


@dataclass(frozen=True)
class GrainBoundary:
    """All the contact between two grains of one crystal."""

    grains: tuple[int, int]  # their ids
    angle: float  # degrees, the smallest misorientation
    axis: Miller  # [uvw] of that rotation
    sigma: int | None  # by the Brandon criterion, in cubic crystals and up to 49; 1 for a low angle
    deviation: float | None  # degrees from that coincidence
    planes: tuple[Miller | None, Miller | None]  # in each grain
    kind: str | None  # tilt, twist or mixed; None if it is curved
    area: float | None  # None in a sheet, where it is a line
    excess: dict[str, float]  # atoms per nm² of each solute, beyond its share inside the grains


@dataclass(frozen=True)
class Layers:
    """Sheets that are held together weakly, or one alone."""

    count: int  # in the cell
    spacing: float | None  # mean, from the middle of one to the middle of the next
    twists: tuple[float | None, ...]  # degrees, for each pair of neighbours
    stacking: str | None  # AA, AA', AB, ABC, 2H, 3R, or a letter for each sheet


@dataclass(frozen=True)
class Tube:
    """One wall of a nanotube."""

    indices: tuple[int, int] | None  # (n, m), with n >= m
    diameter: float  # through its atoms
    atoms: tuple[int, ...]


@dataclass(frozen=True)
class Reconstruction:
    repeat: tuple[float, float] | None  # in surface cells; None if incommensurate
    name: str  # in Wood's notation


@dataclass(frozen=True)
class Facet:
    hkl: Miller | None
    hkil: tuple[int, int, int, int] | None
    family: Miller | None  # the equivalent plane that a person would write: (1, 1, 1) for (1, -1, 1)
    normal: Vector  # outward, unit length
    area: float
    atoms: tuple[int, ...]
    termination: str | None = None  # the simplest formula of its outermost plane
    reconstruction: Reconstruction | None = None
    adatoms: tuple[int, ...] = ()  # the host's own atoms that stand on it


@dataclass(frozen=True)
class Epitaxy:
    """How two crystals line up across their interface."""

    directions: tuple[tuple[Miller, Miller], ...]  # parallel in-plane pairs: (own [uvw], the partner's [uvw])
    mismatch: float  # largest relative difference between the matched repeats


@dataclass(frozen=True)
class Interface:
    with_: int  # `with` in the report
    area: float
    width: float
    bonds_per_nm2: dict[str, float]  # by element pair, such as "Si-O"
    hkl: Miller | None
    partner_hkl: Miller | None
    epitaxial: bool
    epitaxy: Epitaxy | None
    twist: float | None = None  # degrees between two sheets that face each other


@dataclass(frozen=True)
class PointDefect:
    kind: str  # vacancy, interstitial, substitution, antisite or stone_wales
    position: Vector
    atoms: tuple[int, ...]  # the extra or swapped atom; for a vacancy, its neighbours
    element: str | None  # the extra or swapped atom's; for a vacancy, the missing one's (None on an alloy's site)
    replaces: str | None  # the site's usual element, for a substitution or an antisite
    site: str | None = None  # of an interstitial: octahedral, tetrahedral, dumbbell, crowdion or other
    group: int | None = None  # shared by the members of one complex or cluster, and unique in the report
    group_name: str | None = None  # such as "divacancy" or "NV centre"; None for a lone defect


@dataclass(frozen=True)
class Dislocation:
    """A line from node to node. Its Burgers vector is the displacement gained on a right-handed circuit about it."""

    burgers: Vector
    indices: str  # of that vector, in its grain's axes: "1/6[11-2]"
    family: str  # "1/6<112>"
    kind: str  # perfect, shockley, frank, stair_rod, hirth or partial
    length: float
    character: str  # edge, screw or mixed
    closed: bool  # a loop; not a line that joins its own image
    form: str  # line, misfit, interstitial_loop, vacancy_loop, glide_loop or fault_tetrahedron
    network: int  # shared by lines that are connected
    nodes: tuple[int | None, int | None]  # where its start and its end meet other lines
    points: tuple[Vector, ...]  # unbroken, so they may leave the cell


@dataclass(frozen=True)
class Region:
    """A disturbed part of a crystal that no named defect accounts for."""

    atoms: tuple[int, ...]
    position: Vector


@dataclass(frozen=True)
class Molecules:
    """All of a material's molecules or molecular ions of one species."""

    formula: str
    count: int
    name: str | None


@dataclass(frozen=True)
class Segregation:
    """An element of an alloy whose atoms gather in one part of it."""

    element: str
    place: str  # layers, core (which it fills), inside, outside, surface (which it enriches) or gradient
    n_layers: int | None
    fractions: tuple[float, ...] = ()  # its share at the surface and inside, or at the two ends of a gradient


@dataclass(frozen=True)
class AdsorptionSite:
    kind: str  # top, bridge, fcc, hcp, hollow, subsurface or physisorbed
    anchor: int  # the adsorbate's atom that binds, or else its nearest
    bonded_to: tuple[int, ...]  # the host's atoms that hold it
    height: float  # of the anchor over those atoms, or over the surface


@dataclass(frozen=True)
class GuestGroup:
    kind: str  # dopant, adsorbate, cap, solute, gas, or foreign where none of these could be established
    formula: str  # of one atom or molecule
    count: int
    atoms: tuple[int, ...]
    sites: tuple[AdsorptionSite, ...] = ()  # one for each adsorbate
    coverage: float | None = None  # adsorbates for each outermost atom of the faces that hold them


@dataclass(frozen=True)
class Component:
    """A connected region of space: a `Material`, or vacuum."""

    id: int
    kind: str  # material or vacuum
    shape: str
    dimensionality: int
    volume: float
    centroid: Vector
    surface_area: float  # between material and vacuum


@dataclass(frozen=True)
class Material(Component):
    formula: str
    composition: dict[str, int]
    n_atoms: int
    density_stoichiometry: dict[str, float]  # fractions, from the integral of each element's raw density
    guests: tuple[GuestGroup, ...]
    phase: Phase
    extents: Vector  # of the bounding box: along the periods first, then along the principal axes
    thickness: float | None  # of a slab, or the mean diameter of a wire or particle; None in bulk
    aspect_ratios: tuple[float, float]
    compactness: float
    sphericity: float
    inertia_ratios: tuple[float, float]
    cavities: int
    cavity_volumes: tuple[float, ...]
    tunnels: int
    tunnel_volumes: tuple[float, ...]
    interfaces: tuple[Interface, ...]
    facets: tuple[Facet, ...]
    lattice: Lattice | None
    n_grains: int
    grains: tuple[Grain, ...]
    point_defects: tuple[PointDefect, ...]
    name: str  # as the sentence has it: "rocksalt MgO", "graphene", "water"
    molecules: tuple[Molecules, ...]  # that it is made of
    is_polymer: bool  # its molecules are mostly long or endless chains
    mobile: tuple[str, ...]  # elements that keep to no sites of its crystal
    segregation: tuple[Segregation, ...]
    dislocations: tuple[Dislocation, ...]
    n_stacking_faults: int
    unexplained: tuple[Region, ...]
    all_accounted: bool  # every atom and site was examined, so it has no point defects but those listed
    layers: Layers | None
    atomic_layers: int | None  # of a slab
    tubes: tuple[Tube, ...]  # the narrowest first
    edges: str | None  # of a ribbon: zigzag or armchair
    motif: str | None  # of a particle, such as icosahedron or truncated_octahedron
    grain_boundaries: tuple[GrainBoundary, ...]  # the largest first
    density: float | None = None  # g/cm³, of its interior; None for a sheet, a molecule or a gas
    oxidation_states: dict[str, float] | None = None  # the mean of each element; None for a metal, or if none fit


@dataclass(frozen=True)
class GridSummary:
    shape: tuple[int, int, int]
    spacing: float


@dataclass(frozen=True)
class Model:
    formula: str
    n_atoms: int
    lattice: Matrix | None
    pbc: tuple[bool, bool, bool]
    positions: NDArray[Any]  # (n_atoms, 3), as given
    grid: GridSummary
    parameters: dict[str, float | None]  # `analyze(source, **parameters)` repeats the analysis
    space_group: str | None  # of the whole cell
    catalogue: str | None  # version of the structure types that were matched against
    corrections: dict[str, list[Any]] | None  # those that were applied


@dataclass(frozen=True)
class Labels:
    """One array a label, with one entry an atom, in the order of the input."""

    element: NDArray[Any]
    component: NDArray[Any]
    role: NDArray[Any]  # bulk, surface, interface or vertex
    partners: NDArray[Any]  # tuples: the other materials that the atom touches
    partner_phases: NDArray[Any]  # tuples, in the same order
    coordination: NDArray[Any]
    local_density: NDArray[Any]
    phase: NDArray[Any]
    phase_trusted: NDArray[Any]
    phase_confidence: NDArray[Any]
    prototype: NDArray[Any]  # the classifier's answer for this atom alone
    amorphous_probability: NDArray[Any]
    d0: NDArray[Any]
    grain: NDArray[Any]  # a grain's id, or None
    planar_defect: NDArray[Any]  # None, grain_boundary, twin or stacking_fault
    defect: NDArray[Any]  # None, a flag such as low_cn, dislocation, unexplained, or a point defect's kind
    guest: NDArray[Any]  # None, or the kind of its group of guests
    molecule: NDArray[Any]  # None, or the formula of its molecule


@dataclass(frozen=True)
class Porosity:
    void_fraction: float
    largest_cavity_diameter: float
    pore_limiting_diameter: float
    channel_dimensionality: int


@dataclass(frozen=True)
class Referent:
    """The findings that some words of the sentence speak of, and so their atoms."""

    kind: ReferentKind
    materials: tuple[int, ...]  # the ids of those that hold them
    values: tuple[str, ...]  # which of that kind, such as "CO adsorbate" or "fcc"; all of them if there are none


@dataclass(frozen=True)
class Span:
    """A piece of the sentence that is typeset in one way."""

    text: str
    style: Style
    refers_to: Referent | None  # neighbours with the same one make one expression


@dataclass(frozen=True)
class Doubt:
    """A finding that failed its check, and was weakened or removed."""

    kind: str  # the check, such as units, overlap, bounding_box, formula, guest, point_defect or seam
    claim: str
    reason: str
    atoms: tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    """Something in the structure that makes no physical sense."""

    kind: ProblemKind
    severity: Literal["error", "warning"]  # an error where no one could mean it, and a warning where someone may
    sentence: str  # what was measured, what is usual, and where
    atoms: tuple[int, ...]


@dataclass(frozen=True)
class Alternative:
    """Another reading that came close."""

    sentence: str
    corrections: dict[str, list[Any]]  # `analyze(source, corrections=...)` gives this reading


@dataclass(frozen=True)
class Summary:
    sentence: str
    spans: tuple[Span, ...]  # their texts, joined, are the sentence
    n_materials: int
    n_vacuum_regions: int
    n_interfaces: int
    is_segmented_wire: bool  # the materials are finite, but together make one endless wire
    roles: dict[str, int]
    point_defects: dict[str, int]
    dislocation_lengths: dict[str, float]  # by Burgers family, the longest first
    dislocation_density: float  # per Å²: their length over the volume of the crystals
    porosity: Porosity | None
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    alternatives: tuple[Alternative, ...]  # the best first
    problems: tuple[Problem, ...] = ()  # the errors first


@dataclass(frozen=True)
class Analysis:
    """Everything that `analyze` found. Materials come first in `components`, and an id is a place in it."""

    model: Model
    labels: Labels
    components: tuple[Component, ...]
    summary: Summary

    @property
    def materials(self) -> tuple[Material, ...]:
        return tuple(component for component in self.components if isinstance(component, Material))

    def to_dict(self) -> dict[str, Any]:
        """The report, in plain JSON types."""
        # Making three lists an atom would set off many full garbage collections, none of which could free anything.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return {"schema_version": SCHEMA_VERSION, **plain(self)}
        finally:
            if collecting:
                gc.enable()

    def to_json(self, *, indent: int | None = None) -> str:
        return json.dumps(self.to_dict(), indent=indent, allow_nan=False)

    # The methods below hand over to the folders that use a result. They import them on first use, since those
    # folders import this file.

    def select(self, where: Where) -> NDArray[np.bool_]:
        """Return one boolean an atom, for an expression such as `"role == interface and element in (Ga, As)"`."""
        from cloud_comp.selection.atoms import select_atoms

        return select_atoms(self, where)

    def to_ase(self, where: Where = None) -> "ase.Atoms":
        """Return the atoms, or those that `where` selects, in the input's cell and with their labels in `arrays`."""
        from cloud_comp.export.objects import ase_atoms

        return ase_atoms(self.to_dict(), np.flatnonzero(self.select(where)))

    def to_pymatgen(self, where: Where = None) -> "pymatgen.core.Structure | pymatgen.core.Molecule":
        """Return a `Structure`, or a `Molecule` if no axis is periodic, with the labels as site properties."""
        from cloud_comp.export.objects import pymatgen_sites

        return pymatgen_sites(self.to_dict(), np.flatnonzero(self.select(where)))

    def to_dataframe(self, where: Where = None) -> "pandas.DataFrame":
        """Return a table with one row an atom: its position and every label, under its index in the input."""
        from cloud_comp.export.objects import data_frame

        return data_frame(self, np.flatnonzero(self.select(where)))

    def write(
        self, path: str | PathLike[str], where: Where = None, *, colour_by: str | None = None, axis: Axis | None = None
    ) -> None:
        """Write the atoms, the report or a picture, whole or not at all.

        Args:
            path: Its ending gives the format: .xyz or .csv for atoms with their labels, .cif, .vasp or .data
                (LAMMPS) for atoms alone, .txt for their indices, .json for the report, .vtk for dislocation lines,
                and .png, .pdf or .svg for a picture.
            where: The atoms to write, or to stand out in a picture: an expression, a boolean mask or indices.
            colour_by: The label that colours a picture.
            axis: What points at the viewer of a picture: "a", "b", "c", "x", "y", "z" or a Cartesian direction.
        """
        from cloud_comp.export.files import write_result

        write_result(self, path, where, colour_by=colour_by, axis=axis)

    def _repr_html_(self) -> str:
        from cloud_comp.export.notebook import notebook_html

        return notebook_html(self)

    def __str__(self) -> str:
        from cloud_comp.report.summary import summary_text

        return summary_text(self)

    def __repr__(self) -> str:
        return f"<Analysis: {self.summary.sentence}>"


def plain(value: Any) -> Any:
    """Return a part of the result in plain JSON types."""
    if type(value) in (int, str, float, bool) or value is None:
        return value
    if isinstance(value, np.ndarray | np.generic):
        items = value.tolist()
        holds_tuples = value.dtype == object and len(items) > 0 and isinstance(items[0], tuple)
        return list(map(list, items)) if holds_tuples else items
    if is_dataclass(value):
        return {entry.name.rstrip("_"): plain(getattr(value, entry.name)) for entry in fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]
