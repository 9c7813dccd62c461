"""Decide which elements share a site, as in an alloy, and which are only defects on it."""

import numpy as np

from cloud_comp.analysis.materials.dopants import MAX_DOPANT_FRACTION
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import IS_CATION_ANION_PAIR

# Of a sublattice: one site in eight is a defect, and the fifth of La0.8Sr0.2MnO3 is a mixture.
MAX_SUBLATTICE_DEFECT_FRACTION = 0.13
# Of one site, among its few copies in a patch: a second element with 15% or more is a partner in an alloy.
MAX_SITE_DEFECT_FRACTION = 0.15 - 1e-9


def alloy_partners(counts: Floats | Ints, *, max_defect_fraction: float, max_defect_count: float) -> Bools:
    """Mark the elements that are too common on each site to be defects, given `counts` (n_sites, n_elements) of atoms.

    They exceed both limits. The counter-ion of a site's main element is never one: a reconstructed face may put an
    anion where a cation would be.
    """
    is_common = (counts / counts.sum(axis=1, keepdims=True) > max_defect_fraction) & (counts > max_defect_count)
    return is_common & ~IS_CATION_ANION_PAIR[counts.argmax(axis=1), : counts.shape[1]]


def label_sites(site: Ints, numbers: Ints, *, favour_heavy: bool = False) -> Ints:
    """Return an atomic number for each site, given each atom's site and element.

    It is that of the site's commonest element. Elements that share any site all go by the lowest of their numbers, so
    that a random alloy has the symmetry of its parent lattice.
    """
    counts = np.zeros((site.max() + 1, numbers.max() + 1), int)
    np.add.at(counts, (site, numbers), 1)
    commonest = counts.shape[1] - 1 - counts[:, ::-1].argmax(axis=1) if favour_heavy else counts.argmax(axis=1)
    labels = commonest.copy()
    shared = alloy_partners(counts, max_defect_fraction=MAX_SITE_DEFECT_FRACTION, max_defect_count=1)
    for partners in shared[shared.sum(axis=1) > 1]:
        alloyed = np.isin(labels, labels[partners[commonest]])
        labels[alloyed] = labels[alloyed].min()
    return labels


def mark_host_species(counts: Floats, is_rare: Bools) -> Bools:
    """Mark the species that belong on each sublattice, given `counts` (n_sublattices, N_SPECIES) of atoms.

    The rest are dopants and antisites. `is_rare` (N_SPECIES,) marks the species that may be dopants.
    """
    max_dopants = MAX_DOPANT_FRACTION * counts.sum()
    is_commonest = counts == counts.max(axis=1, keepdims=True)
    is_main_sublattice = counts == counts.max(axis=0)  # no other holds more of the species
    is_partner = alloy_partners(
        counts, max_defect_fraction=MAX_SUBLATTICE_DEFECT_FRACTION, max_defect_count=max_dopants
    )
    major = is_commonest | (~is_rare & (is_main_sublattice | is_partner))
    # Rare elements that together fill much of a sublattice are its alloy.
    minor = ~major & is_main_sublattice & (counts < max_dopants)
    minor_fraction = (counts / counts.sum(axis=1, keepdims=True) * minor).sum(axis=1, keepdims=True)
    is_minor_partner = minor & (minor_fraction > MAX_SUBLATTICE_DEFECT_FRACTION) & (counts > 1)
    return (major | is_minor_partner) & (counts > 0)
