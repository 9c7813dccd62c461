"""Choose the lattice to which a body's atoms are mapped: a simple one with defects, or a larger cell with none."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.chemistry.charges import is_better_balanced
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, SiteAssignment
from cloud_comp.analysis.lattice.mapping.growth import count_on_site, map_body, map_whole_cell
from cloud_comp.analysis.lattice.recovery.repeats import fold_repeats
from cloud_comp.analysis.lattice.recovery.search import MAX_SIMPLE_SITES
from cloud_comp.analysis.lattice.recovery.whole import (
    MAX_THERMAL_CELL_ATOMS,
    MAX_WHOLE_CELL_ATOMS,
    WholeCell,
    find_exact_cell,
    find_thermal_cell,
)
from cloud_comp.analysis.lattice.supercell import is_supercell_by_composition
from cloud_comp.analysis.lattice.symmetry import MAX_SPGLIB_ATOMS, find_crystal_symmetry
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import SPECIES_IS_METAL

MAX_LISTED_SHEET_THICKNESS = 12.0  # Å between the outermost atoms of a listed monolayer
MAX_TERMINATION_DEPTH = 0.6  # Å by which unlike ends of a sheet differ in height
MIN_MAPPED_FRACTION = 0.5  # of the atoms, which must be on a lattice's sites for it to be the body's


def choose_lattice(
    system: System,
    body: Body,
    atoms: Ints,
    assignment: SiteAssignment,
    *,
    search_patches: bool,
    is_listed: Callable[[Crystal], bool],
) -> list[Domain]:
    """Map a body's `atoms` to the crystal that describes them best, fill in `assignment`, and return the domains.

    The rivals are the crystal that a patch shows, and the whole cell that repeats without a defect. Without
    `search_patches`, only a small exact cell is tried. `is_listed` tells whether a crystal is of a known type.
    """
    is_bulk = body.dimensionality == 3
    exact = find_exact_cell(system, atoms, body.periods, MAX_SPGLIB_ATOMS) if is_bulk else None
    if exact and exact.is_ordered and is_listed(exact.crystal):
        return map_whole_cell(system, atoms, assignment, exact.crystal)
    domains = map_body(system, atoms, assignment) if search_patches else []
    if (
        domains
        and (not domains[0].crystal.is_sheet or len(domains[0].crystal.sites) > MAX_SIMPLE_SITES)
        and (sheet := slab_as_sheet(system, body, atoms))
        and (
            is_listed(sheet)
            or is_better_balanced(Counter(system.numbers[atoms]), Counter(domains[0].crystal.site_numbers))
        )
    ):
        return map_whole_cell(system, atoms, assignment, sheet)
    if not _maps_most_atoms(domains, atoms) and exact is None and is_bulk and search_patches:
        exact = find_exact_cell(system, atoms, body.periods, MAX_WHOLE_CELL_ATOMS)
    whole = exact if exact and exact.is_ordered else None
    if whole is None and search_patches:
        whole = _larger_thermal_cell(system, body, atoms, assignment, domains)
    if whole is None:
        return domains
    is_better = not domains or not _prefers_domains(system, body, atoms, assignment, domains, rival=whole.crystal)
    if (whole is not exact and is_listed(whole.crystal)) or (whole.is_ordered and is_better):
        return map_whole_cell(system, atoms, assignment, whole.crystal)
    return domains


def slab_as_sheet(system: System, body: Body, atoms: Ints) -> Crystal | None:
    """Return a thin slab of a compound as a two-dimensional crystal, or None.

    A patch would not find it where the slab is also a cut of a bulk, as a thick MXene is of rocksalt.
    """
    if body.dimensionality != 2 or len(atoms) > MAX_THERMAL_CELL_ATOMS or np.ptp(system.numbers[atoms]) == 0:
        return None
    if np.ptp(body.positions @ body.open_axes()[0]) > MAX_LISTED_SHEET_THICKNESS:
        return None
    unwrapped = _unwrapped_body(system, body, atoms)
    motif = fold_repeats(_with_one_termination(system, unwrapped), unwrapped, as_sheet=True)
    return find_crystal_symmetry(motif) if motif and len(motif.sites) <= MAX_SPGLIB_ATOMS else None


def _with_one_termination(system: System, slab: Body) -> System:
    """Return the system with the non-metals that share a slab's outermost planes, and lie nowhere else, as one element.

    They are mixed ends of one sheet, as the O and F of a MXene are, in whatever pattern the cell happens to repeat.
    """
    numbers, heights = system.numbers[slab.atoms], slab.positions @ slab.open_axes()[0]
    faces = [np.abs(heights - end) < MAX_TERMINATION_DEPTH for end in (heights.min(), heights.max())]
    ends = np.setdiff1d(numbers[~SPECIES_IS_METAL[numbers]], numbers[~faces[0] & ~faces[1]])
    if not any(len(np.intersect1d(numbers[face], ends)) > 1 for face in faces):
        return system
    return replace(system, numbers=np.where(np.isin(system.numbers, ends), ends[0], system.numbers))


def _maps_most_atoms(domains: list[Domain], atoms: Ints) -> bool:
    return count_on_site(domains) >= MIN_MAPPED_FRACTION * len(atoms)


def _larger_thermal_cell(
    system: System, body: Body, atoms: Ints, assignment: SiteAssignment, domains: list[Domain]
) -> WholeCell | None:
    """Return the thermally averaged repeat unit of a bulk or slab, if it may show more than the `domains` do."""
    if body.dimensionality < 2 or len(atoms) > MAX_THERMAL_CELL_ATOMS:
        return None
    has_lattice = _maps_most_atoms(domains, atoms) and not domains[0].crystal.is_sheet
    n_sites = len(domains[0].crystal.sites) if has_lattice else 0
    if 0 < n_sites <= MAX_SIMPLE_SITES and _is_defect_free(system, body, atoms, assignment, domains[0]):
        return None
    thermal = find_thermal_cell(system, _unwrapped_body(system, body, atoms))
    # In a bulk of several domains any cell will do: the sheets of graphite lie too far apart to be mapped as one.
    must_be_larger = (has_lattice and len(domains) == 1) or body.dimensionality < 3
    sites_to_exceed = max(n_sites, MAX_SIMPLE_SITES) if must_be_larger else 0
    return thermal if thermal and len(thermal.crystal.sites) > sites_to_exceed else None


def _unwrapped_body(system: System, body: Body, atoms: Ints) -> Body:
    """Return `atoms` of the coarse system, joined across the cell boundary, with the periods of their `body`."""
    links = system.neighbours.touching[atoms]
    positions = system.positions[atoms] + connect_among(system, atoms, links).image @ system.box.matrix
    return Body(body.id, atoms, positions, body.periods, np.ones(len(atoms), bool))


def _is_defect_free(system: System, body: Body, atoms: Ints, assignment: SiteAssignment, domain: Domain) -> bool:
    """Return whether one domain has every atom on a site of its own element, and in bulk leaves no site vacant."""
    if len(domain.atoms) < len(atoms) or (body.dimensionality == 3 and assignment.missing[atoms].any()):
        return False
    return bool((system.numbers[atoms] == domain.crystal.site_numbers[assignment.site[atoms]]).all())


def _prefers_domains(
    system: System, body: Body, atoms: Ints, assignment: SiteAssignment, domains: list[Domain], *, rival: Crystal
) -> bool:
    """Return whether the domains' crystal is kept, because the whole cell `rival` is only a supercell of it."""
    main, parent = domains[0], domains[0].crystal
    is_mostly_parent = _maps_most_atoms(domains, atoms)
    if body.dimensionality < 3:
        return is_mostly_parent
    if (
        parent.is_sheet
        or len(rival.sites) <= len(parent.sites)
        or _is_defect_free(system, body, atoms, assignment, main)
    ):
        return False
    n_cells = abs(np.linalg.det(body.periods) / np.linalg.det(parent.primitive @ main.frame))
    return is_supercell_by_composition(
        rival, parent, system.numbers[atoms], n_parent_cells=n_cells, is_mostly_parent=is_mostly_parent
    )
