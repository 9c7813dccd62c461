"""The little that is kept of one frame's analysis. Workers make it, and it is all that the tracker sees."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect_atoms, label_pieces
from cloud_comp.analysis.geometry.system import System, prepare
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.phase.classifier.classes import FAMILY, NAMES, PROTOTYPES
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.result import Analysis, Material, PointDefect
from cloud_comp.trajectory.story import Frame, TrackedDefect, TrackedGrain, TrackedMaterial

ALIKE = 0.75  # share of two compositions that is common to both, if they are one substance; Cu and Cu2O have 0.67
N_ANCHORS = 12  # atoms around a defect, by which its site is found again
N_PARTNERS = 5  # nearest atoms, among which is the other half of a dumbbell
CLEAR = 0.58  # spacings from a vacancy to its nearest atom; half way through a hop it is 0.5
N_CLOSEST = 4  # neighbours that show an atom's chemical surroundings, in the most open structure too
_MOVING = ("vacancy", "interstitial")  # other point defects are atoms, which have their own ids
_DISORDERED = ("amorphous", "unknown")
_UNSTRAINED = {each.name: each.parent for each in PROTOTYPES if each.strained_parent}
_FAMILIES = {name: NAMES[FAMILY[label]] for label, name in enumerate(NAMES)}

Shares = Mapping[str, float]  # of each element, with a sum of 1


@dataclass(frozen=True)
class Names:
    """A word for each atom, held compactly."""

    words: tuple[str, ...]
    code: Ints

    @classmethod
    def of(cls, values: Iterable[str]) -> "Names":
        words: dict[str, int] = {}
        code = np.array([words.setdefault(value, len(words)) for value in values], np.int16)
        return cls(tuple(words), code)


@dataclass(frozen=True)
class Site:
    """Where a point defect is among the atoms around it, which holds through drift and strain."""

    places: Floats  # (2, 3) its position, and the middle of the pair if it is one of two atoms that share a site
    anchors: Ints  # (k,) the nearest atoms
    offsets: Floats  # (k, 3) from each of those to its position
    spacing: float  # Å between neighbours there
    is_clear: bool  # no atom is on its way into it


@dataclass(frozen=True)
class Summary:
    frame: Frame  # its tracks are still this frame's own ids
    shares: tuple[Shares, ...]  # of each material, without guests
    contacts: dict[str, float]  # atoms, shared out by the element pairs that they form with their closest neighbours
    sites: tuple[Site, ...]  # of `frame.defects`
    box: Box
    warnings: tuple[str, ...]
    # One entry for each atom.
    keys: Ints  # which atom it is: its id or place, and its element
    positions: Floats | None  # only if there are defects to follow
    shells: Ints | None  # (n_atoms, MIN_SHELL) its nearest atoms; only if there is disorder, which may flow
    body: Ints
    grain: Ints  # or -1
    phase: Names  # its material's
    vote: Names  # the classifier's answer for this atom alone, without regard to strain
    whole: Ints  # the connected piece, of whatever materials; -1 for gas
    lump: Ints  # the connected piece of one substance, of whatever phases; -1 for guests
    whole_ranks: Ints  # one for each `whole`: its dimensionality


def likeness(first: Shares, second: Shares) -> float:
    return sum(min(share, second.get(element, 0.0)) for element, share in first.items())


def alike(first: Shares, second: Shares) -> bool:
    return likeness(first, second) >= ALIKE


def unstrained(phase: str) -> str:
    """Strain alone is no change of phase: fct counts as fcc."""
    return _UNSTRAINED.get(phase) or phase


def summarise(structure: AtomicStructure, analysis: Analysis, system: System | None = None) -> Summary:
    """`system` is the analysis's own, which spares a second search for neighbours."""
    system = system or prepare(structure, analysis.model.parameters["gap_threshold"] or 0.0)
    labels, materials = analysis.labels, analysis.materials
    body, is_gas = labels.component.astype(np.int32), labels.guest == "gas"
    is_guest = np.not_equal(labels.guest, np.array(None)) & (labels.guest != "dopant")
    shares = _shares(structure.numbers, body, is_guest, len(materials))
    wholes = _pieces(system, np.zeros(len(system), int), is_gas)
    substance = _substances(materials, shares)[body]
    lumps = _pieces(system, substance, is_guest)
    defects = [(m.id, defect) for m in materials for defect in m.point_defects if defect.kind in _MOVING]
    phases = np.array([unstrained(material.phase.name) for material in materials], object)
    places = np.arange(len(system)) if structure.ids is None else structure.ids
    return Summary(
        frame=_frame(analysis, defects, _largest_nucleus(system, analysis, substance)),
        shares=shares,
        contacts=_contacts(system),
        sites=tuple(_site(system, defect) for _, defect in defects),
        box=system.box,
        warnings=analysis.summary.warnings,
        keys=places.astype(np.int64) * len(SYMBOLS) + structure.numbers,
        positions=system.positions.astype(np.float32) if defects else None,
        shells=system.neighbours.index[:, :MIN_SHELL].copy() if "amorphous" in phases else None,
        body=body,
        grain=np.array([-1 if grain is None else grain for grain in labels.grain], np.int32),
        phase=Names.of(np.where(is_guest, "unknown", phases[body])),
        vote=Names.of([_FAMILIES[name] for name in labels.prototype]),
        whole=np.where(is_gas, -1, wholes.label),
        lump=np.where(is_guest, -1, lumps.label),
        whole_ranks=wholes.rank,
    )


def _frame(analysis: Analysis, defects: list[tuple[int, PointDefect]], nucleus: int) -> Frame:
    materials, n_atoms = analysis.materials, analysis.model.n_atoms
    sizes = np.bincount(analysis.labels.component, minlength=len(materials)).tolist()
    grains = [TrackedGrain(grain.id, m.id, grain.n_atoms) for m in materials for grain in m.grains]
    return Frame(
        index=0,
        step=None,
        time=None,
        sentence=analysis.summary.sentence,
        n_atoms=n_atoms,
        materials=tuple(_material(material, sizes[material.id]) for material in materials),
        grains=tuple(sorted(grains, key=lambda grain: grain.track)),
        defects=tuple(
            TrackedDefect(place, body, defect.kind, defect.element, tuple(np.round(defect.position, 2).tolist()))
            for place, (body, defect) in enumerate(defects)
        ),
        point_defects=analysis.summary.point_defects,
        crystalline_share=round(sum(sizes[m.id] for m in materials if m.phase.is_crystalline) / n_atoms, 4),
        largest_nucleus=nucleus,
        surface_area=round(sum(material.surface_area for material in materials), 1),
        interface_area=round(sum(face.area for material in materials for face in material.interfaces) / 2, 1),
        dislocation_length=round(sum(line.length for m in materials for line in m.dislocations), 1),
        adsorbates=dict(Counter(site.kind for m in materials for group in m.guests for site in group.sites)),
    )


def _material(material: Material, n_atoms: int) -> TrackedMaterial:
    thickness, area = material.thickness and round(material.thickness, 2), round(material.surface_area, 1)
    names = material.formula, material.phase.name, material.name
    return TrackedMaterial(material.id, *names, n_atoms, material.shape, thickness, area)


def _shares(numbers: Ints, body: Ints, is_guest: Bools, n_bodies: int) -> tuple[Shares, ...]:
    counts = np.zeros((n_bodies, len(SYMBOLS)))
    has_host = np.bincount(body[~is_guest], minlength=n_bodies) > 0
    np.add.at(counts, (body, numbers), ~is_guest | ~has_host[body])
    return tuple({SYMBOLS[z]: float(row[z] / row.sum()) for z in np.flatnonzero(row)} for row in counts)


def _substances(materials: tuple[Material, ...], shares: tuple[Shares, ...]) -> Ints:
    """One label for materials that touch and are alike, such as a crystal and its melt."""
    label = np.arange(len(materials))
    for material in materials:
        for face in material.interfaces:
            if alike(shares[material.id], shares[face.with_]):
                label[label == label[face.with_]] = label[material.id]
    return label


def _pieces(system: System, groups: Ints, left_out: Bools) -> Pieces:
    alone = groups.max() + 1 + np.arange(len(system))
    return connect_atoms(system, system.neighbours.touching, np.where(left_out, alone, groups))


def _largest_nucleus(system: System, analysis: Analysis, substance: Ints) -> int:
    """Only within the substance of a melt, as a substrate is no nucleus of what lies on it."""
    labels = analysis.labels
    molten = np.isin(substance, substance[labels.phase == "amorphous"])
    if not molten.any():
        return 0
    ordered = molten & ~(np.isin(labels.phase, _DISORDERED) & np.isin(labels.prototype, _DISORDERED))
    cluster = label_pieces(system.neighbours.index, np.where(ordered, substance, -1), system.neighbours.touching)
    return int(np.bincount(cluster[ordered]).max(initial=0))


def _contacts(system: System) -> dict[str, float]:
    index = system.neighbours.index[:, :N_CLOSEST]
    pairs = (system.numbers[:, None].astype(np.int64) * len(SYMBOLS) + system.numbers[index])[index >= 0]
    counts = Counter(pairs.tolist())
    return {"-".join(SYMBOLS[z] for z in divmod(pair, len(SYMBOLS))): n / N_CLOSEST for pair, n in counts.items()}


def _site(system: System, defect: PointDefect) -> Site:
    position = np.array(defect.position)
    index, vector, distance = (part[0] for part in system.tree.nearest(position[None], N_ANCHORS))
    anchors, middle = index[index >= 0], position
    if defect.kind == "interstitial" and len(defect.atoms) == 1:
        middle = system.positions[defect.atoms[0]] + _to_shared_site(system, defect.atoms[0])
    spacing = float(np.median(system.neighbours.distance[anchors, 2]))
    is_clear = defect.kind != "vacancy" or distance[0] > CLEAR * spacing
    return Site(np.array([position, middle]), anchors, -vector[index >= 0], spacing, bool(is_clear))


def _to_shared_site(system: System, atom: int) -> Floats:
    """Half way to the like neighbour with which it stands most evenly among the others."""
    index, vector = system.neighbours.index[atom], system.neighbours.vector[atom]
    partners = np.flatnonzero(system.numbers[index[:N_PARTNERS]] == system.numbers[atom])
    if not len(partners):
        return np.zeros(3)
    around = vector[index >= 0] - vector[partners, None] / 2  # from the middle of each pair
    unevenness = np.linalg.norm(around[:, :N_ANCHORS, None] + around[:, None], axis=3).min(axis=2).sum(axis=1)
    return vector[partners[unevenness.argmin()]] / 2
