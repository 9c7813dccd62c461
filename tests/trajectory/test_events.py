"""Events in short runs. A run is spelt as a word, in which each letter is a state that is analysed only once."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc111

from cloud_comp import analyze
from cloud_comp.io import read_structure
from cloud_comp.trajectory.summary import CodedNames, summarise
from tests.structures import cubic, jittered, laid_on, sphere
from tests.trajectory.runs import tracked

LATTICE_CONSTANT = 3.52
NICKEL = cubic("Ni", "fcc", LATTICE_CONSTANT, 4)
PARTICLE = sphere(cubic("Ni", "fcc", LATTICE_CONSTANT, 4), 5.6)


def bcc():
    """Return the nickel crystal, strained along the Bain path into bcc."""
    atoms = NICKEL.copy()
    atoms.set_cell(np.array([2**0.5, 2**0.5, 1]) * 2.8 * 4, scale_atoms=True)
    return atoms


def melt():
    """Return liquid-like nickel: random points, pushed apart."""
    edge = 4 * LATTICE_CONSTANT * 1.03
    points = np.random.default_rng(0).uniform(0, edge, (len(NICKEL), 3))
    for _ in range(60):
        apart = (points[:, None] - points + edge / 2) % edge - edge / 2
        lengths = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        points += 0.2 * (apart / lengths * (2.55 - lengths).clip(0)).sum(axis=1)
    return Atoms(NICKEL.numbers, points, cell=[edge] * 3, pbc=True)


def pair(distance):
    """Return two nickel particles with their centres `distance` apart."""
    other = PARTICLE.copy()
    other.positions[:, 0] += distance
    return PARTICLE + other


def pair_on_support(distance):
    support = cubic("Ag", "fcc", 4.09, (9, 4, 2))
    both = pair(distance)
    both.positions[:, 2] += support.positions[:, 2].max() + 2.1 - both.positions[:, 2].min()
    whole = support + both
    whole.cell[2, 2] = 40
    return whole


def wire(gap):
    """Return a periodic nickel wire, cut by a `gap` in Å."""
    atoms = cubic("Ni", "fcc", LATTICE_CONSTANT, (3, 3, 5))
    atoms.cell = np.diag([25, 25, 5 * LATTICE_CONSTANT + gap])
    return atoms


def slab(film):
    atoms = laid_on(
        cubic("Ni", "fcc", LATTICE_CONSTANT, (4, 4, 3)), cubic("Cu", "fcc", LATTICE_CONSTANT, (4, 4, 3)), 1.8
    )
    return atoms if film else atoms[atoms.symbols == "Ni"]


def vacancy(*path, drift=0.0):
    """Return nickel with a vacancy that has hopped from site 0 along `path`, shifted and strained by `drift`."""
    atoms = NICKEL.copy()
    atoms.positions[list(path)] = NICKEL.positions[[0, *path][:-1]]
    atoms.positions += drift
    atoms.set_cell(atoms.cell * (1 + drift / 100), scale_atoms=True)
    return atoms[1:]


def dumbbell(offset):
    """Return nickel with two atoms on one site; the sign of `offset` says which of them is nearer to it."""
    atoms = NICKEL + NICKEL[:1]
    atoms.positions[[0, -1], 0] = offset - 1.05, offset + 1.05
    return atoms


def oxygen_on(site):
    atoms = fcc111("Ni", (4, 4, 4), vacuum=8, periodic=True)
    add_adsorbate(atoms, "O", 1.8 if site == "ontop" else 1.2, site)
    return atoms


STATES = {
    "t": lambda: oxygen_on("ontop"),
    "o": lambda: oxygen_on("fcc"),
    "f": lambda: NICKEL,
    "b": bcc,
    "m": melt,
    "l": lambda: melt()[::-1],  # each atom has gone to another's place
    "2": lambda: pair(20),
    "1": lambda: pair(3 * LATTICE_CONSTANT + 0.5),
    "s": lambda: pair_on_support(18),
    "S": lambda: pair_on_support(3 * LATTICE_CONSTANT + 0.5),
    "w": lambda: wire(0),
    "x": lambda: wire(9),
    "n": lambda: slab(False),
    "c": lambda: slab(True),
    "v": vacancy,
    "d": lambda: vacancy(drift=2.0),
    "h": lambda: vacancy(1, drift=2.0),
    "i": lambda: dumbbell(0.2),
    "j": lambda: dumbbell(-0.2),
}


@cache
def state(letter):
    """Return the summary of the frame that a letter stands for."""
    if letter == "M":  # a crystal that is misnamed amorphous in one frame, although its atoms vote as before
        crystal = state("f")
        return replace(crystal, phase=state("m").phase, frame=state("m").frame, grain=state("m").grain)
    if letter == "H":  # a hot crystal, whose atoms already vote as those of the melt
        return replace(state("f"), vote=state("m").vote)
    if letter == "C":  # likewise, a film that is taken for a part of its substrate
        film = state("c")
        frame = replace(film.frame, materials=state("n").frame.materials, grains=())
        zeros = np.zeros_like(film.body)
        labels = {"body": zeros, "grain": zeros - 1, "substance_piece": zeros}
        return replace(
            film, frame=frame, fractions=state("n").fractions, phase=CodedNames.of(["fcc"] * len(film.body)), **labels
        )
    atoms = jittered(STATES[letter](), 0.04)
    # Each state lists its atoms in another order, so only their ids say which is which.
    order = np.random.default_rng(ord(letter)).permutation(len(atoms))
    structure = replace(read_structure(atoms[order]), ids=order + 1)
    return summarise(structure, analyze(structure))


def story_of(word):
    """Return the report of the run that `word` spells."""
    return tracked(map(state, word))


EXPECTED_EVENTS = {
    "fffmmm": [("melts", 3)],
    "fffHmmm": [("melts", 4)],
    "mmfff": [("freezes", 2)],
    "fffmmmbbb": [("melts", 3), ("freezes", 6)],
    "ffbb": [("transforms", 2)],
    "fffmbbb": [("transforms", 4)],
    "fffmfff": [],
    "fffmfmfff": [],
    "fffMMMfffMMM": [],
    "fffMMffffmmmmmm": [("melts", 9)],
    "2211": [("merges", 2)],
    "1122": [("splits", 2)],
    "22212111": [("merges", 5)],
    "2221222": [],
    "sssSSS": [("merges", 3)],
    "wwxx": [("breaks", 2)],
    "wwxww": [],
    "nnnccc": [("appears", 3)],
    "cccnnn": [("vanishes", 3)],
    "nnncnncccccc": [("appears", 6)],
    "CCCccc": [],
    "vvdd": [],
    "vvhhd": [("hop", 2), ("hop", 4)],
    "fffvhfff": [],
    "ijij": [],
    "ttoo": [("changes_site", 2)],
    "ttott": [],
    "ttto": [],
    "cccnnnnnnc": [],
}


@pytest.mark.parametrize("word", EXPECTED_EVENTS)
def test_each_lasting_change_is_one_event_and_a_flicker_is_none(word):
    assert [(event.kind, event.frame) for event in story_of(word).events] == EXPECTED_EVENTS[word]


@pytest.mark.parametrize(
    ("word", "sentence"),
    [
        ("fff", "No event is found in 3 frames of fcc Ni."),
        ("ffbbbmlm", "Over 8 frames, fcc Ni turns into bcc Ni (frame 2), then bcc Ni melts (frame 5)."),
        ("ffmm", "Over 4 frames, fcc Ni loses its order (frame 2)."),
        ("mlff", "Over 4 frames, disordered Ni freezes into fcc Ni (frame 2)."),
        ("mmff", "Over 4 frames, disordered Ni crystallises into fcc Ni (frame 2)."),
        ("vvhhd", "Over 5 frames of fcc Ni, one vacancy hops twice."),
        ("wwxx", "Over 4 frames, a wire of Ni breaks (frame 2)."),
    ],
)
def test_one_sentence_lists_the_events(word, sentence):
    assert story_of(word).sentence == sentence


def test_a_body_that_reappears_keeps_its_track():
    tracks = [{each.formula: each.track for each in frame.materials} for frame in story_of("ncnc").frames]
    assert tracks == [{"Ni": 0}, {"Ni": 0, "Cu": 1}] * 2


def test_grains_and_defects_keep_their_tracks():
    frames = story_of("vhfd").frames
    assert [[defect.track for defect in frame.defects] for frame in frames] == [[0], [0], [], [0]]
    assert [[grain.track for grain in frame.grains] for frame in frames] == [[0]] * 4
    assert [[(d.kind, d.track) for d in frame.defects] for frame in story_of("ij").frames] == [
        [("interstitial", 0)]
    ] * 2


def test_the_series_measure_each_frame():
    bare, covered = story_of("nc").frames
    assert (bare.interface_area, covered.interface_area) == (0, pytest.approx((4 * LATTICE_CONSTANT) ** 2, rel=0.1))
    assert [each.thickness for each in covered.materials] == pytest.approx([3 * LATTICE_CONSTANT] * 2, abs=1)
    assert [frame.adsorbates for frame in story_of("to").frames] == [{"top": 1}, {"fcc": 1}]
    assert [frame.crystalline_share for frame in story_of("fm").frames] == [1, 0]
