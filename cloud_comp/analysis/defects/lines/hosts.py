"""The crystals that can hold lines, with the domains of every body in one numbering."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.lines.unstrained import as_faulted_fcc, on_cubic_axes
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.growth import surroundings
from cloud_comp.analysis.lattice.mapping.site_map import SiteMap
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings, Template, build_template
from cloud_comp.analysis.lattice.model import Crystals
from cloud_comp.analysis.lattice.occupancy import Occupancy
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.analysis.lattice.recovery.patch import site_tolerances
from cloud_comp.core.arrays import Bools, Floats, Ints

FAULTED = 0.5  # fcc atoms for each one in another stacking of that metal, from which the stacking is fcc's faults
_CLOSE_PACKED = {"cubic": [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)], "hexagonal": [(0, 0, 1)]}


@dataclass(frozen=True)
class HostCrystal:
    body: int
    crystal: Crystal  # in the cell of its name, and in the template's frame
    template: Template  # of that crystal
    seated_on: Template  # the same, unless it is fcc that was recovered with its faults
    atoms: Ints
    spacing: float  # Å between its sites, were they close-packed: the unit of every distance in tracing

    @property
    def fault_planes(self) -> list[tuple[int, int, int]]:
        """The planes on which a close-packed or tetrahedral crystal can change its stacking."""
        is_stacked = np.isin(self.template.n_first, (4, 12)).all()
        return _CLOSE_PACKED.get(self.crystal.crystal_system, []) if is_stacked else []


@dataclass(frozen=True)
class Hosts:
    """Atoms are occupants."""

    system: System
    site_map: SiteMap
    crystals: tuple[HostCrystal, ...]
    domain: Ints  # (n_atoms,) the one that seats the atom, or else the nearest; -1 outside every crystal
    member: Bools  # (n_atoms,) it has such a domain
    crystal: Ints  # (n_domains,) place in `crystals`
    frames: Floats  # (n_domains, 3, 3)
    grains: tuple[Crystal, ...]  # each domain's grain, in the cell of its indices

    @property
    def surroundings(self) -> Surroundings:
        return surroundings(self.system, np.flatnonzero(self.member))

    def crystal_of(self, domain: int) -> HostCrystal:
        return self.crystals[self.crystal[domain]]


def gather_hosts(crystals: Crystals, references: Sequence[Crystal | None], grains: Grains) -> Hosts:
    """`references` give each body's main crystal in the cell of its name. Sheets hold no lines."""
    system = crystals.coarse.system
    domain, found = np.full(len(system), -1), list[HostCrystal]()
    owners, frames, oriented = list[int](), list[Floats](), list[Crystal]()
    fcc = _fcc_atoms(crystals)
    for body, (model, reference) in enumerate(zip(crystals.models, references, strict=True)):
        if model is None:
            continue
        grain = np.full(len(model.domains) + 1, -1)
        grain[model.grains.nearest] = model.grains.grain
        for part in (part for part in model.parts if not part.crystal.is_sheet):
            named = reference if reference and part is model.parts[0] else part.crystal
            frame = next(leader.frame for leader in model.grains.leaders if leader.crystal is part.crystal)
            cubic, template = on_cubic_axes(named, part.template, frame), part.template
            is_faulted = len(part.crystal.sites) > 1 and fcc[_elements(part)] >= FAULTED * len(part.atoms)
            if is_faulted and (cubic := as_faulted_fcc(part.crystal, template)):
                template = build_template(cubic, site_tolerances(system, part.atoms))
            number = np.full(len(grain), -1)
            reported = [grains.crystals[each.id] for each in grains.of_body[body]]
            by_grain = [cubic.deformed(leader.frame) for leader in model.grains.leaders] if cubic else reported
            for place, each in enumerate(model.domains):
                if each.crystal is part.crystal and grain[place] >= 0:
                    number[place] = len(frames)
                    owners.append(len(found))
                    frames.append(each.frame)
                    oriented.append(by_grain[grain[place]])
            domain[part.atoms] = number[model.grains.nearest[np.searchsorted(model.atoms, part.atoms)]]
            atoms = part.atoms[domain[part.atoms] >= 0]
            spacing = np.cbrt(np.sqrt(2) * abs(np.linalg.det(part.crystal.primitive)) / len(part.crystal.sites))
            found.append(HostCrystal(body, cubic or named, template, part.template, atoms, float(spacing)))
    by_domain = np.array(owners, int), np.array(frames).reshape(-1, 3, 3), tuple(oriented)
    return Hosts(system, crystals.site_map, tuple(found), domain, domain >= 0, *by_domain)


def _fcc_atoms(crystals: Crystals) -> Counter[frozenset[int]]:
    """By the elements of the crystal."""
    counts = Counter[frozenset[int]]()
    for part in (part for model in crystals.models if model for part in model.parts):
        if part.template.n_first.tolist() == [MIN_SHELL]:
            counts[_elements(part)] += len(part.atoms)
    return counts


def _elements(part: Occupancy) -> frozenset[int]:
    return frozenset(part.crystal.site_numbers.tolist())
