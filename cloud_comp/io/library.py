"""What the formats share that are read with ASE, pymatgen or gemmi.

Those libraries get text or bytes in memory, never a path, and only their parsers of atoms are called. So a file
cannot make them open another, start a program or build an object that it names. They are imported on first use.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import ISOLATED, NO_CELL, PERIODIC, Frame, failed_frame, make_structure, periodic_axes
from cloud_comp.io.naming.labels import listed_elements
from cloud_comp.io.naming.stated import mass_disagreements
from cloud_comp.io.own_values import OwnValues
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import is_cut_number, leading_numbers

_FULL_DIGITS = 4  # decimals that mark a number as written by a program


def guarded(find: Callable[[Any], list[Frame]], title: str, content: Lines | bytes) -> list[Frame]:
    """The frames that `find` gives, with whatever a parser raises turned into one sentence about the `title`."""

    def read(frame: Frame, type_map: TypeMap) -> AtomicStructure:
        with _explained(title, content):
            return frame.read(type_map)

    def own_values(frame: Frame) -> OwnValues | None:
        try:
            return frame.own_values()
        except Exception as error:
            raise InputError(f"The {title} holds an energy, forces or other values that cannot be read.") from error

    with _explained(title, content):
        found = find(content)
    if isinstance(content, Lines) and _ends_in_cut_number(content):
        cut = InputError(f"The {title} ends inside the last number of line {len(content)}, so it is truncated.")
        found = found if not found or found[-1].is_stub else [*found[:-1], failed_frame(cut)]
    if all(frame.is_stub for frame in found):
        for frame in found:
            frame.read({})
        raise InputError(f"The {title} holds no atoms.")
    return [replace(frame, read=partial(read, frame), own_values=partial(own_values, frame)) for frame in found]


def _ends_in_cut_number(lines: Lines) -> bool:
    """Return whether the very last number is much shorter than the five before it, which are all written alike."""
    *above, last = (lines[at].split()[-3:] for at in range(len(lines) - 3, len(lines)))
    # In some formats a line with the atom's name stands between two lines of numbers.
    before = next((row for row in above[::-1] if len(leading_numbers(" ".join(row))) == 3), []) + last[:-1]
    if lines.ends_cleanly or len(leading_numbers(" ".join(before))) < 5 or last[-1][0] not in "+-.0123456789":
        return False
    decimals = {len(word.partition(".")[2]) for word in before}
    return len(decimals) == 1 and min(decimals) >= _FULL_DIGITS and is_cut_number(last[-1], like=before[-1])


@contextmanager
def _explained(title: str, content: Lines | bytes) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the parsers have no error type of their own
        is_open = isinstance(content, Lines) and not content.has_last_break
        hint = "; its last line has no line break, so check that it was copied whole" if is_open else ""
        raise InputError(f"The {title} does not hold its atoms and cell as its format requires{hint}.") from error


def truncated(title: str, missing: str) -> InputError:
    return InputError(f"The {title} is truncated: it ends before {missing}.")


def unfinished(title: str, is_finished: bool) -> list[Frame]:
    """What follows the frames in the output of a run."""
    return [] if is_finished else [failed_frame(truncated(title, "its run does"))]


def refuse_include(title: str, name: str) -> InputError:
    return InputError(f"The {title} takes its structure from another file, {name[:60]!r}: give that file itself.")


def text_of(lines: Lines, start: int = 0, stop: int | None = None) -> str:
    return lines.block(start, len(lines) if stop is None else stop).decode()


def as_file(rows: Sequence[str]) -> io.StringIO:
    return io.StringIO("\n".join(rows) + "\n")


def bare_rows(text: str, marks: str = "#") -> list[str]:
    """The lines that are not blank, without the comments that any of `marks` starts."""
    return [row for line in re.sub(f"[{marks}].*", "", text).splitlines() if (row := line.strip())]


def from_atoms(
    atoms: Any,
    type_map: TypeMap,
    labels: Sequence[str] | None = None,
    remarks: Sequence[str] = (),
    *,
    molecules: Ints | None = None,
) -> AtomicStructure:
    """From `ase.Atoms`. ASE guesses elements from labels without a word, so the file's own `labels` go first."""
    lattice = np.array(atoms.cell)
    pbc, opened = periodic_axes(lattice, atoms.pbc)
    labels = atoms.get_chemical_symbols() if labels is None else labels
    return from_labels(
        labels,
        atoms.positions,
        lattice if lattice.any() else None,
        type_map,
        pbc,
        remarks=[*remarks, *opened],
        molecules=molecules,
    )


def from_labels(
    labels: Sequence[str],
    positions: Any,
    lattice: Floats | None,
    type_map: TypeMap,
    pbc: Sequence[bool] = PERIODIC,
    *,
    remarks: Sequence[str] = (),
    masses: Floats | None = None,
    molecules: Ints | None = None,
) -> AtomicStructure:
    positions = np.array(positions, dtype=float).reshape(len(labels), 3)
    numbers, naming = listed_elements(labels, type_map, positions)
    naming += [] if masses is None else mass_disagreements(numbers, masses)
    if lattice is None:
        return make_structure(numbers, positions, None, ISOLATED, [*naming, *remarks, NO_CELL], molecules=molecules)
    return make_structure(numbers, positions, lattice, pbc, [*naming, *remarks], molecules=molecules)
