"""The phase of one component, from its atoms' vote and the evidence of order."""

from cloud_comp.analysis.chemistry.molecules import MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, PROTOTYPES, UNKNOWN, UNLISTED
from cloud_comp.analysis.phase.classifier.interface import Predictions
from cloud_comp.analysis.phase.classifier.vote import MAJORITY, SIMPLE, name_prototype
from cloud_comp.analysis.phase.material import Material
from cloud_comp.analysis.phase.order import Repetition, find_repetition
from cloud_comp.core.arrays import Ints

LARGEST_MOLECULE = 300  # atoms: a finite cluster up to this size may be one
LARGEST_PRIMITIVE = 300  # atoms: in a larger crystal something repeats, however complex or hot it is
SMALLEST_GLASS = 80  # atoms: a smaller cluster is nearly all surface, and often irregular even when cold
GLASSY = 0.15  # amorphous share at which a complex prototype may be a glass that resembles it


def judge(system: System, material: Material, rows: Ints, thin: bool) -> tuple[int, float]:
    """The label and confidence of one connected piece of a material."""
    small = len(rows) < LARGEST_MOLECULE and not _is_periodic(system, material.atoms[rows])
    if small and len(rows) < MAX_SMALL_MOLECULE_ATOMS:
        return UNKNOWN, 0.0
    answers, hosts = material.predictions.take(rows), rows[~material.dopant[rows]]
    named = name_prototype(answers, material.roles[rows], material.numbers[hosts], thin)
    # A fullerene is curved like a nanotube, and symmetric, but no crystal.
    if named and not (small and PROTOTYPES[named[0]].sheet) and not _may_be_glass(named[0], answers):
        return named
    evidence = find_repetition(material, rows)
    ordered = evidence.translated or evidence.proves_order
    label, share = named if named and ordered else _judge_unnamed(answers, evidence)
    is_shown = len(rows) >= SMALLEST_GLASS if label == AMORPHOUS else evidence.translated
    return (UNKNOWN, 0.0) if small and not is_shown else (label, share)


def _may_be_glass(label: int, predictions: Predictions) -> bool:
    """Glasses share their polyhedra with complex crystals, so such a name needs evidence of order too."""
    return PROTOTYPES[FAMILY[label]].weight < SIMPLE and predictions.amorphous.mean() >= GLASSY


def _judge_unnamed(predictions: Predictions, evidence: Repetition) -> tuple[int, float]:
    """`amorphous`, `unlisted_crystal` or `unknown`, for atoms that agree on no prototype."""
    shares = predictions.family_shares()
    amorphous, unlisted, total = float(shares[AMORPHOUS]), float(shares[UNLISTED]), float(shares.sum())
    # Where repetition decides against the classifier, the confidence is one half.
    if evidence.proves_order:
        return UNLISTED, max(unlisted, MAJORITY)
    if shares.argmax() == AMORPHOUS:
        return AMORPHOUS, amorphous
    if evidence.unit > LARGEST_PRIMITIVE and total >= MAJORITY:
        return AMORPHOUS, MAJORITY
    return (UNLISTED, unlisted) if unlisted >= MAJORITY else (UNKNOWN, 0.0)


def _is_periodic(system: System, atoms: Ints) -> bool:
    return bool(connect_among(system, atoms, system.neighbours.touching[atoms]).rank.any())
