"""Chemical events in short runs. A run is spelt as a word, in which each letter is a state of CO on Pt(111)."""

from functools import cache

import pytest

from cloud_comp import analyze
from cloud_comp.io import read_structure
from cloud_comp.trajectory.saved import load_story
from cloud_comp.trajectory.summary import summarise
from tests.comparison.samples import with_co, with_split_co
from tests.structures import jittered
from tests.trajectory.runs import tracked

CELLS = [(0, 0), (2, 0), (0, 2)]


def lifted(count):
    """Return three CO on top sites, of which `count` have left."""
    atoms = with_co("ontop", None, CELLS, 4)
    atoms.positions[48 : 48 + 2 * count, 2] += 3.5
    return atoms


STATES = {
    "t": lambda: with_co("ontop"),
    "b": lambda: with_co("bridge"),
    "f": lambda: with_co("fcc"),
    "s": with_split_co,
    "g": lambda: with_co("ontop", 5.5),
    "1": lambda: with_co("ontop", 2.3),
    "2": lambda: with_co("ontop", 2.65),  # just inside the cut-off
    "3": lambda: with_co("ontop", 2.9),  # just outside
    "4": lambda: with_co("ontop", 3.3),
    "A": lambda: lifted(0),
    "B": lambda: lifted(1),
    "C": lambda: lifted(3),
}


@cache
def state(letter):
    structure = read_structure(jittered(STATES[letter](), 0.02, ord(letter)))
    return summarise(structure, analyze(structure))


def story_of(word):
    return tracked(map(state, word))


EXPECTED_EVENTS = {
    "ffss": ["In frame 2, CO dissociates into C and O."],
    "ssff": ["In frame 2, C and O join into CO."],
    "ggttt": ["In frame 2, CO adsorbs on a top site."],
    "ttbff": ["In frame 3, CO moves from a top to an fcc site."],
    "t12344": ["In frame 4, CO desorbs from a top site."],
    "222333222333": [],
    "ffsff": [],
    "ttggtt": [],
    "ttbtt": [],
    "AABBCC": ["In frames 2 to 4, CO desorbs from a top site three times."],
}


@pytest.mark.parametrize("word", EXPECTED_EVENTS)
def test_a_reaction_is_an_event_if_it_lasts(word):
    assert [event.sentence for event in story_of(word).events] == EXPECTED_EVENTS[word]


def test_many_of_a_kind_are_saved_as_one_event_with_their_number():
    story = load_story(story_of("AABBCC").to_json())
    assert story["sentence"] == "Over 6 frames, CO desorbs from a top site three times (frames 2 to 4)."
    assert [(each["kind"], each["count"], each["last_frame"]) for each in story["events"]] == [("desorbs", 3, 4)]
