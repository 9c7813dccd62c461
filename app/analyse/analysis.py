"""The job behind the page: read a file or a saved report, analyse it, and store what the page will need."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp import InputError, analyze
from cloud_comp.arrays import Ints
from cloud_comp.elements import NUMBERS
from cloud_comp.figures.field import Cloud, Mesh
from cloud_comp.figures.placement import Placement, place_report, tiled
from cloud_comp.figures.skins import component_surfaces
from cloud_comp.io import MissingElementsError, Trajectory
from cloud_comp.io.formats import is_structure
from cloud_comp.parameters import SPECS, Parameters
from cloud_comp.report.exports import Report, structure_of
from cloud_comp.report.load import load_report
from cloud_comp.trajectory.saved import is_story, load_story
from cloud_comp.warm_up import warm_up as warm_analyses

from ..jobs.pool import Outcome, worker_store
from ..jobs.store import Source
from ..scene.chips import Category, categories_of
from ..scene.tracked import Colours, tracked
from .examples import example_source
from .own_types import own_structures

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Result:
    """A report, and what the page derives from it once."""

    name: str
    report: Report
    placement: Placement  # each atom once
    scene: Placement  # with a small cell's periodic images
    categories: dict[str, Category]
    scene_key: str = ""  # shared by the frames of a trajectory, so that the camera stays
    tracks: tuple[int, ...] = ()  # of its materials, in a trajectory

    def in_run(self, scene_key: str, frame: Mapping[str, Any], colours: Colours) -> "Result":
        tracks = tuple(material["track"] for material in frame["materials"])
        return replace(self, scene_key=scene_key, tracks=tracks, categories=tracked(self.categories, frame, colours))

    @cached_property
    def numbers(self) -> Ints:
        return np.array([NUMBERS[symbol] for symbol in self.report["labels"]["element"]])

    @cached_property
    def cloud(self) -> Cloud:
        return Cloud(self.report, self.placement)

    @cached_property
    def surfaces(self) -> dict[str, Mesh]:
        bodies = self.cloud.component[self.scene.originals]
        return component_surfaces(self.scene.positions, np.array(self.tracks)[bodies] if self.tracks else bodies)


@dataclass(frozen=True)
class Run:
    """A trajectory."""

    name: str
    story: Mapping[str, Any]  # of the frames so far
    scene: str = ""  # the key that all its pictures share; none for a saved report, which has no atoms
    results: Mapping[int, str] = field(default_factory=dict)  # by frame, the tokens of those that are kept
    colours: Colours = field(default_factory=dict)


def result_of(name: str, report: Report) -> Result:
    placement = place_report(report)
    return Result(name, report, placement, tiled(placement, structure_of(report).numbers), categories_of(report))


def run_analysis(
    set_progress: Callable[[Any], None], request: Mapping[str, Any], form: Sequence[Any], own_types: Mapping[str, str]
) -> Outcome:
    """`request` names a stored `source` or an `example`, and may hold `type_map`, `frame` and `again`.

    With `moved`, it is another frame of the trajectory on show, and names its `scene` and `story`.

    `form` is the parameter form's text, in the order of `SPECS`.
    """

    def progress(stage: str, fraction: float) -> None:
        set_progress([f"{stage[:1].upper()}{stage[1:]}…", {"width": f"{5 + 90 * fraction:.0f}%"}])

    store = worker_store()
    source = source_of(request)
    progress("reading the file", 0)
    try:
        if is_story(source.data):
            return {"story": store.put(Run(source.name, load_story(source.data))), "name": source.name}
        report, n_frames = _report(
            source, request, parse_form(form) | {"prototypes": own_structures(own_types, store)}, progress
        )
    except MissingElementsError as error:
        return {"types": list(error.types), "name": source.name, "request": request}
    except InputError as error:
        return {"error": str(error), "name": source.name}
    progress("preparing the scene", 1)
    result = result_of(source.name, report)
    if request.get("moved"):
        result = _in_its_run(result, request)
    return {"result": store.put(result), "scene": result.scene_key or None, "n_frames": n_frames, "request": request}


def source_of(request: Mapping[str, Any]) -> Source:
    return example_source(request["example"]) if "example" in request else worker_store().get(request["source"], Source)


def _in_its_run(result: Result, request: Mapping[str, Any]) -> Result:
    """A frame that the timeline has not kept, or has not reached. Other parameters may have given it other parts."""
    with suppress(InputError):
        run, parts = worker_store().get(request.get("story"), Run), result.report["components"]
        sizes = sum(part["kind"] == "material" for part in parts), sum(len(part.get("grains", ())) for part in parts)
        for frame in run.story["frames"]:
            if frame["index"] == request["frame"] and (len(frame["materials"]), len(frame["grains"])) == sizes:
                return result.in_run(run.scene, frame, run.colours)
    return replace(result, scene_key=str(request["scene"]))


def _report(
    source: Source, request: Mapping[str, Any], options: Mapping[str, Any], progress: Progress
) -> tuple[Report, int]:
    if source.data[:64].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and not is_structure(source.data):
        saved = load_report(source.data)
        if not request.get("again"):
            return saved, 1
        structure, n_frames = structure_of(saved), 1
    else:
        frames = Trajectory(source.data, source.name, request.get("type_map"))
        structure, n_frames = frames.read(request.get("frame")), len(frames)
    return analyze(structure, progress=progress, **options).to_dict(), n_frames


def parse_form(form: Sequence[Any]) -> dict[str, Any]:
    """The parameters that the user typed, checked. An empty field keeps its default."""
    options: dict[str, Any] = {}
    for name, entry in zip(SPECS, form, strict=True):
        text = "" if entry is None else str(entry).strip()
        try:
            options |= {name: float(text)} if text else {}
        except ValueError:
            raise InputError(f"{name} must be a number, not {text!r}.") from None
    Parameters.from_options(options)
    return options


def warm_up() -> None:
    """Load the libraries, the network and the kernels before the first real job."""
    for analysis in warm_analyses():
        result_of("", analysis.to_dict())
