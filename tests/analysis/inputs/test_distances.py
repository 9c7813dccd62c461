"""Lengths in a wrong unit, overlapping atoms and gaps too narrow for vacuum are warned of."""

import pytest
from ase import Atoms
from ase.build import bulk, surface

from cloud_comp import analyze
from tests.facts import facts
from tests.structures import cubic


@pytest.mark.parametrize("scale", [1.89, 3.0])
def test_lengths_that_cannot_be_angstroms_get_a_warning_and_no_description(scale):
    summary = analyze(cubic("Ag", "fcc", 4.09 * scale, 2)).summary
    (warning,) = summary.warnings
    assert "read as Å" in warning
    assert (
        summary.sentence
        == "Ag32, with distances that do not look like Å; until the unit is right, trust nothing else here."
    )


def test_lengths_in_angstroms_get_no_warning():
    assert facts(analyze(cubic("Ag", "fcc", 4.09, 2))) == {"3D fcc Ag": {}}


def test_a_coarse_grained_model_gets_no_warning():
    assert analyze(cubic("O", "diamond", 6.37, 2)).summary.warnings == ()


def test_lengths_in_reduced_units_get_no_description():
    assert analyze(cubic("Ni", "fcc", 1.6, 3)).summary.sentence == (
        "Ni108, with many atoms that overlap; until the unit and the cell are right, trust nothing else here."
    )


def overlapping_copper():
    """Return copper with an extra atom 0.5 Å from a lattice site."""
    copper = cubic("Cu", "fcc", 3.61, 4)
    return copper + Atoms("Cu", [copper.positions[40] + 0.3])


def test_an_overlapping_atom_is_an_extra_atom_and_is_warned_of():
    assert analyze(overlapping_copper()).summary.sentence == "Bulk fcc Cu, with one Cu interstitial. Two atoms overlap."


def narrow_gap():
    """Return a Li2S slab 4.9 Å from its periodic image."""
    slab = surface(bulk("SLi2", "fluorite", 5.7, cubic=True), (1, 1, 0), 4, periodic=True)
    slab.center(vacuum=2.45, axis=2)
    return slab


def test_a_gap_too_narrow_for_vacuum_gives_a_slab_without_surfaces_and_a_warning():
    assert facts(analyze(narrow_gap())) == {"2D antifluorite Li2S": {}, "warnings": "The gap between"}
