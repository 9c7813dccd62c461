"""Adsorbates, caps, solutes and gas: atoms that go with a material but are no part of it."""

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints, find_in
from cloud_comp.chemistry.sorts import sort_molecules
from cloud_comp.elements import HYDROGEN, IS_METAL
from cloud_comp.geometry.connectivity import connect_among
from cloud_comp.geometry.partition import Body, Guest
from cloud_comp.materials.sampling import SURFACE_ONLY, Sample
from cloud_comp.materials.scarcity import SCARCE_SHARE

SOLUTE_RATIO = 0.2  # of the commonest molecule's number; with more, the two make a mixture or a molten salt
SHEET_THICKNESS = 8.0  # Å; up to this, what covers both sides of a layer is its own, as in MoS2 and Ti3C2O2
LEVEL = 0.6  # Å; a large dopant stands less far out of its layer, and an adatom further
SIDE_BY_SIDE = 4.0  # Å between neighbours in one layer
SHARED_LAYER = 0.25  # of an element's atoms; if so many lie in the host's top layer, it has segregated there
LEANING = 0.3  # length of the mean unit vector to the host neighbours of an atom that stands on them


def find_guests(sample: Sample, bodies: list[Body], labels: Ints) -> Ints:
    """Each atom's `Guest`."""
    guest = np.zeros(len(labels), np.int8)
    for body in bodies:
        if not body.scattered:
            guest[body.atoms[~body.attached]] = Guest.GAS
    if sample.n_species == 1 and (sample.units.molecule < 0).all():
        return guest
    outside, grafted = (
        _on_the_outside(sample, labels),
        sample.units.honeycomb & (sample.units.anchor != np.arange(len(labels))),
    )
    for body in (body.only(body.attached) for body in bodies if not body.scattered):
        if (host := _solid_part(sample, body)).any():
            guest[body.atoms] = _guests_of_solid(sample, body, host, outside[body.atoms], grafted[body.atoms])
        else:
            guest[body.atoms[_solutes(sample, body.atoms)]] = Guest.SOLUTE
    return guest


def _on_the_outside(sample: Sample, labels: Ints) -> Bools:
    """Atoms that face vacuum or a liquid. Molecules are outside as a whole."""
    neighbours, outside = sample.system.neighbours, sample.outside.copy()
    if (loose := sample.units.network < 0).any():
        facing = neighbours.touching & loose[neighbours.index] & (labels[neighbours.index] != labels[:, None])
        outside |= facing.any(axis=1)
    return sample.units.whole_molecules(outside)


def _solid_part(sample: Sample, body: Body) -> Bools:
    """The atoms outside molecules, if they make a solid; none in a liquid, a polymer or a molecular crystal."""
    units, atoms = sample.units, body.atoms
    free = (units.molecule[atoms] < 0) & (sample.system.numbers[atoms] != HYDROGEN)
    if free.mean() > 0.5 or not free.any():
        return free
    # The core of a ligand shell is outnumbered, but it holds together. So does a framework, with its linkers.
    return free & (_is_one_piece(sample, body, free) or (units.network[atoms[free]] >= 0).mean() > 0.5)


def _is_one_piece(sample: Sample, body: Body, chosen: Bools) -> bool:
    """Whether bonds among these atoms alone join most of them, as far as the body extends."""
    atoms = body.atoms[chosen]
    pieces = connect_among(sample.system, atoms, sample.system.neighbours.bonded[atoms])
    sizes = np.bincount(pieces.label)
    return bool(sizes.max() > max(len(atoms) / 2, 2) and pieces.rank[sizes.argmax()] >= min(body.dimensionality, 2))


def _solutes(sample: Sample, atoms: Ints) -> Bools:
    """In a fluid: the molecules and ions that the commonest far outnumber. A polymer counts by its atoms."""
    molecule = sample.units.molecule[atoms]
    sorts, sort = sort_molecules(sample.system, atoms, np.where(molecule >= 0, molecule, -1 - atoms))
    counts, sizes = np.bincount(sort), np.array([each.size for each in sorts])
    main = counts.argmax()
    few = (counts / sizes < SOLUTE_RATIO * counts[main] / sizes[main]) & (counts < counts[main] / 2)
    if not sample.units.compact[atoms[sort == main]].any():  # chains of many lengths are one material
        few &= np.bincount(sort, sample.units.compact[atoms] | (molecule < 0)) > 0
    return few[sort] & (counts[few].sum() < len(atoms) / 2)


def _guests_of_solid(sample: Sample, body: Body, solid: Bools, outside: Bools, grafted: Bools) -> Ints:
    system, numbers = sample.system, sample.system.numbers[body.atoms]
    in_pores = _in_pores(sample, body, solid)
    grafted = grafted & np.isin(
        _clusters(sample, body, grafted), _clusters(sample, body, grafted)[_foreign(numbers, grafted)]
    )
    coat = grafted | _visiting_molecules(sample, body, solid, outside) & ~in_pores
    if not sample.units.honeycomb[body.atoms].mean() > 0.5:
        coat |= _coating_elements(sample, body, ~coat & ~in_pores, outside)
    coat |= _adatoms(sample, body, ~coat & ~in_pores, outside)
    guest = np.select([in_pores, coat], [Guest.SOLUTE, Guest.ADSORBATE], Guest.NONE)
    if guest.all():
        return np.zeros_like(guest)
    # Hydrogen that ends a covalent bond of the host caps it. On a metal it is an adsorbate.
    holder = system.neighbours.index[body.atoms, 0]
    ends_a_bond = system.neighbours.bonded[body.atoms].sum(axis=1) == 1
    on_host = np.isin(holder, body.atoms[guest == Guest.NONE]) & ~_in_a_metal(sample, holder)
    return np.where(coat & (numbers == HYDROGEN) & ends_a_bond & on_host, Guest.CAP, guest)


def _foreign(numbers: Ints, grafted: Bools) -> Bools:
    """Grafted atoms of elements that the sheet mostly lacks. A dangling carbon is the sheet's own."""
    return grafted & (np.bincount(numbers, grafted) > np.bincount(numbers) / 2)[numbers]


def _clusters(sample: Sample, body: Body, marked: Bools) -> Ints:
    """A label for each bonded cluster of the marked atoms, and -1 elsewhere."""
    labels = np.full(len(marked), -1)
    atoms = body.atoms[marked]
    if len(atoms):
        labels[marked] = connect_among(sample.system, atoms, sample.system.neighbours.bonded[atoms]).label
    return labels


def _in_a_metal(sample: Sample, atoms: Ints) -> Bools:
    neighbours, metal = sample.system.neighbours, IS_METAL[sample.system.numbers]
    return metal[atoms] & (neighbours.bonded[atoms] & metal[neighbours.index[atoms]]).any(axis=1)


def _in_pores(sample: Sample, body: Body, solid: Bools) -> Bools:
    """Neutral molecules that lie in a framework or a tube, with no bond to it."""
    units, atoms, found = sample.units, body.atoms, np.zeros(len(solid), bool)
    rows = np.flatnonzero(units.compact[atoms])
    rank = np.median(units.network_rank[atoms[solid]])
    if not len(rows) or rank == 2:
        return found
    sorts, sort = sort_molecules(sample.system, atoms[rows], units.molecule[atoms[rows]])
    detached = np.bincount(sort, units.network_rank[atoms[rows]] < max(rank, 1)) > np.bincount(sort) / 2
    found[rows] = (detached & ~np.array([each.is_ion for each in sorts]))[sort]
    if rank == 3 and body.dimensionality == 3:
        return found
    if rank == 1 and units.honeycomb[atoms[solid]].mean() > 0.5:
        across = body.positions @ body.open_axes(solid).T
        radii = np.linalg.norm(across - across[solid].mean(axis=0), axis=1)
        return found & (radii < radii[solid].mean())
    return found & False


def _visiting_molecules(sample: Sample, body: Body, solid: Bools, outside: Bools) -> Bools:
    """Molecules and groups on a surface, unless the solid holds their like within."""
    system, units, atoms = sample.system, sample.units, body.atoms
    found, rows = np.zeros(len(solid), bool), np.flatnonzero(units.molecule[atoms] >= 0)
    if not len(rows):
        return found
    molecule, numbers = units.molecule[atoms[rows]], system.numbers[atoms]
    sort = sort_molecules(system, atoms[rows], molecule)[1]
    # A ligand may be hidden by its neighbours, but it is never enclosed by the solid.
    index, touching = system.neighbours.index[atoms[rows]], system.neighbours.touching[atoms[rows]]
    contacts = touching & (units.molecule[index] < 0)
    ways = system.neighbours.vector[atoms[rows]] / np.maximum(system.neighbours.distance[atoms[rows]], 1e-6)[..., None]
    which = np.unique(molecule, return_inverse=True)[1]
    pull = np.column_stack([np.bincount(which, column) for column in np.einsum("ik,ikx->xi", contacts, ways)])
    one_sided = (np.linalg.norm(pull, axis=1) >= LEANING * np.bincount(which, contacts.sum(axis=1)))[which]
    on_top = outside[rows] | (one_sided & outside.any())
    found[rows] = (np.bincount(sort, on_top) >= SURFACE_ONLY * np.bincount(sort))[sort] & on_top
    if not _is_one_piece(sample, body, solid):  # linkers and polyanions hold the rest together
        ties = (system.neighbours.bonded[atoms[rows]] & contacts).sum(axis=1)
        found[rows] &= (np.bincount(sort, ties) < 1.5 * np.bincount(sort, 1 / units.molecule_sizes[atoms[rows]]))[sort]
    if body.dimensionality == 2 and _is_own_skin(body, solid, found & (units.network[atoms] >= 0)):
        found &= units.network[atoms] < 0
    # An oxygen that keeps over half of its bonds to the lattice is the oxide's, though it holds a proton.
    bonds = (system.neighbours.bonded[atoms] & (units.molecule[system.neighbours.index[atoms]] < 0)).sum(axis=1)
    for number in np.intersect1d(numbers[found], numbers[solid]):
        usual = np.quantile(bonds[solid & (numbers == number)], 0.9)
        found &= ~((numbers == number) & (2 * bonds > usual))
    # An atom between two such is the lattice's too, as a sulfur antisite in MoS2 is.
    return found & ~(
        np.isin(units.molecule[atoms], molecule[np.bincount(which, ~found[rows])[which] > 1])
        & np.isin(numbers, numbers[solid])
    )


def _coating_elements(sample: Sample, body: Body, rest: Bools, outside: Bools) -> Bools:
    """Atoms of elements that lie only on top of a solid that would stand without them."""
    numbers, none = sample.system.numbers[body.atoms], np.zeros(len(rest), bool)
    if not outside[rest].any() or (body.dimensionality == 3 and outside.mean() > 0.5):
        return none
    index, touching = sample.system.neighbours.index[body.atoms], sample.system.neighbours.touching[body.atoms]
    inside = ~outside & ~(touching & ~find_in(body.atoms, index)[1]).any(axis=1)
    total, buried = np.bincount(numbers, rest), np.bincount(numbers, rest & inside)
    coat = rest & ((buried <= (1 - SURFACE_ONLY) * total) & (buried <= SCARCE_SHARE * buried.sum()))[numbers]
    coat &= sample.units.molecule[body.atoms] < 0
    if not _holds_together(sample, body.atoms[rest & ~coat]):
        coat &= numbers == HYDROGEN  # a sheet or a tiny cluster is all outside
    host = rest & ~coat
    if not coat.any() or not host.any():
        return none
    if body.dimensionality < 3 and _is_own_skin(body, host, coat & (numbers != HYDROGEN)):
        coat &= numbers == HYDROGEN
    beside = _bonded_sideways(sample, body, coat, host)
    for number in np.unique(numbers[coat]):
        own = coat & (numbers == number)
        # Metals mix, and non-metals take each other's sites; a non-metal sinks into a metal and stays an adsorbate.
        may_replace = (IS_METAL[numbers[host]] == IS_METAL[number]).any() and number != HYDROGEN
        if may_replace and own.mean() < SCARCE_SHARE:
            coat &= ~(own & _in_the_top_layer(sample, body, own, host))
        elif may_replace and beside[own].mean() >= (SHARED_LAYER if IS_METAL[number] else 1 - SHARED_LAYER):
            coat &= ~own
    return coat & (inside | outside)


def _is_own_skin(body: Body, core: Bools, skin: Bools) -> bool:
    """Whether `skin` covers a thin `core` from both sides, and is a large part of the whole."""
    if skin.sum() < core.sum() / 4 or body.spreads(core).min() > SHEET_THICKNESS:
        return False
    heights = body.positions @ body.open_axes(core)[-1]
    above = (heights[skin] > heights[core].mean()).mean()
    return bool(min(above, 1 - above) > 1 / 3)


def _adatoms(sample: Sample, body: Body, rest: Bools, outside: Bools) -> Bools:
    """Atoms of a scarce element that stand on the surface, alone or in clusters, whatever the rest of them do."""
    numbers = sample.system.numbers[body.atoms]
    scarce = rest & (np.bincount(numbers, rest) < SCARCE_SHARE * rest.sum())[numbers]
    if body.dimensionality == 3 and outside.mean() > 0.5:  # a framework's nodes and cations line its pores
        return scarce & False
    cluster = _clusters(sample, body, scarce & (sample.units.molecule[body.atoms] < 0))
    on_top = ~_in_the_top_layer(sample, body, cluster >= 0, rest & ~scarce)
    shown = np.bincount(cluster + 1, outside) > 0
    return (cluster >= 0) & (shown & (np.bincount(cluster + 1, ~on_top) == 0))[cluster + 1]


def _depths(sample: Sample, body: Body, chosen: Bools, host: Bools) -> Floats:
    """Like the neighbour list of the `chosen`: how far below each of them a `host` atom lies; infinite for others."""
    neighbours, atoms = sample.system.neighbours, body.atoms[chosen]
    near = np.isin(neighbours.index[atoms], body.atoms[host])
    down = np.einsum("ik,ikx->ix", near / np.maximum(neighbours.distance[atoms], 1e-6), neighbours.vector[atoms])
    down /= np.maximum(np.linalg.norm(down, axis=1, keepdims=True), 1e-9)
    return np.where(near, np.einsum("ikx,ix->ik", neighbours.vector[atoms], down), np.inf)


def _in_the_top_layer(sample: Sample, body: Body, chosen: Bools, host: Bools) -> Bools:
    """Which of the `chosen` have an atom of the `host` level with them, or higher."""
    found, close = np.zeros(len(chosen), bool), sample.system.neighbours.distance[body.atoms[chosen]] < SIDE_BY_SIDE
    found[chosen] = (close & (_depths(sample, body, chosen, host) < LEVEL)).any(axis=1)
    return found


def _bonded_sideways(sample: Sample, body: Body, chosen: Bools, host: Bools) -> Bools:
    """The same, where that atom is also bonded to them."""
    found, bonded = np.zeros(len(chosen), bool), sample.system.neighbours.bonded[body.atoms[chosen]]
    found[chosen] = (bonded & (_depths(sample, body, chosen, host) < LEVEL)).any(axis=1)
    return found


def _holds_together(sample: Sample, atoms: Ints) -> bool:
    """Whether these atoms keep at least two bonds each among themselves."""
    neighbours, numbers = sample.system.neighbours, sample.system.numbers
    some = atoms[:: 1 + len(atoms) // 2000]
    kept = neighbours.bonded[some] & np.isin(numbers[neighbours.index[some]], np.unique(numbers[some]))
    return len(atoms) > 0 and kept.sum() >= 2 * len(some)
