"""Descriptors of an atom's environment that do not change with rotation, scale or the choice of elements.

Neighbours enter through two densities: all atoms, and those on the central atom's sublattice. An atom's own part is a
radial histogram and a spherical-harmonic power spectrum of each, as in SOAP (Bartók, Kondor and Csányi, Phys. Rev. B,
2013). To that are added the mean of this part over the nearby atoms, and the power of their mean coefficients (after
Lechner and Dellago, J. Chem. Phys., 2008), which stays large only where neighbouring environments have the same
orientation.
"""

from math import factorial

import numpy as np

from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

# Radii are in units of the mean distance to the nearest N_SCALE neighbours, which heat hardly moves.
N_SCALE = 16
MAX_WINDOW_RADIUS = 2.4  # the window ends here or at the last neighbour, fading out so that ties do not matter
WINDOW_FADE = 0.25  # width of that fade
NEARBY, NEARBY_FADE = 1.35, 0.3  # atoms that are averaged over: about a dozen
FIRST_SHELL_CENTRE, SHELL_STEP, N_SHELLS = 0.55, 0.35, 4  # the radial hat functions of the power spectrum
FIRST_BIN, BIN_STEP, N_BINS = 0.3, 0.085, 24  # those of the radial histogram
L_MAX = 8
N_HARMONICS = (L_MAX + 1) ** 2

# Channels 0-3 are the shells of all neighbours, 4-7 those of the same sublattice.
_PAIRS = np.array(
    [(a, b) for a in range(4) for b in range(a, 4)]
    + [(a, b) for a in range(4, 8) for b in range(a, min(a + 2, 8))]
    + [(a, a + 4) for a in range(4)]
)
_N_ALIGNED = 3  # channels whose coefficients are averaged over nearby atoms
N_OWN = 2 * N_BINS + len(_PAIRS) * L_MAX
N_FEATURES = 2 * N_OWN + _N_ALIGNED * L_MAX
SOFT_COUNT, SOFT_POWER = 0.25, 0.02  # counts and powers enter by their square roots, made linear below these
# Scales the real harmonics so that their products, summed over m, give the Legendre polynomial.
_NORMS = np.array(
    [
        [((2 - (m == 0)) * factorial(abs(n - m)) / factorial(n + m)) ** 0.5 for m in range(L_MAX + 1)]
        for n in range(L_MAX + 1)
    ],
    np.float32,
)
MIN_DESCRIBED_PER_THREAD = 100  # the fewest atoms that are worth a thread
_INSIDE = 1e-4  # keeps a radius short of the last hat function's centre


def compute_descriptors(windows: Windows, sublattice: Ints, rows: Ints) -> Floats:
    """Return the features (len(rows), N_FEATURES) of the atoms `rows`. `sublattice` has an entry for every window."""
    scale = _length_scale(windows.distance[rows])
    nearby = np.clip((NEARBY - windows.distance[rows] / scale[:, None]) / NEARBY_FADE, 0, 1)
    index = windows.index[rows]
    needed = np.zeros(len(windows), bool)
    needed[rows] = needed[index[nearby > 0]] = True
    slot = (np.cumsum(needed) - 1).astype(np.int32)
    own, aligned = single_atom_descriptors(windows, sublattice, np.flatnonzero(needed))
    features = np.zeros((len(rows), N_FEATURES), np.float32)
    same_sublattice = sublattice[index] == sublattice[rows, None]
    run_in_threads(
        _average_over_neighbours,
        len(rows),
        slot[rows],
        slot[index],
        nearby,
        same_sublattice,
        own,
        aligned,
        features,
        grain=MIN_DESCRIBED_PER_THREAD,
    )
    return features


def single_atom_descriptors(windows: Windows, sublattice: Ints, rows: Ints) -> tuple[Floats, Floats]:
    """Return each atom's own features (len(rows), N_OWN), and the coefficients that show its orientation."""
    own = np.zeros((len(rows), N_OWN), np.float32)
    aligned = np.zeros((len(rows), _N_ALIGNED * N_HARMONICS), np.float32)
    same_sublattice = sublattice[windows.index[rows]] == sublattice[rows, None]
    rows, scale = rows.astype(np.int64), _length_scale(windows.distance[rows])
    run_in_threads(
        _expand_densities,
        len(rows),
        rows,
        windows.vector,
        windows.distance,
        scale,
        same_sublattice,
        own,
        aligned,
        grain=MIN_DESCRIBED_PER_THREAD,
    )
    return own, aligned


def _length_scale(distance: Floats) -> Floats:
    """Return each atom's unit of length: the mean distance to its nearest N_SCALE neighbours."""
    near = distance[:, :N_SCALE]
    found = np.isfinite(near)
    mean = np.where(found, near, 0).sum(axis=1) / np.maximum(found.sum(axis=1), 1)
    return np.maximum(mean, 1e-3).astype(np.float32)


@kernel
def fill_harmonics(unit: Floats, harmonics: Floats) -> None:
    """Fill `harmonics` (N_HARMONICS, k) with the real spherical harmonics of unit vectors (3, k).

    Degree n fills rows n² to (n + 1)².
    """
    k = unit.shape[1]
    work = np.zeros((4, k), np.float32)
    cosine, sine, legendre, previous = work[0], work[1], work[2], work[3]
    cosine[:] = 1.0
    start = 1.0
    for m in range(L_MAX + 1):
        legendre[:] = start
        previous[:] = 0.0
        for n in range(m, L_MAX + 1):
            norm, plus, minus = _NORMS[n, m], harmonics[n * n + n + m], harmonics[n * n + n - m]
            up, back = np.float32((2 * n + 1) / (n + 1 - m)), np.float32((n + m) / (n + 1 - m))
            for j in range(k):
                minus[j] = norm * legendre[j] * sine[j]
            for j in range(k):
                plus[j] = norm * legendre[j] * cosine[j]
            for j in range(k):
                legendre[j], previous[j] = up * unit[2, j] * legendre[j] - back * previous[j], legendre[j]
        start *= 2 * m + 1
        for j in range(k):
            x, y = unit[0, j], unit[1, j]
            cosine[j], sine[j] = cosine[j] * x - sine[j] * y, cosine[j] * y + sine[j] * x


@kernel
def _expand_densities(
    start: int,
    stop: int,
    rows: Ints,
    vector: Floats,
    distance: Floats,
    scale: Floats,
    same_sublattice: Ints,
    own: Floats,
    aligned: Floats,
) -> None:
    """Fill `own` with each atom's histograms and power spectra, and `aligned` with its orientation coefficients."""
    k = distance.shape[1]
    unit, harmonics = np.zeros((3, k), np.float32), np.zeros((N_HARMONICS, k), np.float32)
    weights, totals = np.zeros((2 * N_SHELLS, k), np.float32), np.zeros(2 * N_SHELLS, np.float32)
    coefficients = np.zeros((2 * N_SHELLS, N_HARMONICS), np.float32)
    for row in range(start, stop):
        i = rows[row]
        edge = min(MAX_WINDOW_RADIUS, distance[i, k - 1] / scale[row])
        weights[:] = 0.0
        totals[:] = 1.0
        for j in range(k):
            radius = distance[i, j] / scale[row]
            if radius >= edge:
                break
            for axis in range(3):
                unit[axis, j] = vector[i, j, axis] / max(distance[i, j], 1e-6)
            fade = min((edge - radius) / WINDOW_FADE, 1.0)
            shell = min(max((radius - FIRST_SHELL_CENTRE) / SHELL_STEP, 0.0), N_SHELLS - 1 - _INSIDE)
            place = min(max((radius - FIRST_BIN) / BIN_STEP, 0.0), N_BINS - 1 - _INSIDE)
            for density in range(2 if same_sublattice[row, j] else 1):
                for upper in range(2):
                    channel, part = density * N_SHELLS + int(shell) + upper, fade * abs(1 - upper - shell % 1)
                    weights[channel, j] = part
                    totals[channel] += part
                    own[row, density * N_BINS + int(place) + upper] += fade * abs(1 - upper - place % 1)
        fill_harmonics(unit, harmonics)
        np.dot(weights, harmonics.T, coefficients)
        for column in range(2 * N_BINS):
            own[row, column] = np.sqrt(own[row, column] + SOFT_COUNT) - np.sqrt(SOFT_COUNT)
        for pair in range(len(_PAIRS)):
            a, b = _PAIRS[pair, 0], _PAIRS[pair, 1]
            norm = 1 / np.sqrt(totals[a] * totals[b])
            for n in range(1, L_MAX + 1):
                power = np.float32(0.0)
                for m in range(n * n, (n + 1) * (n + 1)):
                    power += coefficients[a, m] * coefficients[b, m]
                power *= norm
                own[row, 2 * N_BINS + pair * L_MAX + n - 1] = power / np.sqrt(abs(power) + np.float32(SOFT_POWER))
        for m in range(N_HARMONICS):
            aligned[row, m] = coefficients[0, m] + coefficients[1, m]
            aligned[row, N_HARMONICS + m] = coefficients[2, m]
            aligned[row, 2 * N_HARMONICS + m] = coefficients[5, m] + coefficients[6, m]


@kernel
def _average_over_neighbours(
    start: int,
    stop: int,
    centre: Ints,
    index: Ints,
    nearby: Floats,
    same_sublattice: Ints,
    own: Floats,
    aligned: Floats,
    features: Floats,
) -> None:
    """Fill `features` with each atom's own part, its mean over nearby atoms, and the power of the mean coefficients."""
    summed, mean = np.zeros(aligned.shape[1], np.float32), np.zeros(N_OWN, np.float32)
    for row in range(start, stop):
        i, total, total_same = centre[row], np.float32(1.0), np.float32(1.0)
        for column in range(N_OWN):
            features[row, column] = mean[column] = own[i, column]
        for column in range(len(summed)):
            summed[column] = aligned[i, column]
        for a in range(index.shape[1]):
            j, weight = index[row, a], nearby[row, a]
            if weight == 0:
                break
            total += weight
            for column in range(N_OWN):
                mean[column] += weight * own[j, column]
            if same_sublattice[row, a]:
                total_same += weight
                for column in range(len(summed)):
                    summed[column] += weight * aligned[j, column]
        for column in range(N_OWN):
            features[row, N_OWN + column] = mean[column] / total
        for channel in range(_N_ALIGNED):
            for n in range(1, L_MAX + 1):
                power = np.float32(0.0)
                for m in range(n * n, (n + 1) * (n + 1)):
                    power += summed[channel * N_HARMONICS + m] ** 2
                features[row, 2 * N_OWN + channel * L_MAX + n - 1] = np.sqrt(power) / total_same
