"""Liquids and chain molecules, as the builders of molecular dynamics models lay them out."""

import numpy as np
from ase import Atoms
from ase.build import graphene, molecule

from tests.samples.slabs import rectangular_graphene
from tests.structures import jittered, laid_on, liquid


def water_box(edge=12.4):
    """Return a periodic cube of water at its usual density."""
    return liquid("H2O", [edge] * 3, 3.1)


def immersed(fluid, body, room):
    """Put a body in the middle of a box of water, and remove the molecules within `room` of the middle."""
    middle = fluid.cell.lengths() / 2
    body.positions += middle - body.positions.mean(axis=0)
    return fluid[np.linalg.norm(fluid.positions[::3].repeat(3, axis=0) - middle, axis=1) > room] + body


def alkane(n_carbons):
    """Return a straight zigzag chain of CH2 groups along z."""
    steps = np.arange(n_carbons)
    carbons = np.column_stack([0.42 * (-1) ** steps, 0 * steps, 1.27 * steps])
    out = np.outer((-1) ** steps, [0.6, 0, 0])
    return Atoms(
        f"C{n_carbons}H{2 * n_carbons}", np.vstack([carbons, *(carbons + out + (0, y, 0) for y in (-0.9, 0.9))])
    )


def spread_chains():
    """Return 16 parallel chains, 12 Å apart."""
    chain = alkane(12)
    chain.cell, chain.pbc = [12, 12, 25], True
    return chain.repeat((4, 4, 1))


def loose_chains():
    """Return 64 randomly oriented chains, 9 Å apart, in vacuum."""
    rng, atoms = np.random.default_rng(1), Atoms()
    for place in np.ndindex(4, 4, 4):
        chain = alkane(7)
        chain.center(about=(0, 0, 0))
        chain.euler_rotate(*rng.uniform(0, 360, 3))
        chain.translate(np.multiply(place, 9.0))
        atoms += chain
    atoms.center(vacuum=10)
    atoms.pbc = True
    return atoms


def bundle_in_water():
    """Return nine close-packed chains inside water."""
    chain = alkane(8)
    chain.cell = [4.6, 4.3, 1]
    return immersed(water_box(24.8), jittered(chain.repeat((3, 3, 1)), 0.03), 9.3)


def bubble():
    """Return 27 N2 molecules inside water."""
    return immersed(water_box(24.8), liquid("N2", [11.4] * 3, 3.8), 9.0)


def fullerene_in_water():
    return immersed(water_box(21.7), molecule("C60"), 8.8)


def confined_water():
    """Return two layers of water between two sheets of graphene."""
    sheet = graphene(size=(5, 5, 1), vacuum=5)
    rng, film = np.random.default_rng(0), Atoms()
    for place in np.ndindex(4, 4, 2):
        water = molecule("H2O")
        water.rotate(rng.uniform(0, 360), rng.normal(size=3))
        water.translate(np.divide(place[:2], 4) @ sheet.cell[:2] + [0, 0, 8.4 + 3 * place[2]] + rng.normal(0, 0.2, 3))
        film += water
    atoms = sheet + film + Atoms(sheet.numbers, np.add(sheet.positions, [0, 0, 9.8]))
    atoms.cell[2, 2] = 30
    return atoms


def slit_membrane():
    """Return a stack of graphene, water, graphene with an empty slit, and water."""
    sheet, film = rectangular_graphene(), liquid("H2O", [12.3, 25.56, 12.4], 3.1)
    return laid_on(laid_on(laid_on(sheet, film, 3.0), sheet[sheet.positions[:, 1] < 19], 3.0), film, 3.0)
