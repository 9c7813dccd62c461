"""Running the classifier on one material, after choosing which of its elements share a sublattice."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import collapse_molecules, find_free_molecules
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS
from cloud_comp.analysis.phase.classifier.interface import Classifier, Predictions
from cloud_comp.analysis.phase.classifier.sharing import predict_sharing
from cloud_comp.analysis.phase.classifier.sublattices import guess_sublattices
from cloud_comp.analysis.phase.classifier.vote import name_prototype
from cloud_comp.analysis.phase.classifier.windows import Windows, own_windows
from cloud_comp.core.arrays import Bools, Floats, Ints, even_sample
from cloud_comp.core.elements import IS_METAL, NUMBERS

N_TRIAL_ATOMS = 200  # on which assignments of elements to sublattices are compared
MIN_DECISIVE_VOTE_SHARE = 0.8  # for one prototype, which ends the search for an assignment
MOLECULAR_CATION_STAND_IN = NUMBERS["Cs"]  # the element that the classifier is shown in place of such an ion
BATCH_BLOCK_EDGE = 25.0  # Å; atoms are classified block by block, so that those described together are neighbours


@dataclass(frozen=True)
class Material:
    """One material's atoms, with their neighbourhoods, their sublattices and the classifier's predictions."""

    atoms: Ints  # (m,) into the system; everything below has one row for each
    numbers: Ints
    positions: Floats
    dopant: Bools  # too scarce to have a sublattice of its own
    windows: Windows
    sublattice: Ints  # the sublattice of each atom, from 0
    predictions: Predictions


def classify_material(
    system: System, bonding: Bonding, atoms: Ints, dopant: Bools, *, thin: bool, classifier: Classifier
) -> Material:
    """Classify the local environment of each of a material's atoms.

    `thin` says that many atoms lie at a boundary. In a hybrid crystal each molecular cation becomes one atom.
    """
    positions, numbers, moved = system.positions[atoms], system.numbers[atoms], None
    molecular_species, species_of_atom = find_free_molecules(system, bonding, atoms)
    in_cation = np.array([*(each.is_ion and each.size > 2 for each in molecular_species), False])[species_of_atom]
    if in_cation.any() and IS_METAL[numbers].any():  # the network knows perovskites with an atom in each cage
        _, rows, centres = collapse_molecules(bonding, atoms, in_cation)
        positions = moved = system.box.wrap(centres)
        atoms, dopant, numbers = (
            atoms[rows],
            (dopant & ~in_cation)[rows],
            np.where(in_cation, MOLECULAR_CATION_STAND_IN, numbers)[rows],
        )
    windows = own_windows(system, atoms, moved)
    candidates = list(guess_sublattices(windows, numbers, dopant))
    sublattice = (
        candidates[0] if len(candidates) == 1 else _best_sublattices(windows, candidates, numbers, thin, classifier)
    )
    predictions = predict_sharing(classifier, windows, sublattice, np.lexsort(np.floor(positions / BATCH_BLOCK_EDGE).T))
    return Material(atoms, numbers, positions, dopant, windows, sublattice, predictions)


def _best_sublattices(
    windows: Windows, candidates: list[Ints], numbers: Ints, thin: bool, classifier: Classifier
) -> Ints:
    """Choose among candidate assignments of atoms to sublattices.

    Return the one with most sublattices under which the atoms clearly form a prototype, or else the first.
    """
    sample = even_sample(np.lexsort((windows.distance[:, 5], numbers)), N_TRIAL_ATOMS)
    for sublattice in sorted(candidates, key=lambda sublattice: -sublattice.max()):
        predictions = classifier.predict(windows, sublattice, sample)
        is_convincing = predictions.family_shares()[:AMORPHOUS].max() >= MIN_DECISIVE_VOTE_SHARE
        if is_convincing and name_prototype(predictions, sublattice, numbers, thin):
            return sublattice
    return candidates[0]
