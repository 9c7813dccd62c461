"""Broad classes for crystals of no listed structure type."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.model import CrystalModel
from cloud_comp.core.elements import CARBON, IS_METAL

NODE_SYMMETRY_PRECISION = 0.8  # Å by which a symmetry may miss the metal atoms of a warm framework
MAX_METAL_NODES = 500  # metal atoms; spglib takes seconds to find no symmetry among more


def is_all_molecular(system: System, bonding: Bonding, host: Body) -> bool:
    """Return whether every atom is in a molecule, and none is a metal."""
    return bool((bonding.molecule[host.atoms] >= 0).all() and not IS_METAL[system.numbers[host.atoms]].any())


def class_words(system: System, bonding: Bonding, host: Body, model: CrystalModel) -> str:
    """Return the class of a non-molecular crystal: "MOF", "intermetallic", "layered" or just "crystalline"."""
    numbers, in_molecule = system.numbers[host.atoms], bonding.molecule[host.atoms] >= 0
    metal, rank = IS_METAL[numbers], bonding.network_rank[host.atoms]
    if is_mof(system, bonding, host):
        return "MOF"
    if metal.all():
        crystal = model.parts[0].crystal  # unlike metals that do not repeat across a slab may only lie one on another
        return "intermetallic" if np.ptp(crystal.site_numbers) and not crystal.is_sheet else "crystalline"
    layered = (rank[~in_molecule] == 2).mean() > 0.5 and (host.dimensionality == 3 or model.sheets)
    return "layered" if layered else "crystalline"


def is_mof(system: System, bonding: Bonding, host: Body) -> bool:
    """Return whether organic linkers join metal atoms into sheets or a framework."""
    numbers, neighbours = system.numbers[host.atoms], system.neighbours
    is_linker = (bonding.molecule[host.atoms] >= 0) & (numbers == CARBON) & (bonding.network_rank[host.atoms] >= 2)
    metal, linkers = IS_METAL[numbers], host.atoms[is_linker]
    is_organic = (neighbours.bonded[linkers] & (system.numbers[neighbours.index[linkers]] == CARBON)).any()
    return bool(is_organic and (~metal & (numbers != CARBON)).any() and 0 < 2 * metal.sum() < len(linkers))


def has_ordered_nodes(system: System, host: Body) -> bool:
    """Return whether a framework's metal atoms alone have some symmetry.

    Linkers and side chains may be too disordered to show the lattice that the metal atoms keep.
    """
    nodes = host.only(IS_METAL[system.numbers[host.atoms]])
    if host.dimensionality < 3 or len(nodes.atoms) > MAX_METAL_NODES:
        return False
    scaled = nodes.positions @ np.linalg.inv(host.periods)
    found = symmetry_dataset(host.periods, scaled, system.numbers[nodes.atoms], NODE_SYMMETRY_PRECISION)
    return found is not None and len(found.rotations) > 1
