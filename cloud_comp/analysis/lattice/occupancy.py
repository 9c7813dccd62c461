"""What sits on each site of a crystal. This is the one test of which elements share a site."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import DILUTE
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, Seats
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL, Template
from cloud_comp.analysis.lattice.recovery.motif import gather_sites, sites_overlap
from cloud_comp.analysis.materials.scarcity import SCARCE_SHARE
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, subsample
from cloud_comp.core.elements import IS_CATION_ANION_PAIR, IS_METAL, N_SPECIES

FULL = 1 - 1e-6  # atoms on a site, but for rounding
MINORITY = 0.13  # of a sublattice: one site in eight is a defect, and the fifth of La0.8Sr0.2MnO3 is a mixture
LEAST_FILL = 0.1  # of a site that a mobile element really keeps to
SHARP = 0.3  # Å from its site within which an atom lies, if it only vibrates
SETTLED = 0.9  # share of a mobile element's atoms on such sites, if it has not melted
STRAY_SITE = 0.25  # of the atoms on a mobile element's fullest site; a site with fewer holds only those in passing
MOBILE_APART = 2.0  # tolerances between two sites that a warm atom can be seen to choose between
_SAMPLE, _BOND_SAMPLE = 2000, 20_000  # atoms that are folded into the cell, and those whose bonds are counted


@dataclass(frozen=True)
class Occupancy:
    """The crystal's sites, and after them the partly filled ones of elements that the seating left out."""

    crystal: Crystal
    template: Template
    atoms: Ints  # ascending: those of its grains, less the elements that the seating left out
    sites: Floats  # (n_sites, 3) fractions of the primitive cell
    kind: Ints  # (n_sites,) from 0; the sites of one kind are a sublattice
    amounts: Floats  # (n_sites, N_SPECIES) the species that belong on each site, in atoms a site; defects aside
    molten: dict[int, float]  # atoms in a primitive cell, of each species that fills no sites
    roaming: tuple[int, ...]  # those of them that are smeared out, unlike the carbon in the holes of martensite

    @property
    def natives(self) -> Bools:
        return self.amounts > 0

    @property
    def fill(self) -> Floats:
        return self.amounts.sum(axis=1)

    @property
    def full(self) -> Bools:
        return self.fill > FULL


def find_occupancy(
    system: System, domains: list[Domain], seats: Seats, leader: Domain, own: Ints, scarce: Bools, interior: Bools
) -> Occupancy:
    """`own` are the atoms in the grains of the leader's crystal. The masks cover the whole system."""
    crystal, template = leader.crystal, leader.template
    on_site = own[np.array([*(each.crystal is crystal for each in domains), False])[seats.domain[own]]]
    rare = np.bincount(system.numbers[own], scarce[own], N_SPECIES) > 0
    siteless = np.bincount(system.numbers[on_site], minlength=N_SPECIES) == 0
    siteless[crystal.site_numbers] = False
    # What is too scarce for a sublattice of a metal's holes is dissolved in it, as carbon is in steel.
    dilute = LEAST_FILL / (1 + LEAST_FILL) if np.isin(crystal.site_numbers, np.flatnonzero(IS_METAL)).all() else DILUTE
    rare |= siteless & (np.bincount(system.numbers[own], minlength=N_SPECIES) <= dilute * len(own))
    mobile = ((np.isin(np.arange(N_SPECIES), crystal.mobile) | siteless) & ~rare)[system.numbers[own]]
    atoms = own[~mobile]
    kind = np.unique(crystal.site_numbers, return_inverse=True)[1]
    slots = kind[seats.site[on_site]] * N_SPECIES + system.numbers[on_site]
    counts = np.bincount(slots, minlength=(kind.max() + 1) * N_SPECIES).reshape(-1, N_SPECIES).astype(float)
    counts[kind, crystal.site_numbers] += 1e-9 * (counts.sum(axis=1)[kind] == 0)
    shares = counts * _natives(counts, rare)
    # Heat unseats some atoms of each element. Where it has one sublattice, all its atoms tell its share best.
    alone = np.count_nonzero(shares, axis=0) == 1
    shares = np.where(alone, (shares > 0) * np.bincount(system.numbers[atoms], minlength=N_SPECIES), shares)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    # Terminations deceive the counts, and distortions the bonds. Empty sites show in both.
    total = np.bincount(system.numbers[atoms], minlength=N_SPECIES)
    counted = counts / np.maximum(counts.sum(axis=0), 1e-9) @ total / np.bincount(kind)
    counted /= counted.max()
    partial = np.maximum(counted, _fill_by_bonds(system, template, kind, seats, on_site, interior)) < 1 - MINORITY
    partial &= counted < (1 - MINORITY) * counted[~partial].min()  # a face rich in one element starves all the others
    fill = np.where(partial, counted, 1.0)
    sites, amounts, molten = crystal.sites, (shares * fill[:, None])[kind], {}
    roaming = []
    cells = len(atoms) / amounts.sum()
    for number in np.unique(system.numbers[own[mobile]]).tolist():
        loose = own[system.numbers[own] == number]
        found, weights, is_sharp = _sites_of_mobile(system, domains, seats, on_site, loose, sites, leader)
        if len(found) and (weights * len(loose) / cells).min() >= LEAST_FILL:
            filled = np.outer(
                np.full(len(found), min(len(loose) / cells / len(found), 1.0)), np.arange(N_SPECIES) == number
            )
            sites, amounts = np.vstack([sites, found]), np.vstack([amounts, filled])
            kind = np.append(kind, np.full(len(found), kind.max() + 1))
        else:
            molten[number] = len(loose) / cells
            roaming += [] if is_sharp else [number]
    return Occupancy(crystal, template, atoms, sites, kind, amounts, molten, tuple(roaming))


def _natives(counts: Floats, rare: Bools) -> Bools:
    """(n_kinds, N_SPECIES): what belongs on each sublattice. The rest are dopants and antisites."""
    share = counts / counts.sum(axis=1, keepdims=True)
    natives = (counts == counts.max(axis=1, keepdims=True)) | (~rare & (counts == counts.max(axis=0)))
    natives |= (
        ~rare
        & (share > MINORITY)
        & (counts > SCARCE_SHARE * counts.sum())
        & ~IS_CATION_ANION_PAIR[counts.argmax(axis=1)]
    )
    # Rare elements that together fill much of a sublattice are its alloy.
    others = ~natives & (counts == counts.max(axis=0)) & (counts < SCARCE_SHARE * counts.sum())
    natives |= others & ((share * others).sum(axis=1, keepdims=True) > MINORITY) & (counts > 1)
    return natives & (counts > 0)


def _fill_by_bonds(
    system: System, template: Template, kind: Ints, seats: Seats, on_site: Ints, interior: Bools
) -> Floats:
    """Each sublattice's share of filled sites, from the bonds of inner atoms."""
    inner = subsample(on_site, _BOND_SAMPLE)
    inner = inner[interior[inner] & interior[system.neighbours.index[inner, :MIN_SHELL]].all(axis=1)]
    if kind.max() == 0 or not seats.missing[inner].any():
        return np.ones(kind.max() + 1)
    site, slot = seats.site[inner], seats.slot[inner]
    in_shell = np.arange(MAX_SHELL) < template.n_shell[site, None]
    wanted = np.bincount(kind[template.target[site, :MAX_SHELL][in_shell]], minlength=kind.max() + 1)
    filled = (slot >= 0) & (slot < template.n_shell[site, None])
    found = np.bincount(kind[template.target[site[:, None], slot][filled]], minlength=len(wanted))
    fill = np.where(wanted > 0, found / np.maximum(wanted, 1), 1.0)
    return fill / fill[wanted > 0].max()


def _sites_of_mobile(
    system: System, domains: list[Domain], seats: Seats, on_site: Ints, loose: Ints, taken: Floats, leader: Domain
) -> tuple[Floats, Floats, bool]:
    """The sites on which `loose` atoms gather once folded into the cell, and each one's share of them.

    And whether they gather sharply, if only on sites too close together to be a sublattice.
    """
    loose, cell = subsample(loose, _SAMPLE), leader.crystal.primitive
    near = find_in(on_site, system.neighbours.index[loose])[1]
    loose, column = loose[near.any(axis=1)], near.argmax(axis=1)[near.any(axis=1)]
    if not len(loose):
        return np.zeros((0, 3)), np.zeros(0), False
    guide, backs = system.neighbours.index[loose, column], np.linalg.inv([each.frame for each in domains])
    away = np.einsum("ix,ixy->iy", -system.neighbours.vector[loose, column], backs[seats.domain[guide]])
    scaled = leader.crystal.sites[seats.site[guide]] + (away - seats.offset[guide]) @ np.linalg.inv(cell)
    tolerance = float(leader.template.tolerance.min())
    sites, site = gather_sites(scaled, cell, np.full(len(scaled), tolerance), np.zeros((0, 3)))
    weights = np.bincount(site) / len(site)
    gaps = scaled - sites[site]
    is_close = np.linalg.norm((gaps - np.rint(gaps)) @ cell, axis=1) < SHARP
    is_sharp = bool(np.mean(is_close & (np.bincount(site)[site] > 1)) > SETTLED)  # a lone atom is its own site
    kept = weights >= STRAY_SITE * weights.max()
    if weights[kept].sum() < SETTLED or sites_overlap(np.vstack([taken, sites[kept]]), cell, MOBILE_APART * tolerance):
        return np.zeros((0, 3)), np.zeros(0), is_sharp
    return sites[kept], weights[kept], is_sharp
