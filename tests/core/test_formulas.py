"""Formulas are written as chemists write them."""

import pytest
from ase.formula import Formula

from cloud_comp.core.elements import NUMBERS
from cloud_comp.core.formulas import write_formula


@pytest.mark.parametrize(
    "formula",
    ["SiO2", "GaAs", "H2O", "NH3", "Ni3Al", "NiTi", "SrTiO3", "LiFePO4", "Li7La3Zr2O12", "YBa2Cu3O7", "C2H6O"],
)
def test_elements_come_in_the_customary_order(formula):
    counts = sorted(Formula(formula).count().items())
    assert write_formula({NUMBERS[symbol]: count for symbol, count in counts}) == formula
