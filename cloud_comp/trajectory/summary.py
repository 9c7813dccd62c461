"""Reduces one frame's analysis to the little that tracking needs. Workers send back only this summary."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect_atoms, label_pieces
from cloud_comp.analysis.geometry.system import System, prepare
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.phase.classifier.classes import FAMILY, NAMES
from cloud_comp.comparison.materials import unstrained_phase
from cloud_comp.comparison.state import Contacts, State
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.result import Analysis, Material, PointDefect
from cloud_comp.trajectory.story import Frame, TrackedDefect, TrackedGrain, TrackedMaterial

MIN_SUBSTANCE_SIMILARITY = 0.75  # of two compositions that are one substance; Cu and Cu2O have 0.67
N_REFERENCE_ATOMS = 12  # around a defect, by which its site is found again
N_DUMBBELL_CANDIDATES = 5  # nearest atoms, among which is the other half of a dumbbell
MIN_VACANCY_CLEARANCE = 0.58  # to the nearest atom, in neighbour spacings; half way through a hop it is 0.5
N_CLOSEST_NEIGHBOURS = 4  # which show an atom's chemical surroundings, even in the most open structure
_TRACKED_DEFECT_KINDS = ("vacancy", "interstitial")  # other point defects are atoms, which have their own ids
_DISORDERED_PHASES = ("amorphous", "unknown")
_FAMILY_OF_VOTE = {name: NAMES[FAMILY[label]] for label, name in enumerate(NAMES)}

AtomicFractions = Mapping[str, float]  # the atomic fraction of each element, with a sum of 1


@dataclass(frozen=True)
class CodedNames:
    """A name for each atom, stored compactly as an index into the distinct names."""

    names: tuple[str, ...]
    code: Ints  # (n_atoms,)

    @classmethod
    def of(cls, values: Iterable[str]) -> "CodedNames":
        names: dict[str, int] = {}
        code = np.array([names.setdefault(value, len(names)) for value in values], np.int16)
        return cls(tuple(names), code)


@dataclass(frozen=True)
class DefectSite:
    """A point defect's position relative to the atoms around it, which is unaffected by drift and strain."""

    positions: Floats  # (2, 3) its position, then the centre of its dumbbell, or its position again if it is in none
    reference_atoms: Ints  # (k,) the nearest atoms
    offsets: Floats  # (k, 3) from each of those to its position
    spacing: float  # Å between neighbours there
    is_clear: bool  # no atom is moving into it


@dataclass(frozen=True)
class FrameSummary:
    """What the tracker needs of one frame."""

    frame: Frame  # its tracks are still this frame's own ids
    fractions: tuple[AtomicFractions, ...]  # of each material, without guests
    element_pairs: dict[str, float]  # atoms, divided among the pairs that they form with their closest neighbours
    sites: tuple[DefectSite, ...]  # of `frame.defects`
    box: Box
    contacts: Contacts
    warnings: tuple[str, ...]
    # One entry for each atom.
    keys: Ints  # its identity, from its id or index and its element
    positions: Floats | None  # only if there are defects to follow
    shells: Ints | None  # (n_atoms, MIN_SHELL) its nearest atoms; only if there is disorder, which may flow
    body: Ints  # its material's id
    grain: Ints  # its grain's id, or -1
    phase: CodedNames  # its material's
    vote: CodedNames  # the classifier's answer for this atom alone, without regard to strain
    piece: Ints  # its connected piece of matter, across materials; -1 for gas
    substance_piece: Ints  # its connected piece of one substance, across phases; -1 for guests
    piece_ranks: Ints  # (n_pieces,) the dimensionality of each `piece`


def composition_similarity(first: AtomicFractions, second: AtomicFractions) -> float:
    """Return the fraction of atoms that two compositions have in common, from 0 to 1."""
    return sum(min(fraction, second.get(element, 0.0)) for element, fraction in first.items())


def is_same_substance(first: AtomicFractions, second: AtomicFractions) -> bool:
    """Return whether two compositions are close enough to be one substance."""
    return composition_similarity(first, second) >= MIN_SUBSTANCE_SIMILARITY


def summarise(structure: AtomicStructure, analysis: Analysis, system: System | None = None) -> FrameSummary:
    """Return the summary of one frame's analysis. Passing the analysis's `system` saves a neighbour search."""
    system = system or prepare(structure, analysis.model.parameters["gap_threshold"] or 0.0)
    labels, materials = analysis.labels, analysis.materials
    body, is_gas = labels.component.astype(np.int32), labels.guest == "gas"
    is_guest = np.not_equal(labels.guest, np.array(None)) & (labels.guest != "dopant")
    fractions = _host_fractions(structure.numbers, body, is_guest, len(materials))
    pieces = _connected_pieces(system, np.zeros(len(system), int), is_gas)
    substance = _label_substances(materials, fractions)[body]
    substance_pieces = _connected_pieces(system, substance, is_guest)
    defects = [(m.id, defect) for m in materials for defect in m.point_defects if defect.kind in _TRACKED_DEFECT_KINDS]
    phases = np.array([unstrained_phase(material.phase.name) for material in materials], object)
    ids = np.arange(len(system)) if structure.ids is None else structure.ids
    return FrameSummary(
        frame=_untracked_frame(analysis, defects, _largest_nucleus(system, analysis, substance)),
        fractions=fractions,
        element_pairs=_count_element_pairs(system),
        sites=tuple(_defect_site(system, defect) for _, defect in defects),
        box=system.box,
        contacts=State.of(structure, system, analysis).contacts,
        warnings=analysis.summary.warnings,
        keys=ids.astype(np.int64) * len(SYMBOLS) + structure.numbers,
        positions=system.positions.astype(np.float32) if defects else None,
        shells=system.neighbours.index[:, :MIN_SHELL].copy() if "amorphous" in phases else None,
        body=body,
        grain=np.array([-1 if grain is None else grain for grain in labels.grain], np.int32),
        phase=CodedNames.of(np.where(is_guest, "unknown", phases[body])),
        vote=CodedNames.of([_FAMILY_OF_VOTE[name] for name in labels.prototype]),
        piece=np.where(is_gas, -1, pieces.label),
        substance_piece=np.where(is_guest, -1, substance_pieces.label),
        piece_ranks=pieces.rank,
    )


def _untracked_frame(analysis: Analysis, defects: list[tuple[int, PointDefect]], largest_nucleus: int) -> Frame:
    """Return the frame's entry in the report. The tracker fills in its index, step, time and tracks later."""
    materials, n_atoms = analysis.materials, analysis.model.n_atoms
    sizes = np.bincount(analysis.labels.component, minlength=len(materials)).tolist()
    grains = [TrackedGrain(grain.id, m.id, grain.n_atoms) for m in materials for grain in m.grains]
    return Frame(
        index=0,
        step=None,
        time=None,
        sentence=analysis.summary.sentence,
        n_atoms=n_atoms,
        materials=tuple(_untracked_material(material, sizes[material.id]) for material in materials),
        grains=tuple(sorted(grains, key=lambda grain: grain.track)),
        defects=tuple(
            TrackedDefect(number, body, defect.kind, defect.element, tuple(np.round(defect.position, 2).tolist()))
            for number, (body, defect) in enumerate(defects)
        ),
        point_defects=analysis.summary.point_defects,
        crystalline_share=round(sum(sizes[m.id] for m in materials if m.phase.is_crystalline) / n_atoms, 4),
        largest_nucleus=largest_nucleus,
        surface_area=round(sum(material.surface_area for material in materials), 1),
        interface_area=round(sum(face.area for material in materials for face in material.interfaces) / 2, 1),
        dislocation_length=round(sum(line.length for m in materials for line in m.dislocations), 1),
        adsorbates=dict(Counter(site.kind for m in materials for group in m.guests for site in group.sites)),
    )


def _untracked_material(material: Material, n_atoms: int) -> TrackedMaterial:
    thickness, area = material.thickness and round(material.thickness, 2), round(material.surface_area, 1)
    return TrackedMaterial(
        track=material.id,
        formula=material.formula,
        phase=material.phase.name,
        name=material.name,
        n_atoms=n_atoms,
        shape=material.shape,
        thickness=thickness,
        surface_area=area,
    )


def _host_fractions(numbers: Ints, body: Ints, is_guest: Bools, n_bodies: int) -> tuple[AtomicFractions, ...]:
    """Return each body's atomic fractions, without its guests unless it has nothing else."""
    counts = np.zeros((n_bodies, len(SYMBOLS)))
    has_host = np.bincount(body[~is_guest], minlength=n_bodies) > 0
    np.add.at(counts, (body, numbers), ~is_guest | ~has_host[body])
    return tuple({SYMBOLS[z]: float(row[z] / row.sum()) for z in np.flatnonzero(row)} for row in counts)


def _label_substances(materials: tuple[Material, ...], fractions: tuple[AtomicFractions, ...]) -> Ints:
    """Label the materials so that those of one substance that touch, such as a crystal and its melt, share a label."""
    label = np.arange(len(materials))
    for material in materials:
        for face in material.interfaces:
            if is_same_substance(fractions[material.id], fractions[face.with_]):
                label[label == label[face.with_]] = label[material.id]
    return label


def _connected_pieces(system: System, groups: Ints, left_out: Bools) -> Pieces:
    """Return the pieces of touching atoms within each of the `groups`. An atom that is `left_out` joins none."""
    alone = groups.max() + 1 + np.arange(len(system))
    return connect_atoms(system, system.neighbours.touching, np.where(left_out, alone, groups))


def _largest_nucleus(system: System, analysis: Analysis, substance: Ints) -> int:
    """Return the number of atoms in the largest ordered cluster of a substance that is partly disordered.

    Other substances do not count, as a substrate is not a nucleus of the melt on it.
    """
    labels = analysis.labels
    molten = np.isin(substance, substance[labels.phase == "amorphous"])
    if not molten.any():
        return 0
    ordered = molten & ~(np.isin(labels.phase, _DISORDERED_PHASES) & np.isin(labels.prototype, _DISORDERED_PHASES))
    cluster = label_pieces(system.neighbours.index, np.where(ordered, substance, -1), system.neighbours.touching)
    return int(np.bincount(cluster[ordered]).max(initial=0))


def _count_element_pairs(system: System) -> dict[str, float]:
    """Count the atoms by the element pairs, such as "Cu-O", that they form with their closest neighbours."""
    index = system.neighbours.index[:, :N_CLOSEST_NEIGHBOURS]
    pairs = (system.numbers[:, None].astype(np.int64) * len(SYMBOLS) + system.numbers[index])[index >= 0]
    counts = Counter(pairs.tolist())
    return {
        "-".join(SYMBOLS[z] for z in divmod(pair, len(SYMBOLS))): n / N_CLOSEST_NEIGHBOURS for pair, n in counts.items()
    }


def _defect_site(system: System, defect: PointDefect) -> DefectSite:
    """Locate a point defect relative to its nearest atoms."""
    position = np.array(defect.position)
    index, vector, distance = (part[0] for part in system.tree.nearest(position[None], N_REFERENCE_ATOMS))
    reference_atoms, middle = index[index >= 0], position
    if defect.kind == "interstitial" and len(defect.atoms) == 1:
        middle = system.positions[defect.atoms[0]] + _to_dumbbell_centre(system, defect.atoms[0])
    spacing = float(np.median(system.neighbours.distance[reference_atoms, 2]))
    is_clear = defect.kind != "vacancy" or distance[0] > MIN_VACANCY_CLEARANCE * spacing
    return DefectSite(np.array([position, middle]), reference_atoms, -vector[index >= 0], spacing, bool(is_clear))


def _to_dumbbell_centre(system: System, atom: int) -> Floats:
    """Return the vector from an interstitial atom to the centre of its dumbbell; zero if it has no partner.

    The partner is the like neighbour for which the surroundings of the pair's centre are most centrosymmetric.
    """
    index, vector = system.neighbours.index[atom], system.neighbours.vector[atom]
    partners = np.flatnonzero(system.numbers[index[:N_DUMBBELL_CANDIDATES]] == system.numbers[atom])
    if not len(partners):
        return np.zeros(3)
    around = vector[index >= 0] - vector[partners, None] / 2  # from the middle of each pair
    asymmetry = np.linalg.norm(around[:, :N_REFERENCE_ATOMS, None] + around[:, None], axis=3).min(axis=2).sum(axis=1)
    return vector[partners[asymmetry.argmin()]] / 2
