"""The defect stage: find the dislocations, planar defects and point defects of every crystal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.defects.flags import count_local_density
from cloud_comp.analysis.defects.lines.trace import trace_lines
from cloud_comp.analysis.defects.planar import PLANAR_DEFECTS, STACKING_FAULT, count_faults, label_planar
from cloud_comp.analysis.defects.points.complexes import group_defects
from cloud_comp.analysis.defects.points.honeycomb import with_honeycomb_defects
from cloud_comp.analysis.defects.points.host import host_lattice
from cloud_comp.analysis.defects.points.kinds import name_defects
from cloud_comp.analysis.defects.points.site_balance import balance_sites
from cloud_comp.analysis.defects.points.surface_vacancies import find_surface_vacancies, has_regular_faces
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.analysis.lattice.supercell import may_hide_defects
from cloud_comp.analysis.phase.naming import Identity
from cloud_comp.core.arrays import Bools, Ints, as_triple
from cloud_comp.parameters import Parameters
from cloud_comp.result import Dislocation, Facet, PointDefect, Region

MAX_PERIOD_MISFIT = 1.0  # Å by which a period of the box may miss the lattice; bonds cannot take up more
MAX_RELATIVE_PERIOD_MISFIT = 0.02  # the error of a cell that was measured from warm bonds
# Of the atoms of an ion conductor's rigid sublattice; with fewer on their sites, it is near melting too.
MIN_RIGID_ON_SITE_FRACTION = 0.85


@dataclass(frozen=True)
class BodyDefects:
    """The defects of one body."""

    points: tuple[PointDefect, ...] = ()
    unexplained: tuple[Region, ...] = ()  # buried disorder that is no recognised defect
    is_established: bool = False  # every atom and site was examined, so there are no other point defects
    lines: tuple[Dislocation, ...] = ()
    n_faults: int = 0  # stacking faults


@dataclass(frozen=True)
class Survey:
    """The defects of all bodies, and the per-atom labels that follow from them."""

    of_body: tuple[BodyDefects, ...]
    planar_defect: NDArray[Any]  # (n_atoms,) as in `Labels`
    in_crystal: Bools  # (n_atoms,)
    in_core: Bools  # (n_atoms,) of a dislocation
    local_density: Ints  # (n_atoms,)


def survey_defects(
    system: System,
    bodies: Sequence[Body],
    crystals: Crystals,
    *,
    identities: Sequence[Identity],
    grains: Grains,
    facets: Sequence[tuple[Facet, ...]],
    bulk: Bools,
    bonding: Bonding,
    placed_at_random: Sequence[str],
    parameters: Parameters,
) -> Survey:
    """Find the defects of every body.

    `identities` and `facets` have one entry a body. `bulk` marks the atoms that lie at no surface or interface.
    `placed_at_random` lists the elements whose sites the input file gives as partly occupied.
    """
    coarse = crystals.coarse
    planar, on_lattice = np.zeros(len(coarse.system), int), np.zeros(len(coarse.system), bool)
    interior, found = np.bincount(coarse.of_atom, ~bulk) == 0, [BodyDefects()] * len(bodies)
    lines = trace_lines(crystals, [identity.reference for identity in identities], grains)
    for body, model in zip(bodies, crystals.models, strict=True):
        if model is not None:
            planar[model.atoms], on_lattice[model.atoms] = label_planar(coarse.system, model, crystals.site_map), True
            extended, dislocations = (planar > 0) | lines.core | lines.strained, lines.of_body[body.id]
            defects = _find_point_defects(
                crystals,
                model,
                body,
                identity=identities[body.id],
                grains=grains,
                facets=()
                if dislocations
                else facets[body.id],  # slip leaves steps in a face, which would pass for vacancies
                interior=interior,
                extended=extended,
                placed_at_random=placed_at_random,
            )
            has_hidden_faces = (
                body.dimensionality < 3 and interior[model.atoms].all()
            )  # its gap is too narrow for vacuum
            has_extended_defects = bool(dislocations) or planar[model.atoms].any()
            if has_hidden_faces or (not has_extended_defects and _has_seam(model, body, bonding)):
                defects = BodyDefects(unexplained=defects.unexplained)
            faulted = model.atoms[planar[model.atoms] == STACKING_FAULT]
            n_faults = count_faults(coarse.system, faulted) if len(faulted) else 0
            found[body.id] = replace(defects, lines=dislocations, n_faults=n_faults)
        if len(sheet := body.atoms[bonding.honeycomb[body.atoms]]):
            known = found[body.id]
            named, unexplained = with_honeycomb_defects(
                system, sheet, known.points, known.unexplained, known.is_established
            )
            found[body.id] = replace(known, points=named, unexplained=unexplained)
    found = _renumber_groups(found)
    density = count_local_density(system, parameters.density_radius)
    planar_defect = np.array(PLANAR_DEFECTS, object)[planar[coarse.of_atom]]
    return Survey(tuple(found), planar_defect, on_lattice[coarse.of_atom], lines.core[coarse.of_atom], density)


def _renumber_groups(found: list[BodyDefects]) -> list[BodyDefects]:
    """Renumber the groups of point defects so that each number is unique among all bodies."""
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


def _find_point_defects(
    crystals: Crystals,
    model: CrystalModel,
    body: Body,
    *,
    identity: Identity,
    grains: Grains,
    facets: tuple[Facet, ...],
    interior: Bools,
    extended: Bools,
    placed_at_random: Sequence[str],
) -> BodyDefects:
    """Return the point defects and unexplained regions of one crystalline body.

    `interior` and `extended` are masks over the coarse system: the bulk, and the atoms of extended defects, near which
    no point defect is named. Surface vacancies are sought in `facets`.
    """
    coarse, points, regions = crystals.coarse, list[PointDefect](), list[Region]()
    established = len(model.grains.main_domains) == 1
    for part in model.parts:
        is_main = part is model.parts[0]
        host = host_lattice(
            crystals, model, part, body, bulk=interior, sublattice=identity.sublattice if is_main else None
        )
        balance = balance_sites(host, model.off_site, extended & host.member)
        named, all_named = name_defects(host, balance, coarse)
        if not host.is_mostly_surface:
            named += find_surface_vacancies(host, coarse, facets, grains, named)
        # Beside a molten sublattice, a face may lie anywhere, and near melting so may any atom.
        is_blurred = part.molten and (
            body.dimensionality < 3 or host.on_site[host.atoms].mean() < MIN_RIGID_ON_SITE_FRACTION
        )
        certain = [each for each in named if each.kind == "substitution" or not is_blurred]
        if placed_at_random:  # a partly filled site is meant to be empty at times
            certain = [each for each in certain if each.element not in (None, *placed_at_random)]
        named, all_named = certain, all_named and len(certain) == len(named)
        points += group_defects(host, named, len(points))
        regions += [_as_region(coarse, atoms) for atoms in balance.unexplained]
        may_hide = may_hide_defects(
            part.crystal, identity.type.counts if identity.type else (), has_planes=identity.has_planes
        )
        is_checkable = part.full.all() and not part.molten and not may_hide
        established &= bool(balance.is_complete and all_named and is_checkable and has_regular_faces(host, body))
    return BodyDefects(tuple(points), tuple(regions), established and not regions)


def _has_seam(model: CrystalModel, body: Body, bonding: Bonding) -> bool:
    """Return whether the periodic box is not a whole number of the crystal's cells.

    Such a box leaves a gap across its face, which must not be reported as a row of vacancies.
    """
    if model.domains[0].crystal.is_sheet:  # it may buckle, so its periods say less than its bonds
        is_cut = (bonding.network[body.atoms] >= 0) & (bonding.network_rank[body.atoms] < min(body.dimensionality, 2))
        return bool(is_cut.mean() > 0.5)
    cell = model.domains[0].crystal.primitive @ model.domains[0].frame
    steps = body.periods @ np.linalg.inv(cell)
    misfits = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=1)
    limits = np.maximum(MAX_PERIOD_MISFIT, MAX_RELATIVE_PERIOD_MISFIT * np.linalg.norm(body.periods, axis=1))
    return len(model.domains) == 1 and bool((misfits > limits).any())


def _as_region(coarse: CoarseSystem, members: Ints) -> Region:
    """Return the report's region for these points of the coarse system: their atoms and their centroid."""
    box, positions = coarse.system.box, coarse.system.positions[members]
    centroid = positions[0] + box.shortest(positions - positions[0]).mean(axis=0)
    return Region(tuple(coarse.atoms_of(members).tolist()), as_triple(box.wrap(centroid)))
