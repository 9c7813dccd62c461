"""The plane on each side of an interface, and whether the two crystals line up across it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Floats, Ints, find_in, unit
from cloud_comp.core.box import reduce_basis
from cloud_comp.result import Epitaxy, Miller

FLAT_ROUGHNESS = 1.4  # Å rms about the plane: two or three layers of contact atoms
FLAT_FACING = 0.75  # mean cosine between the normal and the way to the partner; 0.5 on a sphere, 0.64 on a cylinder
CONTACT_TILT = np.radians(5)  # uncertainty of a normal fitted to a patch of contact atoms
PARALLEL_COSINE = float(np.cos(np.radians(1.0)))  # rows further apart are twisted
# The largest mismatch between m repeats and n repeats, by the larger of m and n. GaN grows on sapphire at 16%,
# one to one; longer coincidences are so many that only close ones mean anything.
MISMATCH_LIMITS = {1: 0.16, 2: 0.05, 3: 0.03, 4: 0.03, 5: 0.02}
LEAST_SPREAD = 0.1  # Å², the variance of the contact atoms along a direction, below which they tilt no normal
ROUGH_INDEX = 2  # the highest for a fitted normal; higher planes are so many that one fits by chance

_RATIOS = np.array([pair for pair in product(MISMATCH_LIMITS, repeat=2) if np.gcd.reduce(pair) == 1])
_RATIOS = _RATIOS[np.argsort(_RATIOS.max(axis=1), kind="stable")]
_LIMITS = np.array([MISMATCH_LIMITS[order] for order in _RATIOS.max(axis=1)])


@dataclass(frozen=True)
class _Match:
    """A row of one lattice that is parallel to a row of the other, and repeats with it."""

    own: Floats
    partner: Floats
    order: int  # repeats to a coincidence
    mismatch: float


def index_interface(
    system: System,
    a: Body,
    b: Body,
    atoms_a: Ints,
    atoms_b: Ints,
    crystal_a: Crystal | None,
    crystal_b: Crystal | None,
) -> tuple[Miller | None, Miller | None, Epitaxy | None, Epitaxy | None]:
    """Each side's plane and its view of the epitaxy, from each side's atoms against the other.

    Indices are those that people write, such as (100)[011] on (100)[010]. A curved interface has no planes but may
    be epitaxial. The mismatch is between the lattices as they stand, so a coherently strained layer has none.
    """
    if (crystal_a is None and crystal_b is None) or not len(atoms_a) or not len(atoms_b):
        return None, None, None, None
    normal = _contact_normal(system, *((a, b, atoms_a) if a.dimensionality <= b.dimensionality else (b, a, atoms_b)))
    hkl_a, hkl_b = _index_side(a, crystal_a, normal), _index_side(b, crystal_b, normal)
    matches = []
    if crystal_a and crystal_b:
        matches = _match_lattices(_translations(crystal_a, hkl_a), _translations(crystal_b, hkl_b))
    hkl_a, rows_a = _as_written(crystal_a, hkl_a, [match.own for match in matches])
    hkl_b, rows_b = _as_written(crystal_b, hkl_b, [match.partner for match in matches])
    if not matches:
        return hkl_a, hkl_b, None, None
    mismatch = max(match.mismatch for match in matches)
    pairs = tuple(zip(rows_a, rows_b, strict=True))
    return hkl_a, hkl_b, Epitaxy(pairs, mismatch), Epitaxy(tuple((second, first) for first, second in pairs), mismatch)


def _contact_normal(system: System, body: Body, partner: Body, atoms: Ints) -> Floats | None:
    """The normal of the one plane, or two parallel planes, in which a body touches its partner; None if curved."""
    if body.dimensionality == 2:
        return unit(np.cross(*body.periods))
    across = find_in(partner.atoms, system.neighbours.index[atoms])[1]
    facing = unit(np.einsum("ik,ikx->ix", across, unit(system.neighbours.vector[atoms])))
    facing, atoms = facing[across.any(axis=1)], atoms[across.any(axis=1)]
    if body.dimensionality == 3 or not len(atoms):
        return None
    free = np.eye(3) - np.linalg.pinv(body.periods) @ body.periods
    normal = np.linalg.eigh(free @ facing.T @ facing @ free)[1][:, -1]
    points, ahead = body.positions[find_in(body.atoms, atoms)[0]] @ free, facing @ normal > 0
    for side in (ahead, ~ahead):
        points[side] -= points[side].sum(axis=0) / max(side.sum(), 1)
    # Tilt the normal to fit the atoms. The ridge term leaves it alone along directions in which they do not spread.
    lateral = points - np.outer(points @ normal, normal)
    slope = np.linalg.solve(lateral.T @ lateral + LEAST_SPREAD * len(points) * np.eye(3), lateral.T @ (points @ normal))
    normal = unit(normal - slope)
    is_flat = np.std(points @ normal) < FLAT_ROUGHNESS and np.abs(facing @ normal).mean() > FLAT_FACING
    return normal if is_flat else None


def _index_side(body: Body, crystal: Crystal | None, normal: Floats | None) -> Miller | None:
    if crystal is None or normal is None:
        return None
    if body.dimensionality == 2:
        own = unit(np.cross(*body.periods))
        if abs(own @ normal) > np.cos(CONTACT_TILT):
            return miller.index_periods(crystal, body.periods, own)
    hkl = miller.index_normal(crystal, normal, CONTACT_TILT)
    return hkl if hkl and max(map(abs, hkl)) <= ROUGH_INDEX else None


def _translations(crystal: Crystal, hkl: Miller | None) -> Floats:
    """The basis that must line up: of the sheet, of the contact plane, or else of the whole lattice."""
    if crystal.is_sheet:
        return reduce_basis(crystal.primitive[:2])
    return miller.plane_net(crystal, hkl) if hkl else reduce_basis(crystal.primitive)


def _dense_rows(basis: Floats) -> Floats:
    """The basis vectors with their sums and differences."""
    steps = np.array(list(product((-1, 0, 1), repeat=len(basis))))
    return steps[steps.any(axis=1)] @ basis


def _match_lattices(own: Floats, partner: Floats) -> list[_Match]:
    """The simplest independent matches, as many as the lattices have dimensions in common; none if there are fewer."""
    rows, partner_rows = _dense_rows(own), _dense_rows(partner)
    matches = []
    for i, j in np.argwhere(unit(rows) @ unit(partner_rows).T > PARALLEL_COSINE):
        repeats = _RATIOS * np.linalg.norm([rows[i], partner_rows[j]], axis=1)
        mismatch = np.ptp(repeats, axis=1) / repeats.mean(axis=1)
        for ratio in np.flatnonzero(mismatch < _LIMITS)[:1]:
            matches.append(_Match(rows[i], partner_rows[j], int(_RATIOS[ratio].max()), float(mismatch[ratio])))
    chosen: list[_Match] = []
    for match in sorted(matches, key=lambda match: (match.order, np.linalg.norm(match.own))):
        if np.linalg.matrix_rank([other.own for other in (*chosen, match)], tol=1e-3) > len(chosen):
            chosen.append(match)
    return chosen if len(chosen) >= min(len(own), len(partner)) else []


def _as_written(crystal: Crystal | None, hkl: Miller | None, rows: list[Floats]) -> tuple[Miller | None, list[Miller]]:
    if crystal is None or (hkl is None and not rows):
        return None, []
    return miller.customary(crystal, hkl, [miller.index_direction(crystal, row) for row in rows])
