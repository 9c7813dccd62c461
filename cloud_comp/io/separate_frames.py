"""The frames of a file as structures in their own right, each with its own values, one at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.formats import HEAD_BYTES, checked_format, find_format
from cloud_comp.io.frame import Frame
from cloud_comp.io.implied_cell import with_implied_cell
from cloud_comp.io.own_values import OwnValues
from cloud_comp.io.read import Trajectory, file_content, opened
from cloud_comp.io.species import checked_type_map
from cloud_comp.io.stream import chosen_frames, structure_or_fault
from cloud_comp.io.text.compression import pieces


@dataclass(frozen=True)
class SeparateFrame:
    """A frame that was found, and is not read yet."""

    index: int  # in the file, from 0
    fraction_done: float  # of the frames that were asked for, with this one; an estimate in a long file
    structure: Callable[[], AtomicStructure | InputError]  # as `read_structure` gives it, or why it cannot be read
    own_values: Callable[[], OwnValues | None]  # None in a format whose values are not read


def separate_frames(
    path: Path,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    format: str | None = None,
    frames: slice | Sequence[int] = slice(None),
) -> Iterator[SeparateFrame]:
    """Yield the frames in the order of the file. XYZ, LAMMPS dumps and XDATCAR cost no memory for their length.

    Raises:
        InputError: The file as a whole cannot be read, or has none of these frames.
    """
    if _can_stream(path, format):
        types = checked_type_map(type_map)
        for index, frame, fraction in chosen_frames(path, format=format, frames=frames):
            yield SeparateFrame(index, fraction, partial(_streamed, frame, types), frame.own_values)
        return
    whole = Trajectory(file_content(path), path.name, type_map, format)
    if not (indices := range(len(whole))[frames] if isinstance(frames, slice) else frames):
        raise InputError(f"None of the frames asked for is among the file's {len(whole):,}.")
    for done, index in enumerate(indices, start=1):
        yield SeparateFrame(
            index, done / len(indices), partial(_loaded, whole, index), partial(whole.own_values, index)
        )


def _can_stream(path: Path, format: str | None) -> bool:
    if not os.path.isfile(path):  # a pipe can be opened only once
        return False
    with opened(path) as file:
        head = next(pieces(file, HEAD_BYTES), b"")
    return bool(head.strip()) and (checked_format(format) or find_format(head, path.name)).streams


def _streamed(frame: Frame, type_map: Any) -> AtomicStructure | InputError:
    structure = structure_or_fault(frame, type_map)
    return structure if isinstance(structure, InputError) else with_implied_cell(structure)


def _loaded(whole: Trajectory, index: int) -> AtomicStructure | InputError:
    try:
        return whole.read(index)
    except InputError as error:
        return error
