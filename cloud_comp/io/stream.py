"""The frames of a trajectory, one at a time, so that its length costs no memory."""

import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import limits
from cloud_comp.io.formats import Format, checked_format, find_format
from cloud_comp.io.frame import Frame, failed_frame
from cloud_comp.io.objects import clock_of, is_object
from cloud_comp.io.read import opened, read_structure
from cloud_comp.io.species import TypeMap, checked_type_map
from cloud_comp.io.text import compression
from cloud_comp.io.text.compression import in_memory, joined, pieces
from cloud_comp.io.text.lines import Lines, non_ascii_lines, plain_ascii, wide_encoding

_ENDLESS = 1 << 60  # frames; stands for a length that is not known yet
_LARGE_WINDOW = 1 << 25  # bytes without a second frame, beyond which text is searched only if it can end the first
_MAX_HEADER_LINES = 100  # of a frame, besides its atoms
_Found = Iterator[tuple[Frame, float]]  # each frame, unread, with the share of the input that is behind it


@dataclass(frozen=True)
class Snapshot:
    """One frame of a stream."""

    index: int  # in the whole trajectory, from 0
    step: int | None
    time: float | None  # in the file's own unit
    structure: AtomicStructure | InputError  # or why this frame cannot be read
    fraction_done: float  # 0 to 1, never falling; 0 where the length is unknown, as for a pipe or a generator

    @property
    def ids(self) -> Ints | None:
        """(n_atoms,) the file's distinct atom ids, in the order of the structure's atoms."""
        return None if isinstance(self.structure, InputError) else self.structure.ids


def stream_frames(
    source: Any,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    format: str | None = None,
    frames: slice | Iterable[int] | int | None = None,
    name: str = "",
) -> Iterator[Snapshot]:
    """Each frame in turn. A fault of one frame is given in its place; one of the whole input is raised.

    XYZ, LAMMPS dumps and XDATCAR may be of any length. Other formats are loaded whole, within the limits.

    Args:
        source: A path, the bytes of a file called `name`, one structure, or an iterable of structures or paths.
        frames: Which to read; they come in the order of the file. Negative indices cost a first pass to count.
    """
    types = checked_type_map(type_map)
    for index, frame, fraction in chosen_frames(source, type_map=type_map, format=format, frames=frames, name=name):
        structure = structure_or_fault(frame, types)
        yield Snapshot(index, *frame.clock(), structure, fraction)


def chosen_frames(
    source: Any,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    format: str | None = None,
    frames: slice | Iterable[int] | int | None = None,
    name: str = "",
) -> Iterator[tuple[int, Frame, float]]:
    """Yield the frames of `stream_frames` unread, each with its index and the share of the work that is done."""
    chosen = checked_format(format)
    find: Callable[[], _Found]
    if isinstance(source, bytes):
        find = partial(_in_bytes, source, name, chosen)
    elif isinstance(source, str | os.PathLike):
        find = partial(_at_path, source, chosen)
    else:
        items = source if isinstance(source, Iterable) and not is_object(source) else [source]
        find = partial(_in_items, items, type_map, format)
    wanted = _wanted(frames, lambda: _count(source, find))
    last = wanted[-1] if wanted else -1
    members = wanted if isinstance(wanted, range) else set(wanted)
    count, any_given = 0, False
    for count, (frame, fraction) in enumerate(find(), start=1):
        if count - 1 in members:
            any_given = True
            yield count - 1, frame, max(fraction, round(count / (last + 1), 9))
        if count > last >= 0:
            return
    if not any_given:
        raise InputError(f"None of the frames asked for is among the input's {count:,}.")
    if not isinstance(frames, slice | None):
        raise InputError(f"There is no frame {last}: the input holds frames 0 to {count - 1}.")


def _wanted(frames: Any, count: Callable[[], int]) -> Sequence[int]:
    """Indices from the start, ascending."""
    if frames is None or isinstance(frames, slice):
        frames = frames or slice(None)
        ends = _whole_numbers([end for end in (frames.start, frames.stop, frames.step) if end is not None])
        if frames.step == 0:
            raise InputError("The step of frames cannot be 0.")
        indices = range(count() if min(ends, default=0) < 0 else _ENDLESS)[frames]
        return indices if indices.step > 0 else indices[::-1]
    listed = _whole_numbers(list(frames) if isinstance(frames, Iterable) else [frames])
    if min(listed, default=0) < 0:
        if -min(listed) > (total := count()):
            raise InputError(f"There is no frame {min(listed)}: the input holds frames 0 to {total - 1}.")
        listed = [index + total * (index < 0) for index in listed]
    return sorted(set(listed))


def _whole_numbers(values: list[Any]) -> list[int]:
    if wrong := [value for value in values if isinstance(value, bool) or not isinstance(value, Integral)]:
        raise InputError(f"frames must be a slice or whole numbers, not {wrong[0]!r}.")
    return [int(value) for value in values]


def _count(source: Any, find: Callable[[], _Found]) -> int:
    is_pipe = isinstance(source, str | os.PathLike) and os.path.exists(source) and not os.path.isfile(source)
    if isinstance(source, Iterator) or (is_pipe and not os.path.isdir(source)):
        raise InputError("Frames cannot be counted from the end of an input that can be read only once.")
    return sum(not frame.is_stub for frame, _ in find())


def structure_or_fault(frame: Frame, type_map: TypeMap) -> AtomicStructure | InputError:
    structure: AtomicStructure | InputError
    try:
        with np.errstate(all="ignore"):
            structure = frame.read(type_map)
    except InputError as error:
        structure = error.with_traceback(None)  # which would keep the frame's text alive
        structure.__context__ = None
    return structure


def _in_items(items: Iterable[Any], type_map: Mapping[Any, str | None] | None, format: str | None) -> _Found:
    def read(item: Any, _: TypeMap) -> AtomicStructure:
        return read_structure(item, type_map=type_map, format=format)

    for done, item in enumerate(items, start=1):
        yield Frame(partial(read, item), partial(clock_of, item)), done / len(items) if isinstance(items, Sized) else 0


def _in_bytes(data: bytes, name: str, format: Format | None) -> _Found:
    return _in_file(in_memory(data), len(data), name, format)


def _at_path(path: str | os.PathLike[str], format: Format | None) -> _Found:
    with opened(path) as file:
        yield from _in_file(file, os.fstat(file.fileno()).st_size, os.fsdecode(path), format)


def _in_file(file: io.BufferedReader, size: int, name: str, format: Format | None) -> _Found:
    rest = pieces(file)
    head = next(rest, b"")
    format = format or find_format(head, name)
    if format.streams and not wide_encoding(head):
        yield from _in_windows(chain([head], rest), format, lambda: min(file.tell() / size, 1.0) if size else 0.0)
    else:
        with np.errstate(all="ignore"):
            found = format.frames(joined(chain([head], rest)))
        yield from ((frame, done / len(found)) for done, frame in enumerate(found, start=1))


def _in_windows(parts: Iterator[bytes], format: Format, share_read: Callable[[], float]) -> _Found:
    """A window of text moves through the file. Its last frame may be unfinished, so the next window starts there."""
    find, text, first, done, lacking = format.find, b"", 0, 0.0, 0
    originals: dict[int, str] = {}
    while True:
        more, ended, fault = _more_text(parts, len(text), lacking)
        if fault and _count_lines(more) < lacking:  # the one frame that is held cannot be whole
            yield failed_frame(fault), 1.0
            return
        text += more
        if fault and not first and b"\n" not in text:
            raise fault
        whole_lines = len(text) if ended and not fault else _after_last_line(text)
        kept = {index: line for index, line in originals.items() if index >= first}
        originals = kept | non_ascii_lines(text[:whole_lines], first)
        text, unfinished = plain_ascii(text[:whole_lines]).replace(b"\0", b"?"), text[whole_lines:]
        lines = Lines(text, first, originals)
        try:
            with np.errstate(all="ignore"):
                found = find(lines)
        except InputError as error:
            raise fault or error from None
        last = max((at for at, frame in enumerate(found) if not frame.is_stub), default=0)
        lacking = 0
        if not ended and not last and len(text) + len(unfinished) > _LARGE_WINDOW:
            lacking = max(found[0].stop - first - _count_lines(text), 0)
            if fault := _endless_frame(lines, found[0], len(text) + len(unfinished), lacking):
                found, ended = found[:1], True
        ready = found if ended else found[:last]
        if fault and not (found[-1].is_stub or found[-1].stop > len(lines)):
            ready = [*ready, failed_frame(fault)]
        if ready:
            start = done
            done = 1.0 if ended else done + (share_read() - done) * (found[last].start - first) / (len(lines) - first)
            yield from ((frame, start + (done - start) * at / len(ready)) for at, frame in enumerate(ready, start=1))
        if ended:
            return
        if last and (resume := found[last].resume):
            text, first, find = text[lines.offset_of(found[last].start) :], found[last].start, resume
        text += unfinished


def _endless_frame(lines: Lines, frame: Frame, n_bytes: int, lacking: int) -> InputError | None:
    """Return why there is no use in reading on, if a large window of `n_bytes` holds only this one frame.

    Either it has too many atoms, or far more text follows it than a damaged frame of its size would leave.
    """
    if frame.stop - frame.start > limits.MAX_ATOMS + _MAX_HEADER_LINES:
        return InputError(f"A frame has more than {limits.MAX_ATOMS:,} atoms, which is the limit.")
    own = lines.offset_of(frame.stop)
    if not lacking and n_bytes - own > max(_LARGE_WINDOW, 2 * own):
        megabytes = (n_bytes - own) / 1e6
        return InputError(f"No frame starts in the {megabytes:,.0f} MB after line {frame.stop:,}, so reading stopped.")
    return None


def _more_text(parts: Iterator[bytes], held: int, lacking: int) -> tuple[bytes, bool, InputError | None]:
    """Return more text, whether that was all, and a fault.

    It has the lines that a large frame is `lacking`, or else as many bytes as are `held`, so that searches are few.
    """
    more, n_lines = io.BytesIO(), 0
    try:
        for part in parts:
            limits.check_size(held + more.tell() + len(part))
            more.write(part)
            n_lines += _count_lines(part) if lacking else 0
            is_enough = n_lines > lacking + _MAX_HEADER_LINES if lacking else more.tell() >= held
            if is_enough and len(part) == compression.PIECE:
                return more.getvalue(), False, None
    except InputError as fault:
        return more.getvalue(), True, fault
    return more.getvalue(), True, None


def _count_lines(text: bytes) -> int:
    return text.count(b"\n") or text.count(b"\r")


def _after_last_line(text: bytes) -> int:
    return text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
