"""Vacancies in the outermost layer, found from the translations of the facet's own plane."""

from collections.abc import Iterator, Sequence

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.defects.points.accounts import MIN_DEFECT_SPACING, MISSING_BY_VACANCY
from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.miller import plane_net
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Floats, Ints, as_triple, group_indices
from cloud_comp.result import Facet, PointDefect

EMPTY = 0.7  # bond lengths from a site to the nearest atom, when nothing sits on or over it
SAME_SITE = 0.8  # Å between predictions of one site
FIRST_SHELL = 1.25  # of the distance to a site's nearest atom


def find_surface_vacancies(
    host: Host, coarse: CoarseSystem, facets: Sequence[Facet], grains: Grains, known: Sequence[PointDefect]
) -> list[PointDefect]:
    """Those that are not `known` already."""
    found, system = list(known), host.system
    for face in facets:
        crystal = grains.crystal_of(np.array(face.atoms))
        atoms = coarse.among(np.array(face.atoms))
        atoms = atoms[host.member[atoms]]
        if face.hkl is None or crystal is None or not len(atoms) or not host.full.all():
            continue
        for position, species in _empty_sites(host, atoms, plane_net(crystal, face.hkl)):
            others = np.reshape([defect.position for defect in found], (-1, 3))
            if (np.linalg.norm(system.box.shortest(others - position), axis=1) > SAME_SITE).all():
                found.append(_vacancy(host, coarse, position, species))
    return found[len(known) :]


def is_regular(host: Host, body: Body) -> bool:
    """Whether the crystal has no edge, or ends alike in every cell of its faces, with no adatom, step or pit."""
    missing = host.site_map.missing[host.atoms[host.on_site[host.atoms] & ~host.interior[host.atoms]]]
    if body.dimensionality != 2 or host.is_open:
        return body.dimensionality >= 2 and not len(missing)
    first, second = body.periods @ np.linalg.inv(host.crystal.primitive @ host.frames[0])
    cells = np.gcd.reduce(np.cross(np.rint(first), np.rint(second)).astype(int))
    return (
        bool(cells)
        and len(host.atoms) % cells == 0
        and not (np.bincount(missing[missing > MISSING_BY_VACANCY]) % cells).any()
    )


def _empty_sites(host: Host, atoms: Ints, net: Floats) -> Iterator[tuple[Floats, Ints]]:
    """Sites with an atom on all four sides, and those atoms' species. A step or a missing row leaves a side open."""
    system = host.system
    targets = (system.positions[atoms] + np.vstack([net, -net])[:, None]).reshape(-1, 3)
    voters, sides = np.tile(atoms, 4), np.repeat(np.arange(4), len(atoms))
    bond = np.where(host.member[system.neighbours.index[atoms]], system.neighbours.distance[atoms], np.inf).min(axis=1)
    empty = system.tree.nearest(targets)[2][:, 0] > EMPTY * np.tile(bond, 4)
    # In a cell one wide repeat across, the sites on two sides are the empty one's own images.
    is_period = np.linalg.norm(system.box.shortest(net), axis=1) < SAME_SITE
    n_sides = 2 if (is_period & (np.linalg.norm(net, axis=1) >= MIN_DEFECT_SPACING)).any() else 4
    if empty.sum() < n_sides:
        return
    targets, voters, sides = targets[empty], voters[empty], sides[empty]
    site = link_points(system.box, targets, SAME_SITE)
    # Where an atom has empty sites on all its own sides too, half of the layer is there, and that is how it ends.
    alone = (empty.reshape(4, -1).sum(axis=0) >= n_sides)[np.flatnonzero(empty) % len(atoms)]
    for votes in group_indices(site):
        if len(set(sides[votes])) == n_sides and not alone[votes].all():
            shift = system.box.shortest(targets[votes] - targets[votes[0]]).mean(axis=0)
            yield targets[votes[0]] + shift, system.numbers[voters[votes]]


def _vacancy(host: Host, coarse: CoarseSystem, position: Floats, species: Ints) -> PointDefect:
    index, _, distance = (part[0] for part in host.system.tree.nearest(position[None], MIN_SHELL))
    index, distance = index[host.member[index]], distance[host.member[index]]
    around = coarse.atoms_of(index[distance < FIRST_SHELL * distance.min(initial=np.inf)])
    element = coarse.symbol(species[0]) if (species == species[0]).all() else None
    return PointDefect("vacancy", as_triple(host.system.box.wrap(position)), tuple(around.tolist()), element, None)
