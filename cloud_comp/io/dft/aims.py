"""FHI-aims: geometry.in, and the output of a run."""

import re
from bisect import bisect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import bare_rows, from_labels, text_of, truncated, unfinished
from cloud_comp.io.quantities import vector
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import quoted

_KEYWORDS = ("atom", "atom_frac", "lattice_vector")
# The headings of a relaxation's steps and its result, and of the steps of molecular dynamics and of i-PI.
_STEP = rb"^ *((Updated|Final) atomic structure|Atomic structure (\(and velocities\)|that was used))"
_STEP_END = rb"^ *(-{10}|Fractional coordinates)"
_INPUT_VECTOR = re.compile(r"(?m)^ *\|((?: +-?\d+\.\d+){3}) *$")
_INPUT_ATOM = re.compile(r"(?m)^ *\| *\d+: Species +(\S+)(.*)")
_SAME_POSITION = 1e-5  # Å; some versions print six decimals


@dataclass(frozen=True)
class _Geometry:
    labels: list[str]
    positions: Floats
    lattice: Floats | None

    def structure(self, type_map: TypeMap) -> AtomicStructure:
        return from_labels(self.labels, self.positions, self.lattice, type_map)

    def repeats(self, other: "_Geometry") -> bool:
        own, others = (
            np.append(each.positions, [] if each.lattice is None else each.lattice) for each in (self, other)
        )
        return own.shape == others.shape and np.allclose(own, others, rtol=0, atol=_SAME_POSITION)


def recognises_geometry(lines: Lines) -> bool:
    return lines.has(rb"^ *(lattice_vector|atom_frac|atom)( +[-+.\d]\S*){3}") and not recognises_output(lines)


def recognises_output(lines: Lines) -> bool:
    return lines.has(rb"^ *(Invoking FHI-aims|\| Number of atoms +:)")


def geometry_frames(lines: Lines) -> list[Frame]:
    last = lines[len(lines) - 1].split()
    is_begun = bool(last) and any(keyword.startswith(last[0]) for keyword in _KEYWORDS)
    if is_begun and not lines.has_last_break and len(last) < (4 if last[0] == "lattice_vector" else 5):
        raise truncated("FHI-aims geometry", "its last line is whole")
    return [Frame(lambda type_map: _geometry(text_of(lines)).structure(type_map))]


def _geometry(text: str) -> _Geometry:
    """Return the atoms and the cell of a text in the syntax of geometry.in."""
    rows = [row.split() for row in bare_rows(text)]
    sites = [row for row in rows if row[0] in ("atom", "atom_frac")]
    vectors = [vector(row[1:]) for row in rows if row[0] == "lattice_vector"]
    is_scaled = np.array([row[0] == "atom_frac" for row in sites], dtype=bool)
    if len(vectors) != 3 and (vectors or is_scaled.any()):
        raise InputError(f"The FHI-aims geometry has {len(vectors)} lattice_vector lines, where a cell needs three.")
    if short := next((row for row in sites if len(row) < 5), None):
        raise InputError(f"The FHI-aims line {quoted(' '.join(short))} should hold three coordinates and a species.")
    positions = np.reshape([vector(row[1:]) for row in sites], (-1, 3))
    if vectors:
        positions[is_scaled] = positions[is_scaled] @ vectors
    return _Geometry([row[4] for row in sites], positions, np.array(vectors) if vectors else None)


def output_frames(lines: Lines) -> list[Frame]:
    """Return the input of each run in the file, and then each of its steps that is whole."""
    runs, steps = lines.find_all(rb"^ *Input geometry:"), lines.find_all(_STEP)
    found: list[Frame] = []
    for run, stop in zip(runs, [*runs[1:], len(lines)], strict=False):
        if (end := lines.find(rb"^ *\|? *$", run)) >= stop:
            continue
        start = _input_geometry(text_of(lines, run, end))
        own = [at for at in steps[bisect(steps, run) : bisect(steps, stop)] if lines.find(_STEP_END, at) < stop]
        geometries = [partial(replace, start), *(partial(_step_geometry, lines, at, start) for at in own)]
        # Dynamics prints its input again as its first step, and a relaxation its last step as its result.
        if own and lines[own[-1]] == "Final atomic structure:" and geometries[-1]().repeats(geometries[-2]()):
            del geometries[-1]
        if len(geometries) > 1 and geometries[1]().repeats(start):
            del geometries[0]
        found += [Frame(partial(_read_step, geometry)) for geometry in geometries]
    return found + unfinished("FHI-aims output", lines.has(rb"Have a nice day", runs[-1] if runs else 0))


def _input_geometry(text: str) -> _Geometry:
    vectors, sites = [vector(row.split()) for row in _INPUT_VECTOR.findall(text)], _INPUT_ATOM.findall(text)
    positions = np.array([vector(numbers.split()) for _, numbers in sites])
    return _Geometry([label for label, _ in sites], positions, np.reshape(vectors, (3, 3)) if vectors else None)


def _step_geometry(lines: Lines, heading: int, start: _Geometry) -> _Geometry:
    """Return one step. Where the cell is fixed, a step may not list it."""
    step = _geometry(text_of(lines, heading, lines.find(_STEP_END, heading)))
    return replace(step, lattice=start.lattice) if step.lattice is None else step


def _read_step(geometry: Callable[[], _Geometry], type_map: TypeMap) -> AtomicStructure:
    return geometry().structure(type_map)
