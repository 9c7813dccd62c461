"""The periodic box that a file leaves out, where the atoms show it beyond doubt."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.frame import NO_CELL, PERIODIC

FEWEST_ATOMS = 60  # fewer do not reach the faces of their box
FILLED = 0.7  # least atoms near the two faces of a box, over those of any slice as thick
SKIN = 1.5  # Å of each face
NEAR = 4.0  # Å between atoms that are neighbours across a face
BONDED = 1.1  # over the usual distance to the nearest atom
SQUEEZED = 0.1  # most bonds across the faces that are as short as a thirtieth of those within
SLACK = 0.05  # Å by which the side of the box may be misjudged
CLOSEST = 0.85  # of the shortest distance within the box; faces that do not belong together come closer
FEWEST_PAIRS = 15  # across two faces, among which a chance fit would show an overlap


def with_implied_cell(structure: AtomicStructure) -> AtomicStructure:
    """Periodic, if the atoms were plainly wrapped along all three Cartesian axes: opposite faces interlock."""
    positions = structure.positions
    if NO_CELL not in structure.warnings or len(positions) < FEWEST_ATOMS or np.ptp(positions, axis=0).min() < 2 * NEAR:
        return structure
    # The outermost atoms fall just short of the faces. Sides that differ by no more than that are equal.
    spans, short = np.ptp(positions, axis=0), 2 / len(positions)
    sides = [spans[spans < span * (1 + 4 * short)].max() * (1 + short) for span in spans]
    if not all(_repeats(positions, axis, side) for axis, side in enumerate(sides)):
        return structure
    box = " × ".join(f"{side:.2f}" for side in sides)
    remark = f"The file gives no cell, but its opposite faces fit together, so it is taken as periodic, in {box} Å."
    warnings = tuple(remark if warning == NO_CELL else warning for warning in structure.warnings)
    return replace(structure, lattice=np.diag(sides), pbc=PERIODIC, warnings=warnings)


def _repeats(positions: Floats, axis: int, length: float) -> bool:
    along = positions[:, axis] - positions[:, axis].min()
    low, high = positions[along < NEAR], positions[along > length - NEAR] - length * np.eye(3)[axis]
    if min(len(low), len(high)) < FEWEST_PAIRS:
        return False
    across = cKDTree(low).query(high)[0]
    within = np.concatenate([cKDTree(face).query(face, 2)[0][:, 1] for face in (low, high)])
    if np.count_nonzero(across < NEAR) < FEWEST_PAIRS or across.min() < CLOSEST * within.min():
        return False
    bonds = np.count_nonzero(across < BONDED * np.median(within))
    if np.count_nonzero(across < np.quantile(within, SQUEEZED / 3) - SLACK) > SQUEEZED * bonds + 2:
        return False
    # Whole molecules blur the faces and bond across none. Lattice planes thin them out too, but do bond.
    is_filled = np.mean((along < SKIN) | (along > length - SKIN)) * length / (2 * SKIN) > FILLED
    return bool(is_filled or bonds >= FEWEST_PAIRS)
