"""Numbers and colours that keep their meaning through the frames of a trajectory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cloud_comp.figures.palette import PALETTE, colour
from cloud_comp.report.exports import Report

from .chips import Category, Chip

Colours = dict[str, dict[str, str]]  # by category and value


def with_grain_tracks(report: Report, tracks: Sequence[int]) -> Report:
    """Return a frame's report with each grain's id replaced by its track, so that it has one number everywhere."""

    def renumbered(part: Mapping[str, Any]) -> dict[str, Any]:
        grains = [grain | {"id": tracks[grain["id"]]} for grain in part["grains"]]
        boundaries = [each | {"grains": [tracks[at] for at in each["grains"]]} for each in part["grain_boundaries"]]
        return {**part, "grains": grains, "grain_boundaries": boundaries}

    labels = report["labels"] | {"grain": [None if at is None else tracks[at] for at in report["labels"]["grain"]]}
    components = [renumbered(part) if part["kind"] == "material" else part for part in report["components"]]
    return {**report, "labels": labels, "components": components}


def tracked(categories: Mapping[str, Category], tracks: Sequence[int], colours: Colours) -> dict[str, Category]:
    """Bodies go by their `tracks`. An element or a phase keeps its colour in `colours`, or is added there."""

    def by_track(name: str, chip: Chip) -> Chip:
        track = tracks[int(chip.value)]
        return replace(chip, value=str(track), colour=colour(track) if name == "component" else chip.colour)

    def as_before(name: str, chip: Chip) -> Chip:
        given = colours.setdefault(name, {})
        free = (code for code in (chip.colour, *PALETTE) if code not in given.values())
        return replace(chip, colour=given.setdefault(chip.value, next(free, chip.colour)))

    rules = {"component": by_track, "partners": by_track, "element": as_before, "phase": as_before}
    return {
        name: replace(each, chips=tuple(rules[name](name, chip) for chip in each.chips)) if name in rules else each
        for name, each in categories.items()
    }
