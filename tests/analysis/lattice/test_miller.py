"""Miller indices of planes and directions in a recovered cell."""

import numpy as np
import pytest
from ase.build import bulk

from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.recovery.search import recover_crystal
from cloud_comp.core.arrays import unit
from tests.structures import scrambled, system_of


@pytest.fixture(scope="module", params=["Cu", "Fe", "Mg", "Bi"])
def crystal(request):
    system = system_of(scrambled(bulk(request.param).repeat(4), 2)[0])
    return recover_crystal(system, np.arange(len(system)))


@pytest.mark.parametrize("hkl", [(0, 0, 1), (1, 0, 1), (1, -1, 0), (2, 1, -1), (-3, 1, 2)])
def test_indices_follow_from_the_intercepts_in_a_rotated_cell(crystal, hkl):
    first, second = np.linalg.svd([hkl])[2][1:] @ crystal.conventional  # two directions with hu + kv + lw = 0
    normal = unit(np.cross(first, second))
    normal *= np.sign(normal @ (hkl @ crystal.conventional))
    assert miller.index_normal(crystal, normal, np.radians(0.5)) == hkl


@pytest.mark.parametrize("hkl", [(1, 1, 1), (2, 1, 0), (9, 9, 7), (10, -8, 7)])
def test_periods_give_the_plane_exactly_however_high_its_indices(crystal, hkl):
    normal, periods = miller.plane_normal(crystal, hkl), [[3, 1], [0, 2]] @ miller.plane_net(crystal, hkl)
    assert periods @ normal == pytest.approx([0, 0], abs=1e-6)
    assert miller.index_periods(crystal, periods, normal) == hkl
    assert miller.index_periods(crystal, periods, -normal) == tuple(-index for index in hkl)


def test_the_customary_form_keeps_a_direction_in_its_plane(crystal):
    plane, (direction,) = miller.customary_indices(crystal, (-1, 2, -1), [(1, 1, 1)])
    assert np.dot(plane, direction) == 0
    assert min(plane) >= 0
    assert miller.customary_indices(crystal, plane, [direction]) == (plane, [direction])
