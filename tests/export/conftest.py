import pytest

from cloud_comp import analyze
from tests.structures import si_gaas


@pytest.fixture(scope="package")
def junction():
    return si_gaas((2, 2, 3))


@pytest.fixture(scope="package")
def result(junction):
    return analyze(junction)
