"""Recover the crystals of one body, and grow their domains."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, Seats, fill_domain, grow_domains
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings, build_template
from cloud_comp.analysis.lattice.recovery.patch import site_tolerances
from cloud_comp.analysis.lattice.recovery.search import recover_crystal
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree

MAX_CRYSTALS = 3  # different crystals sought in one body
MIN_REMAINDER, MIN_REMAINDER_SHARE = 100, 0.05  # atoms far from every grain that are worth another search
ON_SITE = 1.0  # Å; no atom of a flawless cell lies further from its site


def surroundings(system: System, atoms: Ints) -> Surroundings:
    member: Bools = np.zeros(len(system), bool)
    member[atoms] = True
    neighbours = system.neighbours
    return Surroundings(
        neighbours.index, neighbours.vector, neighbours.distance, system.numbers.astype(np.int64, copy=False), member
    )


def seat_body(system: System, atoms: Ints, seats: Seats, first: Crystal | None = None) -> list[Domain]:
    """Recover a crystal and grow its domains; then again on what they leave, in case that is another crystal."""
    near, rest, seats.domain[atoms] = surroundings(system, atoms), atoms, -1
    domains: list[Domain] = []
    for _ in range(MAX_CRYSTALS):
        crystal = first if first and not domains else recover_crystal(system, rest)
        if crystal is None or (domains and (crystal.is_sheet or crystal.mobile)):
            break
        near.member[atoms[np.isin(system.numbers[atoms], crystal.mobile)]] = False
        template = build_template(crystal, site_tolerances(system, rest))
        free = atoms[near.member[atoms] & (seats.domain[atoms] < 0)]
        grown = grow_domains(crystal, template, near, free, seats, len(domains))
        if first is None and 0 < count_seated(domains) < count_seated(grown):  # the first may be a fault of this one
            return seat_body(system, atoms, seats, crystal)
        domains += grown
        rest = free[seats.domain[free] < 0]
        around = near.neighbour[rest, :MIN_SHELL]
        rest = rest[((seats.domain[around] < 0) | ~near.member[around]).all(axis=1)]
        if not grown or len(rest) < max(MIN_REMAINDER, MIN_REMAINDER_SHARE * len(atoms)):
            break
    return domains


def seat_cell(system: System, atoms: Ints, seats: Seats, crystal: Crystal) -> list[Domain]:
    """Seat the atoms on the crystal that their own periodic cell is."""
    box = Box(crystal.primitive, system.positions[crystal.anchor], (True, True, True))
    tree = PeriodicTree(box, crystal.sites @ crystal.primitive + box.origin, ON_SITE)
    sites = np.maximum(tree.nearest(system.positions[atoms])[0][:, 0], 0).astype(np.int64)
    template = build_template(crystal, site_tolerances(system, atoms))
    return [fill_domain(crystal, template, surroundings(system, atoms), atoms, sites, seats)]


def seat_sheets(system: System, sheets: list[Ints], seats: Seats) -> tuple[list[Domain], list[int]]:
    """Seat each sheet by itself on the crystal of the largest. Also gives each sheet's largest domain."""
    largest = max(sheets, key=len)
    seats.domain[np.concatenate(sheets)] = -1
    crystal = recover_crystal(system, largest)
    if crystal is None or not crystal.is_sheet or crystal.mobile:
        return [], []
    template, main = build_template(crystal, site_tolerances(system, largest)), []
    domains: list[Domain] = []
    for sheet in sorted(sheets, key=len, reverse=True):
        if grown := grow_domains(crystal, template, surroundings(system, sheet), sheet, seats, len(domains)):
            main.append(len(domains) + int(np.argmax([len(domain.atoms) for domain in grown])))
        domains += grown
    return domains, main


def count_seated(domains: list[Domain]) -> int:
    return sum(len(domain.atoms) for domain in domains)
