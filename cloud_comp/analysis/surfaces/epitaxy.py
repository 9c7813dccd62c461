"""Find the Miller indices of each side of an interface, and the epitaxial relationship between the two crystals."""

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

MAX_CONTACT_ROUGHNESS = 1.4  # Å rms about the plane of a flat interface: two or three layers of contact atoms
# Mean cosine between a flat interface's normal and the directions to the partner: 0.5 on a sphere, 0.64 on a cylinder.
MIN_CONTACT_COSINE = 0.75
MAX_CONTACT_TILT = np.radians(5)  # uncertainty of a normal fitted to a patch of contact atoms
MIN_PARALLEL_ROW_COSINE = float(np.cos(np.radians(1.0)))  # lattice rows at a larger angle are twisted
# The largest mismatch between m repeats and n repeats, by the larger of m and n. GaN grows on sapphire at 16%,
# one to one; longer coincidences are so many that only close ones mean anything.
MAX_MISMATCH_BY_ORDER = {1: 0.16, 2: 0.05, 3: 0.03, 4: 0.03, 5: 0.02}
MIN_CONTACT_VARIANCE = 0.1  # Å²; contact atoms that spread less along a direction cannot tilt the normal that way
MAX_FITTED_INDEX = 2  # Miller index of a fitted normal; higher planes are so many that one fits by chance

# The coprime ratios m:n of repeats, simplest first, and the mismatch that each allows.
_RATIOS = np.array([pair for pair in product(MAX_MISMATCH_BY_ORDER, repeat=2) if np.gcd.reduce(pair) == 1])
_RATIOS = _RATIOS[np.argsort(_RATIOS.max(axis=1), kind="stable")]
_MAX_MISMATCHES = np.array([MAX_MISMATCH_BY_ORDER[order] for order in _RATIOS.max(axis=1)])


@dataclass(frozen=True)
class InterfaceSide:
    """One of the two materials that meet at an interface."""

    body: Body
    contact_atoms: Ints  # ascending indices of its atoms that touch the other material
    crystal: Crystal | None  # the crystal on which most of those atoms lie


@dataclass(frozen=True)
class _RowMatch:
    """A row of one lattice that is parallel to a row of the other, and commensurate with it."""

    own: Floats  # (3,) Cartesian lattice vector
    partner: Floats  # (3,)
    order: int  # the larger of m and n, where m repeats of one row match n of the other
    mismatch: float


def index_interface(
    system: System, a: InterfaceSide, b: InterfaceSide
) -> tuple[Miller | None, Miller | None, Epitaxy | None, Epitaxy | None]:
    """Return the contact planes of `a` and of `b`, and then the epitaxy as seen from `a` and from `b`.

    Indices are the customary ones, such as (100)[011] on (100)[010]. A curved interface has no planes but may
    be epitaxial. The mismatch is between the lattices as they stand, so a coherently strained layer has none.
    """
    if (a.crystal is None and b.crystal is None) or not len(a.contact_atoms) or not len(b.contact_atoms):
        return None, None, None, None
    less_periodic, more_periodic = (a, b) if a.body.dimensionality <= b.body.dimensionality else (b, a)
    normal = _contact_normal(system, less_periodic, more_periodic.body)
    hkl_a, hkl_b = _index_side(a, normal), _index_side(b, normal)
    matches = []
    if a.crystal and b.crystal:
        matches = _match_lattices(_basis_to_match(a.crystal, hkl_a), _basis_to_match(b.crystal, hkl_b))
    hkl_a, rows_a = _customary_indices(a.crystal, hkl_a, [match.own for match in matches])
    hkl_b, rows_b = _customary_indices(b.crystal, hkl_b, [match.partner for match in matches])
    if not matches:
        return hkl_a, hkl_b, None, None
    mismatch = max(match.mismatch for match in matches)
    pairs = tuple(zip(rows_a, rows_b, strict=True))
    return hkl_a, hkl_b, Epitaxy(pairs, mismatch), Epitaxy(tuple((second, first) for first, second in pairs), mismatch)


def _contact_normal(system: System, side: InterfaceSide, partner: Body) -> Floats | None:
    """Return the normal of the plane, or two parallel planes, in which a body touches its partner; None if curved."""
    body, atoms = side.body, side.contact_atoms
    if body.dimensionality == 2:
        return unit(np.cross(body.periods[0], body.periods[1]))
    in_partner = find_in(partner.atoms, system.neighbours.index[atoms])[1]
    to_partner = unit(np.einsum("ik,ikx->ix", in_partner, unit(system.neighbours.vector[atoms])))
    to_partner, atoms = to_partner[in_partner.any(axis=1)], atoms[in_partner.any(axis=1)]
    if body.dimensionality == 3 or not len(atoms):
        return None
    across_periods = np.eye(3) - np.linalg.pinv(body.periods) @ body.periods  # a projection
    normal = np.linalg.eigh(across_periods @ to_partner.T @ to_partner @ across_periods)[1][:, -1]
    points, is_upper = body.positions[find_in(body.atoms, atoms)[0]] @ across_periods, to_partner @ normal > 0
    for in_plane in (is_upper, ~is_upper):  # centred separately, two parallel planes are fitted as one
        points[in_plane] -= points[in_plane].sum(axis=0) / max(in_plane.sum(), 1)
    # Tilt the normal to fit the atoms. The ridge term leaves it alone along directions in which they do not spread.
    lateral = points - np.outer(points @ normal, normal)
    ridge = MIN_CONTACT_VARIANCE * len(points) * np.eye(3)
    normal = unit(normal - np.linalg.solve(lateral.T @ lateral + ridge, lateral.T @ (points @ normal)))
    is_smooth = np.std(points @ normal) < MAX_CONTACT_ROUGHNESS
    return normal if is_smooth and np.abs(to_partner @ normal).mean() > MIN_CONTACT_COSINE else None


def _index_side(side: InterfaceSide, normal: Floats | None) -> Miller | None:
    """Return the Miller indices of the contact plane: exactly from a layer's periods, or else from the normal."""
    body, crystal = side.body, side.crystal
    if crystal is None or normal is None:
        return None
    if body.dimensionality == 2:
        layer_normal = unit(np.cross(body.periods[0], body.periods[1]))
        if abs(layer_normal @ normal) > np.cos(MAX_CONTACT_TILT):
            return miller.index_periods(crystal, body.periods, layer_normal)
    hkl = miller.index_normal(crystal, normal, MAX_CONTACT_TILT)
    return hkl if hkl and max(map(abs, hkl)) <= MAX_FITTED_INDEX else None


def _basis_to_match(crystal: Crystal, hkl: Miller | None) -> Floats:
    """Return the lattice vectors that epitaxy must align: of the sheet, the contact plane, or the whole lattice."""
    if crystal.is_sheet:
        return reduce_basis(crystal.primitive[:2])
    return miller.plane_net(crystal, hkl) if hkl else reduce_basis(crystal.primitive)


def _dense_rows(basis: Floats) -> Floats:
    """Return the vectors along a lattice's densest rows: the basis vectors with their sums and differences."""
    steps = np.array(list(product((-1, 0, 1), repeat=len(basis))))
    return steps[steps.any(axis=1)] @ basis


def _match_lattices(own: Floats, partner: Floats) -> list[_RowMatch]:
    """Return the simplest independent pairs of parallel, commensurate rows of two lattices, given by their bases.

    The list is empty unless there are as many pairs as the lattices have dimensions in common.
    """
    rows, partner_rows = _dense_rows(own), _dense_rows(partner)
    matches = []
    for i, j in np.argwhere(unit(rows) @ unit(partner_rows).T > MIN_PARALLEL_ROW_COSINE):
        lengths = _RATIOS * np.linalg.norm([rows[i], partner_rows[j]], axis=1)
        mismatch = np.ptp(lengths, axis=1) / lengths.mean(axis=1)
        for ratio in np.flatnonzero(mismatch < _MAX_MISMATCHES)[:1]:
            matches.append(_RowMatch(rows[i], partner_rows[j], int(_RATIOS[ratio].max()), float(mismatch[ratio])))
    chosen: list[_RowMatch] = []
    for match in sorted(matches, key=lambda match: (match.order, np.linalg.norm(match.own))):
        if np.linalg.matrix_rank([other.own for other in (*chosen, match)], tol=1e-3) > len(chosen):
            chosen.append(match)
    return chosen if len(chosen) >= min(len(own), len(partner)) else []


def _customary_indices(
    crystal: Crystal | None, hkl: Miller | None, rows: list[Floats]
) -> tuple[Miller | None, list[Miller]]:
    """Return the plane (hkl) and the directions [uvw] of Cartesian `rows`, as the equivalents that people write."""
    if crystal is None or (hkl is None and not rows):
        return None, []
    return miller.customary_indices(crystal, hkl, [miller.index_direction(crystal, row) for row in rows])
