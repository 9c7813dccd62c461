"""What the browser gets of a trajectory."""

from collections.abc import Mapping
from typing import Any

from cloud_comp.figures.palette import colour, phase_word
from cloud_comp.trajectory.series import TITLES, series_of

from ..analyse.analysis import Run
from ..markup.text import plain_screw_axes

MOST_CURVES = 8  # in one plot
_BY_TRACK = ("atoms", "thickness")  # quantities whose curves end in "#track", and take that body's colour


def timeline_of(token: str, run: Run) -> dict[str, Any]:
    """The JSON that `assets/timeline.js` draws."""
    story = run.story
    frames = [
        _entry(frame, "index", "step", "time") | {"result": run.results.get(frame["index"])}
        for frame in story["frames"]
    ]
    plots = [_plot(run, quantity, curves) for quantity, curves in series_of(story).items()]
    return {
        "token": token,
        "complete": story["complete"],
        "sentence": plain_screw_axes(story["sentence"]),
        "warnings": story["warnings"] if story["failures"] or not run.scene else _of_last_frame(story),
        "frames": frames,
        "events": [_entry(event, "kind", "frame") for event in story["events"]],
        "plots": sorted((plot for plot in plots if plot["high"] > 0), key=lambda plot: not plot["varies"]),
    }


def _entry(part: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    """Return these keys of a frame or an event, and its sentence."""
    return {key: part[key] for key in keys} | {"sentence": plain_screw_axes(part["sentence"])}


def _of_last_frame(story: Mapping[str, Any]) -> list[str]:
    """Other warnings stand above each frame."""
    return [warning for warning in story["warnings"] if warning.startswith("The last frame")]


def _plot(run: Run, quantity: str, curves: Mapping[str, list[float | None]]) -> dict[str, Any]:
    def colour_of(place: int, name: str) -> str:
        track = name.rpartition("#")[2]
        if quantity in _BY_TRACK and track.isdecimal():
            return colour(int(track))
        return (quantity == "atoms_by_phase" and run.colours.get("phase", {}).get(name)) or colour(place)

    label = phase_word if quantity == "atoms_by_phase" else str
    shown = list(curves.items())[:MOST_CURVES]
    return {
        "title": TITLES[quantity],
        "curves": [
            {"name": label(name), "colour": colour_of(at, name), "values": v} for at, (name, v) in enumerate(shown)
        ],
        "high": max((value for _, values in shown for value in values if value), default=0),
        "varies": any(len(set(values)) > 1 for _, values in shown),
    }
