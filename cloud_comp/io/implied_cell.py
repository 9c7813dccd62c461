"""The periodic box that a file leaves out, where the atoms show it beyond doubt."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.arrays import Floats
from cloud_comp.io.frame import NO_CELL
from cloud_comp.structure import AtomicStructure

FEWEST_ATOMS = 60  # fewer do not reach the faces of their box
FILLED = 0.7  # least atoms near the two faces of a box, over those of any slice as thick
SKIN = 1.5  # Å of each face
NEAR = 3.0  # Å between atoms that are neighbours across a face
CLOSEST = 0.85  # of the shortest distance within the box; faces that do not belong together come closer
FEWEST_PAIRS = 15  # across two faces, among which a chance fit would show an overlap


def with_implied_cell(structure: AtomicStructure) -> AtomicStructure:
    """Periodic along each Cartesian axis on which the atoms were plainly wrapped: opposite faces interlock."""
    positions = structure.positions
    if NO_CELL not in structure.warnings or len(positions) < FEWEST_ATOMS or np.ptp(positions, axis=0).min() < 2 * NEAR:
        return structure
    # The outermost atoms fall just short of the faces. Sides that differ by no more than that are equal.
    spans, short = np.ptp(positions, axis=0), 2 / len(positions)
    sides = [spans[spans < span * (1 + 4 * short)].max() * (1 + short) for span in spans]
    lengths = [float(side) * _repeats(positions, axis, side) for axis, side in enumerate(sides)]
    if np.count_nonzero(lengths) < 2:
        return structure
    a, b, c = map(bool, lengths)
    periods = ", ".join(f"{length:.2f} Å along {axis}" for axis, length in zip("xyz", lengths, strict=True) if length)
    remark = f"The file gives no cell, but its opposite faces fit together, so it is taken to repeat every {periods}."
    warnings = tuple(remark if warning == NO_CELL else warning for warning in structure.warnings)
    return replace(structure, lattice=np.diag(lengths), pbc=(a, b, c), warnings=warnings)


def _repeats(positions: Floats, axis: int, length: float) -> bool:
    along = positions[:, axis] - positions[:, axis].min()
    if np.mean((along < SKIN) | (along > length - SKIN)) * length / (2 * SKIN) < FILLED:
        return False
    low, high = positions[along < NEAR], positions[along > length - NEAR] - length * np.eye(3)[axis]
    across = cKDTree(low).query(high, distance_upper_bound=NEAR)[0]
    within = min(cKDTree(face).query(face, 2)[0][:, 1].min() for face in (low, high))
    return bool(np.isfinite(across).sum() >= FEWEST_PAIRS and across.min() > CLOSEST * within)
