"""The Gaussian density on its grid, and connected sets of voxels."""

import numpy as np
import pytest
from ase import Atoms

from cloud_comp.analysis.cloud.density import gaussian_density, make_cloud
from cloud_comp.analysis.cloud.grid import make_grid
from cloud_comp.analysis.cloud.voxels import label_periodic
from cloud_comp.parameters import Parameters
from tests.structures import cubic, system_of


@pytest.mark.parametrize("cell", [np.diag([9.0, 10, 11]), [[9, 0, 0], [4, 8, 0], [-3, 4, 7]], np.diag([3.0, 3, 80])])
def test_the_density_matches_a_direct_sum_of_gaussians(cell):
    positions = np.random.default_rng(0).uniform(0, 3, (3, 3))
    system = system_of(Atoms("Si3", positions, cell=cell, pbc=True))
    grid = make_grid(system.box, system.positions, 0.3, 10**7, margin=8.0)
    voxels = np.argwhere(np.ones(grid.shape, bool))[::37]
    images = (np.indices((9, 9, 5)).reshape(3, -1).T - [4, 4, 2]) @ system.box.matrix
    apart = grid.points(voxels)[:, None] - (system.positions[:, None] + images).reshape(-1, 3)
    direct = np.exp(-(apart**2).sum(axis=2) / (2 * 1.5**2)).sum(axis=1)
    assert gaussian_density(grid, system.positions, 1.5)[tuple(voxels.T)] == pytest.approx(direct, abs=0.02)


def test_raw_maps_keep_the_atom_count_and_clipped_ones_stop_at_one():
    cloud = make_cloud(system_of(cubic("CaF2", "fluorite", 5.46, 2)), Parameters())
    for number, count in ((20, 32), (9, 64)):
        one_atom = (2 * np.pi * cloud.widths[cloud.numbers == number][0] ** 2) ** 1.5
        assert cloud.raw(number).sum() * cloud.grid.voxel_volume / one_atom == pytest.approx(count, rel=1e-3)
    assert cloud.raw(9).max() > 1 == cloud.clipped(9).max()
    assert cloud.total() == pytest.approx(cloud.raw(9) + cloud.raw(20), abs=1e-4)


@pytest.mark.parametrize(("connectivity", "ranks"), [(6, [0] * 5), (18, [0] * 5), (26, [1])])
def test_a_diagonal_of_voxels_joins_only_through_corners(connectivity, ranks):
    mask = np.zeros((5, 5, 5), bool)
    mask[np.diag_indices(5, 3)] = True
    assert label_periodic(mask, connectivity)[1].tolist() == ranks
