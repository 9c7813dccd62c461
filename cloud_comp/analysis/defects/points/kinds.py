"""Name the vacancies, interstitials, substitutions and antisites in a crystal's balance of atoms and sites."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.defects.points.interstitial_sites import classify_interstitial
from cloud_comp.analysis.defects.points.site_balance import SiteBalance
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats, Ints, as_triple
from cloud_comp.core.elements import IS_CATION_ANION_PAIR
from cloud_comp.result import PointDefect

MAX_FRENKEL_FRACTION = 0.1  # of an element's atoms; with more off their sites, it is a mobile ion
MIN_MOBILE_ION_PAIRS = 2  # a single vacancy and interstitial are a Frenkel pair, however small the cell


def name_defects(host: HostLattice, balance: SiteBalance, coarse: CoarseSystem) -> tuple[list[PointDefect], bool]:
    """Return the point defects, and whether every misplaced atom was named.

    Intermixing at an interface, a reconstructed face and the disorder of mobile ions are not named.
    """
    system, vacancies = host.system, balance.vacancies

    def species_of(site: int) -> str | None:
        """Return the one species that belongs on a site, or None if it is a mixed site."""
        expected = np.flatnonzero(host.site_species[site])
        return coarse.symbol(int(expected[0])) if len(expected) == 1 else None

    def defect(kind: str, position: Floats, atoms: Ints, element: str | None, replaces: str | None) -> PointDefect:
        wrapped = as_triple(system.box.wrap(position))
        return PointDefect(kind, wrapped, tuple(coarse.atoms_of(atoms).tolist()), element, replaces)

    def at_atom(kind: str, atom: int, replaces: str | None) -> PointDefect:
        return defect(kind, system.positions[atom], np.array([atom]), coarse.symbol(system.numbers[atom]), replaces)

    found = [
        defect("vacancy", position, _vacancy_neighbours(host, position, site), species_of(site), None)
        for position, site in zip(vacancies.position, vacancies.site.tolist(), strict=True)
    ]
    found += [
        replace(at_atom("interstitial", atom, None), site=classify_interstitial(host, atom))
        for atom in balance.interstitials.tolist()
    ]
    found, has_no_mobile_ions = _drop_mobile_ions(host, found, coarse)
    misplaced = ~host.site_species[balance.mapped_sites, system.numbers[balance.mapped_atoms]]
    atoms, sites = balance.mapped_atoms[misplaced], balance.mapped_sites[misplaced]
    species = system.numbers[atoms]
    is_host_species = host.site_species[:, species].any(axis=0)
    bonded_to_foreign = (host.foreign[system.neighbours.index[atoms]] & system.neighbours.bonded[atoms]).any(axis=1)
    # A species of neither material is a dopant, even if it holds an adsorbate.
    intermixed = bonded_to_foreign & (is_host_species | np.isin(species, system.numbers[host.foreign]))
    reconstructed = is_host_species & IS_CATION_ANION_PAIR[species, host.crystal.site_numbers[sites]]
    unnamed = (intermixed | reconstructed) & ~host.interior[atoms]
    for atom, site in zip(atoms[~unnamed].tolist(), sites[~unnamed].tolist(), strict=True):
        kind = "antisite" if host.site_species[:, system.numbers[atom]].any() else "substitution"
        found.append(at_atom(kind, atom, species_of(site)))
    return sorted(found, key=lambda each: (each.kind, each.atoms)), has_no_mobile_ions and not unnamed.any()


def _drop_mobile_ions(
    host: HostLattice, found: list[PointDefect], coarse: CoarseSystem
) -> tuple[list[PointDefect], bool]:
    """Drop the defects of elements with too many Frenkel pairs, as in an ion conductor; return the rest.

    The second value is whether nothing was dropped.
    """
    tally, counts = Counter((each.kind, each.element) for each in found), np.bincount(host.system.numbers[host.atoms])
    mobile = {
        symbol
        for species in np.flatnonzero(counts).tolist()
        if min(tally["vacancy", (symbol := coarse.symbol(species))], tally["interstitial", symbol])
        >= max(MAX_FRENKEL_FRACTION * counts[species], MIN_MOBILE_ION_PAIRS)
    }
    return [each for each in found if each.element not in mobile], not mobile


def _vacancy_neighbours(host: HostLattice, position: Floats, site: int) -> Ints:
    """Return the host atoms in the first neighbour shell of an empty site."""
    index, _, distance = (part[0] for part in host.system.tree.nearest(position[None], 2 * MAX_SHELL))
    count = host.template.n_first[site]
    reach = np.linalg.norm(host.template.vector[site, count - 1]) + host.template.tolerance[site]
    return index[host.member[index] & (distance < reach)][:count]
