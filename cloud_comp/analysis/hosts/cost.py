"""The one cost on which readings are compared: roughly, how much it takes to state the structure that way.

A well-known crystal with nothing on it costs 0. Everything is counted for each atom, so that repeating the cell
changes no cost.
"""

import numpy as np
from scipy.special import entr

from cloud_comp.analysis.chemistry.charges import is_unbalanced
from cloud_comp.analysis.geometry.partition import Guest
from cloud_comp.analysis.hosts.reading import Reading
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, sums_by
from cloud_comp.core.elements import IS_METAL

# Stating the cell:
DERIVED_TYPE = 0.3  # a listed type, but distorted, mixed, or known only from local environments
RARE_TYPE = 0.4  # a type with no common name
UNUSUAL_CHEMISTRY = 0.4  # a type that is not known of such elements
THIN_CUT = 0.7  # a bulk compound of which the body holds no interior, which is little evidence for it
UNLISTED_CELL, DOUBLED_CELL = 0.6, 0.25  # a cell of no listed type, and each doubling of its sites
MOLECULES, NO_LATTICE = 1.0, 3.0  # a liquid or a polymer; a solid with no cell
UNBALANCED = 0.75  # a formula that no usual oxidation states make neutral
MIXING = 1.5  # for each nat of entropy of the elements and vacancies that share a site
# What the cell leaves over:
MISFIT = 3.0  # for all the host's atoms, if they were off their sites
GUEST_ATOMS, GUEST_KIND = 1.0, 0.4  # for all atoms, if they lay on the host; and for each element among them
MATERIAL = 0.3  # for each material


def reading_cost(sample: CloudSample, reading: Reading) -> float:
    """Return the mean cost of the hosts over all atoms, plus the price of the guests and of the materials."""
    partition, numbers = reading.partition, sample.system.numbers
    hosts = sum(len(body.atoms) * host_cost(sample, reading, body.id) for body in reading.bodies) / len(numbers)
    outer = np.isin(partition.guest, (Guest.ADSORBATE, Guest.CAP))
    kinds = np.where(sample.bonding.molecule >= 0, -sample.bonding.molecule_sizes, numbers)[outer]
    return float(hosts + GUEST_ATOMS * outer.mean() + GUEST_KIND * len(np.unique(kinds)) + MATERIAL * len(partition))


def host_cost(sample: CloudSample, reading: Reading, material: int) -> float:
    """Return the cost of one material's host: its cell, its formula and the atoms that do not fit."""
    identity, model = reading.identities[material], reading.crystals.models[material]
    if model is None:
        if identity.type is not None:
            return 2 * DERIVED_TYPE + UNLISTED_CELL
        atoms = reading.bodies[material].atoms
        return MOLECULES if sample.bonding.is_fluid[atoms].mean() > 0.5 else NO_LATTICE
    part = model.parts[0]
    sublattice = part.sublattice if identity.sublattice is None else identity.sublattice
    amounts = sums_by(sublattice, part.amounts)
    n_sites = np.bincount(sublattice)
    vacant = np.maximum(n_sites - amounts.sum(axis=1), 0)
    mixing = (entr(amounts).sum() + entr(vacant).sum() - entr(n_sites).sum()) / n_sites.sum()
    formula = UNBALANCED * is_unbalanced(dict(identity.terms or ())) + MIXING * mixing
    if (known := reading.partition.known_host) is not None:  # an element that was taken in must have a site
        atoms = reading.bodies[material].atoms
        species = reading.crystals.coarse.system.numbers[reading.crystals.coarse.of_atom[atoms[known[atoms]]]]
        formula += NO_LATTICE * (not set(species.tolist()) <= dict(identity.terms or ()).keys())
    misfit = misfit_cost(reading, material) + MISFIT * stray_metal(sample, reading, material).mean()
    return float(cell_cost(reading, material) + formula + misfit)


def stray_metal(sample: CloudSample, reading: Reading, material: int) -> Bools:
    """Mark the atoms of an ion conductor that pass for its mobile ions, but are bonded to no other element."""
    atoms, model, system = reading.bodies[material].atoms, reading.crystals.models[material], sample.system
    if model is None or not model.parts[0].molten:
        return np.zeros(len(atoms), bool)
    numbers, partners = system.numbers[atoms], system.numbers[system.neighbours.index[atoms]]
    is_held = (system.neighbours.bonded[atoms] & (partners != numbers[:, None])).any(axis=1)
    return IS_METAL[numbers] & ~is_held & ~np.isin(reading.crystals.coarse.of_atom[atoms], model.parts[0].atoms)


def cell_cost(reading: Reading, material: int) -> float:
    """Return the cost of stating a crystal's cell."""
    identity, model = reading.identities[material], reading.crystals.models[material]
    assert model is not None
    species = [number for number, _ in identity.terms or ()]
    # An element or an alloy is that substance in any layer, whatever its stacking.
    is_simple = len(species) == 1 or np.isin(species, np.flatnonzero(IS_METAL)).all()
    if identity.phase.match is None:
        n_sites = len(model.parts[0].sites)
        return 0.0 if len(species) == 1 and n_sites <= 2 else unlisted_cost(n_sites)
    if identity.is_cut and is_simple:
        return 0.0
    interior = reading.roles.bulk[reading.bodies[material].atoms].mean()
    return float(
        DERIVED_TYPE * (identity.phase.match != "exact")
        + RARE_TYPE * bool(identity.type and identity.type.is_named_by_model and not identity.type.own)
        + UNUSUAL_CHEMISTRY
        * (not identity.has_usual_elements or len(species) < len(identity.type.counts if identity.type else ()))
        + THIN_CUT * identity.is_cut * (1 - interior)
    )


def unlisted_cost(n_sites: int) -> float:
    """Return the cost of stating a cell site by site. It stays below that of having no lattice."""
    return float(min(UNLISTED_CELL + DOUBLED_CELL * np.log2(n_sites), NO_LATTICE - 0.5))


def misfit_cost(reading: Reading, material: int) -> float:
    """Return the cost of a crystal's atoms that are on none of its sites."""
    model = reading.crystals.models[material]
    assert model is not None
    fixed = np.isin(model.atoms, model.parts[0].atoms) if model.parts[0].molten else slice(None)
    return MISFIT * float(1 - model.grains.on_site[fixed].mean())
