"""One reading of a structure: its materials with their hosts, and the crystal and phase of each."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.geometry.partition import Body, Partition, find_bodies
from cloud_comp.analysis.hosts.corrections import Corrections, corrected_partition
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.crystals import find_crystals
from cloud_comp.analysis.phase.identify import PhaseMap, identify_phases
from cloud_comp.analysis.phase.naming import Identity, name_phases
from cloud_comp.analysis.surfaces.roles import Roles, assign_roles
from cloud_comp.core.arrays import Ints
from cloud_comp.parameters import Parameters

MAX_TRIMMED_SHELLS = 6  # contacts from the melt, or about three layers of small molecules


@dataclass(frozen=True)
class Reading:
    """What the structure is under some corrections. `bodies` and `identities` have one entry a material."""

    corrections: Corrections
    phases: PhaseMap
    bodies: list[Body]
    roles: Roles
    crystals: Crystals
    identities: tuple[Identity, ...]

    @property
    def partition(self) -> Partition:
        return self.phases.partition


@dataclass(frozen=True)
class Reader:
    """Reads one structure, starting from the materials and guests that the cloud `proposed`."""

    sample: CloudSample
    proposed: Partition
    catalogue: Catalogue
    parameters: Parameters

    def read(self, corrections: Corrections) -> Reading:
        """Split the materials by phase, and recover and name the crystal of each."""
        partition = corrected_partition(self.sample, self.proposed, corrections)
        reading = self._name(identify_phases(self.sample, partition, self.parameters), corrections)
        if (labels := _trimmed_to_lattices(self.sample, reading)) is None:
            return reading
        return self._name(replace(reading.phases, partition=replace(reading.partition, component=labels)), corrections)

    def _name(self, phases: PhaseMap, corrections: Corrections) -> Reading:
        sample, system, partition = self.sample, self.sample.system, phases.partition
        bodies = find_bodies(system, partition.component, partition.guest)
        roles = assign_roles(system, partition, sample.exposed, self.parameters.classify_radius)
        crystals = find_crystals(
            sample, phases, bodies, bulk=roles.bulk, catalogue=self.catalogue, parameters=self.parameters
        )
        identities, crystals = name_phases(sample, phases, bodies, crystals, self.catalogue)
        return Reading(corrections, phases, bodies, roles, crystals, identities)


def _trimmed_to_lattices(sample: CloudSample, reading: Reading) -> Ints | None:
    """Return labels in which a molecular crystal ends where its sites do, or None if that moves no molecule.

    The classifier draws the border with a melt, and takes the first layer of the liquid for crystal.
    """
    labels, proposals, neighbours = reading.partition.component, reading.phases.proposals, sample.system.neighbours
    is_melt = np.array([each.is_split and not each.is_crystalline for each in proposals])[labels]
    off_site = (reading.crystals.site_map.domain < 0)[reading.crystals.coarse.of_atom] & (
        reading.corrections.material < 0
    )
    has_lattice = np.array(
        [each.is_split and model is not None for each, model in zip(proposals, reading.crystals.models, strict=True)]
    )
    loose = has_lattice[labels] & off_site & sample.bonding.in_compact_molecule & sample.bonding.is_fluid
    if not loose.any() or not is_melt.any():
        return None
    moved = flood(
        np.where(is_melt, labels, -1), neighbours.index, neighbours.touching & loose[:, None], MAX_TRIMMED_SHELLS
    )
    moved = keep_molecules_whole(sample, np.where(moved >= 0, moved, labels))
    return None if np.array_equal(moved, labels) or len(np.unique(moved)) < len(proposals) else moved
