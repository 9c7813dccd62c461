"""The crystallography of every component: lattice, grains, planar defects and point defects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.defects.flags import FLAGS, count_local_density, flag_cores, flag_point_defects
from cloud_comp.defects.grains import GrainMap, map_grains
from cloud_comp.defects.planar import PLANAR_DEFECTS
from cloud_comp.defects.point import Host, find_extended, name_defects
from cloud_comp.geometry.partition import Body, Guest, Partition
from cloud_comp.geometry.system import System
from cloud_comp.lattice.crystal import Crystal
from cloud_comp.lattice.recovery.patch import site_tolerances
from cloud_comp.lattice.recovery.search import MIN_ATOMS, recover_crystal
from cloud_comp.lattice.seating.domains import Domain, Seating, grow_domains
from cloud_comp.lattice.seating.template import MIN_SHELL, Surroundings, build_template
from cloud_comp.lattice.symmetry import cell_space_group, upright
from cloud_comp.parameters import Parameters
from cloud_comp.result import Grain, Lattice, Matrix, PointDefect

__all__ = ["Survey", "cell_space_group", "survey_crystals"]

MAX_CRYSTALS = 3  # different crystals sought in one component
MIN_REMAINDER, MIN_REMAINDER_SHARE = 100, 0.05  # atoms far from every grain that are worth another search
MIN_SEATED, MIN_SEATED_SHARE = 200, 0.1  # fewer atoms on sites, by both measures, are chance order in a melt
MAX_SMALL_BODIES, SMALL_BODY = 60, 1000  # of bodies with fewer atoms than this, only the largest are searched


@dataclass(frozen=True)
class Survey:
    crystals: tuple[Crystal | None, ...]  # per component: that of its largest grain
    lattices: tuple[Lattice | None, ...]  # per component
    grains: tuple[tuple[Grain, ...], ...]  # per component, the largest first
    point_defects: tuple[tuple[PointDefect, ...], ...]  # per component
    grain: Ints  # (n_atoms,) a grain's id, or -1
    planar_defect: NDArray[Any]  # (n_atoms,) as in `Labels`
    defect: NDArray[Any]  # (n_atoms,) as in `Labels`
    local_density: Ints  # (n_atoms,)
    grain_crystals: dict[int, Crystal]  # by grain id

    def crystal_of(self, atoms: Ints) -> Crystal | None:
        """The crystal of the grain that most of these atoms belong to."""
        grains = self.grain[atoms]
        return self.grain_crystals[int(np.bincount(grains[grains >= 0]).argmax())] if (grains >= 0).any() else None


def survey_crystals(
    system: System,
    partition: Partition,
    bodies: list[Body],
    crystalline: Sequence[bool],
    interior: Bools,
    parameters: Parameters,
) -> Survey:
    """Components that are not `crystalline` are skipped. `interior` marks the atoms whose role is bulk."""
    n = len(system)
    grain, planar, flags = np.full(n, -1), np.zeros(n, int), np.zeros(n, int)
    density, seating = count_local_density(system, parameters.density_radius), Seating.empty(n)
    dopant = partition.guest == Guest.DOPANT
    inside = dopant | (partition.guest == Guest.NONE)
    crystals: dict[int, Crystal] = {}
    grains: list[tuple[Grain, ...]] = [()] * len(bodies)
    defects: list[tuple[PointDefect, ...]] = [()] * len(bodies)
    for body in _worth_searching(bodies, crystalline):
        atoms = body.atoms[inside[body.atoms]]
        domains, near = _seat(system, atoms, seating)
        if _count(domains) < min(MIN_SEATED, MIN_SEATED_SHARE * len(atoms)) or not domains:
            seating.domain[atoms] = -1
            continue
        place = np.full(n + 1, -1)  # the last entry answers for an empty neighbour slot
        place[atoms] = np.arange(len(atoms))
        found, first = map_grains(domains, near, atoms, seating, place), len(crystals)
        seating.domain[atoms[~found.seated]] = -1
        grain[atoms], planar[atoms] = np.where(found.grain >= 0, found.grain + first, -1), found.planar
        crystals.update({first + number: _oriented(leader) for number, leader in enumerate(found.leaders)})
        grains[body.id] = _describe_grains(system, atoms, found, first, crystals)
        frames = np.array([domain.frame for domain in domains])
        for leader, own in _split_by_crystal(found, atoms, near.member):
            member = np.zeros(n, bool)
            member[own] = True
            masks = (member, place[:n] < 0, dopant, interior)
            host = Host(system, leader.template, frames, seating, own, *masks, leader.crystal.is_sheet)
            extended, region = find_extended(host, planar[own] > 0)
            named = name_defects(host, np.union1d(extended, own[planar[own] > 0]))
            cores = planar[extended] == 0
            flag_cores(host, extended[cores], region[cores], density, parameters, flags)
            flag_point_defects(host, named, density, parameters, flags)
            defects[body.id] += tuple(sorted(named, key=lambda defect: (defect.kind, defect.atoms)))
        seating.domain[atoms] = -1
    largest = tuple(crystals[own[0].id] if own else None for own in grains)
    lattices = tuple(_describe_lattice(crystal) if crystal else None for crystal in largest)
    labels = (np.array(PLANAR_DEFECTS, object)[planar], np.array(FLAGS, object)[flags])
    return Survey(largest, lattices, tuple(grains), tuple(defects), grain, *labels, density, crystals)


def beyond_budget(bodies: list[Body]) -> set[int]:
    """The ids of the small bodies that are too many to search."""
    small = sorted((body for body in bodies if len(body.atoms) < SMALL_BODY), key=lambda body: -len(body.atoms))
    return {body.id for body in small[MAX_SMALL_BODIES:]}


def _worth_searching(bodies: list[Body], crystalline: Sequence[bool]) -> list[Body]:
    chosen = [body for body in bodies if crystalline[body.id] and (body.dimensionality or len(body.atoms) >= MIN_ATOMS)]
    skipped = beyond_budget(bodies)
    return [body for body in chosen if body.id not in skipped and not body.scattered]


def _seat(
    system: System, atoms: Ints, seating: Seating, first: Crystal | None = None
) -> tuple[list[Domain], Surroundings]:
    """Recover a crystal and grow its domains; then again on what they leave, in case that is another crystal."""
    member, neighbours = np.zeros(len(system), bool), system.neighbours
    member[atoms] = True
    near = Surroundings(neighbours.index, neighbours.vector, neighbours.distance, system.numbers, member)
    domains: list[Domain] = []
    rest = atoms
    for _ in range(MAX_CRYSTALS):
        crystal = first if first and not domains else recover_crystal(system, rest)
        if crystal is None or (domains and (crystal.is_sheet or crystal.mobile)):
            break
        member[atoms[np.isin(system.numbers[atoms], crystal.mobile)]] = False
        template = build_template(crystal, site_tolerances(system, rest))
        free = atoms[member[atoms] & (seating.domain[atoms] < 0)]
        grown = grow_domains(crystal, template, near, free, seating, len(domains))
        if first is None and 0 < _count(domains) < _count(grown):  # the earlier crystal may be a fault of this one
            seating.domain[atoms] = -1
            return _seat(system, atoms, seating, crystal)
        domains += grown
        rest = free[seating.domain[free] < 0]
        rest = rest[(seating.domain[neighbours.index[rest, :MIN_SHELL]] < 0).all(axis=1)]
        if not grown or len(rest) < max(MIN_REMAINDER, MIN_REMAINDER_SHARE * len(atoms)):
            break
    return domains, near


def _count(domains: list[Domain]) -> int:
    return sum(len(domain.atoms) for domain in domains)


def _split_by_crystal(found: GrainMap, atoms: Ints, member: Bools) -> list[tuple[Domain, Ints]]:
    """For each crystal, one of its domains and its grains' atoms. Atoms in no grain go with the largest grain."""
    parts = []
    for leader in {id(leader.crystal): leader for leader in found.leaders}.values():
        alike = np.array([other.crystal is leader.crystal for other in found.leaders])
        parts.append((leader, atoms[alike[np.maximum(found.grain, 0)] & member[atoms]]))
    return parts


def _oriented(domain: Domain) -> Crystal:
    crystal = domain.crystal.deformed(domain.frame)
    return replace(crystal, conventional=upright(crystal.conventional, crystal.rotations))


def _describe_grains(
    system: System, atoms: Ints, found: GrainMap, first: int, crystals: dict[int, Crystal]
) -> tuple[Grain, ...]:
    counts, grains = np.bincount(found.grain[found.grain >= 0]).tolist(), []
    for number, count in enumerate(counts):
        crystal = crystals[first + number]
        mobile = np.isin(system.numbers[atoms[found.grain == number]], crystal.mobile).sum() if crystal.mobile else 0
        size = abs(np.linalg.det(crystal.primitive)) / len(crystal.sites) * (count - mobile)
        if crystal.is_sheet:  # the circle of the same area
            diameter = np.sqrt(4 / np.pi * size / np.linalg.norm(crystal.primitive[2]))
        else:
            diameter = np.cbrt(6 / np.pi * size)
        grains.append(Grain(first + number, count, float(diameter), _matrix(crystal.orientation)))
    return tuple(grains)


def _describe_lattice(crystal: Crystal) -> Lattice:
    lengths = np.linalg.norm(crystal.conventional, axis=1)
    unit = crystal.conventional / lengths[:, None]
    alpha, beta, gamma = np.degrees(np.arccos(np.einsum("ij,ij->i", unit[[1, 2, 0]], unit[[2, 0, 1]]))).tolist()
    a, b, c = lengths.tolist()
    cells = (_matrix(crystal.primitive), _matrix(crystal.conventional), _matrix(crystal.orientation))
    symmetry = (crystal.space_group, crystal.space_group_number, crystal.crystal_system)
    return Lattice(*symmetry, (a, b, c), (alpha, beta, gamma), *cells, bool(crystal.is_sheet))


def _matrix(rows: Floats) -> Matrix:
    first, second, third = map(tuple, rows.tolist())
    return first, second, third
