"""Identifying a zeolite framework by the topology of its T-O-T net, whatever its shape, cell and guests.

Each tetrahedral (T) site is characterised by its coordination sequence (Brunner and Laves, Wiss. Z. Tech. Univ.
Dresden, 1971; Meier and Moeck, J. Solid State Chem., 1979), and by the shortest circuits through its six angles.
"""

import json
from collections import Counter
from functools import cache
from itertools import combinations

import numpy as np

from cloud_comp.analysis.phase.catalogue.types import DATA, StructureType, shipped_types
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import Box, reduce_basis
from cloud_comp.core.elements import COVALENT_RADII, NUMBERS, OXYGEN
from cloud_comp.core.tree import PeriodicTree

N_SEQUENCE_SHELLS = 12  # of a coordination sequence; SBS and SBT agree on the first eleven
MAX_T_O_BOND = 2.15  # Å; beyond the longest tetrahedral bond to oxygen (Zn, 1.95) and its vibration
MAX_O_T_O_ANGLE = 140.0  # degrees; any four corners of an octahedron include two that lie opposite
MIN_OXYGEN_PER_T_ATOM = 1.5  # two in a framework, less where guests add network formers
_MAX_SAMPLED_SITES = 300  # enough for every site of the largest framework; a supercell only repeats them
_FORMERS = np.isin(np.arange(len(COVALENT_RADII)), [NUMBERS[s] for s in ["Si", "Al", "P", "Ge", "Ga", "B", "Be", "As"]])
# These replace a network former in some frameworks, and lie in the pores of others.
_SUBSTITUTES = np.isin(np.arange(len(_FORMERS)), [NUMBERS[s] for s in ["Zn", "Co", "Fe", "Mn", "Mg", "Ti", "Sn", "Zr"]])
_SHIFT_CODE = np.array([1, 256, 256**2])  # packs a cell shift into one integer; no walk crosses 128 cells

Signature = tuple[int, ...]  # a site's coordination sequence, then the shortest circuits through its six angles


def find_framework(cell: Floats, scaled: Floats, numbers: Ints) -> StructureType | None:
    """Return the zeolite type whose net the tetrahedra of a periodic cell form, or None.

    `scaled` holds fractional coordinates. Dense silica has no framework code, and gives None.
    """
    steps = _tetrahedral_net(np.asarray(cell, float), np.asarray(scaled, float), np.asarray(numbers))
    if steps is None:
        return None
    sequences = {tuple(row) for row in _coordination_sequences(steps, np.zeros(1, int)).tolist()}
    if not any(sequences <= known for known, _ in _frameworks().values()):
        return None
    sites = np.unique(np.linspace(0, len(steps) - 1, _MAX_SAMPLED_SITES).astype(int))
    found = _signatures(steps, sites)
    names = [name for name, (_, known) in _frameworks().items() if found == known]
    if len(sites) < len(steps) and not names:  # the sample may have missed a rare site
        names = [name for name, (_, known) in _frameworks().items() if found <= known]
    return next(entry for entry in shipped_types() if entry.name == names[0]) if len(names) == 1 else None


def framework_code(entry: StructureType) -> str | None:
    """Return a zeolite type's three-letter IZA code, or None for any other type."""
    return entry.name.partition("_zeolite_")[2] or None


def signatures(entry: StructureType) -> list[Signature]:
    """Return the signatures of a framework's distinct T sites; an interrupted framework has none."""
    steps = _tetrahedral_net(entry.primitive, entry.sites, np.array(entry.elements)[entry.sublattice])
    return [] if steps is None else sorted(_signatures(steps, np.arange(len(steps))))


@cache
def _frameworks() -> dict[str, tuple[set[Signature], set[Signature]]]:
    """Load each known framework's coordination sequences and whole signatures, by its name."""
    nets = map(json.loads, DATA.joinpath("frameworks.jsonl").read_text(encoding="utf-8").splitlines())
    return {
        net["name"]: ({tuple(s[:N_SEQUENCE_SHELLS]) for s in net["sites"]}, set(map(tuple, net["sites"])))
        for net in nets
    }


def _tetrahedral_net(cell: Floats, scaled: Floats, numbers: Ints) -> Ints | None:
    """Return the net of corner-sharing tetrahedra, or None if the atoms form no four-connected one.

    The result (n, 4) holds what to add to a node's number to reach each neighbour. Node `i + n * code` is tetrahedron i
    in the cell whose shift packs into `code`.
    """
    formers, oxygen = _FORMERS[numbers], numbers == OXYGEN
    if not formers.any() or oxygen.sum() < MIN_OXYGEN_PER_T_ATOM * formers.sum():
        return None
    box = Box(reduce_basis(cell), np.zeros(3), (True, True, True))
    positions, centres = box.wrap(scaled @ cell), np.flatnonzero(formers | _SUBSTITUTES[numbers])
    corners, vectors, lengths = PeriodicTree(box, positions[oxygen], MAX_T_O_BOND).nearest(positions[centres], 6)
    directions = vectors[:, :4] / np.maximum(lengths[:, :4, None], 1e-9)
    tetrahedral = (directions @ directions.transpose(0, 2, 1)).min(axis=(1, 2)) > np.cos(np.radians(MAX_O_T_O_ANGLE))
    chosen = _tetrahedra(corners, tetrahedral, formers[centres])
    if chosen is None:
        return None
    corners, positions = corners[chosen, :4].ravel(), positions[centres[chosen]]
    order = np.argsort(corners, kind="stable").reshape(-1, 2)
    partner = np.empty(len(corners), int)
    partner[order] = order[:, ::-1]
    own, other, vectors = np.arange(len(corners)) // 4, partner // 4, vectors[chosen, :4].reshape(-1, 3)
    offsets = positions[own] + vectors - vectors[partner] - positions[other]
    shifts = np.rint(offsets @ np.linalg.inv(box.matrix)).astype(int)
    return (other - own + len(positions) * (shifts @ _SHIFT_CODE)).reshape(-1, 4)


def _tetrahedra(corners: Ints, tetrahedral: Bools, formers: Bools) -> Bools | None:
    """Mark the centres that make up the net, given their six nearest oxygens as `corners` (n, 6).

    Return None unless each corner joins exactly two tetrahedra.
    """

    def centres_per_corner(chosen: Bools) -> Ints:
        return np.bincount(corners[chosen, :4].ravel() + 1, minlength=corners.max() + 2)[corners[:, :4] + 1]

    # A fifth or sixth oxygen is adsorbed water if no other centre holds it.
    holders = np.bincount(corners.ravel() + 1)[corners[:, 4:] + 1]
    is_fourfold = tetrahedral & (corners[:, 3] >= 0) & ((corners[:, 4:] < 0) | (holders == 1)).all(axis=1)
    of_formers = is_fourfold & formers
    of_substitutes = is_fourfold & (centres_per_corner(of_formers) == 1).all(
        axis=1
    )  # each corner is shared with one former
    candidates = of_formers | of_substitutes
    chosen = candidates & (centres_per_corner(candidates) > 1).any(axis=1)  # a lone tetrahedron is a guest
    return chosen if chosen.any() and (centres_per_corner(chosen)[chosen] == 2).all() else None


def _coordination_sequences(steps: Ints, sites: Ints) -> Ints:
    """Return how many nodes lie one, two, ... bonds from each site, as (len(sites), N_SEQUENCE_SHELLS)."""
    counts = np.empty((len(sites), N_SEQUENCE_SHELLS), int)
    for row, site in enumerate(sites):
        inner, shell = np.empty(0, int), np.array([site])
        for depth in range(N_SEQUENCE_SHELLS):
            reached = np.unique(shell[:, None] + steps[shell % len(steps)])
            inner, shell = shell, np.setdiff1d(reached, np.concatenate([inner, shell]), assume_unique=True)
            counts[row, depth] = len(shell)
    return counts


def _signatures(steps: Ints, sites: Ints) -> set[Signature]:
    """Return the distinct signatures of `sites`. Sites with one sequence are taken to have the same circuits."""
    sequences, first = np.unique(_coordination_sequences(steps, sites), axis=0, return_index=True)
    table = steps.tolist()
    return {
        (*row, *_shortest_circuits(table, site))
        for row, site in zip(sequences.tolist(), sites[first].tolist(), strict=True)
    }


def _shortest_circuits(steps: list[list[int]], site: int) -> list[int]:
    """Return the size and the number of the shortest circuits through each angle at a site, smallest first."""
    circuits = []
    for start, goal in combinations([site + step for step in steps[site]], 2):
        seen, paths, size = {site, start}, Counter([start]), 2
        while goal not in paths and size <= 2 * N_SEQUENCE_SHELLS:
            onward: Counter[int] = Counter()
            for node, count in paths.items():
                onward.update({node + step: count for step in steps[node % len(steps)] if node + step not in seen})
            seen.update(onward)
            paths, size = onward, size + 1
        circuits.append((size, paths[goal]))
    return [value for circuit in sorted(circuits) for value in circuit]
