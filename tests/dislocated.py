"""Crystals with dislocations of known Burgers vector, from the fields of isotropic elasticity."""

import numpy as np
from ase import Atoms

POISSON = 0.3


def _sites(unit, reach):
    """Return all atoms of a crystal within `reach` of its origin."""
    counts = np.ceil(reach * np.linalg.norm(unit.cell.reciprocal(), axis=1)).astype(int) + 1
    block = unit.repeat(2 * counts)
    block.positions -= counts @ unit.cell
    return block[np.linalg.norm(block.positions, axis=1) < reach]


def straight(unit, burgers, period, *, radius=20.0, centre=(0.37, 0.53), lines=None, twinned=False):
    """Return a cylinder around a straight dislocation, periodic along the line.

    `burgers` and `period` are in the axes of `unit`, whose frame the cylinder keeps.
    `lines` gives several parallel ones instead, each as its place along the glide direction and its Burgers vector.
    If `twinned`, the crystal below the glide plane is the mirror image of that above.
    """
    burgers, period = np.array(burgers) @ unit.cell, np.array(period) @ unit.cell
    length = np.linalg.norm(period)
    z = period / length
    across = burgers - (burgers @ z) * z
    x = across if np.linalg.norm(across) > 1e-6 else np.cross(z, (0.1, 0.5, 0.7))
    axes = np.array([x / np.linalg.norm(x), np.cross(z, x / np.linalg.norm(x)), z])
    atoms = _sites(unit, radius + length)
    local = atoms.positions @ axes.T
    if twinned:
        atoms = atoms[local[:, 1] > -0.01] + atoms[local[:, 1] > 0.01]
        local = np.vstack([local[local[:, 1] > -0.01], local[local[:, 1] > 0.01] * (1, -1, 1)])
    local -= (*centre, -0.01)
    kept = (np.hypot(local[:, 0], local[:, 1]) < radius) & (local[:, 2] >= 0) & (local[:, 2] < length)
    local = local[kept]
    fields = [(0.0, burgers)] if lines is None else [(place, np.array(own) @ unit.cell) for place, own in lines]
    local = local + sum(_field(local[:, 0] - place, local[:, 1], axes @ own) for place, own in fields)
    cell = axes * [[2 * radius + 20], [2 * radius + 20], [length]]
    return Atoms(atoms.numbers[kept], local @ axes + (cell[0] + cell[1]) / 2, cell=cell, pbc=(False, False, True))


def _field(x, y, burgers):
    """Return the displacements, shape (n, 3), around a Volterra dislocation along z that glides along x."""
    edge, _, screw = burgers / (2 * np.pi)
    angle, square = np.arctan2(y, x), x**2 + y**2 + 1.0  # the last term softens the core
    along = angle + x * y / (2 * (1 - POISSON) * square)
    normal = -((1 - 2 * POISSON) * np.log(square) + (x**2 - y**2) / square) / (4 * (1 - POISSON))
    return np.column_stack([edge * along, edge * normal, screw * angle])


def prismatic_loop(block, burgers, radius, extra):
    """Remove a disc of atoms, one Cartesian Burgers vector thick, from a periodic block, or insert one if `extra`."""
    thickness = np.linalg.norm(burgers)
    normal = np.array(burgers) / thickness
    place = block.positions - block.cell.sum(axis=0) / 2 - (0.11, 0.23, 0.37)
    height = place @ normal
    aside = np.linalg.norm(place - np.outer(height, normal), axis=1)
    disc = (np.abs(height) < thickness / 2) & (aside < radius)
    # Half of the solid angle of the disc, fading towards the walls of the block.
    share = (np.arctan2(radius - aside, np.abs(height)) + np.arctan2(radius + aside, np.abs(height))) / (2 * np.pi)
    share *= np.clip(1 - np.abs(height) / (0.5 * block.cell.lengths().min()), 0, 1)
    moved = block.copy()
    moved.positions += np.outer(np.sign(height) * share * (1 if extra else -1), burgers)
    if not extra:
        return moved[~disc]
    inserted = block[disc]
    inserted.positions -= np.outer(np.sign(height[disc]) / 2, burgers)
    return moved + inserted


def fault_tetrahedron(block, a, edge, fade=np.inf):
    """Make a stacking-fault tetrahedron in a cubic fcc block: remove a triangle and let the atoms above it collapse.

    With `fade`, the collapse dies away over that many layers, which leaves a partly dissociated Frank loop.
    """
    corner = np.rint(block.cell.lengths() / (2 * a) - edge / 4) * a
    inward = np.array([(1, 1, -1), (1, -1, 1), (-1, 1, 1)])
    place = (block.positions - corner) / a
    inside, height = (place @ inward.T > -0.1).all(axis=1), place.sum(axis=1)
    sunk = block.copy()
    share = np.clip(1 - (edge - height - 1) / fade, 0, 1)
    sunk.positions += (inside & (height < edge - 0.1))[:, None] * share[:, None] * a / 4
    return sunk[~(inside & (np.abs(height - edge) < 0.1))]
