"""Recover the crystals of one body, and map its atoms to their sites."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, SiteAssignment, fill_domain, grow_domains
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings, build_template
from cloud_comp.analysis.lattice.recovery.patch import site_tolerances
from cloud_comp.analysis.lattice.recovery.search import recover_crystal
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree

MAX_CRYSTALS = 3  # different crystals sought in one body
MIN_REMAINDER, MIN_REMAINDER_SHARE = 100, 0.05  # atoms far from every grain that are worth another search
MAX_CELL_SITE_OFFSET = 1.0  # Å; no atom of a flawless cell lies further from its site


def surroundings(system: System, atoms: Ints) -> Surroundings:
    """Return the system's neighbour list in the form that the mapping kernels take, with only `atoms` taking part."""
    member: Bools = np.zeros(len(system), bool)
    member[atoms] = True
    neighbours = system.neighbours
    return Surroundings(
        neighbours.index, neighbours.vector, neighbours.distance, system.numbers.astype(np.int64, copy=False), member
    )


def map_body(system: System, atoms: Ints, assignment: SiteAssignment, first: Crystal | None = None) -> list[Domain]:
    """Recover a crystal from a body's `atoms`, map them to its sites in `assignment`, and return the domains.

    The search is repeated on the atoms left over, in case they are another crystal. If `first` is given, it is used as
    the first crystal.
    """
    near, rest = surroundings(system, atoms), atoms
    assignment.domain[atoms] = -1
    domains: list[Domain] = []
    for _ in range(MAX_CRYSTALS):
        crystal = first if first and not domains else recover_crystal(system, rest)
        if crystal is None or (domains and (crystal.is_sheet or crystal.mobile)):
            break
        near.member[atoms[np.isin(system.numbers[atoms], crystal.mobile)]] = False
        template = build_template(crystal, site_tolerances(system, rest))
        unmapped = atoms[near.member[atoms] & (assignment.domain[atoms] < 0)]
        grown = grow_domains(crystal, template, near, unmapped, assignment, first_id=len(domains))
        if first is None and 0 < count_on_site(domains) < count_on_site(grown):  # the first may be a fault of this one
            return map_body(system, atoms, assignment, crystal)
        domains += grown
        rest = unmapped[assignment.domain[unmapped] < 0]
        around = near.neighbour[rest, :MIN_SHELL]
        rest = rest[((assignment.domain[around] < 0) | ~near.member[around]).all(axis=1)]
        if not grown or len(rest) < max(MIN_REMAINDER, MIN_REMAINDER_SHARE * len(atoms)):
            break
    return domains


def map_whole_cell(system: System, atoms: Ints, assignment: SiteAssignment, crystal: Crystal) -> list[Domain]:
    """Map `atoms` to the sites of a crystal that is their own periodic cell, and return the single domain."""
    box = Box(crystal.primitive, system.positions[crystal.anchor], (True, True, True))
    tree = PeriodicTree(box, crystal.sites @ crystal.primitive + box.origin, MAX_CELL_SITE_OFFSET)
    sites = np.maximum(tree.nearest(system.positions[atoms])[0][:, 0], 0).astype(np.int64)
    template = build_template(crystal, site_tolerances(system, atoms))
    return [fill_domain(crystal, template, surroundings(system, atoms), atoms, assignment, sites=sites)]


def map_sheets(system: System, sheets: list[Ints], assignment: SiteAssignment) -> tuple[list[Domain], list[int]]:
    """Map each sheet separately to the two-dimensional crystal of the largest sheet.

    Returns all the domains, and the index among them of each mapped sheet's largest domain.
    """
    largest = max(sheets, key=len)
    assignment.domain[np.concatenate(sheets)] = -1
    crystal = recover_crystal(system, largest)
    if crystal is None or not crystal.is_sheet or crystal.mobile:
        return [], []
    template, main_ids = build_template(crystal, site_tolerances(system, largest)), []
    domains: list[Domain] = []
    for sheet in sorted(sheets, key=len, reverse=True):
        if grown := grow_domains(
            crystal, template, surroundings(system, sheet), sheet, assignment, first_id=len(domains)
        ):
            main_ids.append(len(domains) + int(np.argmax([len(domain.atoms) for domain in grown])))
        domains += grown
    return domains, main_ids


def count_on_site(domains: list[Domain]) -> int:
    """Return the number of atoms that the domains have mapped to sites."""
    return sum(len(domain.atoms) for domain in domains)
