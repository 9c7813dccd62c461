"""The Gaussian density of the atoms on a grid, made by binning them and then blurring in reciprocal space."""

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
MIN_TYPICAL_DISTANCE, MAX_TYPICAL_DISTANCE = 3.0, 3.5
MIN_WIDTH_SCALE, MAX_WIDTH_SCALE = 0.75, 2.2  # an element's width over sigma
_MARGIN_IN_SIGMAS = 4.5  # of grid kept around the atoms
_MAX_NEIGHBOUR_RATIO = 3.0  # over the nearest distance; further ones say nothing of a lone molecule's size


@dataclass(frozen=True)
class Cloud:
    """The atoms as Gaussians of height 1, and the grid on which their density is sampled."""

    grid: Grid
    spacing: float  # Å; the grid is no coarser than this
    numbers: Ints  # (n_atoms,)
    positions: Floats  # (n_atoms, 3)
    widths: Floats  # (n_atoms,) sigma, the same for all atoms of an element

    def raw(self, number: int) -> Floats:
        """Return one element's density on the grid. Maps are not kept, so many elements need the memory of one."""
        atoms = self.numbers == number
        return gaussian_density(self.grid, self.positions[atoms], float(self.widths[atoms][0]))

    def clipped(self, number: int) -> Floats:
        """Return one element's density, capped at 1."""
        return np.minimum(self.raw(number), 1.0)

    def total(self) -> Floats:
        """Return the sum of all elements' raw densities. Below 1, it is the paper's material density."""
        parts = (self.widths == width for width in np.unique(self.widths))
        spectra = (_blurred_spectrum(self.grid, self.positions[own], float(self.widths[own][0]), None) for own in parts)
        spectrum = reduce(operator.iadd, spectra)
        return fft.irfftn(spectrum, self.grid.shape, workers=thread_count(), overwrite_x=True)


def make_cloud(system: System, parameters: Parameters) -> Cloud:
    """Choose each element's Gaussian width, and a grid that resolves the narrowest."""
    widths = parameters.sigma * _element_scales(system)
    spacing = parameters.spacing or MAX_SPACING * min(parameters.sigma, float(widths.min()))
    grid = make_grid(
        system.box, system.positions, spacing, parameters.max_voxels, _MARGIN_IN_SIGMAS * float(widths.max())
    )
    return Cloud(grid, spacing, system.numbers, system.positions, widths)


def _element_scales(system: System) -> Floats:
    """Return the factor (n_atoms,) on sigma for each atom, from its element's typical neighbour distance."""
    distance = system.neighbours.distance[:, :12]
    mean_distance = np.minimum(distance, _MAX_NEIGHBOUR_RATIO * distance[:, :1]).mean(axis=1)
    mean_distance[~system.neighbours.touching[:, 0]] = MIN_TYPICAL_DISTANCE
    scales = np.ones(int(system.numbers.max()) + 1)
    for number in np.unique(system.numbers):
        median = np.median(mean_distance[system.numbers == number])
        scales[number] = median / np.clip(median, MIN_TYPICAL_DISTANCE, MAX_TYPICAL_DISTANCE)
    # Coarse steps let similar elements share one blur, and keep noise out of the width.
    return np.clip(np.round(scales, 1), MIN_WIDTH_SCALE, MAX_WIDTH_SCALE)[system.numbers]


def gaussian_density(grid: Grid, positions: Floats, sigma: float, weights: Floats | None = None) -> Floats:
    """Return the periodic sum of Gaussians of height 1 (or `weights`), as a float32 array of the grid's shape."""
    spectrum = _blurred_spectrum(grid, positions, sigma, weights)
    return fft.irfftn(spectrum, grid.shape, workers=thread_count(), overwrite_x=True)


def _blurred_spectrum(grid: Grid, positions: Floats, sigma: float, weights: Floats | None) -> np.ndarray:
    """Return the Fourier transform of `gaussian_density`. Blurring in reciprocal space is exact in any cell."""
    heights = np.ones(len(positions)) if weights is None else np.asarray(weights, dtype=float)
    binned = np.zeros(grid.shape, np.float32)
    _deposit(binned, grid.coordinates(positions), heights * (2 * np.pi * sigma**2) ** 1.5 / grid.voxel_volume)
    spectrum = fft.rfftn(binned, workers=thread_count())
    # Sharing an atom among eight voxels has already spread it by a variance of 1/6 voxel squared.
    covariance = sigma**2 * np.linalg.inv(grid.steps @ grid.steps.T) - np.eye(3) / 6
    variances, axes = np.linalg.eigh(covariance)
    exponent = 2 * np.pi**2 * (axes * np.maximum(variances, 0)) @ axes.T
    us, vs, ws = fft.fftfreq(grid.shape[0]), fft.fftfreq(grid.shape[1]), fft.rfftfreq(grid.shape[2])
    run_in_threads(_damp, grid.shape[0], spectrum, exponent, us, vs, ws, grain=32)
    return spectrum


@kernel
def _deposit(binned: Floats, coordinates: Floats, amounts: Floats) -> None:
    """Add each atom's amount to the eight voxels around it, with trilinear (cloud-in-cell) weights."""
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
    """Multiply planes `start` to `stop` of a spectrum by exp(-q @ form @ q), at the frequencies q = (u, v, w)."""
    for i in range(start, stop):
        for j in range(len(vs)):
            u, v = us[i], vs[j]
            constant = form[0, 0] * u * u + 2 * form[0, 1] * u * v + form[1, 1] * v * v
            slope = 2 * (form[0, 2] * u + form[1, 2] * v)
            for k in range(len(ws)):
                power = constant + (slope + form[2, 2] * ws[k]) * ws[k]
                spectrum[i, j, k] = spectrum[i, j, k] * np.exp(-power) if power < 16 else 0
