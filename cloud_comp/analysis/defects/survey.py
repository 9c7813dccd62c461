"""The defects of every crystal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.defects.flags import FLAGS, count_local_density, flag_defects
from cloud_comp.analysis.defects.lines.trace import trace_lines
from cloud_comp.analysis.defects.planar import PLANAR_DEFECTS, STACKING_FAULT, count_faults, label_planar
from cloud_comp.analysis.defects.points.accounts import account_for
from cloud_comp.analysis.defects.points.complexes import group_defects
from cloud_comp.analysis.defects.points.honeycomb import with_honeycomb_defects
from cloud_comp.analysis.defects.points.host import host_of
from cloud_comp.analysis.defects.points.kinds import name_defects
from cloud_comp.analysis.defects.points.surface_vacancies import find_surface_vacancies, is_regular
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.analysis.phase.naming import Identity
from cloud_comp.core.arrays import Bools, Ints, as_triple
from cloud_comp.parameters import Parameters
from cloud_comp.result import Dislocation, Facet, PointDefect, Region

SEAM = 1.0  # Å by which a period misses the lattice, more than bonds can take up
CELL_ERROR = 0.02  # share by which a cell that was measured from warm bonds may be off
CALM = 0.85  # share of a framework's atoms that are seated, unless it is near melting too
PLAIN_CELL = 10  # sites; nobody puts a point defect in so small a cell


@dataclass(frozen=True)
class Defects:
    """One material's."""

    points: tuple[PointDefect, ...] = ()
    unexplained: tuple[Region, ...] = ()
    is_established: bool = False  # every atom and site was examined, so there are no other point defects
    lines: tuple[Dislocation, ...] = ()
    n_faults: int = 0


@dataclass(frozen=True)
class Survey:
    of_body: tuple[Defects, ...]
    planar_defect: NDArray[Any]  # (n_atoms,) as in `Labels`
    defect: NDArray[Any]  # (n_atoms,) as in `Labels`
    local_density: Ints  # (n_atoms,)


def survey_defects(
    system: System,
    bodies: Sequence[Body],
    crystals: Crystals,
    identities: Sequence[Identity],
    grains: Grains,
    facets: Sequence[tuple[Facet, ...]],
    bulk: Bools,
    bonding: Bonding,
    placed_at_random: Sequence[str],
    parameters: Parameters,
) -> Survey:
    """`bulk` marks the atoms that lie at no surface or interface."""
    coarse = crystals.coarse
    planar, on_lattice = np.zeros(len(coarse.system), int), np.zeros(len(coarse.system), bool)
    inner, found = np.bincount(coarse.of_atom, ~bulk) == 0, [Defects()] * len(bodies)
    lines = trace_lines(crystals, [identity.reference for identity in identities], grains)
    for body, model in zip(bodies, crystals.models, strict=True):
        if model is not None:
            planar[model.atoms], on_lattice[model.atoms] = label_planar(coarse.system, model, crystals.site_map), True
            extended, own = (planar > 0) | lines.core | lines.strained, lines.of_body[body.id]
            flat = () if own else facets[body.id]  # slip leaves steps in a face, which would pass for vacancies
            defects = _of_model(
                crystals, model, body, identities[body.id], grains, flat, inner, extended, placed_at_random
            )
            is_faceless = body.dimensionality < 3 and inner[model.atoms].all()  # its gap is too narrow for vacuum
            if is_faceless or (not own and not planar[model.atoms].any() and _has_seam(model, body, bonding)):
                defects = Defects(unexplained=defects.unexplained)
            faulted = model.atoms[planar[model.atoms] == STACKING_FAULT]
            n_faults = count_faults(coarse.system, faulted) if len(faulted) else 0
            found[body.id] = replace(defects, lines=own, n_faults=n_faults)
        if len(sheet := body.atoms[bonding.honeycomb[body.atoms]]):
            known = found[body.id]
            named, left = with_honeycomb_defects(system, sheet, known.points, known.unexplained, known.is_established)
            found[body.id] = replace(known, points=named, unexplained=left)
    found = _numbered(found)
    density = count_local_density(system, parameters.density_radius)
    points = [defect for defects in found for defect in defects.points]
    regions = [region for defects in found for region in defects.unexplained]
    flags = flag_defects(
        system, on_lattice[coarse.of_atom], points, regions, lines.core[coarse.of_atom], density, parameters
    )
    return Survey(
        tuple(found),
        np.array(PLANAR_DEFECTS, object)[planar[coarse.of_atom]],
        np.array(FLAGS, object)[flags],
        density,
    )


def _numbered(found: list[Defects]) -> list[Defects]:
    """With each group's number unique among all materials."""
    numbers: dict[tuple[int, int | None], int] = {}
    return [
        replace(
            defects,
            points=tuple(
                replace(each, group=numbers.setdefault((body, each.group), len(numbers))) for each in defects.points
            ),
        )
        for body, defects in enumerate(found)
    ]


def _of_model(
    crystals: Crystals,
    model: CrystalModel,
    body: Body,
    identity: Identity,
    grains: Grains,
    facets: tuple[Facet, ...],
    inner: Bools,
    extended: Bools,
    placed_at_random: Sequence[str],
) -> Defects:
    coarse, points, regions = crystals.coarse, list[PointDefect](), list[Region]()
    established = len(model.grains.leaders) == 1
    for part in model.parts:
        is_main = part is model.parts[0]
        host = host_of(crystals, model, part, body, inner, identity.sublattice if is_main else None)
        account = account_for(host, model.unseated, extended & host.member)
        named, all_named = name_defects(host, account, coarse)
        if not host.is_open:
            named += find_surface_vacancies(host, coarse, facets, grains, named)
        # Beside a molten sublattice, a face may lie anywhere, and in great heat so may any atom.
        is_blurred = part.molten and (body.dimensionality < 3 or host.on_site[host.atoms].mean() < CALM)
        sure = [each for each in named if each.kind == "substitution" or not is_blurred]
        if placed_at_random:  # a partly filled site is meant to be empty at times
            sure = [each for each in sure if each.element not in (None, *placed_at_random)]
        named, all_named = sure, all_named and len(sure) == len(named)
        points += group_defects(host, named, len(points))
        regions += [_region(coarse, atoms) for atoms in account.unexplained]
        checked = part.full.all() and not part.molten and not _may_hide_defects(part.crystal, identity)
        established &= bool(account.is_complete and all_named and checked and is_regular(host, body))
    return Defects(tuple(points), tuple(regions), established and not regions)


def _has_seam(model: CrystalModel, body: Body, bonding: Bonding) -> bool:
    """A box that is no whole number of cells leaves a gap across its face, and that is no row of vacancies."""
    if model.domains[0].crystal.is_sheet:  # it may buckle, so its periods say less than its bonds
        is_cut = (bonding.network[body.atoms] >= 0) & (bonding.network_rank[body.atoms] < min(body.dimensionality, 2))
        return bool(is_cut.mean() > 0.5)
    cell = model.domains[0].crystal.primitive @ model.domains[0].frame
    steps = body.periods @ np.linalg.inv(cell)
    misses = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=1)
    limits = np.maximum(SEAM, CELL_ERROR * np.linalg.norm(body.periods, axis=1))
    return len(model.domains) == 1 and bool((misses > limits).any())


def _may_hide_defects(crystal: Crystal, identity: Identity) -> bool:
    """A cell that is no type's own is its own pattern, and so takes a defect that repeats with it for a site."""
    if identity.type is None and crystal.is_sheet and not identity.has_planes:
        return True
    if identity.type and np.count_nonzero(np.bincount(crystal.site_numbers)) > len(identity.type.counts):
        return True
    own = sum(identity.type.counts) if identity.type else 0
    return len(crystal.sites) > (own if own and not crystal.is_sheet else max(own, PLAIN_CELL))


def _region(coarse: CoarseSystem, members: Ints) -> Region:
    box, positions = coarse.system.box, coarse.system.positions[members]
    middle = positions[0] + box.shortest(positions - positions[0]).mean(axis=0)
    return Region(tuple(coarse.atoms_of(members).tolist()), as_triple(box.wrap(middle)))
