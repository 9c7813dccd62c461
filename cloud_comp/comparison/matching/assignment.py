"""Pairs the atoms of two structures that have been laid on each other. A mapping holds -1 for an atom that is new."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_comp.analysis.geometry.system import MAX_REACH
from cloud_comp.comparison.matching.alignment import MAX_SITE_OFFSET, site_tolerances
from cloud_comp.comparison.molecules import Molecules
from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree

MAX_EXACT_PAIRS = 1_000_000  # of the optimal assignment; among more, the nearest are paired first
_OTHER_PLACE_COST = 1e4  # Å², for two atoms with different places in their molecules


def atoms_on_sites(tree: PeriodicTree, points: Floats, tolerance: Floats) -> Ints:
    """Return the atom of `tree` whose site each point is on, or -1. Of two points on one site, the nearer has it."""
    nearest, _, distances = tree.nearest(points)
    index, distance = nearest[:, 0], distances[:, 0]
    close = np.flatnonzero(distance <= tolerance)
    close = close[np.argsort(-distance[close])]
    occupant, mapping = np.full(index.max(initial=0) + 1, -1), np.full(len(points), -1)
    occupant[index[close]] = close
    mapping[occupant[occupant >= 0]] = np.flatnonzero(occupant >= 0)
    return mapping


def complete_mapping(before: State, after: State, points: Floats, on_sites: Ints) -> Ints:
    """Return the whole mapping, from that of the atoms `on_sites`. `points` are those of `after`, laid on `before`.

    Molecules that have moved are paired whole, and then atoms of one element, by the least squared distance. An atom
    that is left on the site of another element has replaced it.
    """
    old, new = Molecules.of(before.contacts), Molecules.of(after.contacts)
    box, positions = before.system.box, before.system.positions
    mapping = _without_loose_molecules(old, new, on_sites)
    # An atom that was pushed off its site by another element has moved, and is not new.
    was_element, element = before.system.numbers[mapping], after.system.numbers
    is_elsewhere = np.isin(was_element, element[mapping < 0])
    is_elsewhere |= np.isin(element, before.system.numbers[unmatched(mapping, len(before))])
    mapping[(was_element != element) & is_elsewhere] = -1
    _pair_molecules(old, new, mapping, box, (positions, points))
    for number in np.unique(element[mapping < 0]):
        was = np.flatnonzero(unmatched(mapping, len(before)) & (before.system.numbers == number))
        now = np.flatnonzero((mapping < 0) & (element == number))
        rows, columns = _nearest_pairs(box, positions[was], points[now])
        mapping[now[columns]] = was[rows]
    was, now = np.flatnonzero(unmatched(mapping, len(before))), np.flatnonzero(mapping < 0)
    if len(was) and len(now):
        tree = PeriodicTree(box, positions[was], MAX_SITE_OFFSET)
        sites = atoms_on_sites(tree, points[now], np.full(len(now), MAX_SITE_OFFSET))
        mapping[now[sites >= 0]] = was[sites[sites >= 0]]
    return mapping


def without_swaps(before: State, after: State, points: Floats, mapping: Ints, moved: Ints) -> Ints:
    """Return `mapping`, with those of the `moved` atoms that have only traded places matched by place instead."""
    tree = PeriodicTree(before.system.box, before.system.positions[mapping[moved]], MAX_SITE_OFFSET)
    site = atoms_on_sites(tree, points[moved], site_tolerances(after.system)[moved])
    is_other_element = before.system.numbers[mapping[moved[site]]] != after.system.numbers[moved]
    site[is_other_element & after.contacts.is_molecular[moved]] = -1  # a molecule that turns over swaps nothing
    end = np.append(site, -1)
    for _ in range(len(site).bit_length()):  # a chain of places ends at -1, and a ring never does
        end = end[end]
    in_ring, mapping = end[:-1] >= 0, mapping.copy()
    mapping[moved[in_ring]] = mapping[moved[site[in_ring]]]
    return mapping


def unmatched(mapping: Ints, n_before: int) -> Bools:
    """Return which atoms of `before` no atom of `after` is mapped to."""
    return np.bincount(mapping[mapping >= 0], minlength=n_before) == 0


def _without_loose_molecules(old: Molecules, new: Molecules, mapping: Ints) -> Ints:
    """Return `mapping` without the molecules that do not lie, atom for atom, on one of their own species."""
    is_matched = mapping >= 0
    is_loose = np.zeros(len(mapping), bool)
    was = np.where(is_matched, old.label[mapping], -1)
    if len(old.sizes) and len(new.sizes):
        atoms = np.flatnonzero(new.is_member)
        own, partner = new.label[atoms], np.zeros(len(new.sizes), int)
        partner[own] = was[atoms]
        is_same = (was[atoms] >= 0) & (was[atoms] == partner[own]) & (old.species[was[atoms]] == new.species[own])
        is_same &= old.contacts.numbers[mapping[atoms]] == new.contacts.numbers[atoms]
        is_loose[atoms] = np.isin(own, own[~is_same])
        is_loose |= ~new.is_member & (was >= 0)
    return np.where(is_loose, -1, mapping)


def _pair_molecules(old: Molecules, new: Molecules, mapping: Ints, box: Box, places: tuple[Floats, Floats]) -> None:
    """Fill `mapping`, in place, for the unmatched molecules of which both structures have some."""
    positions, points = places
    old_free = np.unique(old.label[unmatched(mapping, len(positions)) & old.is_member])
    old_free = np.setdiff1d(old_free, old.label[mapping[mapping >= 0]])
    new_free = np.unique(new.label[(mapping < 0) & new.is_member])
    new_free = new_free[new.sizes[new_free] > 1]
    for species in np.intersect1d(old.species[old_free], new.species[new_free]):
        sources = [old.members[each] for each in old_free[old.species[old_free] == species]]
        products = [new.members[each] for each in new_free[new.species[new_free] == species]]
        (old_centres, old_shapes), (new_centres, new_shapes) = (
            _centred(box, positions[np.array(sources)]),
            _centred(box, points[np.array(products)]),
        )
        for row, column in zip(*_nearest_pairs(box, old_centres, new_centres), strict=True):
            was, now = sources[row], products[column]
            cost = ((old_shapes[row][:, None] - new_shapes[column]) ** 2).sum(axis=2)
            cost += _OTHER_PLACE_COST * (old.atom_codes[was, None] != new.atom_codes[now])
            rows, columns = linear_sum_assignment(cost)
            mapping[now[columns]] = was[rows]


def _centred(box: Box, molecules: Floats) -> tuple[Floats, Floats]:
    """Return the centre of each of the `molecules` (n, n_atoms, 3), and the vectors from it to its atoms."""
    offsets = box.shortest(molecules - molecules[:, :1])
    return molecules[:, 0] + offsets.mean(axis=1), offsets - offsets.mean(axis=1, keepdims=True)


def _nearest_pairs(box: Box, old: Floats, new: Floats) -> tuple[Ints, Ints]:
    """Pair as many points as the smaller set has, and return their indices in each."""
    rows, columns, found = np.arange(len(old)), np.arange(len(new)), []
    while len(rows) * len(columns) > MAX_EXACT_PAIRS:
        tree = PeriodicTree(box, old[rows], MAX_REACH)
        site = atoms_on_sites(tree, new[columns], np.full(len(columns), MAX_REACH))
        if not (site >= 0).any():  # all are far apart, so that no pairing is better than another
            site[: len(rows)] = np.arange(min(len(rows), len(columns)))
        found.append((rows[site[site >= 0]], columns[site >= 0]))
        rows, columns = np.delete(rows, site[site >= 0]), columns[site < 0]
    first, second = linear_sum_assignment((box.shortest(old[rows, None] - new[columns]) ** 2).sum(axis=2))
    found.append((rows[first], columns[second]))
    return np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])
