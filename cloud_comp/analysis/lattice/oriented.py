"""Orient each grain's crystal in the input's frame, in the cell that its named structure type implies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.symmetry import nearest_cartesian_setting
from cloud_comp.core.arrays import Bools, Floats, Ints, as_triple, unit
from cloud_comp.result import Grain, Lattice, Matrix


@dataclass(frozen=True)
class Grains:
    """The grains of all bodies, each with its crystal as it lies in the input's frame."""

    label: Ints  # (n_atoms,) a grain's id, or -1
    on_site: Bools  # (n_atoms,) mapped to a site; the others only lie nearest to their grain
    crystals: tuple[Crystal, ...]  # by id
    has_planes: tuple[bool, ...]  # by id: planes can be indexed in that crystal
    of_body: tuple[tuple[Grain, ...], ...]  # by body: its grains, the largest first

    def crystal_of(self, atoms: Ints) -> Crystal | None:
        """Return the crystal of the grain that holds most of `atoms`, or None if its planes cannot be indexed."""
        grains = self.label[atoms[self.on_site[atoms]] if self.on_site[atoms].any() else atoms]
        commonest = int(np.bincount(grains[grains >= 0]).argmax()) if (grains >= 0).any() else None
        return self.crystals[commonest] if commonest is not None and self.has_planes[commonest] else None

    def lattice(self, body: int) -> Lattice | None:
        """Return the reported lattice of a body, which is that of its largest grain."""
        if not self.of_body[body]:
            return None
        crystal = self.crystals[self.of_body[body][0].id]
        lengths, axes = np.linalg.norm(crystal.conventional, axis=1), unit(crystal.conventional)
        angles = np.degrees(np.arccos(np.einsum("ij,ij->i", axes[[1, 2, 0]], axes[[2, 0, 1]])))
        return Lattice(
            space_group=crystal.space_group,
            space_group_number=crystal.space_group_number,
            crystal_system=crystal.crystal_system,
            lengths=as_triple(lengths),
            angles=as_triple(angles),
            primitive=_matrix(crystal.primitive),
            conventional=_matrix(crystal.conventional),
            orientation=_matrix(crystal.orientation),
            is_sheet=bool(crystal.is_sheet),
        )


def orient_grains(crystals: Crystals, references: Sequence[tuple[Crystal | None, bool]]) -> Grains:
    """Number the grains of all bodies, and give each its oriented crystal, atom count and diameter.

    `references` give each body's main crystal in the cell of its named type, and whether planes can be indexed in it.
    """
    coarse = crystals.coarse
    label, oriented, has_planes, of_body = np.full(len(coarse.system), -1), list[Crystal](), list[bool](), []
    atoms_per_point = np.bincount(coarse.of_atom)
    for model, (reference, indexed) in zip(crystals.models, references, strict=True):
        grains = []
        if model is not None:
            own = model.grains.grain
            label[model.atoms] = np.where(own >= 0, own + len(oriented), -1)
            for number, domain in enumerate(model.grains.main_domains):
                is_main = domain.crystal is model.parts[0].crystal
                crystal = (reference if reference and is_main else domain.crystal).deformed(domain.frame)
                crystal = replace(
                    crystal, conventional=nearest_cartesian_setting(crystal.conventional, crystal.rotations)
                )
                atoms = model.atoms[own == number]
                diameter = _equivalent_diameter(model, domain, len(atoms))
                grains.append(
                    Grain(len(oriented), int(atoms_per_point[atoms].sum()), diameter, _matrix(crystal.orientation))
                )
                oriented.append(crystal)
                has_planes.append(indexed and is_main)
        of_body.append(tuple(grains))
    on_site = crystals.site_map.domain[coarse.of_atom] >= 0
    return Grains(label[coarse.of_atom], on_site, tuple(oriented), tuple(has_planes), tuple(of_body))


def _equivalent_diameter(model: CrystalModel, domain: Domain, count: int) -> float:
    """Return the diameter in Å of a sphere with the volume of a grain of `count` atoms.

    For a sheet it is that of a circle with the grain's area.
    """
    (part,) = (part for part in model.parts if part.crystal is domain.crystal)
    cell = domain.crystal.primitive @ domain.frame
    size = abs(np.linalg.det(cell)) * count / (part.fill.sum() + sum(part.molten.values()))
    if domain.crystal.is_sheet:
        return float(np.sqrt(4 / np.pi * size / np.linalg.norm(cell[2]) / max(len(model.sheets), 1)))
    return float(np.cbrt(6 / np.pi * size))


def _matrix(rows: Floats) -> Matrix:
    first, second, third = map(tuple, rows.tolist())
    return first, second, third
