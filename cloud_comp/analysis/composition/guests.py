"""Each material's dopants and other guests, grouped for the report."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import IS_IONIC_METAL
from cloud_comp.analysis.chemistry.molecules import Bonding, covalent_bonds
from cloud_comp.analysis.chemistry.species import classify_groups
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.surfaces.adsorption import place_adsorbates
from cloud_comp.analysis.surfaces.terminations import Faces
from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.core.elements import (
    COVALENT_RADII,
    ELECTRONEGATIVITY,
    HYDROGEN,
    IS_METAL,
    N_SPECIES,
    NOBLE_GASES,
    OXYGEN,
)
from cloud_comp.core.formulas import ALKALI, MIN_ANION_ELECTRONEGATIVITY
from cloud_comp.result import GuestGroup

GUEST_NAMES = np.array([None, *(kind.name.lower() for kind in list(Guest)[1:]), "dopant"], dtype=object)
DOPANT = len(Guest)
OWN_SITE = 0.02  # share of a crystal's atoms from which an element may have a site, as the K of a mica has
MINOR_PART = 0.01  # share of a compound glass's atoms from which an element is a component: the Ca of a window has 0.03
SOLID = 0.2  # share of the atoms in a network, from which a hydroxide or a framework is no fluid


def guest_kinds(
    sample: CloudSample, partition: Partition, crystals: Crystals, crystalline: Bools, unplaced: Bools
) -> Ints:
    """Each atom's place in `GUEST_NAMES`. Dopants belong on no site of a crystal, or are scarce in a glass.

    `unplaced` marks the atoms of slabs and particles that are in no named defect.
    """
    coarse, bonding, numbers = crystals.coarse, sample.bonding, sample.system.numbers
    # A scarce element of a glass's or a liquid's own molecules is no dopant.
    dopant = partition.scarce & (bonding.molecule < 0)
    fluid = np.bincount(partition.component, bonding.molecule >= 0) > np.bincount(partition.component) / 2
    fluid &= np.bincount(partition.component, bonding.network >= 0) < SOLID * np.bincount(partition.component)
    fluid &= np.array([model is None for model in crystals.models])
    if (in_glass := dopant & ~(crystalline | fluid)[partition.component]).any():
        dopant &= ~(in_glass & _is_minor_part(partition, numbers))
    # Only a model could show that a compound's cation has no site.
    if (unsure := dopant & crystalline[partition.component] & IS_METAL[numbers] & ~bonding.honeycomb).any():
        owner = partition.component
        key, size = owner * N_SPECIES + numbers, np.bincount(owner)[owner]
        in_alloy = np.bincount(owner, IS_METAL[numbers])[owner] > size / 2
        dopant &= ~unsure | in_alloy | (np.bincount(key)[key] < OWN_SITE * size)
    dopant = dopant[coarse.first_atom]
    guest = partition.guest[coarse.first_atom]
    for model in filter(None, crystals.models):
        at_home = np.any([part.belongs.any(axis=0) for part in model.parts], axis=0)
        at_home[[species for part in model.parts for species in part.molten]] = True
        guest[model.atoms] = Guest.NONE
        dopant[model.atoms] = ~at_home[coarse.system.numbers[model.atoms]]
        loose = model.atoms[dopant[model.atoms] & ~model.grains.on_site]
        first = coarse.first_atom[loose]
        lying = loose[unplaced[first] & _lies_on_top(sample, partition, first)]
        guest[lying], dopant[lying] = Guest.ADSORBATE, False
        caged = loose[dopant[loose] & np.isin(numbers[first], NOBLE_GASES) & sample.outside[first]]
        guest[caged], dopant[caged] = Guest.SOLUTE, False
    return np.where(
        dopant[coarse.of_atom], np.where(fluid[partition.component], Guest.SOLUTE, DOPANT), guest[coarse.of_atom]
    )


def _lies_on_top(sample: CloudSample, partition: Partition, atoms: Ints) -> Bools:
    """Of foreign atoms on no site: a non-metal or alkali that is bare or under adsorbates; a metal in a cluster."""
    neighbours, metal = sample.system.neighbours, IS_METAL[sample.system.numbers]
    index = neighbours.index[atoms]
    adsorbed = partition.guest[index] == Guest.ADSORBATE
    in_cluster = (neighbours.bonded[atoms] & adsorbed & metal[index]).any(axis=1)
    at_the_top = sample.outside[atoms] | (neighbours.touching[atoms] & adsorbed).any(axis=1)
    may_be_level = metal[atoms] & ~np.isin(sample.system.numbers[atoms], list(ALKALI))
    return np.where(may_be_level, in_cluster, at_the_top) & ~sample.bonding.honeycomb[atoms]


def _is_minor_part(partition: Partition, numbers: Ints) -> Bools:
    """Of a material that has several main elements, and that holds most of the atoms of this one."""
    owner = partition.component
    key = owner * N_SPECIES + numbers
    count = np.bincount(key)[key]
    n_main = np.bincount(np.unique(key[~partition.scarce]) // N_SPECIES, minlength=len(partition))
    is_own = 2 * count > np.bincount(numbers)[numbers]
    return is_own & (count >= MINOR_PART * np.bincount(owner)[owner]) & (n_main[owner] > 1)


def list_guests(
    system: System, bonding: Bonding, component: Ints, kinds: Ints, *, hosts: list[Body], faces: list[Faces]
) -> dict[int, tuple[GuestGroup, ...]]:
    """By component. A molecule counts as one, and so do bonded atoms that make a cluster on a surface or in flight."""
    atoms = np.flatnonzero(kinds)
    if not len(atoms):
        return {}
    whole = (bonding.molecule >= 0) & (kinds != Guest.CAP) & ~_in_a_salt(system, bonding, kinds == Guest.ADSORBATE)
    joins = np.isin(kinds, (Guest.ADSORBATE, Guest.GAS)) & ~whole
    neighbours, radii = system.neighbours, COVALENT_RADII[system.numbers]
    index = neighbours.index[atoms]
    # Lone adsorbates are far from all else, which stretches their bonds.
    close = neighbours.distance[atoms] <= MAX_BOND_RATIO * (radii[atoms, None] + radii[index])
    alike = joins[atoms, None] & joins[index] & (kinds[index] == kinds[atoms, None])
    metal, hydrogen = IS_METAL[system.numbers], system.numbers == HYDROGEN
    in_cluster = metal & joins
    in_cluster[atoms] &= (neighbours.bonded[atoms] & in_cluster[index]).sum(axis=1) >= 2
    alike &= ~(hydrogen[atoms, None] & in_cluster[index]) & ~(in_cluster[atoms, None] & hydrogen[index])
    if (grafted := joins & bonding.honeycomb).any():  # two groups that a builder crowded together are still two
        oxygen = grafted & (system.numbers == OXYGEN)
        crowded = grafted[atoms, None] & grafted[index] & (oxygen[atoms, None] | oxygen[index])
        alike &= covalent_bonds(system)[atoms] | ~crowded
    pieces = connect_among(system, atoms, neighbours.bonded[atoms] & close & alike)
    # A layer that joins its own images is no cluster, and is counted atom by atom.
    unit = np.where(pieces.rank[pieces.label] > 0, len(system) + atoms, pieces.label)
    unit = np.where(whole[atoms], -1 - bonding.molecule[atoms], unit)
    metals = np.flatnonzero((kinds == Guest.ADSORBATE) & metal)
    molecular_species, sort = classify_groups(system, atoms, unit)
    unit = np.unique(unit, return_inverse=True)[1]
    found: dict[tuple[int, str, str], list[list[int]]] = defaultdict(list)
    for members in group_indices(unit):
        first = atoms[members[0]]
        found[int(component[first]), GUEST_NAMES[kinds[first]], molecular_species[sort[members[0]]].formula].append(
            atoms[members].tolist()
        )
    groups: dict[int, tuple[GuestGroup, ...]] = {}
    for (owner, kind, formula), copies in sorted(found.items()):
        group = GuestGroup(kind, formula, len(copies), tuple(sorted(atom for copy in copies for atom in copy)))
        if kind == "adsorbate" and not hosts[owner].scattered:
            sites, coverage = place_adsorbates(system, hosts[owner], faces[owner], copies, metals)
            group = replace(group, sites=sites, coverage=coverage)
        groups[owner] = (*groups.get(owner, ()), group)
    return groups


def _in_a_salt(system: System, bonding: Bonding, adsorbed: Bools) -> Bools:
    """The atoms of anions of one element that adsorbed alkali atoms hold, as in Li2S6 or LiO2."""
    numbers, molecule = system.numbers, bonding.molecule
    cations = np.flatnonzero(adsorbed & IS_IONIC_METAL[numbers])
    held = system.neighbours.index[cations][system.neighbours.bonded[cations]]
    anions = [each for each in np.unique(molecule[held]) if each >= 0 and not np.ptp(numbers[molecule == each])]
    return adsorbed & np.isin(molecule, anions) & (ELECTRONEGATIVITY[numbers] > MIN_ANION_ELECTRONEGATIVITY)
