"""Mends what can be mended in an input, and records a doubt for each of its faults."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.system import System, prepare
from cloud_comp.analysis.inputs.bounding_box import clashing_atoms, open_bounding_faces
from cloud_comp.analysis.inputs.distances import (
    MAX_DUPLICATE_DISTANCE,
    overlap_warning,
    overlapping_atoms,
    unit_warning,
)
from cloud_comp.analysis.inputs.stated_molecules import with_stated_molecules
from cloud_comp.core.arrays import Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.report.words import listed
from cloud_comp.result import Doubt

MAX_COPIES = 8  # of one atom, as at a cell's corners; more are a pile and no structure listed twice


@dataclass(frozen=True)
class Examined:
    """The structure that is analysed, and how it came from the one that was given."""

    structure: AtomicStructure
    system: System
    kept: Ints  # the given atoms that are analysed, ascending
    row: Ints  # for each given atom, its place in `kept`, or that of the atom that it doubles
    doubts: tuple[Doubt, ...]  # with the indices of the given atoms


def examine(structure: AtomicStructure, system: System, *, pbc: tuple[bool, bool, bool] | None, gap: float) -> Examined:
    """Check the units, open a box that only bounds its atoms, set doubled atoms aside, and heed stated molecules.

    `pbc` overrules the periodicity of the structure, and `gap` is the parameter `gap_threshold`.
    """
    kept = row = np.arange(len(system))
    if pbc is not None and pbc != structure.pbc:
        if any(pbc) and (structure.lattice is None or np.linalg.matrix_rank(structure.lattice[list(pbc)]) < sum(pbc)):
            raise InputError("The correction 'pbc' makes an axis periodic for which the structure has no cell vector.")
        structure = replace(structure, pbc=pbc, one_cell=None)
        system = prepare(structure, gap)
    if warning := unit_warning(system):
        return Examined(structure, system, kept, row, (Doubt("units", "everything but the atom counts", warning, ()),))
    doubts = []
    if pbc is None and (opened := open_bounding_faces(structure, system)):
        axes = listed([name for name, was, now in zip("abc", structure.pbc, opened.pbc, strict=True) if was != now])
        reason = f"The box only bounds the atoms along {axes}, where they clash with their images; it was opened there."
        doubts.append(Doubt("bounding_box", f"periodic along {axes}", reason, _indices(kept[clashing_atoms(system)])))
        structure, system = opened, prepare(opened, gap)
    if len(copies := _find_copies(system)):
        spots = connect(len(system), copies, system.neighbours.index[copies, 0]).label
        _, first, row = np.unique(spots, return_index=True, return_inverse=True)
        n_left_out = len(row) - len(first)
        reason = f"Some atoms overlap exactly, as if listed twice; the analysis leaves out {n_left_out:,} of them."
        doubts.append(Doubt("duplicates", "separate atoms", reason, _indices(np.setdiff1d(kept, first))))
        structure, kept = structure.take(first), first
        system = prepare(structure, gap)
    if len(overlapping := np.flatnonzero(overlapping_atoms(system))):
        reason = overlap_warning(system, overlapping, kept)
        doubts.append(Doubt("overlap", "findings near these atoms", reason, _indices(kept[overlapping])))
    if structure.molecules is not None:
        system = with_stated_molecules(system, structure.molecules)
    return Examined(structure, system, kept, row, tuple(doubts))


def _find_copies(system: System) -> Ints:
    """Return the atoms that lie on the same spot as another of their element."""
    neighbours = system.neighbours
    is_copy = (neighbours.distance[:, 0] < MAX_DUPLICATE_DISTANCE) & (
        neighbours.distance[:, MAX_COPIES - 1] > MAX_DUPLICATE_DISTANCE
    )
    return np.flatnonzero(is_copy & (system.numbers[neighbours.index[:, 0]] == system.numbers))


def _indices(atoms: Ints) -> tuple[int, ...]:
    return tuple(atoms.tolist())
