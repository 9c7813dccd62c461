"""The sentence says how the materials lie, in their real order, and leaves none out."""

import pytest
from ase.cluster import Octahedron

from cloud_comp import analyze
from cloud_comp.analysis.lattice import model
from tests.samples.fluids import bubble, bundle_in_water, confined_water, fullerene_in_water, slit_membrane
from tests.structures import cubic, laid_on, liquid, sphere, stacked


def metal(symbol, layers=3):
    return cubic(symbol, "fcc", 4.0, (2, 2, layers))


def sandwich():
    wall = cubic("Au", "fcc", 4.08, (3, 3, 2))
    return laid_on(laid_on(wall, liquid("H2O", [12.24, 12.24, 15.5], 3.1), 2.4), wall, 2.4)


def core_and_shell():
    ball = sphere(cubic("Pd", "fcc", 3.9, 10), 17)
    ball.symbols[((ball.positions - 19.5) ** 2).sum(axis=1) > 100] = "Pt"
    return ball


def half_and_half():
    ball = sphere(cubic("Pd", "fcc", 3.9, 8), 14)
    ball.symbols[ball.positions[:, 2] > 16] = "Pt"
    return ball


def doped_junction():
    atoms = stacked(cubic("Au", "fcc", 4.06, (3, 3, 4)), cubic("Al", "fcc", 4.06, (3, 3, 4)), vacuum=14)
    atoms.symbols[[8, 56]] = "Cu"
    del atoms[152]
    return atoms


def segmented_wire():
    wire = stacked(cubic("Ni", "fcc", 3.56, (4, 4, 5)), cubic("Cu", "fcc", 3.56, (4, 4, 5)))
    wire.center(vacuum=8, axis=(0, 1))
    return wire


ARRANGEMENTS = {
    "stack": (
        lambda: stacked(*map(metal, ("Pd", "Ag", "Al", "Pt")), vacuum=14),
        "A stack of 1.2 nm of fcc Pt (100), 1.2 nm of fcc Al (100), 1.2 nm of fcc Ag (100) and 1.2 nm of fcc Pd (100), "
        "with no point defects.",
    ),
    "superlattice": (
        lambda: stacked(*map(metal, ("Au", "Al", "Au", "Al"))),
        "A periodic stack of 1.2 nm of fcc Au (100) and 1.2 nm of fcc Al (100), repeated two times, "
        "with no point defects.",
    ),
    "liquid between slabs": (sandwich, "1.5 nm of water between two slabs of fcc Au (100)."),
    "liquid between sheets": (confined_water, "0.5 nm of water between two monolayers of graphene."),
    "membrane": (
        slit_membrane,
        "A stack of 1.2 nm of water, a 2.0 nm wide ribbon of graphene, 1.2 nm of water and a monolayer of graphene.",
    ),
    "core and shell": (core_and_shell, "A 2.2 nm particle of fcc Pd inside a 3.6 nm wide shell of fcc Pt."),
    "Janus particle": (half_and_half, "A 2.6 nm particle of fcc Pt against a 2.7 nm particle of fcc Pd."),
    "junction with defects": (
        doped_junction,
        "A 1.6 nm slab of fcc Al (100) on 1.6 nm of fcc Au (100). "
        "The Au has two Cu dopants in place of Au; the Al has one Al vacancy.",
    ),
    "segmented wire": (segmented_wire, "An endless wire in two segments, of fcc Ni and fcc Cu."),
    "bubble": (bubble, "A 1.4 nm bubble of N2 in bulk water."),
    "molecule in water": (fullerene_in_water, "One C60 molecule in bulk water."),
    "molecules in water": (bundle_in_water, "Nine C8H16 molecules in bulk water."),
}


@pytest.mark.parametrize("case", ARRANGEMENTS)
def test_the_sentence_says_how_the_materials_lie(case):
    build, sentence = ARRANGEMENTS[case]
    assert analyze(build()).summary.sentence == sentence


def test_like_particles_are_one_kind_though_only_some_are_searched(monkeypatch):
    monkeypatch.setattr(model, "MAX_SMALL_BODIES", 1)
    particle = Octahedron("Au", 5, cutoff=2)
    particle.center(vacuum=5)
    particle.pbc = True
    assert analyze(particle.repeat((4, 2, 2))).summary.sentence == "16 particles of fcc Au (1.3 nm)."
