"""The dislocations of every crystal, and the atoms of their cores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.lines.axes import align_axes
from cloud_comp.analysis.defects.lines.bonds import find_bonds
from cloud_comp.analysis.defects.lines.burgers import name_network
from cloud_comp.analysis.defects.lines.circuits import find_dislocated
from cloud_comp.analysis.defects.lines.curves import Curve
from cloud_comp.analysis.defects.lines.hosts import Hosts, gather_hosts
from cloud_comp.analysis.defects.lines.network import join_crossings
from cloud_comp.analysis.defects.lines.tessellation import find_crossings
from cloud_comp.analysis.defects.lines.zone import find_disturbed, widened
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.result import Dislocation

ZONE_DEPTH = 3  # shells around the disturbed atoms; a core may reach into two, and must be walled in by sound ones
WIDEST_CORE = 2.7  # spacings, as a radius; a line ends at a wider hole or disorder
THINNEST_CORE = 1.1  # spacings, as a radius: the atoms next to a line are its core however well they fit


@dataclass(frozen=True)
class Lines:
    """Masks cover the occupants."""

    of_body: tuple[tuple[Dislocation, ...], ...]  # the longest first
    core: Bools
    strained: Bools  # sound crystal that a line has bent or faulted too far to be seated


def trace_lines(crystals: Crystals, references: Sequence[Crystal | None], grains: Grains) -> Lines:
    """`references` give each body's main crystal in the cell of its name."""
    hosts = gather_hosts(crystals, references, grains)
    nowhere, disturbed = np.zeros(len(hosts.system), bool), find_disturbed(hosts)
    none = Lines(((),) * len(references), nowhere, nowhere)
    if not len(disturbed):
        return none
    zone = widened(hosts, disturbed, ZONE_DEPTH)
    axes = align_axes(hosts, zone)
    bonds = find_bonds(hosts, axes, zone)
    piece = find_dislocated(bonds, axes.cell)
    sound = bonds.other.max(axis=1) >= 0
    wall = widened(hosts, np.union1d(disturbed, zone[~sound]))
    corners = np.flatnonzero((piece >= 0) & np.isin(zone, wall))
    if not len(corners):
        return none
    spacings = np.array([host.spacing for host in hosts.crystals])[hosts.crystal]
    radius = WIDEST_CORE * spacings[bonds.domain[corners]].max()
    networks = join_crossings(find_crossings(hosts.system, corners, piece, bonds, axes, radius), spacings)
    if not networks:
        return none
    of_body, n_nodes = [list[Dislocation]() for _ in references], 0
    for number, network in enumerate(networks):
        named = name_network(hosts, axes, network, number, n_nodes)
        n_nodes += len({node for _, line in named for node in line.nodes} - {None})
        for body, line in named:
            of_body[body].append(line)
    lines = tuple(tuple(sorted(own, key=lambda line: -line.length)) for own in of_body)
    curves = [curve for network in networks for curve in network]
    return Lines(lines, *_cores(hosts, curves, zone, sound, radius))


def _cores(hosts: Hosts, curves: list[Curve], zone: Ints, sound: Bools, radius: float) -> tuple[Bools, Bools]:
    """The cores, and the sound atoms without a seat that adjoin them. Disorder further off is no part of a line."""
    system, unseated = hosts.system, hosts.site_map.domain[zone] < 0
    tree = PeriodicTree(system.box, np.vstack([curve.path for curve in curves]), radius)
    distance = tree.nearest(system.positions[zone])[2][:, 0]
    inner = distance < THINNEST_CORE / WIDEST_CORE * radius

    def adjoining(kept: Bools) -> Bools:
        atoms, marked = zone[kept | inner], np.zeros(len(system), bool)
        if len(atoms):
            label = connect_nearest(system, atoms, MIN_SHELL).label
            marked[atoms] = np.isin(label, label[inner[kept | inner]])
        return marked

    core, strained = adjoining(unseated & ~sound & (distance < radius)), adjoining(unseated)
    strained[zone[~sound]] = False
    return core, strained & ~core
