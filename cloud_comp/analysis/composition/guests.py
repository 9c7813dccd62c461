"""Names what each material's host leaves over, and groups these guests for the report."""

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
from cloud_comp.core.formulas import MIN_ANION_ELECTRONEGATIVITY
from cloud_comp.result import GuestGroup

GUEST_NAMES = np.array([None, *(kind.name.lower() for kind in list(Guest)[1:]), "dopant"], dtype=object)
DOPANT = len(Guest)
MIN_COMPONENT_FRACTION = (
    0.01  # share of a compound glass's atoms from which an element is a component: the Ca of a window has 0.03
)


def guest_kinds(sample: CloudSample, partition: Partition, crystals: Crystals, unplaced: Bools) -> Ints:
    """Return each atom's place in `GUEST_NAMES`, now that the crystals show which elements have sites.

    A dopant belongs on no site of a crystal, or is scarce in a glass. One that is off every site and faces vacuum is an
    adsorbate, if it is `unplaced`: in a slab or a particle, and in no named defect.
    """
    coarse, numbers = crystals.coarse, sample.system.numbers
    dopant = partition.scarce & (sample.bonding.molecule < 0)  # a scarce element of a glass's own molecules is none
    if dopant.any():
        dopant &= ~_is_minor_part(partition, numbers)
    dopant, guest = dopant[coarse.first_atom], partition.guest[coarse.first_atom]
    for model in filter(None, crystals.models):
        has_site = np.any([part.belongs.any(axis=0) for part in model.parts], axis=0)
        has_site[[species for part in model.parts for species in part.molten]] = True
        guest[model.atoms], dopant[model.atoms] = Guest.NONE, ~has_site[coarse.system.numbers[model.atoms]]
        off_site = model.atoms[dopant[model.atoms] & ~model.grains.on_site]
        first = coarse.first_atom[off_site]
        is_outer = sample.outside[first] & ~sample.bonding.honeycomb[first]
        lying = off_site[is_outer & unplaced[first] & ~IS_METAL[numbers[first]]]
        guest[lying], dopant[lying] = Guest.ADSORBATE, False
        caged = off_site[is_outer & dopant[off_site] & np.isin(numbers[first], NOBLE_GASES)]
        guest[caged], dopant[caged] = Guest.SOLUTE, False
    kinds = np.where(dopant, DOPANT, guest)[coarse.of_atom]
    return kinds if partition.known_host is None else np.where(partition.known_host, Guest.NONE, kinds)


def _is_minor_part(partition: Partition, numbers: Ints) -> Bools:
    """Mark the atoms of a compound's minor components: it has several main elements, and holds most of this one."""
    owner = partition.component
    key = owner * N_SPECIES + numbers
    count = np.bincount(key)[key]
    n_main = np.bincount(np.unique(key[~partition.scarce]) // N_SPECIES, minlength=len(partition))
    is_own = 2 * count > np.bincount(numbers)[numbers]
    return is_own & (count >= MIN_COMPONENT_FRACTION * np.bincount(owner)[owner]) & (n_main[owner] > 1)


def list_guests(
    system: System, bonding: Bonding, component: Ints, kinds: Ints, *, hosts: list[Body], faces: list[Faces]
) -> dict[int, tuple[GuestGroup, ...]]:
    """Return each component's groups of guests. A molecule counts as one, and so does a cluster on a surface."""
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
    species, species_of = classify_groups(system, atoms, unit)
    unit = np.unique(unit, return_inverse=True)[1]
    found: dict[tuple[int, str, str], list[list[int]]] = defaultdict(list)
    for members in group_indices(unit):
        first = atoms[members[0]]
        found[int(component[first]), GUEST_NAMES[kinds[first]], species[species_of[members[0]]].formula].append(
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
    """Mark the anions of one element that adsorbed alkali atoms hold, as in Li2S6 or LiO2."""
    numbers, molecule = system.numbers, bonding.molecule
    cations = np.flatnonzero(adsorbed & IS_IONIC_METAL[numbers])
    held = system.neighbours.index[cations][system.neighbours.bonded[cations]]
    anions = [each for each in np.unique(molecule[held]) if each >= 0 and not np.ptp(numbers[molecule == each])]
    return adsorbed & np.isin(molecule, anions) & (ELECTRONEGATIVITY[numbers] > MIN_ANION_ELECTRONEGATIVITY)
