"""Find vacancies in the outermost layer of a facet, from the lattice translations in its plane."""

from collections.abc import Iterator, Sequence

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.defects.points.site_balance import MAX_MISSING_BESIDE_VACANCY, MIN_DEFECT_SPACING
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.miller import plane_net
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Floats, Ints, as_triple, group_indices
from cloud_comp.result import Facet, PointDefect

MIN_EMPTY_SITE_CLEARANCE = 0.7  # bond lengths from a site to the nearest atom, when nothing sits on or over it
MAX_SURFACE_SITE_SPREAD = 0.8  # Å between predictions of one site
MAX_VACANCY_NEIGHBOUR_RATIO = 1.25  # distance of a vacancy's neighbour over that of its nearest one


def find_surface_vacancies(
    host: HostLattice, coarse: CoarseSystem, facets: Sequence[Facet], grains: Grains, known: Sequence[PointDefect]
) -> list[PointDefect]:
    """Return the vacancies in the outermost layers of `facets` that are not among the `known` defects."""
    found, system = list(known), host.system
    for face in facets:
        crystal = grains.crystal_of(np.array(face.atoms))
        atoms = coarse.points_of(np.array(face.atoms))
        atoms = atoms[host.member[atoms]]
        if face.hkl is None or crystal is None or not len(atoms) or not host.fully_occupied.all():
            continue
        for position, species in _empty_sites(host, atoms, plane_net(crystal, face.hkl)):
            others = np.reshape([defect.position for defect in found], (-1, 3))
            if (np.linalg.norm(system.box.shortest(others - position), axis=1) > MAX_SURFACE_SITE_SPREAD).all():
                found.append(_vacancy(host, coarse, position, species))
    return found[len(known) :]


def has_regular_faces(host: HostLattice, body: Body) -> bool:
    """Return whether the crystal has no edge, or ends alike in every surface cell, with no adatom, step or pit."""
    missing = host.site_map.missing[host.atoms[host.on_site[host.atoms] & ~host.interior[host.atoms]]]
    if body.dimensionality != 2 or host.is_mostly_surface:
        return body.dimensionality >= 2 and not len(missing)
    first, second = body.periods @ np.linalg.inv(host.crystal.primitive @ host.frames[0])
    cells = np.gcd.reduce(np.cross(np.rint(first), np.rint(second)).astype(int))
    return (
        bool(cells)
        and len(host.atoms) % cells == 0
        and not (np.bincount(missing[missing > MAX_MISSING_BESIDE_VACANCY]) % cells).any()
    )


def _empty_sites(host: HostLattice, atoms: Ints, net: Floats) -> Iterator[tuple[Floats, Ints]]:
    """Yield the position of each empty site with a facet atom on all four sides, and those atoms' species.

    `net` is (2, 3), the primitive translations of the plane. A step or a missing row leaves a side open.
    """
    system = host.system
    targets = (system.positions[atoms] + np.vstack([net, -net])[:, None]).reshape(-1, 3)
    predictors, sides = np.tile(atoms, 4), np.repeat(np.arange(4), len(atoms))
    bond = np.where(host.member[system.neighbours.index[atoms]], system.neighbours.distance[atoms], np.inf).min(axis=1)
    empty = system.tree.nearest(targets)[2][:, 0] > MIN_EMPTY_SITE_CLEARANCE * np.tile(bond, 4)
    # If the box is only one long translation wide, the sites on two sides are images of the empty one.
    is_period = np.linalg.norm(system.box.shortest(net), axis=1) < MAX_SURFACE_SITE_SPREAD
    n_sides = 2 if (is_period & (np.linalg.norm(net, axis=1) >= MIN_DEFECT_SPACING)).any() else 4
    if empty.sum() < n_sides:
        return
    targets, predictors, sides = targets[empty], predictors[empty], sides[empty]
    site = link_points(system.box, targets, MAX_SURFACE_SITE_SPREAD)
    # If the atoms have empty sites on all their sides too, the layer is half filled: a termination, not vacancies.
    isolated = (empty.reshape(4, -1).sum(axis=0) >= n_sides)[np.flatnonzero(empty) % len(atoms)]
    for rows in group_indices(site):
        if len(set(sides[rows])) == n_sides and not isolated[rows].all():
            shift = system.box.shortest(targets[rows] - targets[rows[0]]).mean(axis=0)
            yield targets[rows[0]] + shift, system.numbers[predictors[rows]]


def _vacancy(host: HostLattice, coarse: CoarseSystem, position: Floats, species: Ints) -> PointDefect:
    """Return the vacancy at `position`. Its element is known if the atoms that predict it are of one `species`."""
    index, _, distance = (part[0] for part in host.system.tree.nearest(position[None], MIN_SHELL))
    index, distance = index[host.member[index]], distance[host.member[index]]
    around = coarse.atoms_of(index[distance < MAX_VACANCY_NEIGHBOUR_RATIO * distance.min(initial=np.inf)])
    element = coarse.symbol(species[0]) if (species == species[0]).all() else None
    return PointDefect("vacancy", as_triple(host.system.box.wrap(position)), tuple(around.tolist()), element, None)
