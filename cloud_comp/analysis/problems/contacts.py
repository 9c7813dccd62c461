"""Finds atoms that are too close: single pairs, and whole planes where two parts of a crystal do not fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.analysis.problems.substance import N_SHELL, Substance, against_usual, pair_name, place_of, problem
from cloud_comp.analysis.problems.usual_lengths import SHORTEST_CONTACT, SINGLE_BOND_LENGTH
from cloud_comp.analysis.validation.draft import Atoms, atoms_of
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN, IS_METAL
from cloud_comp.core.formulas import MIN_ALLOY_METAL_SHARE
from cloud_comp.report.words import counted
from cloud_comp.result import Material, Problem

N_CLOSE = 4  # neighbours, among which is any that is too close
MIN_PLACED_DISTANCE = 0.9  # Å; no interstitial site is nearer than this to an atom
N_COMPARED = 8  # neighbours whose distances are compared with those in the rest of the crystal
MAX_SEAM_RATIO = 0.87  # of a distance, over the same one in the rest of the crystal; relaxed boundaries stay above it
MAX_COLD_SPREAD = 0.03  # of the nearest distance, within which half the atoms of a crystal without much heat lie
MAX_SEAM_WIDTH = 4.0  # Å across the two planes of atoms that clash
MIN_SEAM_DENSITY = 0.04  # clashing atoms per Å²; two close-packed planes of K have 0.11
MIN_CRYSTAL_WIDTH = 7.0  # Å across the seam; a narrower box is one cell of a crystal with unequal bonds
MAX_SEAM_FRACTION = 0.5  # of the atoms, or the rest would be no standard
MAX_LONE_DEFECT_FRACTION = 0.02  # of the atoms; more defects may be a seam that was read as interstitials
MAX_CLASH_REACH = 1.2  # times the crystal's nearest distance; atoms that are further apart do not clash


@dataclass(frozen=True)
class Clashes:
    """Atoms with a neighbour that is too near, in arrays of one length."""

    atoms: Ints
    partners: Ints  # that neighbour's atomic number
    lengths: Floats
    usual: Floats  # the same distance in the rest of the crystal


def close_pair_problems(materials: Sequence[Material], atoms: Atoms) -> Iterator[Problem]:
    """Yield a problem for the atoms that are too close for a bond, but not so close that they overlap.

    Around an interstitial it is a warning, since one is often placed by hand and left to relax. So it is for a
    bond to hydrogen, which X-rays make too short.
    """
    numbers, neighbours = atoms.system.numbers, atoms.system.neighbours
    index, distance = neighbours.index[:, :N_CLOSE], neighbours.distance[:, :N_CLOSE]
    ratio = distance / SHORTEST_CONTACT[numbers[:, None], numbers[index]]
    first, slot = np.nonzero(ratio < 1)
    if not len(first):
        return
    second = index[first, slot]
    is_interstitial = _interstitials(materials, atoms)
    is_meant = (is_interstitial[first] | is_interstitial[second]) & (distance[first, slot] > MIN_PLACED_DISTANCE)
    is_meant |= (numbers[first] == HYDROGEN) != (numbers[second] == HYDROGEN)
    is_new = ~(atoms.overlapping[first] & atoms.overlapping[second])
    for rows, is_error in ((is_new & ~is_meant, True), (is_new & is_meant, False)):
        if rows.any():
            worst = np.flatnonzero(rows)[ratio[first, slot][rows].argmin()]
            pair, close = (numbers[first[worst]], numbers[second[worst]]), np.union1d(first[rows], second[rows])
            sentence = (
                f"{counted(len(close), 'atom')} {'is' if len(close) == 1 else 'are'} too close to another; the worst "
                f"pair, {pair_name(*pair)} at {place_of(atoms, first[worst])}, is at "
                f"{against_usual(distance[first[worst], slot[worst]], SINGLE_BOND_LENGTH[pair])}."
            )
            yield problem("bond_length", sentence, close, is_error=is_error)


def _interstitials(materials: Sequence[Material], atoms: Atoms) -> Bools:
    """Mark the atoms of reported point defects, and the non-metals that are dissolved in a metal."""
    is_metal = IS_METAL[atoms.system.numbers]
    metal_share = np.bincount(atoms.component, is_metal) / np.bincount(atoms.component)
    marked = ~is_metal & (metal_share[atoms.component] > MIN_ALLOY_METAL_SHARE)
    marked[list(atoms_of(part for each in materials for part in each.point_defects if part.kind != "vacancy"))] = True
    return marked


def seam_problems(substance: Substance) -> Iterator[Problem]:
    """Yield a problem for a plane, parallel to a face of the box, across which a crystal's atoms clash.

    The crystal is its own standard, so this needs no lattice, which a seam often hides.
    """
    atoms, box = substance.atoms, substance.atoms.system.box
    if sum(box.periodic) < 2 or any(each.molecules for each in substance.materials):
        return
    clashes = _clashes(substance)
    clashing = clashes.atoms
    if not 0 < len(clashing) <= MAX_SEAM_FRACTION * len(substance.host):
        return
    if len(substance.elements) > 1 and _are_bonds_of_one_element(clashes, atoms.system.numbers[clashing]):
        return
    worst = np.argmin(clashes.lengths / clashes.usual)
    fractional = box.fractional(atoms.system.positions[clashing])
    offsets = np.abs((fractional - fractional[worst] + 0.5) % 1 - 0.5).max(axis=0) * box.heights
    is_plane = (offsets < np.minimum(MAX_SEAM_WIDTH, MAX_SEAM_FRACTION * box.heights)) & (
        box.heights > MIN_CRYSTAL_WIDTH
    )
    is_plane &= len(clashing) * box.heights / box.volume > MIN_SEAM_DENSITY
    if not is_plane.any():
        return
    is_meant = any(each.grain_boundaries or each.dislocations for each in substance.materials)
    is_meant |= any(facet.reconstruction for each in substance.materials for facet in each.facets)
    is_seam = substance.materials[0].dimensionality == 3
    fault = "does not fit its periodic box" if is_seam else "has two parts that do not fit"
    sentence = (
        f"{substance.name} {fault}: across the plane through {place_of(atoms, clashing[worst])}, "
        f"{pair_name(atoms.system.numbers[clashing[worst]], clashes.partners[worst])} distances are "
        f"{clashes.lengths[worst]:.2f} Å, against {clashes.usual[worst]:.2f} Å in the rest of the crystal."
    )
    yield problem("seam" if is_seam else "bond_length", sentence, clashing, is_error=not is_meant)


def _are_bonds_of_one_element(clashes: Clashes, numbers: Ints) -> bool:
    """Return whether the clashes are just the dimers or the bonded layer of one element, as a compound may have."""
    ratios = clashes.lengths / SINGLE_BOND_LENGTH[numbers, clashes.partners]
    is_bond = (ratios > MAX_SEAM_RATIO) & (ratios < MAX_BOND_RATIO)
    return bool(np.all(is_bond & (numbers == numbers[0]) & (clashes.partners == numbers[0])))


def _clashes(substance: Substance) -> Clashes:
    """Find the atoms of a cold crystal that have a neighbour much nearer than most atoms of their element have."""
    system, sample = substance.atoms.system, substance.sample
    is_regular = np.zeros(len(system), bool)
    is_regular[substance.host], is_regular[substance.defect_atoms] = True, False
    if len(substance.defect_atoms) < MAX_LONE_DEFECT_FRACTION * len(substance.host):
        is_regular[system.neighbours.index[substance.defect_atoms, :N_SHELL]] = False  # an interstitial crowds these
    found: list[tuple[np.ndarray, ...]] = [(np.empty(0, int),) * 4]
    for number in substance.elements:
        own = sample.numbers == number
        profile = _distance_profile(sample.distance[own], sample.partners[own] == number)
        usual = np.nan_to_num(np.sort(profile, axis=0)[len(profile) // 2], posinf=1e-9)  # nothing is under no standard
        if np.mean(np.abs(profile[:, 0] - usual[0]) < MAX_COLD_SPREAD * usual[0]) < 0.5:
            continue
        members = substance.host[substance.numbers == number]
        index = system.neighbours.index[members, :N_COMPARED]
        is_like = system.numbers[index] == number
        profile = _distance_profile(system.neighbours.distance[members, :N_COMPARED], is_like)
        ratios = np.where(profile < MAX_CLASH_REACH * usual[0], profile / usual, 1.0)
        rows = np.flatnonzero(ratios.min(axis=1) < MAX_SEAM_RATIO)
        column = ratios[rows].argmin(axis=1)
        other = index[rows, np.where(column == N_COMPARED, is_like[rows].argmax(axis=1), column)]
        lengths, partners = profile[rows, column], system.numbers[other]
        # Unlike atoms may just have the shorter bond of another site, as the O of a uranyl group has.
        is_short = lengths < MAX_SEAM_RATIO * SINGLE_BOND_LENGTH[number, partners]
        # At a surface the later neighbours lie further off, so like atoms at their usual distance clash only if bonded.
        is_bond = lengths < MAX_BOND_RATIO * SINGLE_BOND_LENGTH[number, number]
        is_crowded = (partners == number) & (is_bond | (lengths < (1 - MAX_COLD_SPREAD) * usual[N_COMPARED]))
        is_odd = is_crowded | (is_short & (partners != number) & (IS_METAL[partners] == IS_METAL[number]))
        kept = is_odd & is_regular[members[rows]] & is_regular[other]
        found.append((members[rows][kept], partners[kept], lengths[kept], usual[column][kept]))
    return Clashes(*map(np.concatenate, zip(*found, strict=True)))


def _distance_profile(distance: Floats, is_like: Bools) -> Floats:
    """Return (m, N_COMPARED + 1): the distances to the nearest neighbours, and to the nearest of the same element."""
    return np.column_stack([distance[:, :N_COMPARED], np.where(is_like, distance, np.inf).min(axis=1)])
