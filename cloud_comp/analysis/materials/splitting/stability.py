"""Tests whether a region is a material of its own, or only a shell, a termination or one layer of a compound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from cloud_comp.analysis.chemistry.molecules import MIN_BODY_ATOMS
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body, find_bodies
from cloud_comp.analysis.materials.splitting.evidence import Evidence
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN, IS_METAL

MIN_OFF_BORDER_FRACTION = 0.15  # of atoms that touch no other region; three buried layers have a third
MAX_REGION_FOREIGN = 0.45  # mean foreign share of the cloud; a monolayer or an interwoven mesh has more
MAX_THICK_FOREIGN = 0.3  # the same for a thick body; a buried sphere of 14 Å has this much
MIN_FILM_CONTRAST = 0.3  # a thin film that differs less from its substrate is the substrate's termination
MIN_MESH_CONTRAST = 0.6  # the same for a region that is mostly border, like the clusters of an alloy's sublattice
MIN_UNRELATED_CONTRAST = 0.9  # of a region that shares no element with its neighbour
MIN_SLIT_WALL_CONTACT = 0.3  # fraction of a film's contact that each wall of its slit has
MIN_SLIT_FILM_ATOMS = 36  # as in a dozen waters; fewer are guests between the sheets
# Thicknesses, in units of `stable_thickness` (2 Å):
MIN_FILM_THICKNESS = 1.5  # two atomic layers
MIN_LIQUID_FILM_THICKNESS = 2.5  # two layers of molecules
MIN_BULK_THICKNESS = 4.0  # thicker than the building blocks of layered compounds
MAX_GRADED_THICKNESS = 9.0  # up to this, a disordered blend of its two neighbours is their interface
# Other limits:
MIN_CONSTITUENT_FRACTION = 0.05  # of a region's atoms, for an element to be more than a dopant
MIN_MAIN_ELEMENT_FRACTION = 0.15  # of a region's atoms, for an element to be a main one
MIN_JOINING_BONDS = 0.1  # to a neighbouring region, per atom; a van der Waals contact has fewer
MAX_BURIED_EXPOSURE = 0.1  # fraction of a buried layer's atoms that may face vacuum, at its edges
MIN_TWO_SIDED_CONTACT = 0.75  # fraction of a layer's contact; one side alone gives a half
MIN_SIDE_CONTACT = 0.1  # fraction of a region's contact; less is a corner
MIN_MIXED_BORDER_FRACTION = 0.25  # of a fluid's atoms, as in strands 2 nm across
MAX_BLEND_RESIDUAL = 0.1  # summed difference in fractions between a region and the best mixture of its neighbours
FOREIGN_CLOUD_DEPTH = 0.8  # Å of foreign cloud that each face adds to a layer
MIN_DOMAIN_BORDER_FRACTION = 0.4  # of a region's atoms, as in a domain of under 2 nm
_MIN_FOREIGN_TO_MEASURE = 0.02  # a layer with less is over 80 Å thick, so its shape need not be measured


def is_free_standing(table: RegionTable) -> Bools:
    """Mark the regions that are materials however thin they are.

    These are solids with next to no bonds to other regions (sheets, flakes, tubes, and crystallites in a liquid),
    and fluids in the slit between two sheets.
    """
    bonding, (a, b) = table.sample.bonding, table.pairs.T
    partner = np.append(b, 0)[table.closest_pair]
    honeycomb = table.mean(bonding.honeycomb)
    # The outer sheet of MgB2 or LiC6 is one more layer of what lies under it. Graphene on SiC is not.
    partner_lacks = table.fractions[partner] < MIN_CONSTITUENT_FRACTION
    has_own_element = ((table.fractions > MIN_CONSTITUENT_FRACTION) & partner_lacks).any(axis=1)
    is_distinct = has_own_element | ((honeycomb > 0.5) & (honeycomb[partner] < MIN_CONSTITUENT_FRACTION))
    is_unbonded = np.bincount(a, table.links, len(table)) < MIN_JOINING_BONDS * table.sizes
    is_finite = table.mean(bonding.network_rank > 0) == 0
    in_a_liquid = table.is_fluid[partner] & (table.sizes >= MIN_BODY_ATOMS) & is_finite
    has_wide_contact = table.overlap > MIN_SLIT_WALL_CONTACT * np.bincount(a, table.overlap, len(table))[a]
    is_wall = (honeycomb[b] > 0.5) & (table.links == 0) & has_wide_contact
    in_a_slit = (table.sizes >= MIN_SLIT_FILM_ATOMS) & (np.bincount(a, is_wall, len(table)) > 1)
    return np.where(table.is_fluid, in_a_slit, is_distinct & (is_unbonded | in_a_liquid))


def is_shell(table: RegionTable) -> Bools:
    """Mark the regions that have no interior, as nearly all their atoms are on a border.

    A whole molecule counts as border if any of its atoms is, or if it touches a metal atom there. The exception is
    lipids and surfactants, whose tails make an interior though every head touches the water.
    """
    bonding, neighbours, on_border = table.sample.bonding, table.sample.system.neighbours, table.on_border.copy()
    rows, border_metal = np.flatnonzero(bonding.in_compact_molecule), on_border & IS_METAL[table.sample.system.numbers]
    on_border[rows] |= (neighbours.touching[rows] & border_metal[neighbours.index[rows]]).any(axis=1)
    fluid = table.is_fluid
    among_fluids = fluid & (np.bincount(table.pairs[:, 0], ~fluid[table.pairs[:, 1]], len(table)) == 0)
    has_tail = among_fluids[table.labels] & (bonding.molecule_sizes >= MIN_BODY_ATOMS)
    on_border = np.where(has_tail, on_border, bonding.whole_molecules(on_border))
    lacks_interior = (table.mean(~on_border) < MIN_OFF_BORDER_FRACTION) | (
        table.mean(table.foreign) > MAX_REGION_FOREIGN
    )
    return lacks_interior & ~is_free_standing(table)


@dataclass(frozen=True)
class Stability:
    """The tests of a region that need its shape. Arrays are (n_regions,) unless they say otherwise."""

    table: RegionTable
    evidence: Evidence
    stable_thickness: float  # Å, the parameter `stable_thickness`

    @cached_property
    def _shapes(self) -> tuple[Floats, Floats]:
        """Each region's thickness in Å, and its dimensionality."""
        table, system = self.table, self.table.sample.system
        thickness, rank = np.full(len(table), np.inf), np.full(len(table), 3.0)
        if table.mean(table.foreign).max() > _MIN_FOREIGN_TO_MEASURE:
            for body in find_bodies(system, table.labels):
                thickness[body.id], rank[body.id] = _thickness(table, body), body.dimensionality
        return thickness, rank

    @property
    def _contrast(self) -> Floats:
        """Each region's difference from its closest neighbour; 1 if it touches nothing."""
        return np.append(self.evidence.difference, 1.0)[self.table.closest_pair]

    @property
    def thickness(self) -> Floats:
        return self._shapes[0]

    @property
    def _dimensionality(self) -> Floats:
        return self._shapes[1]

    @cached_property
    def is_thick(self) -> Bools:
        """Whether each region is thick and compact enough to be a material whatever its neighbours are."""
        return (self.thickness >= MIN_BULK_THICKNESS * self.stable_thickness) & (
            self.table.mean(self.table.foreign) <= MAX_THICK_FOREIGN
        )

    @cached_property
    def required_thickness(self) -> Floats:
        """The thickness in Å that each region needs to be a material of its own."""
        table = self.table
        min_contrast = np.where(table.mean(table.foreign) > MAX_THICK_FOREIGN, MIN_MESH_CONTRAST, MIN_FILM_CONTRAST)
        is_film = ((self._dimensionality > 0) | (table.sizes >= MIN_BODY_ATOMS)) & (self._contrast >= min_contrast)
        needed = np.where(is_film, MIN_FILM_THICKNESS, MIN_BULK_THICKNESS)
        # A few dopants shift the composition of the patch of sheet around them, however wide it is cut.
        patch = (self._dimensionality == 0) & (table.mean(table.sample.bonding.honeycomb) > 0.5)
        needed[patch & (self._contrast < MIN_MESH_CONTRAST)] = MAX_GRADED_THICKNESS
        needed[table.is_fluid] = np.where(self._dimensionality > 0, MIN_LIQUID_FILM_THICKNESS, MIN_BULK_THICKNESS)[
            table.is_fluid
        ]
        needed[is_free_standing(table)] = 0.0
        return needed * self.stable_thickness

    @cached_property
    def too_thin(self) -> Bools:
        """Whether each region is too thin, or too tightly curved, to be a material of its own."""
        table = self.table
        too_curved = (self.required_thickness >= MIN_BULK_THICKNESS * self.stable_thickness) & ~self.is_thick
        # A material repeats, so its inside holds all its main elements. A block of a layered compound does not.
        lacks_element = ((table.fractions > MIN_MAIN_ELEMENT_FRACTION) & (table.tally(~table.on_border) == 0)).any(
            axis=1
        )
        is_narrow = self.thickness < MAX_GRADED_THICKNESS * self.stable_thickness
        is_related = self._contrast < MIN_UNRELATED_CONTRAST
        is_block = lacks_element & is_narrow & is_related & ~is_free_standing(table)
        return (self.thickness < self.required_thickness) | too_curved | is_block

    @cached_property
    def compound_pairs(self) -> Bools:
        """Whether each pair of regions is part of one compound or one fluid mixture, (n_pairs,).

        In a compound such as YBa2Cu3O7 or MgB2, a thin buried layer is bonded only to other thin layers.
        """
        table = self.table
        a, b = table.pairs.T
        joined = table.bonds >= MIN_JOINING_BONDS * np.minimum(table.sizes[a], table.sizes[b])
        supported = np.bincount(a, joined & self.is_thick[b], len(table)) > 0
        buried = table.mean(table.sample.exposed) < MAX_BURIED_EXPOSURE
        # A thin layer between two different ones was stacked on purpose.
        closest = table.fractions[b[table.closest_pair[a]]]
        alike = joined & (np.abs(table.fractions[b] - closest).sum(axis=1) / 2 < MIN_FILM_CONTRAST)
        contact = np.bincount(a, table.overlap, len(table))
        between_alike = np.bincount(a, table.overlap * alike, len(table)) > MIN_TWO_SIDED_CONTACT * contact
        is_inner_layer = buried & between_alike & ~self.is_thick & ~supported
        return (joined & is_inner_layer[a]) | (self._is_interpenetrating[a] & self._is_interpenetrating[b])

    @cached_property
    def _is_interpenetrating(self) -> Bools:
        """Whether each region is a fluid that percolates in three dimensions and is largely border.

        Two such regions are only the fluctuations of one mixture.
        """
        table = self.table
        return table.is_fluid & (self._dimensionality == 3) & (table.mean(table.on_border) > MIN_MIXED_BORDER_FRACTION)

    def graded_interfaces(self) -> Bools:
        """Mark the regions that are only a narrow, disordered blend of their neighbours: a graded interface."""
        table = self.table
        found = np.zeros(len(table), bool)
        for region in np.flatnonzero(self.evidence.disordered).tolist():
            pairs = table.pairs_of(region)
            sides = table.pairs[pairs, 1][table.overlap[pairs] > MIN_SIDE_CONTACT * table.overlap[pairs].sum()]
            if len(sides) < 2:
                continue
            amounts = nnls(table.fractions[sides].T, table.fractions[region])[0]
            blend = np.abs(amounts @ table.fractions[sides] - table.fractions[region]).sum() < MAX_BLEND_RESIDUAL
            foreign = table.foreign[table.labels == region].mean()
            narrow = (
                min(self.thickness[region], _shell_thickness(foreign)) < MAX_GRADED_THICKNESS * self.stable_thickness
            )
            found[region] = blend and narrow
        return found


def _thickness(table: RegionTable, body: Body) -> float:
    """Return a region's thickness in Å: the least spread of its heavy atoms along an axis that faces other regions.

    So a stripe within a sheet is as thick as it is wide.
    """
    if body.dimensionality == 3:
        return np.inf
    system, border = table.sample.system, body.atoms[table.on_border[body.atoms]]
    neighbours, heavy = system.neighbours, system.numbers[body.atoms] != HYDROGEN
    measured = heavy if heavy.any() else ~heavy
    across_border = neighbours.touching[border] & (table.labels[neighbours.index[border]] != body.id)
    contacts = neighbours.vector[border][across_border]
    facing = ((contacts @ body.open_axes(measured).T) ** 2).sum(axis=0) > MIN_SIDE_CONTACT * (contacts**2).sum()
    return float(body.spreads(measured)[facing].min(initial=np.inf))


def _shell_thickness(foreign: float) -> float:
    """Return the thickness in Å of a buried layer of any curvature, from the mean foreign share of its cloud."""
    return 2 * FOREIGN_CLOUD_DEPTH / max(foreign, 1e-9)


def segregated_domains(table: RegionTable) -> Ints:
    """Return a label for each region, shared by the small, tangled domains into which one alloy has separated."""
    present, (a, b) = table.counts > 0, table.pairs.T
    is_small = (table.mean(table.on_border) > MIN_DOMAIN_BORDER_FRACTION) & (present.sum(axis=1) >= 3) & ~table.is_fluid
    joined = is_small[a] & is_small[b] & (present[a] == present[b]).all(axis=1)
    label = connect(len(table), a[joined], b[joined]).label
    # The layers of a stack and nested shells touch in a row, with fewer contacts than domains.
    tangled = np.bincount(label[a[joined]], minlength=len(table)) >= 2 * np.bincount(label, minlength=len(table))
    return np.where(tangled[label], label, len(table) + np.arange(len(table)))
