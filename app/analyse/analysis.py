"""The job behind the page: read a file or a saved report, analyse it, and store what the page will need."""

import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp import InputError, analyze
from cloud_comp.figures.drawing import drawing_of
from cloud_comp.figures.field import DensityField
from cloud_comp.figures.palette import material_names
from cloud_comp.io import MissingElementsError, Trajectory
from cloud_comp.report.exports import Report
from cloud_comp.report.load import load_report
from cloud_comp.trajectory.saved import is_story, load_story
from cloud_comp.warm_up import warm_up as warm_analyses

from ..jobs.store import Source, Store
from ..jobs.task import Outcome, Request, Task
from ..scene.chips import categories_of
from ..scene.colourings import BY_VALUE, Colouring, by_value
from ..scene.model import Model
from ..scene.tracked import Colours, tracked, with_grain_tracks
from ..scene.wording import TITLES
from .examples import example_source
from .own_types import own_structures
from .saved import analyse_again, changed_parameters, is_report

PREPARING = "Preparing the picture"


@dataclass(frozen=True, kw_only=True)
class Result(Model):
    """A report, and what the page derives from it once."""

    name: str
    report: Report
    tracks: Sequence[int] = ()  # in a trajectory, of each material; a report's own ids must count from 0

    @property
    def names(self) -> dict[int, str]:
        return material_names(self.report, self.tracks)

    @property
    def with_tracks(self) -> Report:
        """The report for a table of atoms: in a trajectory, with the number by which the page names each material."""
        if not self.tracks:
            return self.report
        return {**self.report, "labels": self.report["labels"] | {"material_track": self.bodies.tolist()}}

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


def result_of(name: str, report: Report, moving: bool = False, tracks: Sequence[int] = ()) -> Result:
    """Prepare a report for the page. A frame of a trajectory is `moving`, and its materials may have `tracks`."""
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
        categories=categories_of(report, tracks),
        bodies=np.array(report["labels"]["component"], np.int32),
        switches=tuple(switches),
        note=f"{cells} cells drawn. Counts are for the one outlined." * (len(placement.shifts) > 1),
        name=name,
        report=report,
        tracks=tracks,
    )


def frame_result(name: str, report: Report, key: str, frame: Mapping[str, Any], colours: Colours) -> Result:
    """Prepare the report of a story's `frame`. The frames of a trajectory share a key, so that the camera stays."""
    bodies, grains = ([part["track"] for part in frame[parts]] for parts in ("materials", "grains"))
    result = result_of(name, with_grain_tracks(report, grains), moving=True, tracks=bodies)
    categories = tracked(result.categories, bodies, colours)
    return replace(result, key=key, categories=categories, bodies=np.array(bodies)[result.bodies])


def run_analysis(task: Task, request: Request) -> Outcome:
    """`request` names a stored `source` or an `example`, and holds the form's `parameters` and `own_types`.

    It may hold `type_map`, `frame` and `again`. With `moved`, it is another frame of the trajectory on show, and names
    its `scene` and `story`. A saved report is shown as it is, with its own parameters, unless it is asked for `again`.
    """
    store, source, parameters = task.store, source_of(request, task.store), request["parameters"]

    def progress(stage: str, fraction: float) -> None:
        task.report(stage=f"{stage if fraction < 1 else PREPARING}…", fraction=0.95 * fraction)

    def analyse(structure: Any, **parameters: Any) -> Report:
        prototypes = own_structures(request["own_types"], store)
        return analyze(structure, progress=progress, prototypes=prototypes, **parameters).to_dict()

    progress("Reading the file", 0)
    if is_story(source.data):
        return {"story": store.put(Run(source.name, load_story(source.data))), "request": request}
    report: Report
    n_frames, is_saved = 1, False
    if not is_report(source.data):
        try:
            frames = Trajectory(source.data, source.name, request.get("type_map"))
            structure, n_frames = frames.read(request.get("frame")), len(frames)
        except MissingElementsError as error:
            return {"types": list(error.types)}
        report = analyse(structure, **parameters)
    elif request.get("again"):
        report = analyse_again(load_report(source.data), parameters, analyse)
    else:
        report, is_saved = load_report(source.data), True
        request = {**request, "parameters": changed_parameters(report), "own_types": {}}
    progress(PREPARING, 1)
    if request.get("moved"):
        result = _in_its_run(source.name, report, request, store)
    else:
        result = result_of(source.name, report, moving=n_frames > 1)
    facts = {"scene": result.key, "n_frames": n_frames, "request": request, "is_saved": is_saved}
    return facts | {"result": store.put(result)}


def source_of(request: Request, store: Store) -> Source:
    return example_source(request["example"]) if "example" in request else store.get(request["source"], Source)


def _in_its_run(name: str, report: Report, request: Request, store: Store) -> Result:
    """Prepare a frame that the timeline has not kept, or has not reached."""
    with suppress(InputError):
        run = store.get(request.get("story"), Run)
        for frame in run.story["frames"]:
            if frame["index"] == request["frame"]:
                return frame_result(name, report, run.scene, frame, run.colours)
    return replace(result_of(name, report, moving=True), key=str(request["scene"]))


def warm_up() -> None:
    """Load the libraries, the network and the kernels before the first real job."""
    for analysis in warm_analyses():
        result_of("", analysis.to_dict())
