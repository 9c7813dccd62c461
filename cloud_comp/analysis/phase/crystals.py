"""Which bodies are modelled as crystals, and whether their molecules count as one occupant each."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import coarse_grain
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.model import Crystals, model_crystals
from cloud_comp.analysis.lattice.recovery.whole import WholeCell, warm_cell, whole_cell
from cloud_comp.analysis.lattice.symmetry import MAX_CELL_ATOMS
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.identify import PhaseMap, Proposal
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.parameters import Parameters

SURE_GLASS = 0.8  # confidence below which a lattice is sought in what the classifier calls amorphous
MOLECULAR = 0.1  # share of the atoms in molecules from which they abound
MOLECULES_IN_CELL = 8.5  # nearly every molecular crystal has up to eight; more make a supercell


def find_crystals(
    sample: CloudSample,
    phases: PhaseMap,
    bodies: Sequence[Body],
    bulk: Bools,
    catalogue: Catalogue,
    parameters: Parameters,
) -> Crystals:
    """Model every body that the classifier does not rule out."""
    system, bonding, partition = sample.system, sample.bonding, phases.partition
    hosts = [_host(sample, partition, body) for body in bodies]
    hopeful = [_may_be_crystal(bonding, host.atoms, each) for host, each in zip(hosts, phases.proposals, strict=True)]
    molecular = [host for host in compress(hosts, hopeful) if bonding.compact[host.atoms].any()]
    tumbling = [host.atoms for host in molecular if not _has_fixed_molecules(sample, host, catalogue)]
    coarse = coarse_grain(system, bonding, tumbling, parameters.gap_threshold)
    return model_crystals(coarse, bonding, partition.scarce, hosts, hopeful, bulk, catalogue.is_listed)


def _host(sample: CloudSample, partition: Partition, body: Body) -> Body:
    """A body less its guests. The ions of a hydrated salt look like solutes until they are seen to repeat."""
    guest = partition.guest[body.atoms]
    host, whole = body.only(guest == Guest.NONE), body.only(np.isin(guest, (Guest.NONE, Guest.SOLUTE)))
    if len(whole.atoms) > len(host.atoms) and sample.bonding.compact[host.atoms].mean() > 0.5:
        cell = periodic_cell(sample.system, whole)
        return whole if cell and cell.is_ordered else host
    return host


def periodic_cell(system: System, host: Body) -> WholeCell | None:
    whole = whole_cell(system, host.atoms, host.periods, MAX_CELL_ATOMS) if host.dimensionality == 3 else None
    return whole if host.dimensionality < 2 or (whole and whole.is_ordered) else warm_cell(system, host)


def _has_fixed_molecules(sample: CloudSample, host: Body, catalogue: Catalogue) -> bool:
    """Whether every atom has a site: in a listed type, or in a small and symmetric cell of molecules alone."""
    whole = periodic_cell(sample.system, host)
    if whole is None:
        return False
    molecules = len(whole.crystal.sites) * np.mean(1 / sample.bonding.molecule_sizes[host.atoms])
    alone = sample.bonding.compact[host.atoms].all() and molecules <= MOLECULES_IN_CELL
    return bool(whole.is_ordered and alone) or catalogue.is_listed(whole.crystal)


def _may_be_crystal(bonding: Bonding, atoms: Ints, proposal: Proposal) -> bool:
    """The classifier knows few molecular crystals, so its word is not taken where molecules abound."""
    molecular = bonding.compact[atoms].mean() > MOLECULAR
    return proposal.name != "amorphous" or proposal.confidence < SURE_GLASS or bool(molecular)
