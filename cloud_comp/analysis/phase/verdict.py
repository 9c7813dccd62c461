"""Deciding one component's phase from its atoms' votes and from the evidence that they repeat."""

from cloud_comp.analysis.chemistry.molecules import MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, PROTOTYPES, UNKNOWN, UNLISTED
from cloud_comp.analysis.phase.classifier.interface import Predictions
from cloud_comp.analysis.phase.classifier.vote import MAJORITY, MIN_SIMPLE_WEIGHT, name_prototype
from cloud_comp.analysis.phase.material import Material
from cloud_comp.analysis.phase.order import Repetition, find_repetition
from cloud_comp.core.arrays import Ints

MAX_MOLECULE_LIKE_ATOMS = 300  # a finite cluster up to this size may be a single molecule
MAX_CRYSTAL_REPEAT_ATOMS = 300  # in a larger crystal something repeats, however complex or hot it is
MIN_AMORPHOUS_CLUSTER_ATOMS = 80  # a smaller cluster is nearly all surface, and often irregular even when cold
MIN_GLASSY_SHARE = 0.15  # of amorphous votes, from which a complex prototype may be a glass that resembles it


def classify_piece(system: System, material: Material, rows: Ints, thin: bool) -> tuple[int, float]:
    """Return the label and confidence of the connected piece of a material that `rows` selects."""
    is_small_cluster = len(rows) < MAX_MOLECULE_LIKE_ATOMS and not _is_periodic(system, material.atoms[rows])
    if is_small_cluster and len(rows) < MAX_SMALL_MOLECULE_ATOMS:
        return UNKNOWN, 0.0
    predictions, hosts = material.predictions.take(rows), rows[~material.dopant[rows]]
    named = name_prototype(predictions, material.sublattice[rows], material.numbers[hosts], thin)
    # A fullerene is curved like a nanotube, and symmetric, but no crystal.
    if named and not (is_small_cluster and PROTOTYPES[named[0]].sheet) and not _may_be_glass(named[0], predictions):
        return named
    evidence = find_repetition(material, rows)
    ordered = evidence.translated or evidence.proves_order
    label, share = named if named and ordered else _classify_without_prototype(predictions, evidence)
    is_established = len(rows) >= MIN_AMORPHOUS_CLUSTER_ATOMS if label == AMORPHOUS else evidence.translated
    return (UNKNOWN, 0.0) if is_small_cluster and not is_established else (label, share)


def _may_be_glass(label: int, predictions: Predictions) -> bool:
    """Return whether a complex prototype drew enough amorphous votes to need evidence of order too.

    Glasses share their polyhedra with complex crystals.
    """
    return PROTOTYPES[FAMILY[label]].weight < MIN_SIMPLE_WEIGHT and predictions.amorphous.mean() >= MIN_GLASSY_SHARE


def _classify_without_prototype(predictions: Predictions, evidence: Repetition) -> tuple[int, float]:
    """Choose `amorphous`, `unlisted_crystal` or `unknown`, with a confidence, for atoms that agree on no prototype."""
    shares = predictions.family_shares()
    amorphous, unlisted, total = float(shares[AMORPHOUS]), float(shares[UNLISTED]), float(shares.sum())
    # Where repetition decides against the classifier, the confidence is one half.
    if evidence.proves_order:
        return UNLISTED, max(unlisted, MAJORITY)
    if shares.argmax() == AMORPHOUS:
        return AMORPHOUS, amorphous
    if evidence.n_unit_atoms > MAX_CRYSTAL_REPEAT_ATOMS and total >= MAJORITY:
        return AMORPHOUS, MAJORITY
    return (UNLISTED, unlisted) if unlisted >= MAJORITY else (UNKNOWN, 0.0)


def _is_periodic(system: System, atoms: Ints) -> bool:
    """Return whether the atoms are connected to their own periodic images."""
    return bool(connect_among(system, atoms, system.neighbours.touching[atoms]).rank.any())
