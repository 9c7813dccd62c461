"""Write the frames of a finished batch that an expression picks, one at a time, with their own values."""

import bz2
import gzip
import lzma
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cloud_comp.batch.sources import Sources, load_sources
from cloud_comp.batch.tables import SUMMARY_NAME, read_summary
from cloud_comp.collection.query import matching_rows
from cloud_comp.errors import InputError
from cloud_comp.io.output import check_writable, whole_file
from cloud_comp.io.separate_frames import separate_frames
from cloud_comp.io.write import frame_text
from cloud_comp.report.words import counted, shortened

_COMPRESSORS: Mapping[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_ENDINGS = (".xyz", ".extxyz", "")  # a pipe or a device has none


@dataclass
class Subset:
    """What was written, and what the user should know of it."""

    n_rows: int  # of the whole table
    is_complete: bool  # the batch ran to its end
    n_written: int = 0
    unreadable: list[str] = field(default_factory=list)  # rows that were picked, but hold no structure
    without_values: dict[str, None] = field(default_factory=dict)  # files from which only atoms and cells were taken

    @property
    def remarks(self) -> Iterator[str]:
        if not self.is_complete:
            yield "The batch was stopped before its end, so frames may be missing and no duplicates are marked."
        if self.unreadable:
            yield f"Left out {counted(len(self.unreadable), 'row')} that cannot be read: {shortened(self.unreadable)}."
        if self.without_values:
            yield f"Only the atoms and cells were taken from {shortened(list(self.without_values))}."


def write_subset(folder: Path, where: str, output: Path) -> Subset:
    """Write the frames as extended XYZ, in the order of the batch. The file appears whole or not at all.

    Raises:
        InputError: The expression is faulty or picks nothing, or a file has changed since the batch.
    """
    compress = _compressor(output)
    check_writable(output)
    sources, table = load_sources(folder), read_summary(folder)
    subset = Subset(len(table["file"]), sources.is_complete)
    picked = _picked_frames(table, np.flatnonzero(matching_rows(where, table)).tolist(), sources, subset)
    paths = {name: source.unchanged_file(folder, name) for name, source in sources.files.items() if name in picked}
    inputs = {os.path.realpath(folder.resolve() / place) for each in sources.files.values() for place in each.places}
    if os.path.realpath(output.expanduser()) in inputs:
        raise InputError(f"{str(output)!r} is one of the batch's own files: write the frames to another.")
    with whole_file(output) as file, compress(file, "wb") if compress else nullcontext(file) as stream:
        for name, path in paths.items():
            for text in _frame_texts(path, name, sorted(picked[name]), sources, subset):
                stream.write(text.encode(errors="backslashreplace"))
                subset.n_written += 1
        if not subset.n_written:
            cause = "can be read" if subset.unreadable else f"is among the {counted(subset.n_rows, 'row')}"
            raise InputError(f"No frame that fits the expression {cause}, so nothing was written.")
    return subset


def _compressor(output: Path) -> Callable[..., Any] | None:
    """Return what opens a compressed stream, if the name asks for one. It must be a name for extended XYZ."""
    compress = _COMPRESSORS.get(output.suffix.lower())
    name = Path(output.stem if compress else output.name)
    if name.suffix.lower() not in _ENDINGS or name.name.upper() in ("POSCAR", "CONTCAR", "XDATCAR"):
        raise InputError(f"Frames are written as extended XYZ, so {output.name!r} should end in .xyz or .xyz.gz.")
    return compress


def _picked_frames(
    table: Mapping[str, Sequence[str]], rows: Sequence[int], sources: Sources, subset: Subset
) -> dict[str, set[int]]:
    """Return the frames of these rows by file. A row that stands for a whole file is noted as unreadable."""
    picked = defaultdict(set)
    for row in rows:
        name, frame = table["file"][row], table["frame"][row]
        if not frame:
            subset.unreadable.append(name)
        elif name in sources.files and frame.isdecimal():
            picked[name].add(int(frame))
        else:
            raise InputError(f"Row {row} of {SUMMARY_NAME} names a frame that the batch did not read: run it again.")
    return picked


def _frame_texts(path: Path, name: str, frames: Sequence[int], sources: Sources, subset: Subset) -> Iterator[str]:
    for frame in separate_frames(path, type_map=sources.type_map, format=sources.format, frames=frames):
        if isinstance(structure := frame.structure(), InputError):
            subset.unreadable.append(f"frame {frame.index} of {name}")
            continue
        try:
            own = frame.own_values()
        except InputError as error:
            raise InputError(f"{name}, frame {frame.index}: {error}") from None
        columns = own.columns() if own else ()
        if own and all(len(column.rows) == len(structure.numbers) for column in columns):
            yield frame_text(structure, own.entries, columns)
        else:  # a format whose values are not read, or forces that no longer fit since atoms were left out
            subset.without_values[name] = None
            yield frame_text(structure, {}, ())
