"""Gather the crystals that can hold dislocations, with the domains of every body in one numbering."""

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

MIN_FCC_RATIO = 0.5  # fcc atoms for each one in another stacking of that metal, for that stacking to be faulted fcc
_FAULT_PLANES = {"cubic": [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)], "hexagonal": [(0, 0, 1)]}


@dataclass(frozen=True)
class LineHost:
    """One crystal of one body, in which dislocations are traced."""

    body: int
    crystal: Crystal  # in the conventional cell of its structure type, and in the template's frame
    template: Template  # of that crystal
    mapped_template: Template  # the one that site mapping used: the same, unless fcc was recovered with its faults
    atoms: Ints
    spacing: float  # Å between its sites, were they close-packed: the unit of every distance in tracing

    @property
    def fault_planes(self) -> list[tuple[int, int, int]]:
        """The planes on which a close-packed or tetrahedral crystal can change its stacking; none for others."""
        is_stacked = np.isin(self.template.n_first, (4, 12)).all()
        return _FAULT_PLANES.get(self.crystal.crystal_system, []) if is_stacked else []


@dataclass(frozen=True)
class LineHosts:
    """All crystals in which dislocations are traced. Atom indices are those of the coarse system."""

    system: System
    site_map: SiteMap
    crystals: tuple[LineHost, ...]
    domain: Ints  # (n_atoms,) the one that the atom is mapped to, or else the nearest; -1 outside every crystal
    member: Bools  # (n_atoms,) it has such a domain
    crystal: Ints  # (n_domains,) index into `crystals`
    frames: Floats  # (n_domains, 3, 3)
    grains: tuple[Crystal, ...]  # each domain's grain, in the cell in which Burgers vectors are indexed

    @property
    def surroundings(self) -> Surroundings:
        return surroundings(self.system, np.flatnonzero(self.member))

    def crystal_of(self, domain: int) -> LineHost:
        return self.crystals[self.crystal[domain]]


def gather_hosts(crystals: Crystals, references: Sequence[Crystal | None], grains: Grains) -> LineHosts:
    """Return the crystals of all bodies, but for sheets, which hold no dislocation lines.

    `references` give each body's main crystal in the conventional cell of its structure type.
    """
    system = crystals.coarse.system
    domain, found = np.full(len(system), -1), list[LineHost]()
    owners, frames, oriented = list[int](), list[Floats](), list[Crystal]()
    fcc = _count_fcc_atoms(crystals)
    for body, (model, reference) in enumerate(zip(crystals.models, references, strict=True)):
        if model is None:
            continue
        grain = np.full(len(model.domains) + 1, -1)
        grain[model.grains.nearest] = model.grains.grain
        for part in (part for part in model.parts if not part.crystal.is_sheet):
            conventional = reference if reference and part is model.parts[0] else part.crystal
            frame = next(leader.frame for leader in model.grains.main_domains if leader.crystal is part.crystal)
            cubic, template = on_cubic_axes(conventional, part.template, frame), part.template
            is_faulted = len(part.crystal.sites) > 1 and fcc[_elements(part)] >= MIN_FCC_RATIO * len(part.atoms)
            if is_faulted and (cubic := as_faulted_fcc(part.crystal, template)):
                template = build_template(cubic, site_tolerances(system, part.atoms))
            number = np.full(len(grain), -1)
            reported = [grains.crystals[each.id] for each in grains.of_body[body]]
            by_grain = [cubic.deformed(leader.frame) for leader in model.grains.main_domains] if cubic else reported
            for index, each in enumerate(model.domains):
                if each.crystal is part.crystal and grain[index] >= 0:
                    number[index] = len(frames)
                    owners.append(len(found))
                    frames.append(each.frame)
                    oriented.append(by_grain[grain[index]])
            domain[part.atoms] = number[model.grains.nearest[np.searchsorted(model.atoms, part.atoms)]]
            atoms = part.atoms[domain[part.atoms] >= 0]
            spacing = np.cbrt(np.sqrt(2) * abs(np.linalg.det(part.crystal.primitive)) / len(part.crystal.sites))
            found.append(LineHost(body, cubic or conventional, template, part.template, atoms, float(spacing)))
    return LineHosts(
        system=system,
        site_map=crystals.site_map,
        crystals=tuple(found),
        domain=domain,
        member=domain >= 0,
        crystal=np.array(owners, int),
        frames=np.array(frames).reshape(-1, 3, 3),
        grains=tuple(oriented),
    )


def _count_fcc_atoms(crystals: Crystals) -> Counter[frozenset[int]]:
    """Count the atoms in fcc crystals, by the set of the crystal's elements."""
    counts = Counter[frozenset[int]]()
    for part in (part for model in crystals.models if model for part in model.parts):
        if part.template.n_first.tolist() == [MIN_SHELL]:
            counts[_elements(part)] += len(part.atoms)
    return counts


def _elements(part: Occupancy) -> frozenset[int]:
    return frozenset(part.crystal.site_numbers.tolist())
