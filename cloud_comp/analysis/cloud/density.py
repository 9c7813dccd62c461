"""S2: Gaussian density by bin-then-blur."""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft

from cloud_comp.analysis.cloud.grid import Grid, make_grid
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.parameters import Parameters
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads, thread_count

MAX_SPACING = 0.4  # in sigmas: about six samples across a Gaussian's half-height width
# Sigma is meant for atoms whose twelve nearest neighbours lie this far away on average, in Å. Beyond that range
# it follows the distance, so that caesium is not full of vacuum and a narrow nanotube keeps its bore.
TYPICAL_DISTANCES = (3.0, 3.5)
WIDTH_RANGE = (0.75, 2.2)
_MARGIN = 4.5  # sigmas of grid kept around the atoms
_NEAR = 3.0  # of the nearest distance; the further neighbours of a lone molecule's atom say nothing of its size


@dataclass(frozen=True)
class Cloud:
    """Each atom as a Gaussian of height 1."""

    grid: Grid
    spacing: float
    numbers: Ints  # (n_atoms,)
    positions: Floats  # (n_atoms, 3)
    widths: Floats  # (n_atoms,) sigma, the same for all atoms of an element

    def raw(self, number: int) -> Floats:
        """One element's density. Maps are made on request, so a hundred elements need the memory of one."""
        atoms = self.numbers == number
        return gaussian_density(self.grid, self.positions[atoms], float(self.widths[atoms][0]))

    def clipped(self, number: int) -> Floats:
        return np.minimum(self.raw(number), 1.0)

    def total(self) -> Floats:
        """The sum of the raw densities. Below 1, it is the paper's material density."""
        parts = (self.widths == width for width in np.unique(self.widths))
        spectra = (_blurred_spectrum(self.grid, self.positions[own], float(self.widths[own][0]), None) for own in parts)
        spectrum = reduce(operator.iadd, spectra)
        return fft.irfftn(spectrum, self.grid.shape, workers=thread_count(), overwrite_x=True)


def make_cloud(system: System, parameters: Parameters) -> Cloud:
    widths = parameters.sigma * _element_scales(system)
    spacing = parameters.spacing or MAX_SPACING * min(parameters.sigma, float(widths.min()))
    grid = make_grid(system.box, system.positions, spacing, parameters.max_voxels, _MARGIN * float(widths.max()))
    return Cloud(grid, spacing, system.numbers, system.positions, widths)


def _element_scales(system: System) -> Floats:
    distance = system.neighbours.distance[:, :12]
    reach = np.minimum(distance, _NEAR * distance[:, :1]).mean(axis=1)
    reach[~system.neighbours.touching[:, 0]] = TYPICAL_DISTANCES[0]
    scales = np.ones(int(system.numbers.max()) + 1)
    for number in np.unique(system.numbers):
        usual = np.median(reach[system.numbers == number])
        scales[number] = usual / np.clip(usual, *TYPICAL_DISTANCES)
    # Coarse steps let similar elements share one blur, and keep noise out of the width.
    return np.clip(np.round(scales, 1), *WIDTH_RANGE)[system.numbers]


def gaussian_density(grid: Grid, positions: Floats, sigma: float, weights: Floats | None = None) -> Floats:
    """The periodic sum of Gaussians of height 1 (or `weights`), as a float32 array of the grid's shape."""
    spectrum = _blurred_spectrum(grid, positions, sigma, weights)
    return fft.irfftn(spectrum, grid.shape, workers=thread_count(), overwrite_x=True)


def _blurred_spectrum(grid: Grid, positions: Floats, sigma: float, weights: Floats | None) -> np.ndarray:
    """Blurring in reciprocal space is exact for any cell shape."""
    heights = np.ones(len(positions)) if weights is None else np.asarray(weights, dtype=float)
    binned = np.zeros(grid.shape, np.float32)
    _deposit(binned, grid.coordinates(positions), heights * (2 * np.pi * sigma**2) ** 1.5 / grid.voxel_volume)
    spectrum = fft.rfftn(binned, workers=thread_count())
    # Sharing an atom among eight voxels has already spread it by a variance of 1/6 voxel squared.
    covariance = sigma**2 * np.linalg.inv(grid.steps @ grid.steps.T) - np.eye(3) / 6
    variances, axes = np.linalg.eigh(covariance)
    exponent = 2 * np.pi**2 * (axes * np.maximum(variances, 0)) @ axes.T
    waves = fft.fftfreq(grid.shape[0]), fft.fftfreq(grid.shape[1]), fft.rfftfreq(grid.shape[2])
    run_in_threads(_damp, grid.shape[0], spectrum, exponent, *waves, grain=32)
    return spectrum


@kernel
def _deposit(binned: Floats, coordinates: Floats, amounts: Floats) -> None:
    nx, ny, nz = binned.shape
    for atom in range(len(amounts)):
        x, y, z = coordinates[atom, 0], coordinates[atom, 1], coordinates[atom, 2]
        for i in range(int(x), int(x) + 2):
            for j in range(int(y), int(y) + 2):
                for k in range(int(z), int(z) + 2):
                    share = (1 - abs(x - i)) * (1 - abs(y - j)) * (1 - abs(z - k))
                    binned[i % nx, j % ny, k % nz] += amounts[atom] * share


@kernel
def _damp(start: int, stop: int, spectrum: np.ndarray, form: Floats, us: Floats, vs: Floats, ws: Floats) -> None:
    for i in range(start, stop):
        for j in range(len(vs)):
            u, v = us[i], vs[j]
            constant = form[0, 0] * u * u + 2 * form[0, 1] * u * v + form[1, 1] * v * v
            slope = 2 * (form[0, 2] * u + form[1, 2] * v)
            for k in range(len(ws)):
                power = constant + (slope + form[2, 2] * ws[k]) * ws[k]
                spectrum[i, j, k] = spectrum[i, j, k] * np.exp(-power) if power < 16 else 0
