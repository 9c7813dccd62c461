"""The ideal neighbour shell of each site of a crystal, and the fit of an atom's neighbours to it.

A slot is one ideal neighbour position around a site. A neighbour that lies within the tolerance of a slot matches it.
"""

from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

MIN_SHELL, MAX_SHELL = 12, 18  # neighbours compared; twelve reach past the bonds, so they see how layers stack
MAX_SLOTS = 44  # sites around each that are kept: the 42 of three shells of fcc, and a little more
MIN_MATCHED = 4  # fewer neighbours do not fix an orientation
# A neighbour of the wrong element counts as this much of a mismatch: one antisite then leaves its neighbours in the
# grain, and an antiphase domain does not.
WRONG_ELEMENT_WEIGHT = 0.5
_MAX_SAME_SHELL_RATIO = 1.04  # of the distances to two neighbours in one shell
_MAX_FIRST_SHELL_RATIO = 1.2  # over the nearest distance; holds the 14 neighbours of bcc
MAX_THERMAL_STRETCH = 0.6  # tolerances by which heat changes a distance, as against a position in any direction
SHELL_MARGIN = 0.8  # tolerances beyond the shell, from which heat may bring an atom into it
MIN_SQUARED_SEPARATION = 1.5  # squared tolerances; a neighbour nearer to the site is the other half of a dumbbell

# Indices into the array of results that `fit_site` fills.
OFFSET, ROTATION, SCATTER, MATCHED, SEEN = 0, 3, 6, 7, 8


class Template(NamedTuple):
    """The ideal neighbour positions (slots) around each site, in the frame of the crystal as it was recovered."""

    vector: Floats  # (n_sites, n_slots, 3) to the sites around, nearest first
    target: Ints  # (n_sites, n_slots) which site that is
    n_slots: Ints  # (n_sites,) slots in use, reaching a little beyond the shell
    n_shell: Ints  # (n_sites,) slots that an atom in the bulk must find filled
    n_first: Ints  # (n_sites,) slots of nearest neighbours
    reach: Floats  # (n_sites,) Å within which the shell's atoms lie
    tolerance: Floats  # (n_sites,) Å by which an atom may miss the site
    number: Ints  # (n_sites,) as `Crystal.site_numbers`
    has_sites: Bools  # by atomic number; any other element may sit anywhere


class Surroundings(NamedTuple):
    """The system's neighbour list and species in a form that kernels accept, and which atoms are being mapped."""

    neighbour: Ints  # (n_atoms, N_NEIGHBOURS)
    vector: Floats  # (n_atoms, N_NEIGHBOURS, 3)
    distance: Floats  # (n_atoms, N_NEIGHBOURS)
    number: Ints  # (n_atoms,) atomic numbers
    member: Bools  # (n_atoms,) the others are ignored as neighbours


def build_template(crystal: Crystal, tolerances: Floats) -> Template:
    """Return the ideal neighbour shells of a crystal's sites. `tolerances` are in Å, by atomic number."""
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
    n_shell = np.minimum((length <= _MAX_SAME_SHELL_RATIO * length[:, MIN_SHELL - 1, None]).sum(axis=1), MAX_SHELL)
    n_first = (length <= _MAX_FIRST_SHELL_RATIO * length[:, :1]).sum(axis=1)
    n_shell = np.maximum(n_shell, np.minimum(n_first, MAX_SHELL))
    reach = length[np.arange(len(sites)), n_shell - 1] + MAX_THERMAL_STRETCH * tolerance
    n_slots = (length <= (reach + SHELL_MARGIN * tolerance)[:, None]).sum(axis=1)
    has_sites = np.isin(np.arange(len(tolerances)), crystal.site_numbers)
    numbers = crystal.site_numbers.astype(np.int64)
    return Template(vector, target, n_slots, n_shell, n_first, reach, tolerance, numbers, has_sites)


def restacked(template: Template, axis: Floats) -> Template:
    """Return a template that also accepts neighbours rotated by 180° about `axis`, as across a stacking fault."""
    rotated = 2 * (template.vector @ axis)[..., None] * axis - template.vector
    vector = np.stack([template.vector, rotated], axis=2).reshape(len(rotated), -1, 3)
    return template._replace(vector=vector, target=np.repeat(template.target, 2, axis=1), n_slots=2 * template.n_slots)


@kernel
def fit_site(
    atom: int,
    site: int,
    to_template: Floats,
    template: Template,
    near: Surroundings,
    vectors: Floats,
    matches: Ints,
    fit: Floats,
) -> float:
    """Match an atom's neighbours to the slots of `site`, and return the fraction that do not match.

    It is 1 if the atom cannot be on that site at all. `to_template` (3, 3) takes row vectors into the template's frame.
    Three arrays are filled: `vectors` with the neighbours' positions in that frame; `matches` with each neighbour's
    index, slot (or -1) and column in the neighbour list; and `fit` with the offset from the atom to its site, the small
    rotation of its neighbours, their mean square scatter, and the counts of those matched and seen.
    """
    slots, seen = template.vector, 0
    for n in range(near.neighbour.shape[1]):
        if seen == template.n_shell[site] or near.distance[atom, n] > template.reach[site]:
            break
        if near.member[near.neighbour[atom, n]]:
            x, y, z = near.vector[atom, n, 0], near.vector[atom, n, 1], near.vector[atom, n, 2]
            for axis in range(3):
                vectors[seen, axis] = x * to_template[0, axis] + y * to_template[1, axis] + z * to_template[2, axis]
            matches[seen, 0], matches[seen, 2] = near.neighbour[atom, n], n
            seen += 1
    ox, oy, oz, matched, scatter = 0.0, 0.0, 0.0, 0, 0.0
    for _ in range(2):  # the second pass measures from the site, which halves the thermal variance
        sx, sy, sz, matched, scatter = 0.0, 0.0, 0.0, 0, 0.0
        for n in range(seen):
            x, y, z, matches[n, 1] = vectors[n, 0] - ox, vectors[n, 1] - oy, vectors[n, 2] - oz, -1
            for slot in range(template.n_slots[site]):
                dx, dy, dz = x - slots[site, slot, 0], y - slots[site, slot, 1], z - slots[site, slot, 2]
                gap = dx * dx + dy * dy + dz * dz
                if gap < template.tolerance[template.target[site, slot]] ** 2:
                    matches[n, 1], matched, scatter = slot, matched + 1, scatter + gap
                    sx, sy, sz = sx + dx, sy + dy, sz + dz
                    break
        if matched < max(min(MIN_MATCHED, seen), 2) or 3 * matched < seen:
            return 1.0
        ox, oy, oz = ox + sx / matched, oy + sy / matched, oz + sz / matched
        if matched == seen:
            break
    mismatches, wx, wy, wz, inertia = 0.0, 0.0, 0.0, 0.0, 0.0
    for n in range(seen):
        x, y, z, slot = vectors[n, 0] - ox, vectors[n, 1] - oy, vectors[n, 2] - oz, matches[n, 1]
        vectors[n, 0], vectors[n, 1], vectors[n, 2] = x, y, z
        if x * x + y * y + z * z < MIN_SQUARED_SEPARATION * template.tolerance[site] ** 2:
            return 1.0  # a second atom shares the site
        if slot < 0:
            mismatches += 1
            continue
        number = near.number[matches[n, 0]]
        if template.has_sites[number] and number != template.number[template.target[site, slot]]:
            mismatches += WRONG_ELEMENT_WEIGHT
        a, b, c = slots[site, slot, 0], slots[site, slot, 1], slots[site, slot, 2]
        wx, wy, wz = wx + b * z - c * y, wy + c * x - a * z, wz + a * y - b * x
        inertia += (a * a + b * b + c * c) * 2 / 3
    fit[OFFSET], fit[OFFSET + 1], fit[OFFSET + 2] = ox, oy, oz
    fit[ROTATION], fit[ROTATION + 1], fit[ROTATION + 2] = wx / inertia, wy / inertia, wz / inertia
    fit[SCATTER], fit[MATCHED], fit[SEEN] = scatter / matched, matched, seen
    return mismatches / seen


@kernel
def best_sites(atoms: Ints, to_templates: Floats, template: Template, near: Surroundings) -> Ints:
    """Return for each atom the site that all its neighbours fit most closely, or -1 if there is none.

    `to_templates` (len(atoms), 3, 3) takes each atom's row vectors into the template's frame.
    """
    vectors, matches, fit = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    best = np.full(len(atoms), -1)
    for a in range(len(atoms)):
        best_scatter = np.inf
        for site in range(len(template.number)):
            if (
                fit_site(atoms[a], site, to_templates[a], template, near, vectors, matches, fit) == 0
                and fit[SCATTER] < best_scatter
            ):
                best[a], best_scatter = site, fit[SCATTER]
    return best
