"""Crystals with guests, damage or unusual order that both the analysis and the wording are tested on."""

import numpy as np
from ase import Atoms
from ase.build import molecule
from ase.neighborlist import neighbor_list
from scipy.spatial import cKDTree

from tests.structures import cubic, jittered, of_type


def templated_zeolite():
    """Return chabazite with a tert-butyl group in its widest cage."""
    zeolite = of_type("hR36_SiO2_zeolite_CHA").repeat(2)
    places = np.random.default_rng(0).uniform(0.25, 0.75, (3000, 3)) @ zeolite.cell
    room = cKDTree(zeolite.positions).query(places)[0]
    cation = molecule("C3H9C")
    cation.translate(places[room.argmax()])
    return zeolite + cation


def partly_disordered_silicon():
    """Return a Si (100) slab whose top third is disordered."""
    slab = cubic("Si", "diamond", 5.43, (4, 4, 4))
    top = slab.positions[:, 2] > 14
    slab.positions[top] = jittered(slab[top], 0.6).positions
    slab.center(vacuum=8, axis=2)
    return slab


def superionic_ice():
    """Return bcc oxygen with protons scattered along half of the O-O contacts."""
    oxygen, rng = cubic("O", "bcc", 2.6, 6), np.random.default_rng(0)
    first, bond = neighbor_list("iD", oxygen, 2.4)
    up = np.flatnonzero(bond[:, 2] > 0)
    taken = rng.permutation(up)[: 2 * len(oxygen)]
    protons = oxygen.positions[first[taken]] + bond[taken] * rng.uniform(0.4, 0.6, (len(taken), 1))
    return jittered(oxygen, 0.08) + jittered(Atoms(f"H{len(taken)}", protons), 0.2)


def carbonyl():
    """Return tetrahedral Ni(CO)4."""
    ways = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
    return Atoms("NiC4O4", np.vstack([[0, 0, 0], 1.82 * ways, 2.96 * ways]))
