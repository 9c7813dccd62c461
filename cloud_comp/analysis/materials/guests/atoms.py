"""Guests that are single atoms: an element that coats a solid, and scarce atoms that stand on it."""

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import IS_IONIC_METAL
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.materials.guests.host import SHEET_THICKNESS, Host
from cloud_comp.analysis.materials.sampling import MIN_ADSORBED_FRACTION
from cloud_comp.analysis.materials.scarcity import SCARCE_SHARE
from cloud_comp.core.arrays import Bools, Floats, subsample, unit
from cloud_comp.core.elements import ELECTRONEGATIVITY, HYDROGEN, IS_METAL

LEVEL = 0.6  # Å; a large dopant stands less far out of its layer, and an adatom further
SIDE_BY_SIDE = 4.2  # Å between neighbours in one layer
LOAD = 0.25  # of a solid's atoms, the most that one adsorbate brings
FEW_BONDS = 4  # of an adatom in a hollow
HARD_ANION = 3.0  # Pauling units; a metal never takes the place of N, O, F or Cl
SHARED_LAYER = 0.25  # of an element's atoms; if so many lie in the host's top layer, it has segregated there
FEW_ON_TOP = 0.1  # of the atoms: one adatom on 2 × 2 cells of MoS2
_SAMPLE = 2000  # atoms whose bonds are counted


def coating(host: Host, rest: Bools) -> Bools:
    """Of the `rest`, the atoms of elements that lie only on top of a solid that would stand without them."""
    neighbours, atoms, numbers = host.sample.system.neighbours, host.body.atoms, host.numbers
    none = np.zeros(len(rest), bool)
    if not host.outside[rest].any() or host.is_framework or not np.ptp(numbers):
        return none
    member = np.bincount(atoms, minlength=len(neighbours.index))
    at_border = borders_other_label(neighbours.index, member, neighbours.touching)[atoms]
    inside = ~host.outside & ~at_border
    total, buried = np.bincount(numbers, rest), np.bincount(numbers, rest & inside)
    mingled = np.bincount(numbers, rest & inside & ~_in_own_cluster(host))
    only_on_top = (buried <= (1 - MIN_ADSORBED_FRACTION) * total) & (mingled <= SCARCE_SHARE * buried.sum())
    coat = rest & only_on_top[numbers] & (host.molecule < 0)
    if not _holds_together(host, rest & ~coat):
        coat &= numbers == HYDROGEN  # a sheet or a tiny cluster is all outside
    core = rest & ~coat
    if not coat.any() or not core.any():
        return none
    if host.body.dimensionality < 3 and host.is_own_skin(core, coat & (numbers != HYDROGEN)):
        coat &= numbers == HYDROGEN
    coat &= ~_mixed_in(host, coat, core) & (inside | host.outside)
    return coat | _held_only_by(host, coat & IS_METAL[numbers], rest & ~coat)


def adatoms(host: Host, rest: Bools) -> Bools:
    """Atoms of a scarce element that stand on the surface, alone or in clusters, whatever the rest of them do."""
    if host.is_framework:  # its nodes and cations line its pores
        return np.zeros(len(rest), bool)
    share = np.bincount(host.numbers, rest) / max(rest.sum(), 1)
    only_on_faces = (np.bincount(host.numbers, rest & ~host.outside) == 0) & (host.body.dimensionality == 2)
    scarce = rest & (share < np.where(only_on_faces, FEW_ON_TOP, SCARCE_SHARE))[host.numbers]
    scarce |= _held_only_by(host, scarce, rest)
    cluster = host.clusters(scarce & (host.molecule < 0)) + 1
    sunk = _level_with(host, cluster > 0, rest & ~scarce) | _at_a_kink(host, scarce)
    return (cluster > 0) & ((np.bincount(cluster, host.outside) > 0) & (np.bincount(cluster, sunk) == 0))[cluster]


def overlayer(host: Host, rest: Bools) -> Bools:
    """Alkali atoms that lie beyond all else on a slab or a sheet, however many they are."""
    alkali = rest & IS_IONIC_METAL[host.numbers]
    core = rest & ~alkali & (host.numbers != HYDROGEN)
    if host.body.dimensionality != 2 or not alkali.any() or not _holds_together(host, core):
        return np.zeros_like(rest)
    heights = host.body.positions @ host.body.open_axes()[0]
    cations = core & (ELECTRONEGATIVITY[host.numbers] < HARD_ANION)
    if cations.any() and np.ptp(heights[cations]) > SHEET_THICKNESS:  # there they may nestle among the outer O
        core = cations
    within = np.abs(heights - np.clip(heights, heights[core].min(), heights[core].max())) < LEVEL
    return alkali & (np.bincount(host.numbers, within) == 0)[host.numbers]


def _in_own_cluster(host: Host) -> Bools:
    """Atoms of a minor metal that are bonded mostly to their like. A thin support has few more that are buried."""
    found = IS_METAL[host.numbers] & (np.bincount(host.numbers) < LOAD * len(host.numbers))[host.numbers]
    system, atoms = host.sample.system, host.body.atoms[found]
    bonds = system.neighbours.bonded[atoms]
    alike = bonds & (system.numbers[system.neighbours.index[atoms]] == system.numbers[atoms, None])
    found[found] = 2 * alike.sum(axis=1) > bonds.sum(axis=1)
    return found


def _held_only_by(host: Host, scarce: Bools, rest: Bools) -> Bools:
    """Atoms of the host's elements that scarce ones brought with them, as the S of Li2S4 on MoS2."""
    if not (scarce & host.outside).any():
        return np.zeros_like(scarce)
    neighbours, atoms, piece = host.sample.system.neighbours, host.body.atoms, host.clusters(rest & ~scarce) + 1
    held = (neighbours.bonded[atoms] & np.isin(neighbours.index[atoms], atoms[scarce])).any(axis=1)
    sizes = np.bincount(piece, piece > 0)
    return (piece > 0) & ((sizes < LOAD * sizes.max()) & (np.bincount(piece, held) > 0))[piece]


def _at_a_kink(host: Host, scarce: Bools) -> Bools:
    """A dopant on a curved surface has nothing level with it, but keeps half of the bonds of those within."""
    bonds, found = host.sample.system.neighbours.bonded[host.body.atoms].sum(axis=1), np.zeros(len(scarce), bool)
    for number in np.unique(host.numbers[scarce & ~host.outside]):
        own = scarce & (host.numbers == number)
        if IS_METAL[number] and (~host.outside[own]).mean() > SHARED_LAYER:
            found |= own & (2 * bonds >= np.median(bonds[own & ~host.outside]))
    return found


def _mixed_in(host: Host, coat: Bools, core: Bools) -> Bools:
    """Metals mix, and non-metals take each other's sites; a non-metal sinks into a metal and stays an adsorbate."""
    numbers, mixed, beside = host.numbers, np.zeros(len(coat), bool), _level_with(host, coat, core, bonded=True)
    for number in np.unique(numbers[coat]):
        own = coat & (numbers == number)
        if number == HYDROGEN or not (IS_METAL[numbers[core]] == IS_METAL[number]).any():
            continue
        if own.mean() < SCARCE_SHARE:
            mixed |= _level_with(host, own, core)
        elif beside[own].mean() >= (SHARED_LAYER if IS_METAL[number] else 1 - SHARED_LAYER):
            mixed |= own
    return mixed


def _level_with(host: Host, chosen: Bools, core: Bools, *, bonded: bool = False) -> Bools:
    """Which of the `chosen` have a near, or a `bonded`, atom of the `core` level with them or higher."""
    neighbours, atoms, found = host.sample.system.neighbours, host.body.atoms[chosen], np.zeros(len(chosen), bool)
    near, numbers = neighbours.distance[atoms] < SIDE_BY_SIDE, host.sample.system.numbers
    bonds, others = neighbours.bonded[atoms], numbers[neighbours.index[atoms]]
    metal = IS_METAL[numbers[atoms]]
    if bonded:  # the cations of a salt are neighbours with no bond
        near = bonds | (near & IS_METAL[others] & (metal & ~(bonds & IS_METAL[others]).any(axis=1))[:, None])
    # A metal atom with few bonds only nestles among the outer O of an oxide.
    near &= ~(metal & (bonds.sum(axis=1) <= FEW_BONDS))[:, None] | (ELECTRONEGATIVITY[others] < HARD_ANION)
    found[chosen] = (near & (_depths(host, chosen, core) < LEVEL)).any(axis=1)
    return found


def _depths(host: Host, chosen: Bools, core: Bools) -> Floats:
    """Like the neighbour list of the `chosen`: how far below each of them a `core` atom lies; infinite for others."""
    neighbours, atoms = host.sample.system.neighbours, host.body.atoms[chosen]
    near = np.isin(neighbours.index[atoms], host.body.atoms[core])
    down = np.einsum("ik,ikx->ix", near / np.maximum(neighbours.distance[atoms], 1e-6), neighbours.vector[atoms])
    return np.where(near, np.einsum("ikx,ix->ik", neighbours.vector[atoms], unit(down)), np.inf)


def _holds_together(host: Host, chosen: Bools) -> bool:
    """Whether these atoms keep at least two bonds each among themselves."""
    neighbours, numbers = host.sample.system.neighbours, host.sample.system.numbers
    some = subsample(host.body.atoms[chosen], _SAMPLE)
    kept = neighbours.bonded[some] & np.isin(numbers[neighbours.index[some]], np.unique(numbers[some]))
    return len(some) > 0 and kept.sum() >= 2 * len(some)
