"""The job behind the page: read a file or a saved report, analyse it, and store what the page will need."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp import InputError, analyze
from cloud_comp.figures.drawing import drawing_of
from cloud_comp.figures.field import DensityField
from cloud_comp.io import MissingElementsError, Trajectory
from cloud_comp.io.formats import is_structure
from cloud_comp.parameters import SPECS, Parameters
from cloud_comp.report.exports import Report, structure_of
from cloud_comp.report.load import load_report
from cloud_comp.trajectory.saved import is_story, load_story
from cloud_comp.warm_up import warm_up as warm_analyses

from ..jobs.pool import Outcome, worker_store
from ..jobs.store import Source
from ..scene.chips import categories_of
from ..scene.colourings import BY_VALUE, Colouring, by_value
from ..scene.model import Model
from ..scene.tracked import Colours, tracked
from ..scene.wording import TITLES
from .examples import example_source
from .own_types import own_structures

Progress = Callable[[str, float], None]

PREPARING = "Preparing the picture"


@dataclass(frozen=True, kw_only=True)
class Result(Model):
    """A report, and what the page derives from it once."""

    name: str
    report: Report
    tracks: Mapping[str, Sequence[int]] = field(default_factory=dict)  # in a trajectory, of each component and grain

    def in_run(self, key: str, frame: Mapping[str, Any], colours: Colours) -> "Result":
        """The frames of a trajectory share a key, so that the camera stays."""
        bodies, grains = ([part["track"] for part in frame[parts]] for parts in ("materials", "grains"))
        tracks = {"component": bodies, "grain": grains}
        categories = tracked(self.categories, tracks, colours)
        return replace(self, key=key, tracks=tracks, categories=categories, bodies=np.array(bodies)[self.bodies])

    def colourings(self) -> dict[str, Colouring]:
        return super().colourings() | {name: by_value(TITLES[name], self.report["labels"][name]) for name in BY_VALUE}

    @cached_property
    def cloud(self) -> DensityField:
        return DensityField(self.report, self.drawing.placement.without_images)


@dataclass(frozen=True)
class Run:
    """A trajectory."""

    name: str
    story: Mapping[str, Any]  # of the frames so far
    scene: str = ""  # the key that all its pictures share; none for a saved report, which has no atoms
    results: Mapping[int, str] = field(default_factory=dict)  # by frame, the tokens of those that are kept
    colours: Colours = field(default_factory=dict)


def result_of(name: str, report: Report, moving: bool = False) -> Result:
    """A frame of a trajectory is `moving`."""
    drawing = drawing_of(report, moving)
    placement, switches = drawing.placement, ["cell"]
    if drawing.channel is not None:
        switches += ["bonds", "polyhedra"] if len(drawing.bonding.centres) else ["bonds"]
    elif drawing.suits_sticks:
        switches.append("bonds")
    cells = " × ".join(map(str, placement.repeats))
    return Result(
        key=secrets.token_hex(8),
        drawing=drawing,
        categories=categories_of(report),
        bodies=np.array(report["labels"]["component"], np.int32),
        switches=tuple(switches),
        note=f"{cells} cells drawn. Counts are for the one outlined." * (len(placement.shifts) > 1),
        name=name,
        report=report,
    )


def run_analysis(
    set_progress: Callable[[Any], None], request: Mapping[str, Any], form: Sequence[Any], own_types: Mapping[str, str]
) -> Outcome:
    """`request` names a stored `source` or an `example`, and may hold `type_map`, `frame` and `again`.

    With `moved`, it is another frame of the trajectory on show, and names its `scene` and `story`.

    `form` is the parameter form's text, in the order of `SPECS`.
    """

    def progress(stage: str, fraction: float) -> None:
        set_progress([f"{stage if fraction < 1 else PREPARING}…", {"width": f"{5 + 90 * fraction:.0f}%"}])

    store = worker_store()
    source = source_of(request)
    progress("Reading the file", 0)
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
    progress(PREPARING, 1)
    result = result_of(source.name, report, moving=n_frames > 1)
    if request.get("moved"):
        result = _in_its_run(result, request)
    return {"result": store.put(result), "scene": result.key, "n_frames": n_frames, "request": request}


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
    return replace(result, key=str(request["scene"]))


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
