"""A finished analysis made ready to measure: its atoms and bonds, and the region to measure in each material."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp.analysis.defects.coordination import bonds_around
from cloud_comp.analysis.geometry.system import System, prepare
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.voronoi import voronoi_volumes
from cloud_comp.report.exports import Report, structure_of

MIN_DISORDERED_INTERIOR = 10  # atoms; one cell of a crystal shows all of it, but a few atoms of a glass do not
MIN_HOST_SHARE = 0.03  # of a region's atoms, from which an element is part of its structure and no impurity
MIN_FRAMEWORK_SURFACE_SHARE = 0.5  # of a compound's atoms on pore walls; the rest, such as a MOF's nodes, are atypical
_UNMEASURED_GUESTS = ("adsorbate", "cap", "gas", "foreign")  # those that are not known to be part of their host


@dataclass(frozen=True)
class Region:
    """One material, and the atoms at which it is measured."""

    material: Mapping[str, Any]  # its entry in the report
    atoms: Ints  # ascending; all but those that lie on it, fly around it or are foreign to it
    centres: Ints  # ascending; its interior, or all of `atoms` if it has none
    is_interior: bool
    hosts: Ints  # the atomic numbers of its main elements

    @property
    def is_molecular(self) -> bool:
        """Whether it is a gas, or is made of molecules or chains and keeps to no lattice."""
        return self.material["shape"] == "gas" or (bool(self.material["molecules"]) and not self.material["lattice"])


@dataclass(frozen=True)
class Specimen:
    """The analysed structure. Arrays are (n_atoms,) unless they say otherwise."""

    report: Report
    system: System
    bonded: Bools  # (n_atoms, n_neighbours)
    component: Ints
    role: np.ndarray
    guest: np.ndarray  # None, or the kind of guest
    is_own: Bools  # no adsorbate, cap, gas or foreign atom
    regions: tuple[Region, ...]  # by material id

    @cached_property
    def volumes(self) -> Floats:
        """Each atom's Voronoi volume in Å³; NaN where its cell reaches into vacuum."""
        system = self.system
        return voronoi_volumes(system.tree, system.positions, system.neighbours.vector, np.arange(len(system)))

    def mask(self, atoms: Ints) -> Bools:
        marked = np.zeros(len(self.system), bool)
        marked[atoms] = True
        return marked

    def bonds_to(self, atoms: Ints, others: Bools) -> Bools:
        """Mark the bonds (len(atoms), n_neighbours) that lead from `atoms` to any atom in the mask `others`."""
        return self.bonded[atoms] & others[self.system.neighbours.index[atoms]]


def prepare_specimen(report: Report) -> Specimen:
    """Find the neighbours of a report's atoms again, and choose the region to measure in each material."""
    labels, materials = report["labels"], [each for each in report["components"] if each["kind"] == "material"]
    system = prepare(structure_of(report), report["model"]["parameters"]["gap_threshold"])
    component, role, guest = np.array(labels["component"]), np.array(labels["role"]), np.array(labels["guest"], object)
    is_own = ~np.any([guest == kind for kind in _UNMEASURED_GUESTS], axis=0)
    defects = (defect for material in materials for defect in material["point_defects"])
    bonded = bonds_around(
        system, [(each["position"], each["element"]) for each in defects if each["kind"] == "vacancy"]
    )
    regions = []
    for material, atoms in zip(materials, group_indices(component, len(materials)), strict=True):
        own = atoms[is_own[atoms]] if is_own[atoms].any() else atoms
        regions.append(_region(material, own, system.numbers[own], role[own]))
    return Specimen(report, system, bonded, component, role, guest, is_own, tuple(regions))


def _region(material: Mapping[str, Any], atoms: Ints, numbers: Ints, roles: np.ndarray) -> Region:
    """Return a material's interior, if that is a fair sample of it, and otherwise the whole of it."""
    hosts, is_bulk = np.flatnonzero(np.bincount(numbers) >= MIN_HOST_SHARE * len(atoms)), roles == "bulk"
    is_endless, layers = material["dimensionality"] == 3, material["layers"]
    is_sheet = not is_endless and bool(material["tubes"] or (layers and layers["count"] == 1))
    is_framework = is_endless and len(hosts) > 1 and np.mean(roles == "surface") >= MIN_FRAMEWORK_SURFACE_SHARE
    min_atoms = 1 if material["lattice"] else min(MIN_DISORDERED_INTERIOR, len(atoms))
    is_fair_sample = is_bulk.sum() >= min_atoms and np.isin(hosts, numbers[is_bulk]).all()
    has_interior = bool(is_fair_sample and not is_sheet and not is_framework)
    return Region(material, atoms, atoms[is_bulk] if has_interior else atoms, has_interior, hosts)


def alphabetical(numbers: Ints) -> tuple[list[str], Ints]:
    """Return the symbols among atomic `numbers` in alphabetical order, and a table of each number's place there."""
    present = sorted(np.flatnonzero(np.bincount(numbers)).tolist(), key=SYMBOLS.__getitem__)
    places = np.full(len(SYMBOLS), -1)
    places[present] = np.arange(len(present))
    return [SYMBOLS[number] for number in present], places
