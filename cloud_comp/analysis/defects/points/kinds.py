"""Point defects by name, from a crystal's account of its atoms and sites."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.defects.points.accounts import Account
from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.defects.points.interstitial_sites import interstitial_site
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats, Ints, as_triple
from cloud_comp.core.elements import IS_CATION_ANION_PAIR
from cloud_comp.result import PointDefect

MOST_FRENKEL = 0.1  # of an element's atoms; with more off their sites, it has sites to spare
FEWEST_SPARE = 2  # pairs; a single one is a Frenkel pair, however small the cell


def name_defects(host: Host, account: Account, coarse: CoarseSystem) -> tuple[list[PointDefect], bool]:
    """Also tells whether every odd atom was named: intermixing at an interface and a rebuilt face are not."""
    system, holes = host.system, account.vacancies

    def usual(site: int) -> str | None:
        natives = np.flatnonzero(host.natives[site])
        return coarse.symbol(int(natives[0])) if len(natives) == 1 else None

    def defect(kind: str, position: Floats, atoms: Ints, element: str | None, replaces: str | None) -> PointDefect:
        place = as_triple(system.box.wrap(position))
        return PointDefect(kind, place, tuple(coarse.atoms_of(atoms).tolist()), element, replaces)

    def at_atom(kind: str, atom: int, replaces: str | None) -> PointDefect:
        return defect(kind, system.positions[atom], np.array([atom]), coarse.symbol(system.numbers[atom]), replaces)

    found = [
        defect("vacancy", position, _around(host, position, site), usual(site), None)
        for position, site in zip(holes.position, holes.site.tolist(), strict=True)
    ]
    found += [
        replace(at_atom("interstitial", atom, None), site=interstitial_site(host, atom))
        for atom in account.interstitials.tolist()
    ]
    found, is_sound = _less_spare_sites(host, found, coarse)
    odd = ~host.natives[account.seats, system.numbers[account.sitters]]
    atoms, seats = account.sitters[odd], account.seats[odd]
    mixing = (host.foreign[system.neighbours.index[atoms]] & system.neighbours.bonded[atoms]).any(axis=1)
    species = system.numbers[atoms]
    is_native = host.natives[:, species].any(axis=0)
    mixing &= is_native | np.isin(species, system.numbers[host.foreign])  # a dopant may hold an adsorbate
    mixing |= IS_CATION_ANION_PAIR[species, host.crystal.site_numbers[seats]] & is_native
    mixing &= ~host.interior[atoms]
    for atom, site in zip(atoms[~mixing].tolist(), seats[~mixing].tolist(), strict=True):
        found.append(
            at_atom("antisite" if host.natives[:, system.numbers[atom]].any() else "substitution", atom, usual(site))
        )
    return sorted(found, key=lambda each: (each.kind, each.atoms)), is_sound and not mixing.any()


def _less_spare_sites(host: Host, found: list[PointDefect], coarse: CoarseSystem) -> tuple[list[PointDefect], bool]:
    """Without the seeming Frenkel pairs of an ion conductor; and whether there were none."""
    tally, counts = Counter((each.kind, each.element) for each in found), np.bincount(host.system.numbers[host.atoms])
    spread = {
        symbol
        for species in np.flatnonzero(counts).tolist()
        if min(tally["vacancy", (symbol := coarse.symbol(species))], tally["interstitial", symbol])
        >= max(MOST_FRENKEL * counts[species], FEWEST_SPARE)
    }
    return [each for each in found if each.element not in spread], not spread


def _around(host: Host, position: Floats, site: int) -> Ints:
    """The nearest neighbours of an empty site."""
    index, _, distance = (part[0] for part in host.system.tree.nearest(position[None], 2 * MAX_SHELL))
    count = host.template.n_first[site]
    reach = np.linalg.norm(host.template.vector[site, count - 1]) + host.template.tolerance[site]
    return index[host.member[index] & (distance < reach)][:count]
