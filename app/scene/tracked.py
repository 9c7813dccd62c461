"""Chips that keep their meaning and their colour through the frames of a trajectory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cloud_comp.figures.palette import PALETTE, colour, grain_colour

from .chips import Category, Chip

Colours = dict[str, dict[str, str]]  # by category and value


def tracked(
    categories: Mapping[str, Category], tracks: Mapping[str, Sequence[int]], colours: Colours
) -> dict[str, Category]:
    """Bodies and grains go by their tracks. An element or a phase keeps its colour in `colours`, or is added there."""

    def by_track(name: str, chip: Chip) -> Chip:
        track = tracks[name][int(chip.value)]
        shade = colour(track) if name == "component" else grain_colour(track)
        return replace(chip, value=str(track), label=chip.label.replace(f"#{chip.value}", f"#{track}"), colour=shade)

    def as_before(name: str, chip: Chip) -> Chip:
        given = colours.setdefault(name, {})
        free = (code for code in (chip.colour, *PALETTE) if code not in given.values())
        return replace(chip, colour=given.setdefault(chip.value, next(free, chip.colour)))

    rules = {"component": by_track, "grain": by_track, "element": as_before, "phase": as_before}
    return {
        name: replace(each, chips=tuple(rules[name](name, chip) for chip in each.chips)) if name in rules else each
        for name, each in categories.items()
    }
