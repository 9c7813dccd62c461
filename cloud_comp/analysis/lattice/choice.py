"""Which lattice a body is seated on: a simple one with defects, or a larger cell with none."""

from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, Seats
from cloud_comp.analysis.lattice.mapping.growth import count_seated, seat_body, seat_cell
from cloud_comp.analysis.lattice.recovery.repeats import fold_repeats
from cloud_comp.analysis.lattice.recovery.search import FEWEST_IN_SUPERCELL, SIMPLE_SITES
from cloud_comp.analysis.lattice.recovery.whole import (
    LARGEST_CELL,
    MOST_WARM_ATOMS,
    WholeCell,
    warm_cell,
    whole_cell,
)
from cloud_comp.analysis.lattice.symmetry import MAX_CELL_ATOMS, classify
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import N_SPECIES

DILUTE = 1 / 15  # odd sites for each atom: one vacancy in the 16-site cell of bcc is a defect, two are an ordering
SUPERCELL, SUPERCELL_ODD = 100, 0.2  # a cell of more atoms that is mostly one simple crystal is a supercell of it
THICKEST_SHEET = 12.0  # Å between the outermost atoms of a listed monolayer
MOSTLY = 0.5  # share of the atoms that a lattice must seat, to be the body's


def choose_lattice(
    system: System, body: Body, atoms: Ints, seats: Seats, hopeful: bool, is_listed: Callable[[Crystal], bool]
) -> list[Domain]:
    """On the crystal that a patch shows, or on the cell that repeats with no fault where that is the better account."""
    cold = whole_cell(system, atoms, body.periods, MAX_CELL_ATOMS) if body.dimensionality == 3 else None
    if cold and cold.is_ordered and is_listed(cold.crystal):
        return seat_cell(system, atoms, seats, cold.crystal)
    domains = seat_body(system, atoms, seats) if hopeful else []
    if domains and not domains[0].crystal.is_sheet and (sheet := as_sheet(system, body, atoms)) and is_listed(sheet):
        return seat_cell(system, atoms, seats, sheet)
    if count_seated(domains) < MOSTLY * len(atoms) and cold is None and body.dimensionality == 3 and hopeful:
        cold = whole_cell(system, atoms, body.periods, LARGEST_CELL)
    whole = cold if cold and cold.is_ordered else None
    if whole is None and hopeful:
        whole = _larger_warm_cell(system, body, atoms, seats, domains)
    if whole is None:
        return domains
    better = not domains or not _is_supercell(system, body, atoms, seats, domains, whole.crystal)
    if (whole is not cold and is_listed(whole.crystal)) or (whole.is_ordered and better):
        return seat_cell(system, atoms, seats, whole.crystal)
    return domains


def as_sheet(system: System, body: Body, atoms: Ints) -> Crystal | None:
    """A thin slab of a compound, repeating only in its plane: a thick MXene is also a cut of rocksalt."""
    if body.dimensionality != 2 or len(atoms) > MOST_WARM_ATOMS or np.ptp(system.numbers[atoms]) == 0:
        return None
    if np.ptp(body.positions @ body.open_axes()[0]) > THICKEST_SHEET:
        return None
    motif = fold_repeats(system, _as_body(system, body, atoms), as_sheet=True)
    return classify(motif) if motif and len(motif.sites) <= MAX_CELL_ATOMS else None


def _larger_warm_cell(system: System, body: Body, atoms: Ints, seats: Seats, domains: list[Domain]) -> WholeCell | None:
    """The flawless repeat of a warm bulk or slab, if it may show more than the patch has."""
    if body.dimensionality < 2 or len(atoms) > MOST_WARM_ATOMS:
        return None
    is_known = count_seated(domains) >= MOSTLY * len(atoms) and not domains[0].crystal.is_sheet
    sites = len(domains[0].crystal.sites) if is_known else 0
    if 0 < sites <= SIMPLE_SITES and _is_flawless(system, atoms, seats, domains, body):
        return None
    warm = warm_cell(system, _as_body(system, body, atoms))
    # The sheets of graphite lie too far apart to be seated as one domain.
    fewest = max(sites, SIMPLE_SITES) if (is_known and len(domains) == 1) or body.dimensionality < 3 else 0
    return warm if warm and len(warm.crystal.sites) > fewest else None


def _as_body(system: System, body: Body, atoms: Ints) -> Body:
    """The occupants as one whole body, with the periods of the body that they stand for."""
    links = system.neighbours.touching[atoms]
    positions = system.positions[atoms] + connect_among(system, atoms, links).image @ system.box.matrix
    return Body(body.id, atoms, positions, body.periods, np.ones(len(atoms), bool))


def _is_flawless(system: System, atoms: Ints, seats: Seats, domains: list[Domain], body: Body) -> bool:
    """Whether one domain seats every atom on a site of its own element, and in bulk leaves no site empty."""
    if len(domains[0].atoms) < len(atoms) or (body.dimensionality == 3 and seats.missing[atoms].any()):
        return False
    return bool((system.numbers[atoms] == domains[0].crystal.site_numbers[seats.site[atoms]]).all())


def _is_supercell(system: System, body: Body, atoms: Ints, seats: Seats, domains: list[Domain], cell: Crystal) -> bool:
    """Whether a symmetric `cell` only holds the domains' crystal with defects, and is no compound of its own."""
    parent, size = domains[0].crystal, len(cell.sites)
    if body.dimensionality < 3:
        return count_seated(domains) >= MOSTLY * len(atoms)
    if parent.is_sheet or size <= len(parent.sites) or _is_flawless(system, atoms, seats, domains, body):
        return False
    cells = abs(np.linalg.det(body.periods) / np.linalg.det(parent.primitive @ domains[0].frame))
    surplus = np.bincount(system.numbers[atoms], minlength=N_SPECIES) - cells * np.bincount(
        parent.site_numbers, minlength=N_SPECIES
    )
    odd = max(surplus[surplus > 0].sum(), -surplus[surplus < 0].sum()) / len(atoms)
    if size > SUPERCELL and count_seated(domains) >= MOSTLY * len(atoms):
        return bool(odd <= SUPERCELL_ODD)
    sites = round(size * max(cells * len(parent.sites) / len(atoms), 1))  # with its empty ones
    is_compound = np.ptp(parent.site_numbers) > 0
    if is_compound and count_seated(domains) < MOSTLY * len(atoms):  # a polytype, of which the parent is one block
        return False
    return bool(odd <= DILUTE + 1e-3 and (sites >= FEWEST_IN_SUPERCELL or not is_compound))
