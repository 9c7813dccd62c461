"""Tells a zeolite framework by the topology of its T-O-T net, whatever its shape, cell and guests."""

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

SHELLS = 12  # of a coordination sequence; SBS and SBT agree on the first eleven
BOND = 2.15  # Å; beyond the longest tetrahedral bond to oxygen (Zn, 1.95) and its vibration
WIDEST_ANGLE = 140.0  # degrees; any four corners of an octahedron include two that lie opposite
LEAST_OXYGEN = 1.5  # for each former: two, less what guests add to the formers
_TRIED_SITES = 300  # enough for every site of the largest framework; a supercell only repeats them
_FORMERS = np.isin(np.arange(len(COVALENT_RADII)), [NUMBERS[s] for s in ["Si", "Al", "P", "Ge", "Ga", "B", "Be", "As"]])
# These stand in for a former in some frameworks, and sit in the pores of others.
_SUBSTITUTES = np.isin(np.arange(len(_FORMERS)), [NUMBERS[s] for s in ["Zn", "Co", "Fe", "Mn", "Mg", "Ti", "Sn", "Zr"]])
_SHIFT_CODE = np.array([1, 256, 256**2])  # packs a cell shift into one integer; no walk crosses 128 cells

Signature = tuple[int, ...]  # a site's coordination sequence, then the shortest circuits through its six angles


def find_framework(cell: Floats, scaled: Floats, numbers: Ints) -> StructureType | None:
    """The zeolite whose net the tetrahedra of this periodic cell form. Dense silica has no framework code."""
    steps = _net(np.asarray(cell, float), np.asarray(scaled, float), np.asarray(numbers))
    if steps is None:
        return None
    sequences = {tuple(row) for row in _sequences(steps, np.zeros(1, int)).tolist()}
    if not any(sequences <= known for known, _ in _frameworks().values()):
        return None
    sites = np.unique(np.linspace(0, len(steps) - 1, _TRIED_SITES).astype(int))
    found = _signatures(steps, sites)
    names = [name for name, (_, known) in _frameworks().items() if found == known]
    if len(sites) < len(steps) and not names:  # the sample may have missed a rare site
        names = [name for name, (_, known) in _frameworks().items() if found <= known]
    return next(kind for kind in shipped_types() if kind.name == names[0]) if len(names) == 1 else None


def framework_code(kind: StructureType) -> str | None:
    return kind.name.partition("_zeolite_")[2] or None


def signatures(kind: StructureType) -> list[Signature]:
    """Those of a framework's distinct sites; none if it is interrupted."""
    steps = _net(kind.primitive, kind.sites, np.array(kind.elements)[kind.roles])
    return [] if steps is None else sorted(_signatures(steps, np.arange(len(steps))))


@cache
def _frameworks() -> dict[str, tuple[set[Signature], set[Signature]]]:
    """By name: the coordination sequences, and the whole signatures."""
    nets = map(json.loads, DATA.joinpath("frameworks.jsonl").read_text(encoding="utf-8").splitlines())
    return {net["name"]: ({tuple(s[:SHELLS]) for s in net["sites"]}, set(map(tuple, net["sites"]))) for net in nets}


def _net(cell: Floats, scaled: Floats, numbers: Ints) -> Ints | None:
    """(n, 4): what to add to a node to reach its neighbours. Node `i + n * code` is tetrahedron i in a shifted cell."""
    formers, oxygen = _FORMERS[numbers], numbers == OXYGEN
    if not formers.any() or oxygen.sum() < LEAST_OXYGEN * formers.sum():
        return None
    box = Box(reduce_basis(cell), np.zeros(3), (True, True, True))
    positions, centres = box.wrap(scaled @ cell), np.flatnonzero(formers | _SUBSTITUTES[numbers])
    corners, vectors, lengths = PeriodicTree(box, positions[oxygen], BOND).nearest(positions[centres], 6)
    directions = vectors[:, :4] / np.maximum(lengths[:, :4, None], 1e-9)
    tetrahedral = (directions @ directions.transpose(0, 2, 1)).min(axis=(1, 2)) > np.cos(np.radians(WIDEST_ANGLE))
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
    """Which centres make up the net, given their six nearest oxygens. None unless each corner joins exactly two."""

    def sharing(chosen: Bools) -> Ints:
        return np.bincount(corners[chosen, :4].ravel() + 1, minlength=corners.max() + 2)[corners[:, :4] + 1]

    # A fifth or sixth oxygen is adsorbed water if no other centre holds it.
    holders = np.bincount(corners.ravel() + 1)[corners[:, 4:] + 1]
    four = tetrahedral & (corners[:, 3] >= 0) & ((corners[:, 4:] < 0) | (holders == 1)).all(axis=1)
    chosen = four & formers
    chosen |= four & (sharing(chosen) == 1).all(axis=1)
    chosen &= (sharing(chosen) > 1).any(axis=1)  # a lone tetrahedron is a guest
    return chosen if chosen.any() and (sharing(chosen)[chosen] == 2).all() else None


def _sequences(steps: Ints, sites: Ints) -> Ints:
    """(sites, SHELLS): how many nodes lie one, two, ... bonds away."""
    counts = np.empty((len(sites), SHELLS), int)
    for row, site in enumerate(sites):
        inner, shell = np.empty(0, int), np.array([site])
        for depth in range(SHELLS):
            reached = np.unique(shell[:, None] + steps[shell % len(steps)])
            inner, shell = shell, np.setdiff1d(reached, np.concatenate([inner, shell]), assume_unique=True)
            counts[row, depth] = len(shell)
    return counts


def _signatures(steps: Ints, sites: Ints) -> set[Signature]:
    """Sites with one coordination sequence are taken to have the same circuits."""
    sequences, first = np.unique(_sequences(steps, sites), axis=0, return_index=True)
    table = steps.tolist()
    return {
        (*row, *_circuits(table, site)) for row, site in zip(sequences.tolist(), sites[first].tolist(), strict=True)
    }


def _circuits(steps: list[list[int]], site: int) -> list[int]:
    """For each angle at a site, the size and the number of its shortest circuits; the smallest first."""
    circuits = []
    for start, goal in combinations([site + step for step in steps[site]], 2):
        seen, paths, size = {site, start}, Counter([start]), 2
        while goal not in paths and size <= 2 * SHELLS:
            onward: Counter[int] = Counter()
            for node, count in paths.items():
                onward.update({node + step: count for step in steps[node % len(steps)] if node + step not in seen})
            seen.update(onward)
            paths, size = onward, size + 1
        circuits.append((size, paths[goal]))
    return [value for circuit in sorted(circuits) for value in circuit]
