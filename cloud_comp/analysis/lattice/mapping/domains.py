"""Map atoms to a crystal's sites by growing domains, each of one orientation, from atom to neighbour."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.seeds import find_seed
from cloud_comp.analysis.lattice.mapping.template import (
    MATCHED,
    MAX_SHELL,
    OFFSET,
    ROTATION,
    SCATTER,
    SEEN,
    Surroundings,
    Template,
    best_sites,
    fit_site,
)
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_MISMATCHED_SHARE = 0.16  # of an atom's neighbours; a twin plane has 3 in 12, or 3 in 16 in diamond
# Squared tolerances; randomly placed neighbours scatter this much. Those in a bcc twin all just reach a slot.
MAX_SQUARED_SCATTER = 0.6
# An atom leaves a domain when its neighbours are rotated beyond a limit in this range. The limit allows for elastic
# bending near a boundary, plus the thermal scatter that the domain's first atoms show.
MIN_ROTATION_LIMIT, MAX_ROTATION_LIMIT = np.radians(5.5), np.radians(10.0)
# A crystal can nearly fit in a false orientation (hcp rotated by 90°). Neighbours then scatter more than this
# many times as far as in the first domain, and more than this share of the tolerance.
MAX_SCATTER_RATIO, MAX_LOW_SCATTER = 1.5, 0.33
MIN_DOMAIN_ATOMS = 4  # as in each twin of a 309-atom icosahedron
THERMAL_ROTATION_FACTOR = 2.2  # times the root-mean-square rotation; heat takes about one atom in 400 further
_TRIAL_ATOMS = 80  # atoms from which a domain's orientation is refined before it grows


class SiteAssignment(NamedTuple):
    """The writable arrays of a `SiteMap`, one entry an atom, which are filled in as domains grow."""

    domain: Ints
    site: Ints
    offset: Floats
    rotation: Floats  # radians by which the atom's neighbours are rotated from its domain's orientation
    missing: Ints
    slot: Ints
    visit: Ints  # the last growth that looked at the atom

    @classmethod
    def empty(cls, n: int) -> "SiteAssignment":
        """Return the arrays for `n` atoms, none of them mapped."""
        missing, slot = np.zeros(n, np.int8), np.zeros((n, N_NEIGHBOURS), np.int8)
        return cls(
            np.full(n, -1), np.zeros(n, np.int64), np.zeros((n, 3)), np.zeros(n), missing, slot, np.zeros(n, np.int64)
        )


@dataclass(frozen=True)
class Domain:
    """Connected atoms that lie on the sites of one crystal in one orientation."""

    crystal: Crystal  # as recovered
    template: Template
    frame: Floats  # (3, 3) takes the template's row vectors into the input's frame: a rotation and a small strain
    atoms: Ints
    scatter: float  # Å, root mean square distance of neighbours from their slots


def grow_domains(
    crystal: Crystal, template: Template, near: Surroundings, atoms: Ints, assignment: SiteAssignment, *, first_id: int
) -> list[Domain]:
    """Find every domain of a crystal among the unmapped `atoms`, and record their sites in `assignment`.

    Domains are numbered from `first_id`. The one around the crystal's anchor atom comes first.
    """
    domains: list[Domain] = []
    queue, rejected = np.empty(len(atoms) + 1, np.int64), np.zeros(len(near.member), bool)
    assignment.visit[atoms] = visit = 0
    low_scatter = MAX_LOW_SCATTER * float(template.tolerance.mean())

    def grow(seed: int, site: int, frame: Floats, min_atoms: int) -> None:
        """Add the domain that grows from atom `seed` on `site`, unless it is too small or fits badly.

        Two small trial growths first refine its orientation and measure its thermal rotations.
        """
        nonlocal visit
        max_rotation, label = 2 * MAX_ROTATION_LIMIT, first_id + len(domains)
        for limit in (_TRIAL_ATOMS // 4, _TRIAL_ATOMS, _TRIAL_ATOMS + len(atoms)):
            visit += 1
            grown, moments, rotation, scatter = _grow(
                seed, site, np.linalg.inv(frame), max_rotation, limit, label, visit, template, near, assignment, queue
            )
            max_scatter = max(MAX_SCATTER_RATIO * domains[0].scatter, low_scatter) if domains else np.inf
            is_valid = len(grown) >= min_atoms and (limit != _TRIAL_ATOMS or scatter <= max_scatter)
            if is_valid:
                frame = _refine_frame(frame, moments, crystal)
            if is_valid and limit > _TRIAL_ATOMS:
                return domains.append(Domain(crystal, template, frame, grown, scatter))
            assignment.domain[grown] = -1
            if not is_valid:
                rejected[grown] = True
                return None
            if limit < _TRIAL_ATOMS:
                max_rotation = MAX_ROTATION_LIMIT
            else:
                expected = MIN_ROTATION_LIMIT / 2 + THERMAL_ROTATION_FACTOR * rotation
                max_rotation = float(np.clip(expected, MIN_ROTATION_LIMIT, MAX_ROTATION_LIMIT))

    nearby = np.array([crystal.anchor, *near.neighbour[crystal.anchor, :MAX_SHELL]], np.int64)
    nearby = nearby[near.member[nearby] & (assignment.domain[nearby] < 0)]
    sites = best_sites(nearby, np.tile(np.eye(3), (len(nearby), 1, 1)), template, near)
    # Unlike sites can look alike, but the anchor's own is known.
    if len(sites) and sites[0] >= 0 and nearby[0] == crystal.anchor:
        sites[0] = np.linalg.norm((crystal.sites - np.rint(crystal.sites)) @ crystal.primitive, axis=1).argmin()
    for seed, site in zip(nearby[sites >= 0], sites[sites >= 0], strict=True):
        if not domains:
            grow(seed, site, np.eye(3), min(MIN_DOMAIN_ATOMS, (len(atoms) + 1) // 2))
    row, frame = 0, np.empty((3, 3))
    while True:
        row, site = find_seed(row, atoms, rejected, template, near, assignment.domain, frame)
        if site < 0:
            return domains
        grow(atoms[row], site, frame.copy(), MIN_DOMAIN_ATOMS)
        row += 1


def fill_domain(
    crystal: Crystal, template: Template, near: Surroundings, atoms: Ints, assignment: SiteAssignment, *, sites: Ints
) -> Domain:
    """Return one domain of all `atoms`, whose `sites` are already known because their periodic cell is the crystal."""
    queue, max_rotation, scatter = np.empty(len(atoms) + 1, np.int64), 2 * MAX_ROTATION_LIMIT, 0.0
    assignment.visit[atoms], assignment.domain[atoms] = 0, -1
    while len(left := np.flatnonzero(assignment.visit[atoms] == 0)):
        seed, site = atoms[left[0]], sites[left[0]]
        growth = _grow(seed, site, np.eye(3), max_rotation, len(atoms), 0, 1, template, near, assignment, queue)
        scatter = max(scatter, growth[3])
    assignment.missing[atoms], assignment.domain[atoms], assignment.site[atoms] = 0, 0, sites  # the cell has no fault
    return Domain(crystal, template, np.eye(3), atoms, scatter)


def _refine_frame(frame: Floats, moments: Floats, crystal: Crystal) -> Floats:
    """Return the frame that takes the template's vectors closest to the matched ones, by least squares.

    `moments` (2, 3, 3) are the sums of the outer products of ideal with ideal, and of ideal with actual vectors.
    """
    ideal, mixed = moments
    frame = (np.eye(3) + np.linalg.solve(ideal + 1e-3 * np.trace(ideal) * np.eye(3), mixed - ideal)) @ frame
    if crystal.is_sheet:
        plane = crystal.primitive[:2] @ frame
        normal = np.cross(plane[0], plane[1])
        normal *= np.linalg.norm(crystal.primitive[2]) / np.linalg.norm(normal)
        return np.linalg.solve(crystal.primitive, np.vstack([plane, normal]))
    return frame


@kernel
def _grow(
    seed: int,
    site: int,
    to_template: Floats,
    max_rotation: float,
    limit: int,
    label: int,
    visit: int,
    template: Template,
    near: Surroundings,
    assignment: SiteAssignment,
    queue: Ints,
) -> tuple[Ints, Floats, float, float]:
    """Map up to `limit` atoms to domain `label`, breadth first from atom `seed` on `site`.

    Returns the atoms mapped, the moments for `_refine_frame`, and the root mean square rotation (radians) and scatter
    (Å) of their neighbours. `visit` is a number unique to this growth, and `queue` is working space.
    """
    vectors, matches, fit = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    moments, rotation_sum, scatter = np.zeros((2, 3, 3)), 0.0, 0.0
    queue[0], assignment.site[seed], assignment.visit[seed] = seed, site, visit
    done, queued, n_mapped, max_scatter = 0, 1, 0, MAX_SQUARED_SCATTER * template.tolerance.max() ** 2
    while done < queued and n_mapped < limit:
        atom = queue[done]
        site, done = assignment.site[atom], done + 1
        mismatch = fit_site(atom, site, to_template, template, near, vectors, matches, fit)
        squared_rotation = fit[ROTATION] ** 2 + fit[ROTATION + 1] ** 2 + fit[ROTATION + 2] ** 2
        # Half a shell fixes a rotation less well than a whole one.
        is_rotated = squared_rotation * fit[MATCHED] > max_rotation**2 * template.n_shell[site]
        if mismatch > MAX_MISMATCHED_SHARE or is_rotated or fit[SCATTER] > max_scatter:
            continue
        queue[n_mapped], assignment.domain[atom], assignment.rotation[atom] = atom, label, np.sqrt(squared_rotation)
        n_mapped, filled = n_mapped + 1, 0
        rotation_sum, scatter = rotation_sum + squared_rotation, scatter + fit[SCATTER]
        for axis in range(3):
            assignment.offset[atom, axis] = fit[OFFSET + axis]
        for n in range(assignment.slot.shape[1]):
            assignment.slot[atom, n] = -1
        for n in range(int(fit[SEEN])):
            other, slot = matches[n, 0], matches[n, 1]
            assignment.slot[atom, matches[n, 2]] = slot
            if slot < 0:
                continue
            filled += slot < template.n_shell[site]
            for row in range(3):
                for column in range(3):
                    moments[0, row, column] += template.vector[site, slot, row] * template.vector[site, slot, column]
                    moments[1, row, column] += template.vector[site, slot, row] * vectors[n, column]
            if assignment.domain[other] < 0 and assignment.visit[other] != visit and queued < len(queue):
                assignment.site[other], assignment.visit[other] = template.target[site, slot], visit
                queue[queued], queued = other, queued + 1
        assignment.missing[atom] = max(template.n_shell[site] - filled, 0)
    count = max(n_mapped, 1)
    return queue[:n_mapped].copy(), moments, np.sqrt(rotation_sum / count), np.sqrt(scatter / count)
