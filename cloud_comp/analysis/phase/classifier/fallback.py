"""A rule-based classifier for seven simple crystals and `amorphous`, used when the network cannot be loaded.

Bond angles tell a tetrahedral or octahedral first shell. The twelve neighbours beyond it (or the first twelve, in
a metal) are stacked as in fcc, hcp or bcc: common-neighbour analysis tells which, or else Steinhardt's q4 and q6.
"""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, LABELS, UNKNOWN
from cloud_comp.analysis.phase.classifier.descriptors import N_HARMONICS, fill_harmonics
from cloud_comp.analysis.phase.classifier.interface import N_ANSWERS, Predictions
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints

FCC, HCP, BCC, OTHER = range(4)
FCC_RATIO = 0.265  # q4 over q6 is 0.33 in fcc and 0.2 in hcp; heat lowers both and keeps the ratio
BCC_KEEPS = 0.88  # two more neighbours keep 95% of q6 in bcc, and 77% in fcc and hcp
WHOLE_SHELL = 1.28  # twelfth distance over the mean of the first eight: 1.15 in bcc, 1.41 at a surface
ORDERED_Q6, LIQUID_Q6 = 0.3, 0.24  # averaged over neighbours, q6 is 0.5 in cold crystals and 0.15 in liquids
ANGLE_TOLERANCE = 0.2  # root-mean-square error in the cosines of a first shell that is hot but whole
CNA_CUTOFF = 1.207  # in shell radii: midway between the first two shells of fcc
RULE_CONFIDENCE = 0.9  # rules give no probabilities
SHELL_GAP = 1.15  # next distance over a first shell's last: 1.41 in rocksalt, and 1 in a melt
_SHELL_COSINES = {4: [-1 / 3] * 6, 6: [-1.0] * 3 + [0.0] * 12}
_CHUNK = 4096
_NAMES = {  # by the size of the inner shell, whether it is of another role, and the stacking beyond it
    (0, False, FCC): "A1_Cu_fcc",
    (0, False, HCP): "A3_Mg_hcp",
    (0, False, BCC): "A2_W_bcc",
    (4, False, FCC): "A4_C_diamond",
    (4, True, FCC): "B3_ZnS_zincblende",
    (4, True, HCP): "B4_ZnS_wurtzite",
    (6, True, FCC): "B1_NaCl_rocksalt",
}


class RuleClassifier:
    method = "fallback"

    def predict(self, windows: Windows, roles: Ints, rows: Ints) -> Predictions:
        chunks = np.array_split(np.arange(len(windows)), -(-len(windows) // _CHUNK))
        parts = zip(*(_shells(windows, roles, chunk) for chunk in chunks), strict=True)
        inner, shell, whole, stacking, q_12, q_14 = map(np.concatenate, parts)
        inner, shell, whole, stacking = inner[rows], shell[rows], whole[rows], stacking[rows]
        (q4, q6), (_, wide_q6) = (_averaged(q, rows, shell) for q in (q_12, q_14))
        by_order = np.select([wide_q6 > BCC_KEEPS * q6, q4 > FCC_RATIO * q6], [BCC, FCC], HCP)
        stacking = np.where((stacking == OTHER) & (q6 > ORDERED_Q6) & whole, by_order, stacking)
        unlike = (roles[windows.index[rows, :4]] != roles[rows, None]).sum(axis=1) >= 2

        label = np.full((len(rows), N_ANSWERS), UNKNOWN, np.int16)
        label[(q6 < LIQUID_Q6) & (shell[:, -1] >= 0), 0] = AMORPHOUS
        for (size, other_role, kind), name in _NAMES.items():
            label[(inner == size) & (unlike == other_role) & (stacking == kind), 0] = LABELS[name]
        probability = np.zeros(label.shape, np.float32)
        probability[label[:, 0] != UNKNOWN, 0] = RULE_CONFIDENCE
        return Predictions(label, probability)


def _shells(windows: Windows, roles: Ints, rows: Ints) -> tuple[Ints, Ints, Bools, Ints, Floats, Floats]:
    """The inner shell's size; of the next shell, its atoms, wholeness and CNA stacking; harmonics over 12 and 14."""
    vector, index = windows.vector[rows], windows.index[rows]
    unit = vector / np.maximum(np.linalg.norm(vector, axis=2, keepdims=True), 1e-6)
    inner = np.zeros(len(unit), np.int64)
    for size, ideal in _SHELL_COSINES.items():
        first, second = np.triu_indices(size, 1)
        cosines = np.sort((unit[:, first] * unit[:, second]).sum(axis=2), axis=1)
        radii = np.linalg.norm(vector[:, [size - 1, size]], axis=2)
        distinct = radii[:, 1] > SHELL_GAP * radii[:, 0]
        inner[distinct & (np.sqrt(((cosines - ideal) ** 2).mean(axis=1)) < ANGLE_TOLERANCE)] = size
    skipped = (np.arange(index.shape[1]) < inner[:, None]) | (roles[index] != roles[rows, None])
    slots = np.argsort(skipped, axis=1, kind="stable")[:, :14]
    shell = np.take_along_axis(index, slots[:, :12], axis=1)
    radii = np.take_along_axis(windows.distance[rows], slots, axis=1)
    whole = radii[:, 11] < WHOLE_SHELL * radii[:, :8].mean(axis=1)
    slots = slots[..., None]
    harmonics = np.zeros((N_HARMONICS, slots.size), np.float32)
    fill_harmonics(np.ascontiguousarray(np.take_along_axis(unit, slots, axis=1).reshape(-1, 3).T), harmonics)
    q = harmonics[np.r_[16:25, 36:49]].reshape(22, -1, 14)
    stacking = _common_neighbours(np.take_along_axis(vector, slots[:, :12], axis=1))
    return inner, shell, whole, stacking, q[..., :12].mean(axis=2).T, q.mean(axis=2).T


def _common_neighbours(shell: Floats) -> Ints:
    """Twelve 421 pairs make fcc; six 421 and six 422 make hcp."""
    cutoff = CNA_CUTOFF * np.linalg.norm(shell, axis=2).mean(axis=1)
    near = np.linalg.norm(shell[:, :, None] - shell[:, None], axis=3) < cutoff[:, None, None]
    bonds = (near & ~np.eye(12, dtype=bool)).astype(np.float32)
    among_common = bonds @ bonds * bonds
    close_packed = ((bonds.sum(axis=2) == 4) & (among_common.sum(axis=2) == 4)).all(axis=1)
    chains = (among_common.max(axis=2) == 2).sum(axis=1)
    return np.select([close_packed & (chains == 0), close_packed & (chains == 6)], [FCC, HCP], OTHER)


def _averaged(q: Floats, rows: Ints, shell: Ints) -> tuple[Floats, Floats]:
    """q4 and q6 of the coefficients averaged over each atom and its shell (Lechner and Dellago)."""
    mean = (q[rows] + sum(q[column] * (column >= 0)[:, None] for column in shell.T)) / 13
    return np.linalg.norm(mean[:, :9], axis=1), np.linalg.norm(mean[:, 9:], axis=1) + 1e-9
