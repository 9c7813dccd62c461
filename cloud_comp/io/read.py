"""The one way in, for the page, the command line and Python alike."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from numbers import Integral
from typing import Any

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import limits
from cloud_comp.io.formats import checked_format, find_format
from cloud_comp.io.implied_cell import with_implied_cell
from cloud_comp.io.objects import from_object
from cloud_comp.io.own_values import OwnValues
from cloud_comp.io.species import MissingElementsError, checked_type_map
from cloud_comp.io.text.compression import in_memory, joined, pieces


class Trajectory:
    """The frames or data blocks of a file's content, each parsed when it is asked for."""

    def __init__(
        self, data: bytes, name: str, type_map: Mapping[Any, str | None] | None = None, format: str | None = None
    ) -> None:
        self._type_map, chosen = checked_type_map(type_map), checked_format(format)
        limits.check_size(len(data))
        rest = pieces(in_memory(data))
        head = b"".join(islice(rest, 2))  # two pieces, so that a short file's faulty compression is named first
        chosen = chosen or find_format(head, name)
        with np.errstate(all="ignore"):  # absurd numbers overflow before they are refused
            found = chosen.frames(joined(chain([head], rest)))
        self._frames = [frame for frame in found if not frame.is_stub]
        # XYZ, dumps and XDATCAR are read while they grow, so only the end of the other formats is checked.
        self._end = found[-1] if chosen.title and len(found) > 1 else None

    def __len__(self) -> int:
        return len(self._frames)

    def read(self, frame: int | None = None) -> AtomicStructure:
        """Return one frame: 0 or None is the first, and -1 the last."""
        _check_frame(frame, len(self))
        with np.errstate(all="ignore"):
            structure = with_implied_cell(self._frames[frame or 0].read(self._type_map))
        if self._end and self._end.is_stub:
            structure = replace(structure, warnings=(self.fault_at_end(), *structure.warnings))
        return structure

    def own_values(self, frame: int) -> OwnValues | None:
        """Return a frame's energy, forces and other values, or None in a format whose values are not read."""
        return self._frames[frame].own_values()

    def fault_at_end(self) -> str:
        """Why the file is cut off or damaged after its first frame, or nothing."""
        try:
            with np.errstate(all="ignore"):
                if self._end:
                    self._end.read(self._type_map)
        except InputError as error:
            return "" if isinstance(error, MissingElementsError) else str(error)
        return ""


def read_structure(
    source: Any,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    frame: int | None = None,
    format: str | None = None,
) -> AtomicStructure:
    """Read a path, a pymatgen `Structure` or `Molecule`, `ase.Atoms` or an `AtomicStructure`.

    `type_map`, such as {1: "Si", 2: "O"}, names the elements of a file that only numbers them.
    """
    if isinstance(source, str | os.PathLike):
        return read_bytes(file_content(source), os.fsdecode(source), type_map=type_map, frame=frame, format=format)
    checked_type_map(type_map)
    checked_format(format)
    _check_frame(frame, 1)
    return from_object(source)


def read_bytes(
    data: bytes,
    name: str,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    frame: int | None = None,
    format: str | None = None,
) -> AtomicStructure:
    """Read the content of a file called `name`. Of several frames, None takes the first and warns."""
    trajectory = Trajectory(data, name, type_map, format)
    structure = trajectory.read(frame)
    if frame is None and (fault := trajectory.fault_at_end()):
        raise InputError(f"{fault[:-1]}; choose a frame, such as 0, to use what is whole.")
    if frame is not None or len(trajectory) == 1:
        return structure
    warning = (
        f"The file holds {len(trajectory):,} frames or data blocks, and the first was used; "
        f"choose another with frame, from 0 to {len(trajectory) - 1}."
    )
    return replace(structure, warnings=(warning, *structure.warnings))


def file_content(path: str | os.PathLike[str]) -> bytes:
    with opened(path) as file:
        size = os.fstat(file.fileno()).st_size
        limits.check_size(size)
        return file.read() if size else file.read(limits.MAX_BYTES + 1)  # a pipe does not tell its size


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[io.BufferedReader]:
    name = os.fsdecode(path)
    if "\n" in name or "\0" in name:
        raise InputError("A source is the path of a file, not its text.")
    try:
        with open(os.path.expanduser(name), "rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"There is no file {name!r}.") from None
    except IsADirectoryError:
        raise InputError(f"{name!r} is a folder, not a file; `cloud-comp batch` takes folders.") from None
    except OSError as error:
        raise InputError(f"The file {name!r} cannot be read: {(error.strerror or 'input error').lower()}.") from None


def _check_frame(frame: Any, count: int) -> None:
    if frame is None:
        return
    if isinstance(frame, bool) or not isinstance(frame, Integral):
        raise InputError(f"frame must be a whole number, not {frame!r}.")
    if not -count <= int(frame) < count:
        held = "only frame 0" if count == 1 else f"frames 0 to {count - 1}"
        raise InputError(f"There is no frame {frame}: the input holds {held}.")
