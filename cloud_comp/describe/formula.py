"""The formula of a material, from counts that its surfaces and defects have made uneven."""

from collections import Counter

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.chemistry.notation import write_formula
from cloud_comp.chemistry.sites import ALIKE_BONDS, compare_bonding, some_of_each
from cloud_comp.elements import IS_METAL
from cloud_comp.lattice.crystal import Crystal
from cloud_comp.materials.sampling import Sample

DEFECT_ERROR = 0.008  # share of atoms by which point defects typically shift a composition
BOUNDARY_ERROR = 0.03  # and by which terminations do, if every atom is on one
TERMINATION_SHIFT = 0.12  # the most that terminations shift it: seven layers of SrTiO3, or four and three of GaAs
PARTLY_FILLED = 0.9  # a sublattice with less than this share of its atoms is written as a fraction
LARGEST_UNIT = 120  # atoms in a formula unit
ALIKE_LENGTHS = 0.1  # two elements share a site only if their bond lengths differ less than this (Hume-Rothery)
IRREGULAR = 0.2  # variance of like neighbours, over that of a random mixture, above which a site is disordered


def name_formula(sample: Sample, hosts: Ints, dopants: Ints, inside: Bools, crystal: Crystal | None) -> str:
    """`hosts` are the material's atoms less its guests; `inside` tells, for all atoms, which are in the bulk."""
    numbers = sample.system.numbers[hosts]
    if molecule := _main_molecule(numbers, sample.units.molecule[hosts]):
        return write_formula(molecule)
    elements, kind = np.unique(numbers, return_inverse=True)
    if len(elements) == 1:
        return write_formula({int(elements[0]): 1})
    molecular = (sample.units.molecule[hosts] >= 0).mean() > 0.9
    site = np.arange(len(elements)) if molecular else _shared_sites(sample, hosts, inside)
    counts, outer = np.bincount(kind), np.bincount(kind, ~inside[hosts])
    # Whichever plane ends a crystal, counting outer atoms by the bonds they keep, or by half, evens it out.
    tallies = counts, _counts_by_bonds(sample, hosts, inside, kind), counts - outer / 2
    replaced = _replaced(sample, hosts, dopants)
    estimates = np.array([np.bincount(site, tally + replaced) for tally in tallies], float)
    estimates = estimates[(estimates > 0).all(axis=1)]
    units = _simplest_ratio(estimates, DEFECT_ERROR + BOUNDARY_ERROR * outer.sum() / len(hosts))
    if crystal is not None and not crystal.is_sheet:  # a sheet's cell holds its terminations
        units = _motif_ratio(crystal, elements, site, estimates[0], units, bulk=not outer.any())
    if len(units) < len(elements) and IS_METAL[elements].all():  # an alloy is written in fractions of 1
        units = estimates[0] / estimates[0].sum()
    amounts = units[site] * counts / np.bincount(site, counts)[site]
    rounded = np.where(amounts < 0.05, amounts.round(3), amounts.round(2))
    return write_formula(dict(zip(elements.tolist(), rounded.tolist(), strict=True)))


def _counts_by_bonds(sample: Sample, hosts: Ints, inside: Bools, kind: Ints) -> Floats:
    """Each element's bonds within the material, over the bonds of one of its atoms in the bulk."""
    neighbours, member = sample.system.neighbours, np.zeros(len(inside), bool)
    member[hosts] = True
    bonds, outer = neighbours.bonded[hosts].sum(axis=1), ~inside[hosts]
    fullest = np.array([np.quantile(bonds[kind == element], 0.9) for element in range(kind.max() + 1)])
    bonds[outer] = (neighbours.bonded[hosts[outer]] & member[neighbours.index[hosts[outer]]]).sum(axis=1)
    inner = np.bincount(kind, ~outer)
    in_bulk = np.where(inner > 0, np.bincount(kind, bonds * ~outer) / np.maximum(inner, 1), fullest)
    return np.bincount(kind, bonds) / np.maximum(in_bulk, 1)


def _motif_ratio(crystal: Crystal, elements: Ints, site: Ints, counts: Floats, otherwise: Floats, bulk: bool) -> Floats:
    """The sites of the recovered unit cell, which no termination changes, if they account for the counts."""
    units = np.bincount(site, (crystal.site_numbers == elements[:, None]).sum(axis=1)).astype(int)
    mobile = np.bincount(site, np.isin(elements, crystal.mobile)) > 0
    if not (units.astype(bool) | (mobile & bulk)).all() or units.sum() != len(crystal.site_numbers):
        return otherwise
    if bulk:
        units //= np.gcd.reduce(units)
        amounts = counts / (counts[units > 0] / units[units > 0]).max()
        whole = np.where(units > 0, units, np.maximum(np.rint(amounts), 1))
        return np.where(np.abs(amounts / whole - 1) > 1 - PARTLY_FILLED, amounts, whole)
    misfit = np.abs(units / units.sum() - counts / counts.sum()).sum() / 2
    return units / np.gcd.reduce(units) if misfit <= TERMINATION_SHIFT else otherwise


def _main_molecule(numbers: Ints, molecule: Ints) -> dict[int, int]:
    """The composition of the molecule that makes up nearly all of the material, if there is one."""
    if (molecule >= 0).mean() < 0.9 or not np.isin(numbers, numbers[molecule >= 0]).all():
        return {}
    numbers, molecule = numbers[molecule >= 0], molecule[molecule >= 0]
    elements, kind = np.unique(numbers, return_inverse=True)
    which = np.unique(molecule, return_inverse=True)[1]
    table = np.bincount(which * len(elements) + kind, minlength=(which.max() + 1) * len(elements))
    kinds, copies = np.unique(table.reshape(-1, len(elements)), axis=0, return_counts=True)
    atoms = copies * kinds.sum(axis=1)
    main = kinds[atoms.argmax()]
    return (
        dict(zip(elements.tolist(), main.tolist(), strict=True))
        if main.all() and atoms.max() >= 0.85 * len(kind)
        else {}
    )


def _simplest_ratio(estimates: Floats, error: float) -> Floats:
    """The whole numbers that best trade misfit against size; fractions of 1 where no ratio stands out."""
    fractions = estimates / estimates.sum(axis=1, keepdims=True)
    units = np.maximum(np.rint(np.arange(1, LARGEST_UNIT + 1)[:, None, None] * fractions), 1)
    sizes = units.sum(axis=2)
    misfit = np.abs(units / sizes[..., None] - fractions).sum(axis=2) / 2
    cost = misfit / error + np.log(sizes) + 0.5 * (np.arange(len(fractions)) > 0)  # the plain count comes first
    best = np.unravel_index(cost.argmin(), cost.shape)
    return fractions[0] if sizes[best] > 12 and len(fractions[0]) == 2 and misfit[best] > 1e-6 else units[best]


def _shared_sites(sample: Sample, hosts: Ints, inside: Bools) -> Ints:
    """For each element, its site. Elements that are bonded alike and both arranged irregularly share one."""
    system, atoms = sample.system, hosts[inside[hosts]]
    if len(atoms) < 0.1 * len(hosts) or np.unique(system.numbers[atoms]).size < np.unique(system.numbers[hosts]).size:
        atoms = hosts
    samples, counts = some_of_each(system, atoms), np.unique(system.numbers[atoms], return_counts=True)[1]
    bonding, site = compare_bonding(system, samples), np.arange(len(samples))
    for a, b in np.argwhere(np.triu((bonding.unlike <= ALIKE_BONDS) & (bonding.misfit <= ALIKE_LENGTHS), 1)):
        share = counts[a] / (counts[a] + counts[b])
        if site[a] != site[b] and _is_irregular(sample, samples[a], samples[b], share):
            site[site == site[b]] = site[a]
    return np.unique(site, return_inverse=True)[1]


def _is_irregular(sample: Sample, first: Ints, second: Ints, share: float) -> bool:
    """Whether the amounts of both elements round like atoms vary as they would if the two were mixed at random."""
    numbers, index = sample.system.numbers, sample.system.neighbours.index
    for element, filling in ((numbers[first[0]], share), (numbers[second[0]], 1 - share)):
        clouds = [np.sqrt(sample.weights[atoms]) * (numbers[index[atoms]] == element) for atoms in (first, second)]
        observed = sum(cloud.sum(axis=1).var() * len(cloud) for cloud in clouds)
        if observed <= IRREGULAR * (1 - filling) * sum((cloud**2).sum() for cloud in clouds) + 1e-9:
            return False
    return True


def _replaced(sample: Sample, hosts: Ints, dopants: Ints) -> Floats:
    """For each host element, how many of its sites the dopants take."""
    system, atoms = sample.system, np.concatenate([hosts, dopants])
    elements = np.unique(system.numbers[atoms])
    native = np.flatnonzero(np.isin(elements, system.numbers[hosts]))
    taken = np.zeros(len(elements))
    if len(dopants):
        bonding = compare_bonding(system, some_of_each(system, atoms))
        for element in np.setdiff1d(np.arange(len(elements)), native).tolist():
            if (host := bonding.stands_in_for(element, native)) is not None:
                taken[host] += (system.numbers[dopants] == elements[element]).sum()
    return taken[native]


def count_elements(numbers: Ints) -> dict[int, int]:
    return dict(sorted(Counter(numbers.tolist()).items()))
