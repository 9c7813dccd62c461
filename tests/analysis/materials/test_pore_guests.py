"""Atoms and molecules in the pores of zeolites, frameworks and nanotubes are guests of their host."""

import numpy as np
import pytest
from ase import Atom, Atoms
from ase.build import molecule, nanotube
from ase.geometry import get_distances
from scipy.spatial import cKDTree

from cloud_comp import analyze
from tests.facts import facts
from tests.samples.crystals import templated_zeolite
from tests.structures import jittered, liquid, of_type


def chabazite_with_copper():
    frame = of_type("hR36_SiO2_zeolite_CHA")
    return frame.repeat((2, 2, 1)) + Atom("Cu", frame.cell.sum(axis=0) * 0.16)


def chabazite_with_silver():
    """Return chabazite with Ag on the wall of a cage, where it faces the pore as an adatom faces vacuum."""
    frame = of_type("hR36_SiO2_zeolite_CHA").repeat((2, 2, 1))
    places = np.random.default_rng(0).random((300, 3)) @ frame.cell
    gaps = np.sort(get_distances(places, frame.positions, frame.cell, True)[1], axis=1)
    return frame + Atom("Ag", places[np.where(np.abs(gaps[:, 0] - 2.35) < 0.1, gaps[:, 8], 0).argmax()])


def soaked_zeolite():
    """Return warm chabazite, so full of K, H2O and CO2 that no lattice is recovered."""
    zeolite, rng = of_type("hR36_SiO2_zeolite_CHA"), np.random.default_rng(0)
    for name in ("K", "H2O", "H2O", "CO2", "H2O", "K", "H2O"):
        places = rng.random((2000, 3)) @ zeolite.cell
        room = cKDTree(zeolite.repeat(3).positions - zeolite.cell.sum(axis=0)).query(places)[0]
        guest = Atoms("K") if name == "K" else molecule(name)
        guest.translate(places[np.abs(room - 2.9).argmin()])
        zeolite += guest
    return jittered(zeolite, 0.05)


def filled_tube():
    tube = nanotube(5, 5, length=14)
    for height in np.arange(2, 33, 2.46):
        water = molecule("H2O")
        water.translate([*tube.positions[:, :2].mean(axis=0), height])
        tube += water
    return Atoms(tube.numbers, tube.positions)


def flooded_framework():
    """Return zinc nodes on a cubic net of linear linkers, outnumbered by the water between them."""
    rod, atoms = np.array([2.0, 3.16, 4.54, 5.76, 7.14, 8.3]), Atoms("Zn", cell=[10.3] * 3, pbc=True)
    for axis in np.eye(3):
        atoms += Atoms("NC4N", np.outer(rod, axis))
    water = liquid("H2O", [8.4] * 3, 2.8)
    water.positions += 0.95
    return (atoms + water).repeat(2)


FILLED = {
    "template in a zeolite": (
        templated_zeolite,
        {"3D CHA zeolite SiO2": {"solute": {"C4H9": 1}}, "voids": {"bicontinuous": 1}, "channel_directions": 3},
    ),
    "full zeolite": (soaked_zeolite, {"3D CHA zeolite KSi6O12": {"solute": {"H2O": 4, "CO2": 1}}}),
    "flooded MOF": (flooded_framework, {"3D MOF ZnC12N6 (Pm-3m)": {"molecules": {"C4N2": 24}, "solute": {"H2O": 216}}}),
    "water in a nanotube": (
        filled_tube,
        {"0D graphene": {"formula": "C", "shape": "hollow_wire", "tubes": [(5, 5)], "solute": {"H2O": 13}}},
    ),
}


@pytest.mark.parametrize("case", FILLED)
def test_molecules_in_pores_are_guests(case):
    build, expected = FILLED[case]
    assert facts(analyze(build())) == expected


@pytest.mark.parametrize(("build", "metal"), [(chabazite_with_copper, "Cu"), (chabazite_with_silver, "Ag")])
def test_a_metal_atom_in_a_zeolite_cage_is_extra_framework(build, metal):
    assert analyze(jittered(build(), 0.01)).summary.sentence == (
        "Bulk CHA zeolite SiO2, with channels in three directions, the widest of which pass a sphere of 3.3 Å "
        f"and one extra-framework {metal} atom."
    )


def test_a_cluster_in_the_cage_of_a_framework_is_its_guest():
    frame = Atoms("Zn", cell=[14.4] * 3, pbc=True)
    for way in np.eye(3):
        frame += Atoms("NC7N", np.outer(2.0 + 1.3 * np.arange(9), way))
    drop = liquid("NH3", [6.6, 6.6, 3.3], 3.3)
    drop.translate((3.9, 3.9, 5.5))
    (material,) = analyze(frame + drop).materials
    assert [(group.kind, group.formula, group.count) for group in material.guests] == [("solute", "NH3", 4)]
