"""The sentence tells how materials lie, in their real order, and drops nothing."""

import re

import pytest
from ase.cluster import Octahedron

from cloud_comp import analyze
from cloud_comp.analysis.lattice import model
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


SENTENCES = {
    r"A stack of .* Pt \(100\), .* Al \(100\), .* Ag \(100\) and .* Pd \(100\)": lambda: stacked(
        *map(metal, ("Pd", "Ag", "Al", "Pt")), vacuum=14
    ),
    r"A periodic stack of .* and .*, repeated two times": lambda: stacked(*map(metal, ("Au", "Al", "Au", "Al"))),
    r"1\.\d nm of water between two slabs of fcc Au \(100\)": sandwich,
    r"A 2\.\d nm particle of fcc Pd inside a 3\.\d nm wide shell of fcc Pt": core_and_shell,
    r"A .* of fcc P[td] against a .* of fcc P[td]": half_and_half,
    r".* on .*\. The Au has two Cu dopants in place of Au; the Al has one Al vacancy": doped_junction,
}


@pytest.mark.parametrize("pattern", SENTENCES, ids=range(len(SENTENCES)))
def test_the_sentence_says_how_things_lie(pattern):
    assert re.match(pattern, analyze(SENTENCES[pattern]()).summary.sentence)


def test_like_particles_are_one_kind_though_only_some_are_searched(monkeypatch):
    monkeypatch.setattr(model, "MAX_SMALL_BODIES", 1)
    particle = Octahedron("Au", 5, cutoff=2)
    particle.center(vacuum=5)
    particle.pbc = True
    assert analyze(particle.repeat((4, 2, 2))).summary.sentence == "16 particles of fcc Au (1.3 nm)."
