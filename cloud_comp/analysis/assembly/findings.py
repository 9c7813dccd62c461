"""Holds the results of all stages, and what follows from several of them, for writing the report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.analysis.cloud.territory import Territories
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.composition.guests import DOPANT, guest_kinds
from cloud_comp.analysis.defects.survey import Survey
from cloud_comp.analysis.geometry.partition import Body, Guest
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.phase.identify import PhaseMap
from cloud_comp.analysis.phase.naming import Identity
from cloud_comp.analysis.shapes.sheets import SheetStack, find_stack
from cloud_comp.analysis.surfaces.roles import Roles
from cloud_comp.analysis.surfaces.terminations import Faces, describe_faces
from cloud_comp.core.arrays import Ints
from cloud_comp.result import Facet, Porosity


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What each stage of the analysis found. Lists and tuples have one entry for each body, indexed by its id."""

    sample: CloudSample
    grid: Grid
    vacuum: Vacuum
    phases: PhaseMap
    bodies: list[Body]
    territories: Territories
    roles: Roles
    crystals: Crystals
    identities: tuple[Identity, ...]
    grains: Grains
    facets: list[tuple[Facet, ...]]
    survey: Survey
    porosity: Porosity | None

    @cached_property
    def guests(self) -> Ints:
        """Each atom's kind of guest, (n_atoms,): a value of `Guest`, or `DOPANT`."""
        sample, partition = self.sample, self.phases.partition
        # In a slab, wire or particle, a foreign atom has a known site only if it is part of a point defect.
        without_site = np.array([body.dimensionality < 3 for body in self.bodies])[partition.component]
        defects = [point for each in self.survey.of_body for point in each.points if point.kind != "vacancy"]
        without_site[[atom for point in defects for atom in point.atoms]] = False
        return guest_kinds(sample, partition, self.crystals, without_site)

    @cached_property
    def hosts(self) -> list[Body]:
        """Each body without its guests and dopants."""
        return [
            body.only(own) if (own := self.guests[body.atoms] == Guest.NONE).any() else body for body in self.bodies
        ]

    @cached_property
    def solids(self) -> list[Body]:
        """Each body with its dopants, but without adsorbates or other guests."""
        inner = np.isin(self.guests, (Guest.NONE, DOPANT))
        return [body.only(own) if (own := inner[body.atoms]).any() else body for body in self.bodies]

    @cached_property
    def stacks(self) -> list[SheetStack | None]:
        """Each body as a stack of sheets, or None if it is not one."""
        system, bonding = self.sample.system, self.sample.bonding
        return [find_stack(system, bonding, self.crystals, each, self.identities[each.id]) for each in self.solids]

    @cached_property
    def faces(self) -> list[Faces]:
        """Each body's facets, with their terminations."""
        in_molecule, dopant = self.sample.bonding.molecule >= 0, self.guests == DOPANT
        return [
            describe_faces(
                self.sample.system,
                solid,
                self.facets[solid.id],
                # One grain's lattice says nothing of a sheet that is twisted against it.
                crystal_of=(lambda _: None) if stack and any(stack.layers.twists) else self.grains.crystal_of,
                is_atomic=self.identities[solid.id].phase.is_crystalline and not in_molecule[solid.atoms].all(),
                dopant=dopant,
            )
            for solid, stack in zip(self.solids, self.stacks, strict=True)
        ]
