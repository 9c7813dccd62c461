"""Find which species occupy each site of a crystal, and how fully."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, SiteAssignment
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL, Template
from cloud_comp.analysis.lattice.recovery.motif import cluster_sites, sites_overlap
from cloud_comp.analysis.lattice.site_sharing import MAX_SUBLATTICE_DEFECT_FRACTION, mark_host_species
from cloud_comp.analysis.lattice.supercell import MAX_DILUTE_FRACTION
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, subsample
from cloud_comp.core.elements import IS_METAL, N_SPECIES

MIN_FULL_OCCUPANCY = 1 - 1e-6  # one atom on a site, but for rounding
MIN_MOBILE_OCCUPANCY = 0.1  # of a site that a mobile element really keeps to
MAX_VIBRATION_AMPLITUDE = 0.3  # Å from its site within which an atom lies, if it only vibrates
MIN_LOCALISED_FRACTION = 0.9  # of a mobile element's atoms on its sites, if it has not melted
MIN_RELATIVE_OCCUPANCY = 0.25  # to a mobile element's fullest site; an emptier one holds only atoms in passing
MIN_MOBILE_SITE_SEPARATION = 2.0  # site tolerances between two sites that a warm atom can be seen to choose between
_N_FOLDED_ATOMS, _N_BOND_ATOMS = 2000, 20_000  # that are folded into the cell, and whose bonds are counted


@dataclass(frozen=True)
class Occupancy:
    """What occupies a crystal's sites. After those come the partly filled sites of its mobile elements."""

    crystal: Crystal
    template: Template
    atoms: Ints  # ascending: those of its grains, less the mobile elements
    sites: Floats  # (n_sites, 3) fractions of the primitive cell
    sublattice: Ints  # (n_sites,) each site's sublattice, from 0
    amounts: Floats  # (n_sites, N_SPECIES) the occupancy by each species that belongs there; defects aside
    molten: dict[int, float]  # atoms in a primitive cell, of each species that fills no sites
    delocalised: tuple[int, ...]  # those of them that are smeared out, unlike the carbon in the holes of martensite

    @property
    def belongs(self) -> Bools:
        """(n_sites, N_SPECIES): whether each species belongs on each site."""
        return self.amounts > 0

    @property
    def fill(self) -> Floats:
        """(n_sites,): each site's total occupancy."""
        return self.amounts.sum(axis=1)

    @property
    def full(self) -> Bools:
        """(n_sites,): whether each site is fully occupied, so that an empty one is a vacancy."""
        return self.fill > MIN_FULL_OCCUPANCY


def find_occupancy(
    system: System,
    domains: list[Domain],
    assignment: SiteAssignment,
    main: Domain,
    atoms: Ints,
    *,
    scarce: Bools,
    interior: Bools,
) -> Occupancy:
    """Return the occupancy of the crystal of the `main` domain, from the `atoms` in all grains of that crystal.

    `scarce` marks atoms of elements that may be dopants, and `interior` those at no surface or interface. Both cover
    the whole system.
    """
    crystal, template = main.crystal, main.template
    on_site = atoms[np.array([*(each.crystal is crystal for each in domains), False])[assignment.domain[atoms]]]
    is_rare, is_mobile = _rare_and_mobile_species(system, crystal, atoms, on_site, scarce)
    mobile = is_mobile[system.numbers[atoms]]
    fixed = atoms[~mobile]
    totals = np.bincount(system.numbers[fixed], minlength=N_SPECIES)

    # The composition of each sublattice.
    sublattice = np.unique(crystal.site_numbers, return_inverse=True)[1]
    bins = sublattice[assignment.site[on_site]] * N_SPECIES + system.numbers[on_site]
    counts = np.bincount(bins, minlength=(sublattice.max() + 1) * N_SPECIES).reshape(-1, N_SPECIES).astype(float)
    counts[sublattice, crystal.site_numbers] += 1e-9 * (counts.sum(axis=1)[sublattice] == 0)
    fractions = counts * mark_host_species(counts, is_rare)
    # Heat takes some atoms of each element off their sites. One with a single sublattice is best counted whole.
    fractions = np.where(np.count_nonzero(fractions, axis=0) == 1, (fractions > 0) * totals, fractions)
    fractions /= np.maximum(fractions.sum(axis=1, keepdims=True), 1e-9)

    # How full each is. Terminations deceive the counts, and distortions the bonds. Empty sites show in both.
    by_counts = counts / np.maximum(counts.sum(axis=0), 1e-9) @ totals / np.bincount(sublattice)
    by_counts /= by_counts.max()
    by_bonds = _occupancy_by_bonds(system, template, sublattice, assignment, on_site, interior=interior)
    min_full = 1 - MAX_SUBLATTICE_DEFECT_FRACTION
    seems_partial = np.maximum(by_counts, by_bonds) < min_full
    # A face that is rich in one element makes all the others look short.
    is_partial = seems_partial & (by_counts < min_full * by_counts[~seems_partial].min())
    amounts = (fractions * np.where(is_partial, by_counts, 1.0)[:, None])[sublattice]

    # Each mobile element either adds a partly filled sublattice, or is molten.
    sites, molten, smeared = crystal.sites, {}, []
    n_cells = len(fixed) / amounts.sum()
    for number in np.unique(system.numbers[atoms[mobile]]).tolist():
        element = atoms[system.numbers[atoms] == number]
        scaled = _fold_off_site_atoms(system, element, domains, assignment, on_site, crystal=crystal)
        found, weights, is_localised = _find_mobile_sites(scaled, main, taken=sites)
        if len(found) and (weights * len(element) / n_cells).min() >= MIN_MOBILE_OCCUPANCY:
            added = np.zeros((len(found), N_SPECIES))
            added[:, number] = min(len(element) / n_cells / len(found), 1.0)
            sites, amounts = np.vstack([sites, found]), np.vstack([amounts, added])
            sublattice = np.append(sublattice, np.full(len(found), sublattice.max() + 1))
        else:
            molten[number] = len(element) / n_cells
            if not is_localised:
                smeared.append(number)
    return Occupancy(crystal, template, fixed, sites, sublattice, amounts, molten, tuple(smeared))


def _rare_and_mobile_species(
    system: System, crystal: Crystal, atoms: Ints, on_site: Ints, scarce: Bools
) -> tuple[Bools, Bools]:
    """Mark, (N_SPECIES,) each, the species that may be dopants, and the others that keep to none of the sites."""
    has_no_site = np.bincount(system.numbers[on_site], minlength=N_SPECIES) == 0
    has_no_site[crystal.site_numbers] = False
    # What is too scarce for a sublattice of a metal's holes is dissolved in it, as carbon is in steel.
    is_metal = np.isin(crystal.site_numbers, np.flatnonzero(IS_METAL)).all()
    max_fraction = MIN_MOBILE_OCCUPANCY / (1 + MIN_MOBILE_OCCUPANCY) if is_metal else MAX_DILUTE_FRACTION
    is_dilute = np.bincount(system.numbers[atoms], minlength=N_SPECIES) <= max_fraction * len(atoms)
    is_rare = (np.bincount(system.numbers[atoms], scarce[atoms], N_SPECIES) > 0) | (has_no_site & is_dilute)
    return is_rare, (np.isin(np.arange(N_SPECIES), crystal.mobile) | has_no_site) & ~is_rare


def _occupancy_by_bonds(
    system: System, template: Template, sublattice: Ints, assignment: SiteAssignment, on_site: Ints, *, interior: Bools
) -> Floats:
    """Return each sublattice's occupancy relative to the fullest, from the neighbours that inner atoms have."""
    inner, n_sublattices = subsample(on_site, _N_BOND_ATOMS), sublattice.max() + 1
    inner = inner[interior[inner] & interior[system.neighbours.index[inner, :MIN_SHELL]].all(axis=1)]
    if n_sublattices == 1 or not assignment.missing[inner].any():
        return np.ones(n_sublattices)
    site, slot = assignment.site[inner], assignment.slot[inner]
    in_shell = np.arange(MAX_SHELL) < template.n_shell[site, None]
    expected = np.bincount(sublattice[template.target[site, :MAX_SHELL][in_shell]], minlength=n_sublattices)
    filled = (slot >= 0) & (slot < template.n_shell[site, None])
    found = np.bincount(sublattice[template.target[site[:, None], slot][filled]], minlength=n_sublattices)
    occupancy = np.where(expected > 0, found / np.maximum(expected, 1), 1.0)
    return occupancy / occupancy[expected > 0].max()


def _fold_off_site_atoms(
    system: System, atoms: Ints, domains: list[Domain], assignment: SiteAssignment, on_site: Ints, *, crystal: Crystal
) -> Floats:
    """Return fractional coordinates in the primitive cell for a sample of `atoms`, by their nearest on-site atoms."""
    atoms = subsample(atoms, _N_FOLDED_ATOMS)
    is_on_site = find_in(on_site, system.neighbours.index[atoms])[1]
    has_reference = is_on_site.any(axis=1)
    atoms, column = atoms[has_reference], is_on_site.argmax(axis=1)[has_reference]
    reference, to_crystal = system.neighbours.index[atoms, column], np.linalg.inv([each.frame for each in domains])
    away = np.einsum("ix,ixy->iy", -system.neighbours.vector[atoms, column], to_crystal[assignment.domain[reference]])
    from_site = away - assignment.offset[reference]
    return crystal.sites[assignment.site[reference]] + from_site @ np.linalg.inv(crystal.primitive)


def _find_mobile_sites(scaled: Floats, domain: Domain, taken: Floats) -> tuple[Floats, Floats, bool]:
    """Find the sites, apart from those `taken`, on which a mobile element's fractional positions gather.

    Returns the sites, each one's fraction of the atoms, and whether the atoms are localised. They may be so even where
    no sites are returned, on places too close together to be a sublattice.
    """
    no_sites = np.zeros((0, 3))
    if not len(scaled):
        return no_sites, np.zeros(0), False
    cell, tolerance = domain.crystal.primitive, float(domain.template.tolerance.min())
    sites, site = cluster_sites(scaled, cell, np.full(len(scaled), tolerance), no_sites)
    weights = np.bincount(site) / len(site)
    offsets = scaled - sites[site]
    is_close = np.linalg.norm((offsets - np.rint(offsets)) @ cell, axis=1) < MAX_VIBRATION_AMPLITUDE
    has_company = np.bincount(site)[site] > 1  # a lone atom is its own site
    is_localised = bool(np.mean(is_close & has_company) > MIN_LOCALISED_FRACTION)
    kept = weights >= MIN_RELATIVE_OCCUPANCY * weights.max()
    all_sites, min_distance = np.vstack([taken, sites[kept]]), MIN_MOBILE_SITE_SEPARATION * tolerance
    if weights[kept].sum() < MIN_LOCALISED_FRACTION or sites_overlap(all_sites, cell, min_distance):
        return no_sites, np.zeros(0), is_localised
    return sites[kept], weights[kept], is_localised
