"""Choosing the bodies to model as crystals, and whether their molecules are collapsed to points first."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import coarse_grain
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.model import Crystals, model_crystals
from cloud_comp.analysis.lattice.recovery.whole import WholeCell, find_exact_cell, find_thermal_cell
from cloud_comp.analysis.lattice.symmetry import MAX_SPGLIB_ATOMS
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.identify import PhaseMap, Proposal
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.parameters import Parameters

MIN_SURE_CONFIDENCE = 0.8  # of the classifier; below it, a lattice is sought even in what it calls amorphous
MIN_MOLECULAR_FRACTION = 0.1  # of the atoms that are in molecules, for molecules to be a real part of a body
MAX_MOLECULES_PER_CELL = 8.5  # nearly every molecular crystal has up to eight; more make a supercell


def find_crystals(
    sample: CloudSample,
    phases: PhaseMap,
    bodies: Sequence[Body],
    *,
    bulk: Bools,
    catalogue: Catalogue,
    parameters: Parameters,
) -> Crystals:
    """Build a crystal model for each body that the classifier does not rule out. `bulk` marks the bulk atoms."""
    system, bonding, partition = sample.system, sample.bonding, phases.partition
    hosts = [_host_of(sample, partition, body) for body in bodies]
    is_candidate = [
        _may_be_crystal(bonding, host.atoms, each) for host, each in zip(hosts, phases.proposals, strict=True)
    ]
    molecular = [host for host in compress(hosts, is_candidate) if bonding.in_compact_molecule[host.atoms].any()]
    tumbling = [host.atoms for host in molecular if not _has_fixed_molecules(sample, host, catalogue)]
    coarse = coarse_grain(system, bonding, tumbling, parameters.gap_threshold)
    return model_crystals(
        coarse,
        bonding,
        partition.scarce,
        hosts,
        may_be_crystal=is_candidate,
        interior=bulk,
        is_listed=catalogue.is_listed,
    )


def _host_of(sample: CloudSample, partition: Partition, body: Body) -> Body:
    """Return a body without its guests, but with its solutes if they repeat with it, as the ions of a hydrate do."""
    guest = partition.guest[body.atoms]
    host, with_solutes = body.only(guest == Guest.NONE), body.only(np.isin(guest, (Guest.NONE, Guest.SOLUTE)))
    if len(with_solutes.atoms) > len(host.atoms) and sample.bonding.in_compact_molecule[host.atoms].mean() > 0.5:
        cell = periodic_cell(sample.system, with_solutes)
        return with_solutes if cell and cell.is_ordered else host
    return host


def periodic_cell(system: System, host: Body) -> WholeCell | None:
    """Return the crystal that a bulk's or a slab's own periodic cell forms, allowing for thermal motion."""
    whole = find_exact_cell(system, host.atoms, host.periods, MAX_SPGLIB_ATOMS) if host.dimensionality == 3 else None
    return whole if host.dimensionality < 2 or (whole and whole.is_ordered) else find_thermal_cell(system, host)


def _has_fixed_molecules(sample: CloudSample, host: Body, catalogue: Catalogue) -> bool:
    """Return whether the molecules keep their orientations, so that each of their atoms has a site.

    They do in a listed type, and in a small, symmetric cell that holds only molecules.
    """
    whole = periodic_cell(sample.system, host)
    if whole is None:
        return False
    n_molecules = len(whole.crystal.sites) * np.mean(1 / sample.bonding.molecule_sizes[host.atoms])
    is_small_molecular_cell = (
        sample.bonding.in_compact_molecule[host.atoms].all() and n_molecules <= MAX_MOLECULES_PER_CELL
    )
    return bool(whole.is_ordered and is_small_molecular_cell) or catalogue.is_listed(whole.crystal)


def _may_be_crystal(bonding: Bonding, atoms: Ints, proposal: Proposal) -> bool:
    """Return whether to seek a lattice in a body: always, unless it is surely amorphous.

    The classifier knows few molecular crystals, so it is not trusted to rule one out.
    """
    has_molecules = bonding.in_compact_molecule[atoms].mean() > MIN_MOLECULAR_FRACTION
    return proposal.name != "amorphous" or proposal.confidence < MIN_SURE_CONFIDENCE or bool(has_molecules)
