"""The phase stage: classify every atom, split materials that hold several phases, and propose a name for each."""

from dataclasses import dataclass, replace
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from cloud_comp.analysis.geometry.connectivity import borders_other_label, flood
from cloud_comp.analysis.geometry.partition import Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, NAMES, UNKNOWN
from cloud_comp.analysis.phase.classifier.fallback import RuleClassifier
from cloud_comp.analysis.phase.classifier.interface import Classifier
from cloud_comp.analysis.phase.classifier.network import shipped_network
from cloud_comp.analysis.phase.material import Material, classify_material
from cloud_comp.analysis.phase.split import MAX_PHASES, N_NEAR, Split, merge_touching, split_phases
from cloud_comp.analysis.phase.trust import bond_lengths, trusted_atoms
from cloud_comp.analysis.phase.verdict import classify_piece
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.parameters import Parameters

N_FRONT_SMOOTHING_PASSES = 8  # they reach about 4 Å: two shells of water
MIN_NUCLEUS_MOLECULES = 100  # fewer line up by chance, and surely so in a box that was tiled
MAX_BULK_BOUNDARY_FRACTION = 0.1  # of the atoms; with more at a boundary, terminations can shift the composition


@dataclass(frozen=True)
class Proposal:
    """The phase that the classifier proposes for one component, before the catalogue confirms it."""

    name: str  # one of the classifier's `NAMES`
    confidence: float
    method: str
    is_split: bool = False  # it stands out from another phase of the same material
    lead: float = 1.0  # its share of the votes, less that of the next family

    @property
    def is_crystalline(self) -> bool:
        return self.name not in ("amorphous", "unknown")


@dataclass(frozen=True)
class PhaseMap:
    """The result of the phase stage: components of one phase each, and the classifier's output for each atom."""

    partition: Partition  # the regions, split further where one formula holds several phases
    proposals: tuple[Proposal, ...]  # one for each component
    # One entry for each atom. Guests are not classified: they read `unknown`, with confidence 0.
    trusted: Bools  # see `trusted_atoms`
    confidence: Floats  # the lead of the atom's own label over its second
    prototype: NDArray[np.object_]  # the atom's own label, before the vote
    amorphous_probability: Floats
    d0: Floats  # Å; the mean distance to the first shell
    warnings: tuple[str, ...]


def identify_phases(
    sample: CloudSample, regions: Partition, parameters: Parameters, classifier: Classifier | None = None
) -> PhaseMap:
    """Classify the atoms of each region, split regions that hold several phases, and propose a name for each."""
    classifier, warnings = (classifier, []) if classifier else _choose_classifier()
    system, adsorbed = sample.system, np.isin(regions.guest, (Guest.ADSORBATE, Guest.CAP))
    # A face is no less a face for being covered.
    covered = adsorbed.any() and borders_other_label(system.neighbours.index, adsorbed * 1, system.neighbours.touching)
    exposed = sample.exposed | (covered & ~adsorbed)
    d0 = bond_lengths(system)
    boundary = exposed | (regions.component[system.neighbours.index[:, :N_NEAR]] != regions.component[:, None]).any(1)
    component, label = np.full(len(system), -1, np.int32), np.full(len(system), UNKNOWN)
    confidence, amorphous = np.zeros(len(system), np.float32), np.zeros(len(system), np.float32)
    proposals: list[Proposal] = []
    for region, members in enumerate(group_indices(regions.component, len(regions))):
        is_host = regions.guest[members] == Guest.NONE
        atoms = members[is_host] if is_host.any() else members
        dopant, thin = regions.scarce[atoms], bool(boundary[atoms].mean() > MAX_BULK_BOUNDARY_FRACTION)
        material = classify_material(system, sample.bonding, atoms, dopant, thin=thin, classifier=classifier)
        atoms, predictions = material.atoms, material.predictions
        label[atoms], confidence[atoms] = predictions.label[:, 0], predictions.lead
        amorphous[atoms] = predictions.amorphous

        is_whole = region in regions.undivided
        split = (
            Split(np.zeros(len(atoms), np.int32)) if is_whole else split_phases(material, exposed[atoms], parameters)
        )
        pieces = _named_pieces(system, material, split.piece, thin)
        first = len(proposals)
        for rows, piece_label, share in pieces:
            component[atoms[rows]] = len(proposals)
            lead = _lead(predictions.take(rows).family_shares(), piece_label, share)
            proposals.append(Proposal(NAMES[piece_label], min(share, 1.0), classifier.method, len(pieces) > 1, lead))
        _attach_guests(system, component, members[component[members] < 0], first)
        warnings += split.warnings

    if len(proposals) > len(regions) and (sample.bonding.molecule >= 0).any():
        kept, component[:] = np.unique(_redraw_between_molecules(sample, regions, component), return_inverse=True)
        proposals = [proposals[each] for each in kept]
    trusted = trusted_atoms(system, component, sample.exposed, d0)
    partition, names = replace(regions, component=component), np.array(NAMES, object)[label]
    return PhaseMap(
        partition, tuple(proposals), trusted, confidence, names, amorphous, d0, tuple(dict.fromkeys(warnings))
    )


def _lead(family_shares: Floats, label: int, share: float) -> float:
    """Return a label's `share` of the votes, less that of the best other label that would contradict it.

    `amorphous` and `unlisted_crystal` stand only after tests of repetition, which refute the votes for the other.
    """
    others = np.delete(family_shares[: AMORPHOUS + 1], FAMILY[label]).max() if label < AMORPHOUS else 0.0
    return float(np.clip(share - others, 0, 1))


def _redraw_between_molecules(sample: CloudSample, regions: Partition, component: Ints) -> Ints:
    """Return each atom's component, with the phase boundaries in molecular regions redrawn between molecules.

    Single molecules of a liquid can look like its crystal, so the labels are smoothed, and small nuclei dropped.
    """
    labels = component.copy()
    for atoms in group_indices(regions.component, len(regions)):
        parts = np.unique(component[atoms])
        if 1 < len(parts) <= MAX_PHASES and sample.bonding.in_compact_molecule[atoms].mean() > 0.5:
            field = (component[:, None] == parts).astype(np.float32)
            for _ in range(N_FRONT_SMOOTHING_PASSES):
                field = sample.smooth(field, regions.component)
            choice = field[atoms].argmax(axis=1)
            n_molecules = np.bincount(choice, 1 / sample.bonding.molecule_sizes[atoms])
            labels[atoms] = parts[np.where(n_molecules[choice] < MIN_NUCLEUS_MOLECULES, n_molecules.argmax(), choice)]
    return keep_molecules_whole(sample, labels)


def _choose_classifier() -> tuple[Classifier, list[str]]:
    """Return the neural classifier, or the rule-based one and a warning if the weights cannot be loaded."""
    try:
        return shipped_network(), []
    except (OSError, EOFError, ValueError, KeyError, BadZipFile):
        known = "fcc, bcc, hcp, diamond, zincblende, wurtzite, rocksalt and amorphous"
        return RuleClassifier(), [f"The neural classifier could not be loaded; the fallback knows only {known}."]


def _named_pieces(system: System, material: Material, piece: Ints, thin: bool) -> list[tuple[Ints, int, float]]:
    """Return the rows, label and confidence of each piece of a material, merging like pieces that touch."""
    named = [(rows, *classify_piece(system, material, rows, thin)) for rows in group_indices(piece, piece.max() + 1)]
    merged = merge_touching(material, piece, [label for _, label, _ in named]) if len(named) > 1 else piece
    return named if merged.max() == piece.max() else _named_pieces(system, material, merged, thin)


def _attach_guests(system: System, component: Ints, guests: Ints, first: int) -> None:
    """Assign unclassified atoms, in place, to the nearest of their region's components (those from `first` on)."""
    if len(guests):
        own = np.where(component >= first, component, -1)
        component[guests] = np.maximum(flood(own, system.neighbours.index, shells=1)[guests], first)
