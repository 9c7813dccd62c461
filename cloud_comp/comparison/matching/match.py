"""Matches the atoms of two structures: by their order where that fits, and otherwise by position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.comparison.matching.alignment import Alignment, Search, best_rotation, best_strain, site_tolerances
from cloud_comp.comparison.matching.assignment import atoms_on_sites, complete_mapping, without_swaps
from cloud_comp.comparison.matching.cells import MAX_STRAIN, Extent, extents, lattice_maps, stated_maps, supercell_of
from cloud_comp.comparison.results import MatchedBy
from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, random_sample

MIN_ORDER_FIT = 0.85  # share of the atoms that stay on their sites, for an order that needs no rival
MIN_POSITION_FIT = 0.6  # share of the smaller structure that lies on the other's sites; chance gives 0.3
MIN_SAME_ELEMENT = 0.2  # share of the larger structure that does so with its own element
GOOD_FIT = 0.9  # below this, a wider search is made
MIN_KEPT_BONDS = 0.5  # share, for an order to be believed although the atoms have left their sites
MIN_SUPERCELL_RATIO = 1.6  # of both atoms and volume
MAX_STRAINED_RESIDUAL = 0.5  # of the rigid fit's, for a finite body to count as strained
MIN_STRAINED_ATOMS = 50  # in a smaller body, a change of shape is no strain
MIN_RENUMBERED = 3  # atoms whose sites are all the same number of places away in the file
N_SAMPLED = 2000  # atoms, on which a fit is judged
_WIDER_SEARCH = 6


@dataclass(frozen=True)
class Match:
    """Two structures laid on each other. One may be a supercell of what was given."""

    before: Extent
    after: Extent
    mapping: Ints  # for each atom of `after`, its index in `before`, or -1
    alignment: Alignment
    by: MatchedBy

    @cached_property
    def moves(self) -> Floats:
        """The displacements (n_after, 3) in the axes of `before`; NaN for an atom that is new."""
        old = self.before.state.system
        moves = old.box.shortest(self.alignment.apply(self.after.positions) - old.positions[self.mapping])
        moves[self.mapping < 0] = np.nan
        return moves

    @cached_property
    def distances(self) -> Floats:
        return np.linalg.norm(self.moves, axis=1)

    @cached_property
    def stays(self) -> Bools:
        """Whether each atom of `after` is still on its site."""
        return self.distances <= site_tolerances(self.after.state.system)

    @cached_property
    def strain(self) -> Floats:
        """The Biot strain (3, 3) of the whole, in the axes of `before`."""
        left, stretches, _ = np.linalg.svd(np.linalg.inv(self.alignment.linear))
        return left * (stretches - 1) @ left.T


def match_atoms(before: State, after: State) -> Match | None:
    """Return the match of two structures, or None if they have too little in common."""
    if not np.intersect1d(before.system.numbers, after.system.numbers).size:
        return None
    old, new = _in_one_cell(*extents(before, after))
    ordered = _by_order(old, new)
    if ordered and ordered.stays[ordered.mapping >= 0].mean() >= MIN_ORDER_FIT and _has_same_atoms(ordered):
        ordered = _with_swaps_undone(ordered)
        if not _is_renumbered(ordered):
            return ordered
    placed = _by_position(old, new)
    if ordered and not (_has_same_atoms(ordered) and (_kept_bonds(ordered) >= MIN_KEPT_BONDS or _may_flow(ordered))):
        ordered = None
    if ordered and placed:
        return max(ordered, placed, key=lambda each: (round(_kept_bonds(each), 2), each.stays.mean()))
    return ordered or placed


def _in_one_cell(before: Extent, after: Extent) -> tuple[Extent, Extent]:
    """Return the two structures, with the smaller repeated to fill the other's cell if that is a supercell of it."""
    small, large = sorted((before, after), key=lambda each: len(each.state))
    if small.rank != large.rank or small.rank < 2:
        return before, after
    if min(len(large.state) / len(small.state), large.measure / small.measure) < MIN_SUPERCELL_RATIO:
        return before, after
    maps = lattice_maps(small, large, supercell=True)
    if not len(maps) or not (alignment := Search(small, large).best(maps, [])):
        return before, after
    repeated = supercell_of(small, large.periods @ alignment.linear)
    return extents(repeated, after.state) if small is before else extents(before.state, repeated)


def _by_order(before: Extent, after: Extent) -> Match | None:
    """Return the best match in which the atoms keep their ids, or else their order; None if they cannot."""
    old, new = before.state.structure, after.state.structure
    if old.ids is not None and new.ids is not None:
        order = np.argsort(old.ids)
        place, found = find_in(old.ids[order], new.ids)
        mapping = np.where(found, order[place], -1)
    elif len(old.numbers) == len(new.numbers):
        mapping = np.arange(len(new.numbers))
    else:
        return None
    if not (mapping >= 0).any():
        return None
    maps = stated_maps(before, after)
    if before.rank == after.rank == 0:
        maps += _finite_maps(before, after, mapping)
    return _best_fit(before, after, mapping, maps) if maps else None


def _best_fit(before: Extent, after: Extent, mapping: Ints, maps: list[Floats]) -> Match:
    """Return the match by order under one of the `maps`. A later one must fit clearly better than an earlier."""
    atoms, box = random_sample(np.flatnonzero(mapping >= 0), N_SAMPLED), before.state.system.box
    best, least = Alignment(maps[0], np.zeros(3)), np.inf
    for linear in maps:
        offsets = before.positions[mapping[atoms]] - after.positions[atoms] @ linear
        # The mean on a circle is not misled by atoms that the cell has wrapped.
        turns = np.angle(np.exp(2j * np.pi * offsets @ box.inverse).sum(axis=0)) / (2 * np.pi)
        shift = turns @ box.matrix + _drift(box.shortest(offsets - turns @ box.matrix))
        residual = np.linalg.norm(box.shortest(offsets - shift), axis=1).mean() + 1e-6
        if residual < MAX_STRAINED_RESIDUAL * least or (residual < least and _is_rotation(linear) and after.rank == 0):
            best, least = Alignment(linear, shift), residual - 1e-5
    return Match(before, after, mapping, best, "order")


def _drift(offsets: Floats) -> Floats:
    """Return the common part of some displacements: their geometric median, which is zero if most atoms are fixed."""
    centre = np.median(offsets, axis=0)
    for _ in range(10):  # Weiszfeld's iteration
        weights = 1 / np.linalg.norm(offsets - centre, axis=1).clip(1e-9)
        centre = weights @ offsets / weights.sum()
    return centre


def _is_rotation(linear: Floats) -> bool:
    return np.allclose(linear @ linear.T, np.eye(3))


def _finite_maps(before: Extent, after: Extent, mapping: Ints) -> list[Floats]:
    """Return the rotation that fits a finite body best, and the strain too if it is large."""
    atoms = random_sample(np.flatnonzero(mapping >= 0), N_SAMPLED)
    points, targets = after.positions[atoms], before.positions[mapping[atoms]]
    for _ in range(2):  # the second time without the atoms that have gone their own way
        points, targets = points - points.mean(axis=0), targets - targets.mean(axis=0)
        rotation = best_rotation(points, targets)
        residual = np.linalg.norm(points @ rotation - targets, axis=1)
        is_typical = residual <= 3 * np.median(residual) + 1e-6
        points, targets = points[is_typical], targets[is_typical]
    if len(atoms) < MIN_STRAINED_ATOMS:
        return [rotation]
    strained = best_strain(points - points.mean(axis=0), targets - targets.mean(axis=0))
    return [rotation, strained] if _is_slight(strained) else [rotation]


def _is_slight(linear: Floats) -> bool:
    """Return whether a map strains so little that a structure is still itself."""
    return bool(np.abs(np.linalg.svd(linear, compute_uv=False) - 1).max() <= MAX_STRAIN)


def _by_position(before: Extent, after: Extent) -> Match | None:
    """Return the match that ignores the order of the atoms; None if too few lie on each other's sites."""
    old, new, maps = before.state, after.state, None
    if before.rank == after.rank >= 2 and not len(maps := lattice_maps(before, after)):
        return None
    if before.rank == after.rank == 1 and abs(before.measure / after.measure - 1) > MAX_STRAIN:
        return None
    stated = [each for each in stated_maps(before, after)[:1] if _is_slight(each)]
    search, tolerance, fits = Search(before, after), site_tolerances(new.system), []
    for effort in (1, _WIDER_SEARCH):
        if alignment := search.best(maps, stated, effort=effort):
            on_sites = atoms_on_sites(search.tree, alignment.apply(after.positions), tolerance)
            is_same = (on_sites >= 0) & (old.system.numbers[on_sites] == new.system.numbers)
            fits.append((is_same.sum(), (on_sites >= 0).sum(), alignment, on_sites))
            if is_same.sum() >= GOOD_FIT * min(len(old), len(new)):
                break
    if not fits:
        return None
    n_same, n_on_sites, alignment, on_sites = max(fits, key=lambda fit: fit[0])
    fewer, more = sorted((len(old), len(new)))
    is_fit = n_on_sites >= MIN_POSITION_FIT * fewer and n_same >= MIN_SAME_ELEMENT * more
    if not is_fit and not (n_same and _are_same_molecular_atoms(before, after)):
        return None
    mapping = complete_mapping(old, new, alignment.apply(after.positions), on_sites)
    is_finite = maps is None and after.rank != 1
    final = _finite_maps(before, after, on_sites) if is_finite else [alignment.linear]
    return Match(before, after, mapping, _best_fit(before, after, on_sites, final).alignment, "position")


def _are_same_molecular_atoms(before: Extent, after: Extent) -> bool:
    """Return whether both are a few molecules of the same atoms, which their bonds match however far they move."""
    old, new = before.state.contacts, after.state.contacts
    is_molecular = before.rank == after.rank == 0 and old.is_molecular.all() and new.is_molecular.all()
    return bool(is_molecular) and np.array_equal(np.sort(old.numbers), np.sort(new.numbers))


def _has_same_atoms(match: Match) -> bool:
    """Return whether every atom that has left its site has kept its element."""
    is_other = match.before.state.system.numbers[match.mapping] != match.after.state.system.numbers
    return not (is_other & (match.mapping >= 0) & ~match.stays).any()


def _is_renumbered(match: Match) -> bool:
    """Return whether atoms lie on the sites of their successors or predecessors, as when one leaves a file's middle."""
    moved, old = np.flatnonzero(~match.stays & (match.mapping >= 0)), match.before.state.system
    index, _, distance = old.tree.nearest(match.alignment.apply(match.after.positions[moved]))
    is_on_site = distance[:, 0] <= site_tolerances(match.after.state.system)[moved]
    steps = (index[:, 0] - match.mapping[moved])[is_on_site]
    return bool(np.unique(steps, return_counts=True)[1].max(initial=0) >= MIN_RENUMBERED)


def _with_swaps_undone(match: Match) -> Match:
    moved = np.flatnonzero(~match.stays & (match.mapping >= 0))
    if len(moved) < 2:
        return match
    points = match.alignment.apply(match.after.positions)
    mapping = without_swaps(match.before.state, match.after.state, points, match.mapping, moved)
    return Match(match.before, match.after, mapping, match.alignment, match.by)


def _kept_bonds(match: Match) -> float:
    """Return the share of the bonds of `after` whose two atoms were also bonded in `before`."""
    old, new = match.before.state.system.neighbours, match.after.state.system.neighbours
    atoms = random_sample(np.flatnonzero(match.mapping >= 0), N_SAMPLED)
    row, slot = np.nonzero(new.bonded[atoms])
    first, second = match.mapping[atoms[row]], match.mapping[new.index[atoms[row], slot]]
    is_kept = ((old.index[first] == second[:, None]) & old.bonded[first]).any(axis=1)
    return float(is_kept.mean()) if len(is_kept) else 1.0


def _may_flow(match: Match) -> bool:
    """Return whether the two could be frames of one run in which a liquid or a gas has mixed."""
    materials = (each for side in (match.before, match.after) for each in side.state.analysis.materials)
    return _is_slight(match.alignment.linear) and not all(each.phase.is_crystalline for each in materials)
