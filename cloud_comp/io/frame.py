"""What every format gives: frames that are read on demand, each a checked structure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import limits
from cloud_comp.io.own_values import OwnValues
from cloud_comp.io.species import LEFT_OUT, TypeMap
from cloud_comp.io.text.lines import Lines

Clock = tuple[int | None, float | None]  # step and time

PERIODIC = (True, True, True)
ISOLATED = (False, False, False)
BOHR = 0.529177210544  # Å
NO_CELL = "The file gives no cell, so the atoms are taken as one isolated object."
THINNEST_CELL = 0.05  # Å between opposite faces; even a cell given in nm by mistake is thicker


@dataclass(frozen=True)
class Frame:
    """A frame that was found, and is not read yet."""

    read: Callable[[TypeMap], AtomicStructure]
    clock: Callable[[], Clock] = lambda: (None, None)
    is_stub: bool = False  # cut off before its atoms: a stream reports it, but it is not counted
    own_values: Callable[[], OwnValues | None] = lambda: None  # None in a format whose values are not read
    # In the formats that stream:
    start: int = 0  # its first line
    stop: int = 0  # the line after its atoms, if they are all there
    resume: Callable[[Lines], list["Frame"]] | None = None  # finds the frames of a text that begins at `start`


def failed_frame(error: InputError) -> Frame:
    def read(_: TypeMap) -> AtomicStructure:
        raise InputError(str(error))

    return Frame(read, is_stub=True)


def stub_after(lines: Lines, last: Frame) -> list[Frame]:
    """The start of one more frame, if any text follows the last."""
    if lines.next_filled(last.stop) >= len(lines):
        return []
    return [failed_frame(InputError(f"The file ends at line {len(lines)}, before the atoms of its last frame."))]


def make_structure(
    numbers: Ints,
    positions: Floats,
    lattice: Floats | None,
    pbc: Sequence[Any],
    warnings: Iterable[str] = (),
    *,
    ids: Ints | None = None,
    molecules: Ints | None = None,
) -> AtomicStructure:
    """A structure that the analysis can rely on, or an `InputError`. Atoms numbered `LEFT_OUT` are dropped."""
    limits.check_atom_count(len(numbers))
    numbers, positions = np.array(numbers, dtype=np.int64), np.array(positions, dtype=float)
    if positions.shape != (len(numbers), 3):
        raise InputError("The structure does not have one position of three coordinates for each atom.")
    if not (kept := numbers != LEFT_OUT).all():
        numbers, positions, ids = numbers[kept], positions[kept], None if ids is None else ids[kept]
        molecules = None if molecules is None else molecules[kept]
        warnings = [*warnings, *left_out_warning(kept)]
    if (unknown := (numbers < 1) | (numbers >= len(SYMBOLS))).any():
        atom = int(unknown.argmax())
        raise InputError(f"Atom {atom + 1} is of an unknown element, with atomic number {numbers[atom]}.")
    a, b, c = map(bool, pbc)
    lattice = checked_lattice(lattice, (a, b, c))
    if not (finite := np.isfinite(positions).all(axis=1)).all():
        raise InputError(f"Atom {finite.argmin() + 1} has NaN or infinity in its position.")
    if (far := (np.abs(positions) > limits.MAX_LENGTH).any(axis=1)).any():
        raise InputError(f"Atom {far.argmax() + 1} lies more than {limits.MAX_LENGTH:,.0f} Å from the origin.")
    if ids is not None and len(np.unique(ids)) != len(numbers):
        ids = None
    return AtomicStructure(
        numbers, positions, lattice, (a, b, c), tuple(dict.fromkeys(warnings)), ids, molecules=molecules
    )


def left_out_warning(kept: Bools) -> list[str]:
    if len(kept) and not kept.any():
        raise InputError("The type_map leaves out every atom.")
    warning = f"The reader left out {(~kept).sum():,} of the file's {len(kept):,} sites; indices count the rest."
    return [warning] * (not kept.all())


def periodic_axes(lattice: Floats, pbc: Sequence[Any]) -> tuple[list[bool], list[str]]:
    """And warnings. ASE leaves the vector of an axis without a period at zero, even if it is marked periodic."""
    periodic = [bool(marked and vector.any()) for marked, vector in zip(pbc, lattice, strict=True)]
    warning = "Axes that are marked periodic but have no cell vector are taken as open."
    return periodic, [warning] * (periodic != list(pbc))


def checked_lattice(lattice: Floats | None, pbc: Sequence[bool] = PERIODIC) -> Floats | None:
    lattice = np.zeros((3, 3)) if lattice is None else np.array(lattice, dtype=float)
    if not np.isfinite(lattice).all():
        raise InputError("The cell has NaN or infinity in its vectors.")
    if np.abs(lattice).max() > limits.MAX_LENGTH:
        raise InputError(f"The cell is longer than {limits.MAX_LENGTH:,.0f} Å, which is the limit.")
    if any(pbc) and _is_flat(lattice[np.array(pbc)]):
        raise InputError("The cell is flat: its periodic vectors are zero or lie in one plane, so it has no volume.")
    return lattice if lattice.any() else None


def _is_flat(vectors: Floats) -> bool:
    if np.linalg.svd(vectors, compute_uv=False).min() < 1e-6:  # too flat even to reduce
        return True
    return bool(np.linalg.norm(np.linalg.pinv(reduce_basis(vectors)), axis=0).max() > 1 / THINNEST_CELL)
