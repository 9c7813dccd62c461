"""Whether a region is a material of its own, or a shell, a termination or one layer of a compound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from cloud_comp.analysis.chemistry.molecules import MIN_BODY_ATOMS
from cloud_comp.analysis.geometry.partition import Body, find_bodies
from cloud_comp.analysis.materials.splitting.evidence import Evidence
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import HYDROGEN, IS_METAL

LEAST_INSIDE = 0.15  # share of atoms that touch no other region; three buried layers have a third
MOST_FOREIGN = 0.45  # mean foreign share of the cloud; a monolayer or an interwoven mesh has more
THICK_FOREIGN = 0.3  # the same for a thick body: a buried sphere of 14 Å
FILM_CONTRAST = 0.3  # a thin film that differs less from its substrate is the substrate's termination
MESH_CONTRAST = 0.6  # the same for one that is mostly border, as the clusters of an alloy's sublattice are
ALIEN = 0.9  # contrast of a region that shares no element with its neighbour
A_WALL = 0.3  # share of a film's contact that each side of its slit has
SMALLEST_FILM = 36  # atoms, as in a dozen waters; fewer are guests between the sheets
# Thicknesses, in units of `stable_thickness` (2 Å):
FILM = 1.5  # two atomic layers
LIQUID_FILM = 2.5  # two layers of molecules
THICK = 4.0  # thicker than the building blocks of layered compounds
TRANSITION = 9.0  # a disordered blend of its two neighbours is their interface up to this thickness
PRESENT, MAIN = 0.05, 0.15  # shares of a region from which an element is more than a dopant, and a main one
JOINED = 0.1  # bonds to a neighbour for each atom; a van der Waals contact has fewer
BURIED = 0.1  # share of a layer's atoms that may face vacuum, at its edges
BOTH_SIDES = 0.75  # share of a layer's contact; one side alone gives a half
A_SIDE = 0.1  # share of a region's contact; less is a corner
MINGLED = 0.25  # share of a fluid's atoms on its border, as in strands 2 nm across
BLEND = 0.1  # summed difference in shares between a region and the best mixture of its neighbours
CLOUD_DEPTH = 0.8  # Å of foreign cloud that each face lends a layer
_PLAINLY_THICK_FOREIGN = 0.02  # mean foreign share of a layer 80 Å thick, whose shape need not be measured


def is_free_standing(table: RegionTable) -> Bools:
    """Networks with next to no bonds to other regions: sheets, flakes, tubes and crystallites in a liquid.

    So is a fluid in the slit between two sheets, however thin.
    """
    links = np.bincount(table.pairs[:, 0], table.links, len(table))
    partner = np.append(table.pairs[:, 1], 0)[table.closest_pair]
    # The outer sheet of MgB2 or LiC6 is one more layer of what lies under it. Graphene on SiC is not.
    own_elements = ((table.fractions > PRESENT) & (table.fractions[partner] < PRESENT)).any(axis=1)
    honeycomb = table.mean(table.sample.bonding.honeycomb)
    novel = own_elements | ((honeycomb > 0.5) & (honeycomb[partner] < PRESENT))
    solid = table.mean(table.sample.bonding.network >= 0) > 0.5
    in_a_liquid = (
        ~solid[partner] & (table.sizes >= MIN_BODY_ATOMS) & (table.mean(table.sample.bonding.network_rank > 0) == 0)
    )
    walls = (honeycomb[table.pairs[:, 1]] > 0.5) & (table.links == 0)
    walls &= table.overlap > A_WALL * np.bincount(table.pairs[:, 0], table.overlap, len(table))[table.pairs[:, 0]]
    in_a_slit = ~solid & (table.sizes >= SMALLEST_FILM) & (np.bincount(table.pairs[:, 0], walls, len(table)) > 1)
    return (novel & solid & ((links < JOINED * table.sizes) | in_a_liquid)) | in_a_slit


def is_shell(table: RegionTable) -> Bools:
    """Regions with no inside. A molecule is on the border as a whole, and so is one that stands on a metal there.

    But the tails of lipids and surfactants make an inside, though every head touches the water.
    """
    bonding, neighbours, on_border = table.sample.bonding, table.sample.system.neighbours, table.on_border.copy()
    rows, holds = np.flatnonzero(bonding.compact), on_border & IS_METAL[table.sample.system.numbers]
    on_border[rows] |= (neighbours.touching[rows] & holds[neighbours.index[rows]]).any(axis=1)
    fluid = table.mean(bonding.network < 0) == 1
    among_fluids = fluid & (np.bincount(table.pairs[:, 0], ~fluid[table.pairs[:, 1]], len(table)) == 0)
    has_tail = among_fluids[table.labels] & (bonding.molecule_sizes >= MIN_BODY_ATOMS)
    on_border = np.where(has_tail, on_border, bonding.whole_molecules(on_border))
    hollow = (table.mean(~on_border) < LEAST_INSIDE) | (table.mean(table.foreign) > MOST_FOREIGN)
    return hollow & ~is_free_standing(table)


@dataclass(frozen=True)
class Stability:
    """The verdicts that need each region's shape."""

    table: RegionTable
    evidence: Evidence
    unit: float  # Å, the stable thickness

    @cached_property
    def _shapes(self) -> tuple[Floats, Floats]:
        """Thickness and dimensionality."""
        table, system = self.table, self.table.sample.system
        thickness, rank = np.full(len(table), np.inf), np.full(len(table), 3.0)
        if table.mean(table.foreign).max() > _PLAINLY_THICK_FOREIGN:
            for body in find_bodies(system, table.labels):
                thickness[body.id], rank[body.id] = _thickness(table, body), body.dimensionality
        return thickness, rank

    @property
    def _contrast(self) -> Floats:
        return np.append(self.evidence.difference, 1.0)[self.table.closest_pair]

    @property
    def thickness(self) -> Floats:
        return self._shapes[0]

    @cached_property
    def thick(self) -> Bools:
        return (self.thickness >= THICK * self.unit) & (self.table.mean(self.table.foreign) <= THICK_FOREIGN)

    @cached_property
    def least_thickness(self) -> Floats:
        """What each region would need to stand alone, in Å."""
        table = self.table
        contrast = np.where(table.mean(table.foreign) > THICK_FOREIGN, MESH_CONTRAST, FILM_CONTRAST)
        solid = ((self._shapes[1] > 0) | (table.sizes >= MIN_BODY_ATOMS)) & (self._contrast >= contrast)
        need = np.where(solid, FILM, THICK)
        # A few dopants colour the patch of sheet around them, however wide it is cut.
        patch = (self._shapes[1] == 0) & (table.mean(table.sample.bonding.honeycomb) > 0.5)
        need[patch & (self._contrast < MESH_CONTRAST)] = TRANSITION
        molecular = table.mean(table.sample.bonding.network < 0) > 0.5
        need[molecular] = np.where(self._shapes[1] > 0, LIQUID_FILM, THICK)[molecular]
        need[is_free_standing(table)] = 0.0
        return need * self.unit

    @cached_property
    def too_thin(self) -> Bools:
        table = self.table
        rounded_too_tightly = (self.least_thickness >= THICK * self.unit) & ~self.thick
        # A material repeats, so its inside holds all its main elements. A block of a layered compound does not.
        one_off = ((table.fractions > MAIN) & (table.tally(~table.on_border) == 0)).any(axis=1)
        one_off &= (self.thickness < TRANSITION * self.unit) & (self._contrast < ALIEN) & ~is_free_standing(table)
        return (self.thickness < self.least_thickness) | rounded_too_tightly | one_off

    @cached_property
    def compound_pairs(self) -> Bools:
        """Pairs in which a thin buried layer is bonded only to other thin layers, as in YBa2Cu3O7 or MgB2."""
        table = self.table
        a, b = table.pairs.T
        joined = table.bonds >= JOINED * np.minimum(table.sizes[a], table.sizes[b])
        supported = np.bincount(a, joined & self.thick[b], len(table)) > 0
        buried = table.mean(table.sample.exposed) < BURIED
        # A thin layer between two different ones was stacked on purpose.
        usual = table.fractions[b[table.closest_pair[a]]]
        alike = joined & (np.abs(table.fractions[b] - usual).sum(axis=1) / 2 < FILM_CONTRAST)
        contact = np.bincount(a, table.overlap, len(table))
        between_alike = np.bincount(a, table.overlap * alike, len(table)) > BOTH_SIDES * contact
        return (joined & (buried & between_alike & ~self.thick & ~supported)[a]) | (
            self._is_mingled[a] & self._is_mingled[b]
        )

    @cached_property
    def _is_mingled(self) -> Bools:
        """Fluids that reach everywhere and are largely border. Two such are the fluctuations of one mixture."""
        table = self.table
        is_fluid = table.mean(table.sample.bonding.network < 0) == 1
        return is_fluid & (self._shapes[1] == 3) & (table.mean(table.on_border) > MINGLED)

    def transitions(self) -> Bools:
        """Regions that only blend their neighbours: intermixed or graded boundaries."""
        table = self.table
        found = np.zeros(len(table), bool)
        for region in np.flatnonzero(self.evidence.disordered).tolist():
            pairs = table.pairs_of(region)
            sides = table.pairs[pairs, 1][table.overlap[pairs] > A_SIDE * table.overlap[pairs].sum()]
            if len(sides) < 2:
                continue
            shares = nnls(table.fractions[sides].T, table.fractions[region])[0]
            blend = np.abs(shares @ table.fractions[sides] - table.fractions[region]).sum() < BLEND
            foreign = table.foreign[table.labels == region].mean()
            narrow = min(self.thickness[region], _shell_thickness(foreign)) < TRANSITION * self.unit
            found[region] = blend and narrow
        return found


def _thickness(table: RegionTable, body: Body) -> float:
    """The least spread of the heavy atoms towards other regions. A stripe within a sheet is as thick as it is wide."""
    if body.dimensionality == 3:
        return np.inf
    system, border = table.sample.system, body.atoms[table.on_border[body.atoms]]
    neighbours, heavy = system.neighbours, system.numbers[body.atoms] != HYDROGEN
    among = heavy if heavy.any() else ~heavy
    contacts = neighbours.vector[border][
        neighbours.touching[border] & (table.labels[neighbours.index[border]] != body.id)
    ]
    facing = ((contacts @ body.open_axes(among).T) ** 2).sum(axis=0) > A_SIDE * (contacts**2).sum()
    return float(body.spreads(among)[facing].min(initial=np.inf))


def _shell_thickness(foreign: float) -> float:
    """Of a buried layer of any curvature, in Å."""
    return 2 * CLOUD_DEPTH / max(foreign, 1e-9)
