"""One material as the classifier sees it: the atoms' windows, the best map of elements to roles, and the answers."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import collapse_molecules, find_free_molecules
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.phase.classifier.alike import predict_sharing
from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS
from cloud_comp.analysis.phase.classifier.interface import Classifier, Predictions
from cloud_comp.analysis.phase.classifier.roles import role_maps
from cloud_comp.analysis.phase.classifier.vote import name_prototype
from cloud_comp.analysis.phase.classifier.windows import Windows, own_windows
from cloud_comp.core.arrays import Bools, Floats, Ints, even_sample
from cloud_comp.core.elements import IS_METAL, NUMBERS

N_TRIAL_ATOMS = 200  # on which maps of roles are compared
CONVINCING = 0.8  # share of the votes that ends the search for a map of roles
STAND_IN = NUMBERS["Cs"]  # for a molecular ion
BLOCK = 25.0  # Å; atoms are classified block by block, so that those described together are neighbours


@dataclass(frozen=True)
class Material:
    atoms: Ints  # (m,) into the system; everything below has one row for each
    numbers: Ints
    positions: Floats
    dopant: Bools
    windows: Windows
    roles: Ints
    predictions: Predictions


def classify_material(
    system: System, bonding: Bonding, atoms: Ints, dopant: Bools, thin: bool, classifier: Classifier
) -> Material:
    positions, numbers, moved = system.positions[atoms], system.numbers[atoms], None
    molecular_species, sort = find_free_molecules(system, bonding, atoms)
    cation = np.array([*(each.is_ion and each.size > 2 for each in molecular_species), False])[sort]
    if cation.any() and IS_METAL[numbers].any():  # the network knows perovskites with an atom in each cage
        _, rows, centres = collapse_molecules(bonding, atoms, cation)
        positions = moved = system.box.wrap(centres)
        atoms, dopant, numbers = atoms[rows], (dopant & ~cation)[rows], np.where(cation, STAND_IN, numbers)[rows]
    windows = own_windows(system, atoms, moved)
    candidates = list(role_maps(windows, numbers, dopant))
    roles = candidates[0] if len(candidates) == 1 else _best_roles(windows, candidates, numbers, thin, classifier)
    answers = predict_sharing(classifier, windows, roles, np.lexsort(np.floor(positions / BLOCK).T))
    return Material(atoms, numbers, positions, dopant, windows, roles, answers)


def _best_roles(windows: Windows, candidates: list[Ints], numbers: Ints, thin: bool, classifier: Classifier) -> Ints:
    """The finest map under which the atoms convincingly form a prototype; failing that, the most natural."""
    sample = even_sample(np.lexsort((windows.distance[:, 5], numbers)), N_TRIAL_ATOMS)
    for roles in sorted(candidates, key=lambda roles: -roles.max()):
        predictions = classifier.predict(windows, roles, sample)
        is_convincing = predictions.family_shares()[:AMORPHOUS].max() >= CONVINCING
        if is_convincing and name_prototype(predictions, roles, numbers, thin):
            return roles
    return candidates[0]
