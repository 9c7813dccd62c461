"""The typed report of a trajectory. Field names are its keys. Lengths are in Å."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from cloud_comp.comparison.results import ReactionKind
from cloud_comp.result import Vector, plain

STORY_VERSION = 2

EventKind = Literal[
    "melts", "freezes", "transforms", "merges", "splits", "breaks", "appears", "vanishes", "hop", ReactionKind
]


@dataclass(frozen=True)
class TrackedMaterial:
    track: int  # stays with the body
    formula: str
    phase: str
    name: str  # as a sentence has it: "fcc Cu"
    n_atoms: int  # guests included
    shape: str
    thickness: float | None  # of a slab, or the mean diameter of a wire or particle
    surface_area: float


@dataclass(frozen=True)
class TrackedGrain:
    track: int  # stays with the grain
    material: int  # its body's track
    n_atoms: int


@dataclass(frozen=True)
class TrackedDefect:
    track: int  # stays with the defect
    material: int  # its body's track
    kind: str
    element: str | None
    position: Vector


@dataclass(frozen=True)
class Frame:
    """One frame. Materials and grains are in the order of their ids in that frame's own report."""

    index: int  # in the file, from 0
    step: int | None
    time: float | None  # in the file's own unit
    sentence: str
    n_atoms: int
    materials: tuple[TrackedMaterial, ...]
    grains: tuple[TrackedGrain, ...]
    defects: tuple[TrackedDefect, ...]  # vacancies and interstitials
    point_defects: dict[str, int]  # of every kind
    crystalline_share: float  # of the atoms, those in crystalline materials
    largest_nucleus: int  # atoms in the largest ordered cluster within or beside a disordered material
    surface_area: float
    interface_area: float
    dislocation_length: float
    adsorbates: dict[str, int]  # by the kind of their site


@dataclass(frozen=True)
class Event:
    kind: EventKind
    frame: int  # its index
    tracks: tuple[int, ...]  # of the bodies that take part
    sentence: str
    defect: int | None = None  # the track of the defect that hops
    count: int = 1  # of the like reactions that it stands for
    last_frame: int | None = None  # of the last of those, if it is a later one


@dataclass(frozen=True)
class FailedFrame:
    index: int
    reason: str


@dataclass(frozen=True)
class Story:
    """Everything that `analyze_trajectory` found."""

    sentence: str
    events: tuple[Event, ...]
    frames: tuple[Frame, ...]
    failures: tuple[FailedFrame, ...]
    warnings: tuple[str, ...]
    parameters: dict[str, float | None]
    complete: bool = True  # false if the analysis was stopped before the last of the frames asked for

    def to_dict(self) -> dict[str, Any]:
        """Return the report in plain JSON types."""
        return {"kind": "trajectory", "schema_version": STORY_VERSION, **plain(self)}

    def to_json(self, *, indent: int | None = None) -> str:
        """Return the report as JSON text."""
        return json.dumps(self.to_dict(), indent=indent, allow_nan=False)

    def to_csv(self) -> str:
        """Return the time series as CSV text, with one row for each frame."""
        from cloud_comp.trajectory.series import series_table

        return series_table(self.to_dict())
