"""Reads and analyses the two sides of a comparison."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.pipeline import Progress, run_stages
from cloud_comp.comparison.state import State
from cloud_comp.core.elements import NUMBERS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import read_structure, stream_frames
from cloud_comp.parameters import Parameters
from cloud_comp.report.exports import structure_of
from cloud_comp.result import Analysis
from cloud_comp.source import report_of

Side = AtomicStructure | Analysis


def read_sides(before: Any, after: Any, frames: Any = (0, -1), **reading: Any) -> tuple[Side, Side]:
    """Return the two structures: one frame of each source, or two frames of `before` if `after` is None.

    `reading` is `type_map` and `format`. An error says which of two sources is at fault.
    """
    if not isinstance(frames, tuple | list) or len(frames) != 2:
        raise InputError(f"frames must be two whole numbers, such as (0, -1), not {frames!r}.")
    if after is None:
        return _two_frames(before, tuple(frames), reading)
    return _read(before, frames[0], "first", reading), _read(after, frames[1], "second", reading)


def _read(source: Any, frame: int, place: str, reading: Mapping[str, Any]) -> Side:
    try:
        if isinstance(source, Analysis):
            return source
        if isinstance(source, Mapping):
            return structure_of(report_of(source))
        return read_structure(source, frame=frame, **reading)
    except InputError as error:
        error.args = (f"In the {place} structure: {error}",)  # it keeps its type, and so the atom types that it lists
        raise


def _two_frames(source: Any, frames: tuple[int, ...], reading: Mapping[str, Any]) -> tuple[Side, Side]:
    """Return two frames of one source. If its last is cut off, as in a run still going, the one before stands in."""
    if not isinstance(source, str | os.PathLike | list | tuple):
        raise InputError("One structure has nothing to be compared with: give a second one.")
    first, last = (next(stream_frames(source, frames=[frame], **reading)) for frame in frames)
    warnings: tuple[str, ...] = ()
    if isinstance(last.structure, InputError) and frames[1] == -1 and last.index > first.index + 1:
        warnings = (f"The last frame, {last.index}, was left out. {last.structure}",)
        last = next(stream_frames(source, frames=[last.index - 1], **reading))
    if isinstance(first.structure, InputError):
        raise first.structure
    if isinstance(last.structure, InputError):
        raise last.structure
    if first.index == last.index:
        raise InputError(f"Frame {first.index} would be compared with itself: give a second structure or two frames.")
    return first.structure, replace(last.structure, warnings=(*warnings, *last.structure.warnings))


def analysed(side: Side, settings: Parameters, catalogue: Catalogue, announce: Progress) -> State:
    """Return one side with its analysis and its neighbours, each of which is found only once."""
    if isinstance(side, Analysis):
        model = side.model
        numbers = np.array([NUMBERS[symbol] for symbol in side.labels.element])
        lattice = None if model.lattice is None else np.array(model.lattice)
        structure = AtomicStructure(numbers, model.positions, lattice, model.pbc)
        return State.of(structure, prepare(structure, settings.gap_threshold), side)
    system = prepare(side, settings.gap_threshold)
    analysis = run_stages(side, system, settings, catalogue, announce)
    if analysis.model.pbc != side.pbc:  # its box only bounded the atoms, and was opened
        side = replace(side, pbc=analysis.model.pbc)
        system = prepare(side, settings.gap_threshold)
    return State.of(side, system, analysis)
