"""The atoms of the adsorbates on each kind of site. A report lists a species' atoms together, and one of each copy."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cloud_comp.core.arrays import Ints
from cloud_comp.core.box import enclose
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.report.details import Part
from cloud_comp.report.exports import Report, structure_of

_REACH = 3.5  # Å; longer than any bond within an adsorbate, a metal cluster's included
_MAX_BONDS = 8  # of one atom that are followed
_STEEPNESS = 8  # the power of a step's length that it costs, so that many bonds cost less than one gap


def adsorbate_value(formula: str, site_kind: str) -> str:
    return f"{formula} {site_kind}"


def adsorbate_atoms(report: Report) -> dict[str, list[int]]:
    """Return the atoms of whole adsorbates, by formula and site: {"CO top": [36, 37]}."""
    groups = defaultdict(list)
    for guest in (guest for part in report["components"] for guest in part.get("guests", ()) if guest["sites"]):
        kinds, atoms = {site["anchor"]: site["kind"] for site in guest["sites"]}, np.array(guest["atoms"])
        is_alike = len(set(kinds.values())) == 1
        anchors = np.full(len(atoms), guest["sites"][0]["anchor"]) if is_alike else _anchors(report, guest)
        for atom, anchor in zip(atoms.tolist(), anchors.tolist(), strict=True):
            if anchor in kinds:
                groups[adsorbate_value(guest["formula"], kinds[anchor])].append(atom)
    return groups


def _anchors(report: Report, guest: Part) -> Ints:
    """Return, for each atom of a species, the anchor to which its bonds lead, or -1."""
    atoms = np.array(guest["atoms"])
    structure = structure_of(report, atoms)
    box = enclose(structure)
    positions = box.wrap(structure.positions)
    index, _, distance = PeriodicTree(box, positions, _REACH).around(positions, np.arange(len(atoms)), _MAX_BONDS)
    steps = {(row, index[row, at]): distance[row, at] for row, at in np.argwhere(index >= 0)[::-1]}  # the nearest image
    pairs = np.array(list(steps), int).reshape(-1, 2)
    graph = csr_array((np.array(list(steps.values()), float) ** _STEEPNESS, tuple(pairs.T)), (len(atoms),) * 2)
    starts = np.flatnonzero(np.isin(atoms, [site["anchor"] for site in guest["sites"]]))
    nearest = dijkstra(graph, directed=False, indices=starts, min_only=True, return_predecessors=True)[2]
    return np.where(nearest >= 0, atoms[nearest.clip(0)], -1)
