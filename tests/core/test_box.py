"""The periodic cell and its reduced basis."""

import numpy as np
import pytest
from ase.build import bulk

from cloud_comp.core.box import reduce_basis


def test_reduction_finds_the_shortest_vectors():
    skewed = np.array([[1, 0, 0], [7, 1, 0], [-5, 12, 1]]) @ bulk("Cu").cell.array
    assert np.linalg.norm(reduce_basis(skewed), axis=1) == pytest.approx([3.61 / 2**0.5] * 3)
