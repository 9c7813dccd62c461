"""The few other readings that are worth their time: split in two, joined, or with the outer atoms in the crystal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.partition import Body, Guest, find_bodies
from cloud_comp.analysis.hosts.corrections import Corrections
from cloud_comp.analysis.hosts.cost import UNLISTED_CELL, host_cost, stray_metal
from cloud_comp.analysis.hosts.gaps import find_parting
from cloud_comp.analysis.hosts.reading import Reader, Reading
from cloud_comp.analysis.lattice.choice import slab_as_sheet
from cloud_comp.analysis.lattice.recovery.whole import MAX_THERMAL_CELL_ATOMS
from cloud_comp.analysis.phase.crystals import periodic_cell
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import HYDROGEN

MAX_BLOCK_THICKNESS = 25.0  # Å; the perovskite block of a five-layer Aurivillius phase has 20
MAX_PLAIN_STACK_LAYERS = 3  # so few layers of unlike elements repeat nothing
MIN_SUBLATTICE_FRACTION = 0.12  # of a body's atoms, for its outer atoms to be a sublattice: two layers of 17
MIN_LAYER_FRACTION = 0.08  # of the outer atoms, for one element among them
MAX_SHEET_SPREAD = 14.0  # Å; the thickest compound sheets, such as Ti4C3O2 and MnBi2Te4, spread less
CUT_BONDS, FREE_GAP = 8.0, -0.7  # the price of a split: for cutting all the bonds of a face, and for cutting none


@dataclass(frozen=True)
class Rival:
    """Another reading of some atoms, as the corrections that give it."""

    title: str  # for the log
    atoms: Ints
    corrections: Corrections
    incumbent: Corrections  # those that keep the present reading of these atoms
    price: float = 0.0  # beyond the cost of the reading itself


def split_rivals(reader: Reader, reading: Reading) -> Iterator[Rival]:
    """Yield the readings in which a thin stack is two materials, parted at its weakest gap."""
    system, given, wholes = reader.sample.system, reading.corrections, reading.bodies
    if len(wholes) == 2 and all(_is_thin_layer(each) for each in wholes):  # their border may not be at the gap
        wholes = [*find_bodies(system, np.zeros(len(system), np.int32)), *wholes]
    for body in wholes:
        if not _is_thin_layer(body) or not _is_free(given, body.atoms):
            continue
        if (gap := find_parting(reader.sample, body, reading.partition.guest[body.atoms] == Guest.ADSORBATE)) is None:
            continue
        sides, labels = (body.atoms[gap.above], body.atoms[~gap.above]), reading.partition.component
        present = [body.atoms[labels[body.atoms] == each] for each in np.unique(labels[body.atoms])]
        if not any(np.array_equal(sides[0], each) for each in present):
            price = FREE_GAP + CUT_BONDS * gap.bond_fraction
            yield Rival("split at a gap", body.atoms, given.with_materials(sides), given.with_materials(present), price)


def joined_rivals(reader: Reader, reading: Reading) -> Iterator[Rival]:
    """Yield the readings in which touching materials are one: two layers of one crystal, or blocks of a compound."""
    system, given, labels = reader.sample.system, reading.corrections, reading.partition.component
    roles, identities = reading.roles, reading.identities
    across = system.neighbours.index[roles.crossing_atom, roles.crossing_slot]
    touching = set(zip(labels[roles.crossing_atom].tolist(), labels[across].tolist(), strict=True))
    for first, second in sorted(pair for pair in touching if pair[0] < pair[1]):
        one, other = identities[first], identities[second]
        parts = [reading.bodies[each].atoms for each in (first, second)]
        names = {one.phase.name, other.phase.name}
        may_be_one = one.terms and one.terms == other.terms and (len(names) == 1 or "unlisted_crystal" in names)
        may_be_one = may_be_one and all(reading.bodies[each].dimensionality == 2 for each in (first, second))
        if may_be_one and _is_free(given, atoms := np.sort(np.concatenate(parts))):
            yield Rival("joined", atoms, given.with_materials([atoms]), given.with_materials(parts))
    everything = np.arange(len(system))
    if touching and _is_free(given, everything) and _may_be_blocks(reading) and _is_one_crystal(reader, reading):
        one_host = replace(given.with_materials([everything]), host=~given.adsorbed)
        yield Rival("one compound", everything, one_host, given.with_materials([each.atoms for each in reading.bodies]))


def absorbed_rivals(reader: Reader, reading: Reading) -> Iterator[Rival]:
    """Yield the readings in which the atoms and ions on a thin or poorly explained host are part of its crystal."""
    sample, given, guest = reader.sample, reading.corrections, reading.partition.guest
    sizes, numbers = sample.bonding.molecule_sizes, sample.system.numbers
    outer = np.isin(guest, (Guest.ADSORBATE, Guest.CAP)) & ~given.adsorbed
    # A neutral molecule is whole by itself. The hydrogen of a hydroxyl may stay a cap on its oxygen.
    is_odd = (np.bincount(sample.bonding.molecule + 1, numbers) % 2 == 1)[sample.bonding.molecule + 1]
    ions, hydrogen = outer & ((sizes == 1) | is_odd), (numbers == HYDROGEN) & (sizes <= 2)
    chosen, capped = np.zeros(len(guest), bool), np.zeros(len(guest), bool)
    for body in reading.bodies:
        if outer[body.atoms].mean() < MIN_SUBLATTICE_FRACTION or body.scattered:
            continue
        # A rare adatom is no sublattice, whatever the rest are.
        own = numbers[body.atoms]
        is_common = np.bincount(own, ions[body.atoms]) > MIN_LAYER_FRACTION * outer[body.atoms].sum()
        layer = ions[body.atoms] & is_common[own]
        layer = sample.bonding.whole_molecules(np.isin(np.arange(len(numbers)), body.atoms[layer]))[body.atoms]
        is_thin = body.dimensionality < 3 and body.spreads()[-1] < MAX_SHEET_SPREAD
        if is_thin or host_cost(sample, reading, body.id) > UNLISTED_CELL:
            chosen[body.atoms] = layer & ~hydrogen[body.atoms]
        if (layer & hydrogen[body.atoms]).any() and _is_listed_sheet(reader, body):
            capped[body.atoms] = layer
    for atoms in (chosen, capped):
        if atoms.any():
            yield _absorbed(reading, atoms)


def deposit_rivals(reader: Reader, reading: Reading) -> Iterator[Rival]:
    """Yield the readings in which an ion conductor lies against its own metal, whose atoms passed for mobile ions."""
    given = reading.corrections
    for body in reading.bodies:
        is_metallic = stray_metal(reader.sample, reading, body.id)
        if MIN_SUBLATTICE_FRACTION < is_metallic.mean() < 1 and _is_free(given, body.atoms):
            sides = (body.atoms[is_metallic], body.atoms[~is_metallic])
            yield Rival("with a metal", body.atoms, given.with_materials(sides), given.with_materials([body.atoms]))


def _absorbed(reading: Reading, marked: Bools) -> Rival:
    given, labels = reading.corrections, reading.partition.component
    atoms = np.flatnonzero(np.isin(labels, labels[marked]))
    as_host, as_guests = replace(given, host=given.host | marked), replace(given, adsorbed=given.adsorbed | marked)
    return Rival("with its outer atoms", atoms, as_host, as_guests)


def _is_free(given: Corrections, atoms: Ints) -> bool:
    """Return whether no correction has settled the material of these atoms."""
    return bool((given.material[atoms] < 0).all() and not given.adsorbed[atoms].any())


def _is_thin_layer(body: Body) -> bool:
    return body.dimensionality == 2 and body.spreads()[0] < MAX_BLOCK_THICKNESS


def _is_listed_sheet(reader: Reader, body: Body) -> bool:
    sheet = slab_as_sheet(reader.sample.system, body, body.atoms)
    return sheet is not None and reader.catalogue.is_listed(sheet)


def _may_be_blocks(reading: Reading) -> bool:
    """Return whether the materials are thin enough, and repeat enough, to be the blocks of one compound."""
    bodies, numbers = reading.bodies, reading.crystals.coarse.system.numbers[reading.crystals.coarse.of_atom]
    if len(numbers) > MAX_THERMAL_CELL_ATOMS:
        return False
    if any(body.dimensionality < 3 and body.spreads().min() > MAX_BLOCK_THICKNESS for body in bodies):
        return False
    are_unlike = len({np.unique(numbers[body.atoms]).tobytes() for body in bodies}) == len(bodies)
    are_crystals = all(each.phase.match for each in reading.identities)
    is_short_stack = len(bodies) <= MAX_PLAIN_STACK_LAYERS and all(body.dimensionality == 2 for body in bodies)
    return not (are_unlike and are_crystals and is_short_stack and reading.roles.outermost.any())


def _is_one_crystal(reader: Reader, reading: Reading) -> bool:
    """Return whether all atoms together repeat as a listed crystal, or as a symmetric one with no layers."""
    system = reader.sample.system
    (whole,) = find_bodies(system, np.zeros(len(system), np.int32))
    if whole.dimensionality < 2 or not whole.attached.all():
        return False
    cell = periodic_cell(system, whole)
    is_stack = any(body.dimensionality == 2 for body in reading.bodies)
    if cell and ((cell.is_ordered and not is_stack) or reader.catalogue.is_listed(cell.crystal)):
        return True
    return _is_listed_sheet(reader, whole)
