"""Trace the dislocations of every crystal, and mark the atoms of their cores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.lines.axes import align_axes
from cloud_comp.analysis.defects.lines.bonds import find_ideal_bonds
from cloud_comp.analysis.defects.lines.burgers import describe_network
from cloud_comp.analysis.defects.lines.circuits import find_dislocated_pieces
from cloud_comp.analysis.defects.lines.curves import Curve
from cloud_comp.analysis.defects.lines.hosts import LineHosts, gather_hosts
from cloud_comp.analysis.defects.lines.network import join_crossings
from cloud_comp.analysis.defects.lines.tessellation import find_crossings
from cloud_comp.analysis.defects.lines.zone import find_disturbed, with_neighbours
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.result import Dislocation

CORE_SEARCH_SHELLS = 3  # around the disturbed atoms; a core may reach into two, and good crystal must enclose it
MAX_CORE_RADIUS = 2.7  # atomic spacings; a line ends at a wider hole or disordered region
MIN_CORE_RADIUS = 1.1  # atomic spacings; the atoms next to a line are its core however well they fit


@dataclass(frozen=True)
class DislocationLines:
    """The dislocations of all bodies. Masks cover the coarse system."""

    of_body: tuple[tuple[Dislocation, ...], ...]  # the longest first
    core: Bools
    strained: Bools  # good crystal that a line has bent or faulted too far for site mapping


def trace_lines(crystals: Crystals, references: Sequence[Crystal | None], grains: Grains) -> DislocationLines:
    """Find the dislocations of all bodies at once, so that misfit dislocations between two are found too.

    `references` give each body's main crystal in the conventional cell of its structure type.
    """
    hosts = gather_hosts(crystals, references, grains)
    nowhere, disturbed = np.zeros(len(hosts.system), bool), find_disturbed(hosts)
    none = DislocationLines(((),) * len(references), nowhere, nowhere)
    if not len(disturbed):
        return none
    zone = with_neighbours(hosts, disturbed, CORE_SEARCH_SHELLS)
    axes = align_axes(hosts, zone)
    bonds = find_ideal_bonds(hosts, axes, zone)
    piece = find_dislocated_pieces(bonds, axes.cell)
    good = bonds.other.max(axis=1) >= 0
    around_cores = with_neighbours(hosts, np.union1d(disturbed, zone[~good]))
    corners = np.flatnonzero((piece >= 0) & np.isin(zone, around_cores))
    if not len(corners):
        return none
    spacings = np.array([host.spacing for host in hosts.crystals])[hosts.crystal]
    radius = MAX_CORE_RADIUS * spacings[bonds.domain[corners]].max()
    crossings = find_crossings(hosts.system, corners, bonds, axes, piece=piece, radius=radius)
    networks = join_crossings(crossings, spacings)
    if not networks:
        return none
    of_body, n_nodes = [list[Dislocation]() for _ in references], 0
    for number, network in enumerate(networks):
        named = describe_network(hosts, axes, network, number, n_nodes)
        n_nodes += len({node for _, line in named for node in line.nodes} - {None})
        for body, line in named:
            of_body[body].append(line)
    lines = tuple(tuple(sorted(own, key=lambda line: -line.length)) for own in of_body)
    curves = [curve for network in networks for curve in network]
    core, strained = _mark_cores(hosts, curves, zone, good, radius)
    return DislocationLines(lines, core, strained)


def _mark_cores(hosts: LineHosts, curves: list[Curve], zone: Ints, good: Bools, radius: float) -> tuple[Bools, Bools]:
    """Return masks of the core atoms, and of the off-site atoms in good crystal that adjoin them.

    `good` marks the atoms of `zone` that have ideal bonds. Disorder beyond `radius` Å is no part of a line.
    """
    system, off_site = hosts.system, hosts.site_map.domain[zone] < 0
    tree = PeriodicTree(system.box, np.vstack([curve.path for curve in curves]), radius)
    distance = tree.nearest(system.positions[zone])[2][:, 0]
    inner = distance < MIN_CORE_RADIUS / MAX_CORE_RADIUS * radius

    def adjoining(kept: Bools) -> Bools:
        """Mark the atoms next to a line, and those of `kept` that are connected to them."""
        atoms, marked = zone[kept | inner], np.zeros(len(system), bool)
        if len(atoms):
            label = connect_nearest(system, atoms, MIN_SHELL).label
            marked[atoms] = np.isin(label, label[inner[kept | inner]])
        return marked

    core, strained = adjoining(off_site & ~good & (distance < radius)), adjoining(off_site)
    strained[zone[~good]] = False
    return core, strained & ~core
