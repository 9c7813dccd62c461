"""A rule-based classifier for seven simple crystals and `amorphous`, used when the network cannot be loaded.

Bond angles identify a tetrahedral or octahedral first shell. The twelve neighbours beyond it (or the first twelve, in a
metal) are stacked as in fcc, hcp or bcc. Common-neighbour analysis decides which, or else the bond-order parameters q4
and q6 (Steinhardt, Nelson and Ronchetti, Phys. Rev. B, 1983).
"""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, LABELS, UNKNOWN
from cloud_comp.analysis.phase.classifier.descriptors import N_HARMONICS, fill_harmonics
from cloud_comp.analysis.phase.classifier.interface import N_ANSWERS, Predictions
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints

FCC, HCP, BCC, OTHER = range(4)
MIN_FCC_Q4_RATIO = 0.265  # q4 over q6 is 0.33 in fcc and 0.2 in hcp; heat lowers both and keeps the ratio
MIN_BCC_Q6_RATIO = 0.88  # q6 over 14 neighbours against 12: 0.95 in bcc, and 0.77 in fcc and hcp
MAX_COMPLETE_SHELL_RATIO = 1.28  # twelfth distance over the mean of the first eight: 1.15 in bcc, 1.41 at a surface
MIN_CRYSTAL_Q6, MAX_LIQUID_Q6 = 0.3, 0.24  # averaged over neighbours, q6 is 0.5 in cold crystals and 0.15 in liquids
MAX_SHELL_COSINE_ERROR = 0.2  # root mean square, in a first shell that is hot but complete
CNA_CUTOFF = 1.207  # in shell radii: midway between the first two shells of fcc
RULE_CONFIDENCE = 0.9  # rules give no probabilities
MIN_SHELL_GAP_RATIO = 1.15  # next distance over a first shell's last: 1.41 in rocksalt, and 1 in a melt
_SHELL_COSINES = {4: [-1 / 3] * 6, 6: [-1.0] * 3 + [0.0] * 12}
_CHUNK = 4096
_NAMES = {  # by the size of the inner shell, whether it is of another sublattice, and the stacking beyond it
    (0, False, FCC): "A1_Cu_fcc",
    (0, False, HCP): "A3_Mg_hcp",
    (0, False, BCC): "A2_W_bcc",
    (4, False, FCC): "A4_C_diamond",
    (4, True, FCC): "B3_ZnS_zincblende",
    (4, True, HCP): "B4_ZnS_wurtzite",
    (6, True, FCC): "B1_NaCl_rocksalt",
}


class RuleClassifier:
    """A `Classifier` that needs no trained weights."""

    method = "fallback"

    def predict(self, windows: Windows, sublattice: Ints, rows: Ints) -> Predictions:
        chunks = np.array_split(np.arange(len(windows)), -(-len(windows) // _CHUNK))
        parts = zip(*(_analyse_shells(windows, sublattice, chunk) for chunk in chunks), strict=True)
        inner, shell, is_complete, stacking, q_12, q_14 = map(np.concatenate, parts)
        inner, shell, is_complete, stacking = inner[rows], shell[rows], is_complete[rows], stacking[rows]
        (q4, q6), (_, wide_q6) = (_averaged_order(q, rows, shell) for q in (q_12, q_14))
        by_order = np.select([wide_q6 > MIN_BCC_Q6_RATIO * q6, q4 > MIN_FCC_Q4_RATIO * q6], [BCC, FCC], HCP)
        stacking = np.where((stacking == OTHER) & (q6 > MIN_CRYSTAL_Q6) & is_complete, by_order, stacking)
        unlike = (sublattice[windows.index[rows, :4]] != sublattice[rows, None]).sum(axis=1) >= 2

        label = np.full((len(rows), N_ANSWERS), UNKNOWN, np.int16)
        label[(q6 < MAX_LIQUID_Q6) & (shell[:, -1] >= 0), 0] = AMORPHOUS
        for (size, other_sublattice, kind), name in _NAMES.items():
            label[(inner == size) & (unlike == other_sublattice) & (stacking == kind), 0] = LABELS[name]
        probability = np.zeros(label.shape, np.float32)
        probability[label[:, 0] != UNKNOWN, 0] = RULE_CONFIDENCE
        return Predictions(label, probability)


def _analyse_shells(windows: Windows, sublattice: Ints, rows: Ints) -> tuple[Ints, Ints, Bools, Ints, Floats, Floats]:
    """Measure the neighbour shells of the atoms `rows`.

    Return the size of the inner shell (0, 4 or 6); the next shell's atoms (m, 12), whether it is complete, and its
    stacking; and the harmonics of degrees 4 and 6 (m, 22), averaged over 12 and over 14 neighbours.
    """
    vector, index = windows.vector[rows], windows.index[rows]
    unit = vector / np.maximum(np.linalg.norm(vector, axis=2, keepdims=True), 1e-6)
    inner = np.zeros(len(unit), np.int64)
    for size, ideal in _SHELL_COSINES.items():
        first, second = np.triu_indices(size, 1)
        cosines = np.sort((unit[:, first] * unit[:, second]).sum(axis=2), axis=1)
        radii = np.linalg.norm(vector[:, [size - 1, size]], axis=2)
        distinct = radii[:, 1] > MIN_SHELL_GAP_RATIO * radii[:, 0]
        inner[distinct & (np.sqrt(((cosines - ideal) ** 2).mean(axis=1)) < MAX_SHELL_COSINE_ERROR)] = size
    skipped = (np.arange(index.shape[1]) < inner[:, None]) | (sublattice[index] != sublattice[rows, None])
    slots = np.argsort(skipped, axis=1, kind="stable")[:, :14]
    shell = np.take_along_axis(index, slots[:, :12], axis=1)
    radii = np.take_along_axis(windows.distance[rows], slots, axis=1)
    is_complete = radii[:, 11] < MAX_COMPLETE_SHELL_RATIO * radii[:, :8].mean(axis=1)
    slots = slots[..., None]
    harmonics = np.zeros((N_HARMONICS, slots.size), np.float32)
    fill_harmonics(np.ascontiguousarray(np.take_along_axis(unit, slots, axis=1).reshape(-1, 3).T), harmonics)
    q = harmonics[np.r_[16:25, 36:49]].reshape(22, -1, 14)
    stacking = _common_neighbours(np.take_along_axis(vector, slots[:, :12], axis=1))
    return inner, shell, is_complete, stacking, q[..., :12].mean(axis=2).T, q.mean(axis=2).T


def _common_neighbours(shell: Floats) -> Ints:
    """Return FCC, HCP or OTHER for each shell (m, 12, 3), by common-neighbour analysis.

    Twelve 421 pairs make fcc; six 421 and six 422 make hcp (Honeycutt and Andersen, J. Phys. Chem., 1987; Faken and
    Jónsson, Comput. Mater. Sci., 1994).
    """
    cutoff = CNA_CUTOFF * np.linalg.norm(shell, axis=2).mean(axis=1)
    near = np.linalg.norm(shell[:, :, None] - shell[:, None], axis=3) < cutoff[:, None, None]
    bonds = (near & ~np.eye(12, dtype=bool)).astype(np.float32)
    among_common = bonds @ bonds * bonds
    close_packed = ((bonds.sum(axis=2) == 4) & (among_common.sum(axis=2) == 4)).all(axis=1)
    chains = (among_common.max(axis=2) == 2).sum(axis=1)
    return np.select([close_packed & (chains == 0), close_packed & (chains == 6)], [FCC, HCP], OTHER)


def _averaged_order(q: Floats, rows: Ints, shell: Ints) -> tuple[Floats, Floats]:
    """Return q4 and q6 of the coefficients `q`, averaged over each atom and its shell.

    The averaging is that of Lechner and Dellago (J. Chem. Phys., 2008).
    """
    mean = (q[rows] + sum(q[column] * (column >= 0)[:, None] for column in shell.T)) / 13
    return np.linalg.norm(mean[:, :9], axis=1), np.linalg.norm(mean[:, 9:], axis=1) + 1e-9
