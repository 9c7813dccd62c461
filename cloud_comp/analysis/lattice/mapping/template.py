"""What each site of a crystal sees around it, and how well an atom's neighbours fit that."""

from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

MIN_SHELL, MAX_SHELL = 12, 18  # neighbours compared; twelve reach past the bonds, so they see how layers stack
MAX_SLOTS = 44  # sites around each that are kept: the 42 of three shells of fcc, and a little more
MIN_MATCHED = 4  # fewer neighbours do not fix an orientation
WRONG_ELEMENT = 0.5  # of a stray: one antisite leaves its neighbours in the grain, an antiphase domain does not
_SAME_SHELL = 1.04  # ratio of distances
_FIRST_SHELL = 1.2  # ratio of distances; holds the 14 neighbours of bcc

# Where `fit` leaves its findings.
OFFSET, TURN, SCATTER, MATCHED, SEEN = 0, 3, 6, 7, 8
STRETCH = 0.6  # tolerances by which heat changes a distance, as against a position in any direction
STRAYING_IN = 0.8  # tolerances beyond the shell, from which heat may bring an atom into it
SHARED_SITE = 1.5  # squared tolerances; a neighbour this near the site is the other half of a dumbbell


class Template(NamedTuple):
    """Vectors are in the frame of the crystal as it was recovered."""

    vector: Floats  # (n_sites, n_slots, 3) to the sites around, nearest first
    target: Ints  # (n_sites, n_slots) which site that is
    n_slots: Ints  # (n_sites,) slots in use, reaching a little beyond the shell
    n_shell: Ints  # (n_sites,) slots that an atom in the bulk must find filled
    n_first: Ints  # (n_sites,) slots of nearest neighbours
    reach: Floats  # (n_sites,) Å within which the shell's atoms lie
    tolerance: Floats  # (n_sites,) Å
    number: Ints  # (n_sites,) as `Crystal.site_numbers`
    has_sites: Bools  # by atomic number; any other element may sit anywhere


class Surroundings(NamedTuple):
    """The system's neighbour list, and which atoms take part."""

    neighbour: Ints
    vector: Floats
    distance: Floats
    number: Ints
    member: Bools


def build_template(crystal: Crystal, tolerances: Floats) -> Template:
    """`tolerances` are by atomic number."""
    cell, sites = crystal.primitive, crystal.sites
    periodic = np.array([True, True, not crystal.is_sheet])
    span = np.where(periodic, 3 if len(sites) < 4 else 2 if len(sites) < 60 else 1, 0)
    cells = (np.indices(tuple(2 * span + 1)).reshape(3, -1).T - span) @ cell
    vector, target = np.zeros((len(sites), MAX_SLOTS, 3)), np.zeros((len(sites), MAX_SLOTS), np.int64)
    for site, origin in enumerate(sites):
        gaps = sites - origin
        around = (((gaps - np.rint(gaps)) @ cell)[:, None] + cells).reshape(-1, 3)
        nearest = np.argsort(np.einsum("ij,ij->i", around, around), kind="stable")[1 : MAX_SLOTS + 1]
        vector[site], target[site] = around[nearest], nearest // len(cells)
    length, tolerance = np.linalg.norm(vector, axis=2), tolerances[crystal.site_numbers]
    n_shell = np.minimum((length <= _SAME_SHELL * length[:, MIN_SHELL - 1, None]).sum(axis=1), MAX_SHELL)
    n_first = (length <= _FIRST_SHELL * length[:, :1]).sum(axis=1)
    n_shell = np.maximum(n_shell, np.minimum(n_first, MAX_SHELL))
    reach = length[np.arange(len(sites)), n_shell - 1] + STRETCH * tolerance
    n_slots = (length <= (reach + STRAYING_IN * tolerance)[:, None]).sum(axis=1)
    has_sites = np.isin(np.arange(len(tolerances)), crystal.site_numbers)
    numbers = crystal.site_numbers.astype(np.int64)
    return Template(vector, target, n_slots, n_shell, n_first, reach, tolerance, numbers, has_sites)


def restacked(template: Template, axis: Floats) -> Template:
    """A template that also accepts each neighbour turned by 180 degrees about `axis`, as across a stacking fault."""
    turned = 2 * (template.vector @ axis)[..., None] * axis - template.vector
    vector = np.stack([template.vector, turned], axis=2).reshape(len(turned), -1, 3)
    return template._replace(vector=vector, target=np.repeat(template.target, 2, axis=1), n_slots=2 * template.n_slots)


@kernel
def fit(
    atom: int, site: int, back: Floats, template: Template, near: Surroundings, local: Floats, pairs: Ints, out: Floats
) -> float:
    """The share of an atom's neighbours that stray from the slots of `site`; 1 if it cannot be there at all.

    `back` takes row vectors into the template's frame. `local` receives the neighbours' vectors in that frame,
    `pairs` each neighbour's index, slot (or -1) and column, and `out` the offset from the atom to its site, the small
    rotation of its neighbours, their mean square scatter, and the counts of those matched and seen.
    """
    slots, seen = template.vector, 0
    for n in range(near.neighbour.shape[1]):
        if seen == template.n_shell[site] or near.distance[atom, n] > template.reach[site]:
            break
        if near.member[near.neighbour[atom, n]]:
            x, y, z = near.vector[atom, n, 0], near.vector[atom, n, 1], near.vector[atom, n, 2]
            for axis in range(3):
                local[seen, axis] = x * back[0, axis] + y * back[1, axis] + z * back[2, axis]
            pairs[seen, 0], pairs[seen, 2] = near.neighbour[atom, n], n
            seen += 1
    ox, oy, oz, matched, scatter = 0.0, 0.0, 0.0, 0, 0.0
    for _ in range(2):  # the second pass measures from the site, which halves the thermal variance
        sx, sy, sz, matched, scatter = 0.0, 0.0, 0.0, 0, 0.0
        for n in range(seen):
            x, y, z, pairs[n, 1] = local[n, 0] - ox, local[n, 1] - oy, local[n, 2] - oz, -1
            for slot in range(template.n_slots[site]):
                dx, dy, dz = x - slots[site, slot, 0], y - slots[site, slot, 1], z - slots[site, slot, 2]
                gap = dx * dx + dy * dy + dz * dz
                if gap < template.tolerance[template.target[site, slot]] ** 2:
                    pairs[n, 1], matched, scatter = slot, matched + 1, scatter + gap
                    sx, sy, sz = sx + dx, sy + dy, sz + dz
                    break
        if matched < max(min(MIN_MATCHED, seen), 2) or 3 * matched < seen:
            return 1.0
        ox, oy, oz = ox + sx / matched, oy + sy / matched, oz + sz / matched
        if matched == seen:
            break
    strays, wx, wy, wz, inertia = 0.0, 0.0, 0.0, 0.0, 0.0
    for n in range(seen):
        x, y, z, slot = local[n, 0] - ox, local[n, 1] - oy, local[n, 2] - oz, pairs[n, 1]
        local[n, 0], local[n, 1], local[n, 2] = x, y, z
        if x * x + y * y + z * z < SHARED_SITE * template.tolerance[site] ** 2:
            return 1.0  # a second atom shares the site
        if slot < 0:
            strays += 1
            continue
        number = near.number[pairs[n, 0]]
        if template.has_sites[number] and number != template.number[template.target[site, slot]]:
            strays += WRONG_ELEMENT
        a, b, c = slots[site, slot, 0], slots[site, slot, 1], slots[site, slot, 2]
        wx, wy, wz = wx + b * z - c * y, wy + c * x - a * z, wz + a * y - b * x
        inertia += (a * a + b * b + c * c) * 2 / 3
    out[OFFSET], out[OFFSET + 1], out[OFFSET + 2] = ox, oy, oz
    out[TURN], out[TURN + 1], out[TURN + 2] = wx / inertia, wy / inertia, wz / inertia
    out[SCATTER], out[MATCHED], out[SEEN] = scatter / matched, matched, seen
    return strays / seen


@kernel
def best_sites(atoms: Ints, backs: Floats, template: Template, near: Surroundings) -> Ints:
    """For each atom and its frame, the site that all its neighbours fit most closely, or -1."""
    local, pairs, out = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    best = np.full(len(atoms), -1)
    for a in range(len(atoms)):
        least = np.inf
        for site in range(len(template.number)):
            if fit(atoms[a], site, backs[a], template, near, local, pairs, out) == 0 and out[SCATTER] < least:
                best[a], least = site, out[SCATTER]
    return best
