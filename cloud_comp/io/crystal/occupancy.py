"""One ordered arrangement that stands for sites with partial occupancy."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.box import enclose
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.core.tree import PeriodicTree

FULL = 0.99  # occupancies from here on are 1, rounded
SAME_SITE = 0.3  # Å; elements that share a site may be refined this far apart
CLOSEST_PAIR = 0.66  # of the sum of covalent radii: shorter than any bond, the uranyl ion's included
CLOSEST_HYDROGENS = 1.3  # Å; the two of a water molecule are 1.5 Å apart, or 1.35 Å as X-rays see them
_REACH = 3.3  # Å; the closest pair of the largest atoms
_RIVALS = 24  # neighbours examined for each site
_CHUNK = 2_000_000  # neighbours for each search: bounds the scratch arrays

_Mixture = tuple[tuple[int, float], ...]  # (atomic number, occupancy) of everything on one site


def close_pairs(structure: AtomicStructure, reach: float, most: int) -> tuple[Ints, Ints, Floats]:
    """Each atom with its `most` nearest others within `reach`: first, second and distance."""
    tree = PeriodicTree(enclose(structure), structure.positions, reach)
    parts = []
    for atoms in np.array_split(np.arange(len(structure.numbers)), len(structure.numbers) * most // _CHUNK + 1):
        index, _, distance = tree.nearest(structure.positions[atoms], most + 1)
        row, slot = np.nonzero((index >= 0) & (index != atoms[:, None]))
        parts.append((atoms[row], index[row, slot], distance[row, slot]))
    first, second, distances = map(np.concatenate, zip(*parts, strict=True))
    return first, second, distances


def kept_atoms(structure: AtomicStructure, occupancies: Floats, copies: Ints) -> Bools:
    """Which atoms to keep, so that each element has about its share and no two atoms overlap.

    Atoms with the same entry in `copies` are kept or dropped together, which leaves a disordered molecule whole.
    The choice is pseudo-random, and the same every time.
    """
    numbers, keep = structure.numbers, occupancies >= 1
    first, second, distance = close_pairs(structure, _REACH, _RIVALS)
    radii = COVALENT_RADII[numbers]
    hydrogens = (numbers[first] == 1) & (numbers[second] == 1)
    clash = distance < np.where(hydrogens, CLOSEST_HYDROGENS, CLOSEST_PAIR * (radii[first] + radii[second]))
    rivals = coo_array((clash[clash], (first[clash], second[clash])), shape=(len(numbers),) * 2).tocsr()
    shared = (distance < SAME_SITE) & ~keep[first] & ~keep[second]
    links = coo_array((shared[shared], (first[shared], second[shared])), shape=rivals.shape)
    n_sites, site = connected_components(links, directed=False)

    random = np.random.default_rng(0)
    turn = random.permutation(int(copies.max()) + 1)[copies] + random.random(len(numbers))
    families: dict[_Mixture, list[Ints]] = defaultdict(list)
    for atoms in group_indices(np.where(keep | (occupancies == 0), -1, site), n_sites):
        if len(atoms):
            mixture = sorted(zip(numbers[atoms].tolist(), occupancies[atoms].round(4).tolist(), strict=True))
            families[tuple(mixture)].append(atoms)
    for family in sorted(families, key=_filling, reverse=True):
        # Rare sites start from the other end, and so fill the molecules that their commoner rivals left empty.
        sites = sorted(families[family], key=lambda atoms: turn[atoms[0]], reverse=_filling(family) < 0.5)
        wanted = _wanted_atoms(family, len(sites), at_least=int(not keep.any()))
        for atoms in sites:
            if wanted:
                atom = atoms[numbers[atoms] == wanted[-1]][0]
                if not keep[rivals.indices[rivals.indptr[atom] : rivals.indptr[atom + 1]]].any():
                    keep[atom] = True
                    wanted.pop()
    return keep


def _filling(mixture: _Mixture) -> float:
    return sum(occupancy for _, occupancy in mixture)


def _wanted_atoms(mixture: _Mixture, n_sites: int, at_least: int) -> list[int]:
    """Atomic numbers for `n_sites` alike sites, in whole atoms by largest remainder."""
    shares = np.array([occupancy for _, occupancy in mixture]) * n_sites / max(_filling(mixture), 1.0)
    counts = np.floor(shares).astype(int)
    total = max(int(shares.sum() + 0.5 + 1e-6), at_least)
    counts[np.argsort(counts - shares, kind="stable")[: total - counts.sum()]] += 1
    return np.repeat([number for number, _ in mixture], counts).tolist()
