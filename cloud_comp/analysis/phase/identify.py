"""The phase stage: classify every atom, split materials that hold several phases, and propose a name for each."""

from dataclasses import dataclass, replace
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.geometry.partition import Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole
from cloud_comp.analysis.phase.classifier.classes import NAMES, UNKNOWN
from cloud_comp.analysis.phase.classifier.fallback import RuleClassifier
from cloud_comp.analysis.phase.classifier.interface import Classifier
from cloud_comp.analysis.phase.classifier.network import shipped_network
from cloud_comp.analysis.phase.material import Material, classify_material
from cloud_comp.analysis.phase.split import MAX_PHASES, N_NEAR, merge_touching, split_phases
from cloud_comp.analysis.phase.trust import bond_lengths, trusted_atoms
from cloud_comp.analysis.phase.verdict import judge
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.parameters import Parameters

FRONT_BLUR = 8  # passes, which reach about 4 Å: two shells of water
SMALLEST_NUCLEUS = 100  # molecules; fewer line up by chance, and surely so in a box that was tiled
THIN = 0.1  # share of atoms at a boundary above which terminations can shift the composition


@dataclass(frozen=True)
class Proposal:
    """What the classifier makes of one component. The catalogue has the last word."""

    name: str  # one of the classifier's `NAMES`
    confidence: float
    method: str
    is_split: bool = False  # it stands out from another phase of the same material

    @property
    def is_crystalline(self) -> bool:
        return self.name not in ("amorphous", "unknown")


@dataclass(frozen=True)
class PhaseMap:
    partition: Partition  # the regions, split further where one formula holds several phases
    proposals: tuple[Proposal, ...]  # one for each component
    # One entry for each atom. Guests are not classified: they read `unknown`, with confidence 0.
    trusted: Bools
    confidence: Floats  # in the atom's own answer
    prototype: NDArray[np.object_]  # the atom's own answer, before the vote
    amorphous_probability: Floats
    d0: Floats  # Å
    warnings: tuple[str, ...]


def identify_phases(
    sample: CloudSample, regions: Partition, parameters: Parameters, classifier: Classifier | None = None
) -> PhaseMap:
    classifier, warnings = (classifier, []) if classifier else _choose_classifier()
    system, exposed = sample.system, sample.exposed
    d0 = bond_lengths(system)
    boundary = exposed | (regions.component[system.neighbours.index[:, :N_NEAR]] != regions.component[:, None]).any(1)
    component, label = np.full(len(system), -1, np.int32), np.full(len(system), UNKNOWN)
    confidence, amorphous = np.zeros(len(system), np.float32), np.zeros(len(system), np.float32)
    phases: list[Proposal] = []
    for members in group_indices(regions.component, len(regions)):
        on_lattice = regions.guest[members] == Guest.NONE
        atoms = members[on_lattice] if on_lattice.any() else members
        dopant, thin = regions.scarce[atoms], bool(boundary[atoms].mean() > THIN)
        material = classify_material(system, sample.bonding, atoms, dopant, thin, classifier)
        atoms, answers = material.atoms, material.predictions
        label[atoms], confidence[atoms] = answers.label[:, 0], answers.probability[:, 0]
        amorphous[atoms] = answers.amorphous

        split = split_phases(material, exposed[atoms], parameters)
        pieces = _named_pieces(system, material, split.piece, thin)
        first = len(phases)
        for rows, verdict, share in pieces:
            component[atoms[rows]] = len(phases)
            phases.append(Proposal(NAMES[verdict], min(share, 1.0), classifier.method, len(pieces) > 1))
        _attach_guests(system, component, members[component[members] < 0], first)
        warnings += split.warnings

    if len(phases) > len(regions) and (sample.bonding.molecule >= 0).any():
        kept, component[:] = np.unique(_between_molecules(sample, regions, component), return_inverse=True)
        phases = [phases[each] for each in kept]
    trusted = trusted_atoms(system, component, exposed, d0)
    partition, names = replace(regions, component=component), np.array(NAMES, object)[label]
    return PhaseMap(partition, tuple(phases), trusted, confidence, names, amorphous, d0, tuple(dict.fromkeys(warnings)))


def _between_molecules(sample: CloudSample, regions: Partition, component: Ints) -> Ints:
    """A melting front cuts no molecule. Single ones in a liquid look like its crystal, so neighbourhoods decide."""
    labels = component.copy()
    for atoms in group_indices(regions.component, len(regions)):
        own = np.unique(component[atoms])
        if 1 < len(own) <= MAX_PHASES and sample.bonding.compact[atoms].mean() > 0.5:
            field = (component[:, None] == own).astype(np.float32)
            for _ in range(FRONT_BLUR):
                field = sample.smooth(field, regions.component)
            choice = field[atoms].argmax(axis=1)
            molecules = np.bincount(choice, 1 / sample.bonding.molecule_sizes[atoms])
            labels[atoms] = own[np.where(molecules[choice] < SMALLEST_NUCLEUS, molecules.argmax(), choice)]
    return keep_molecules_whole(sample, labels)


def _choose_classifier() -> tuple[Classifier, list[str]]:
    try:
        return shipped_network(), []
    except (OSError, EOFError, ValueError, KeyError, BadZipFile):
        known = "fcc, bcc, hcp, diamond, zincblende, wurtzite, rocksalt and amorphous"
        return RuleClassifier(), [f"The neural classifier could not be loaded; the fallback knows only {known}."]


def _named_pieces(system: System, material: Material, piece: Ints, thin: bool) -> list[tuple[Ints, int, float]]:
    """The rows, label and confidence of each component of a material."""
    named = [(rows, *judge(system, material, rows, thin)) for rows in group_indices(piece, piece.max() + 1)]
    merged = merge_touching(material, piece, [label for _, label, _ in named]) if len(named) > 1 else piece
    return named if merged.max() == piece.max() else _named_pieces(system, material, merged, thin)


def _attach_guests(system: System, component: Ints, guests: Ints, first: int) -> None:
    """Unclassified atoms join the nearest of their region's components, which are those from `first` on."""
    if len(guests):
        own = np.where(component >= first, component, -1)
        component[guests] = np.maximum(flood(own, system.neighbours.index, shells=1)[guests], first)
