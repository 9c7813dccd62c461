"""Find the facets of a body, the flat faces that it exposes to vacuum, and give them Miller indices."""

from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.geometry.translation import matched_fraction
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.model import skipped_small_bodies
from cloud_comp.analysis.surfaces.facets.exposed import Face, find_surfaces, of_host_elements
from cloud_comp.analysis.surfaces.facets.layer import MAX_SURFACE_RESIDUAL
from cloud_comp.analysis.surfaces.facets.planes import flat_faces
from cloud_comp.analysis.surfaces.facets.slab import slab_faces
from cloud_comp.core.arrays import Bools, Ints, as_triple, subsample
from cloud_comp.result import Facet, Miller

MIN_EXPOSED_ATOMS = 12  # the shell around a single atom; anything smaller is a molecule
MIN_FACETED_FLAKE_ATOMS = 24  # a smaller body with no inner atom is a molecule too
MAX_HOLLOW_BODY_BONDS = 4  # of an atom in a molecule, cage, tube or flake
MAX_RIM_LIFT = 0.6  # Å by which heat and relaxation lift one rim of a face against the other
MIN_PLANE_MATCH = 0.25  # fraction of a face's atoms that each translation of its plane must map onto another
_N_TRANSLATED_ATOMS = 64  # of a face, on which a translation is tried


def facets_by_body(
    system: System, bodies: list[Body], exposed: Bools, crystal_of: Callable[[Ints], Crystal | None]
) -> list[tuple[Facet, ...]]:
    """Return `find_facets` for each body, given a mask of the system's exposed atoms.

    The smallest of very many bodies are skipped.
    """
    skipped = skipped_small_bodies(bodies)
    return [
        () if body.id in skipped else find_facets(system, body, body.atoms[exposed[body.atoms]], crystal_of)
        for body in bodies
    ]


def find_facets(
    system: System, body: Body, exposed: Ints, crystal_of: Callable[[Ints], Crystal | None]
) -> tuple[Facet, ...]:
    """Return the facets of a body, largest first. A round or rough surface has none.

    `exposed` are its host atoms that face vacuum; `crystal_of(atoms)` is the crystal that most of those atoms lie on.
    Which facets there are depends on positions alone; the crystal only names them.
    """
    if not len(exposed) or (body.dimensionality == 0 and len(exposed) < MIN_EXPOSED_ATOMS):
        return ()
    exposed, faces = np.sort(exposed), []
    is_all_surface = len(exposed) == of_host_elements(system, body.atoms, exposed).sum()
    hollow = is_all_surface and system.neighbours.bonded[exposed].sum(axis=1).max() <= MAX_HOLLOW_BODY_BONDS
    if hollow and body.dimensionality == 0 and len(exposed) < MIN_FACETED_FLAKE_ATOMS:
        return ()
    if body.dimensionality == 2:
        faces = slab_faces(system, body, exposed)
        for face in faces:
            exposed = np.setdiff1d(exposed, face.atoms, assume_unique=True)
    if len(exposed):
        for surface in find_surfaces(system, body, exposed, MIN_EXPOSED_ATOMS):
            faces += flat_faces(surface, hollow=hollow)
    faces.sort(key=lambda face: -face.area)
    return tuple(_as_facet(system, body, face, crystal_of(face.atoms)) for face in faces)


def _as_facet(system: System, body: Body, face: Face, crystal: Crystal | None) -> Facet:
    """Return a face as the report gives it, with its indices if it lies on a crystal."""
    hkl = None if crystal is None else _miller_indices(system, body, face, crystal)
    hkil = miller.four_indices(crystal, hkl) if crystal and hkl else None
    family = miller.customary_indices(crystal, hkl, [])[0] if crystal and hkl else None
    return Facet(hkl, hkil, family, as_triple(face.normal), face.area, tuple(face.atoms.tolist()))


def _miller_indices(system: System, body: Body, face: Face, crystal: Crystal) -> Miller | None:
    """Index the side of a slab by its periods and any other face by its normal. Returns None if no plane fits."""
    if np.isinf(face.width):
        return miller.index_periods(crystal, body.periods, face.normal)
    hkl = miller.index_normal(crystal, face.normal, 2 * miller.MAX_STRAIN_TILT + MAX_RIM_LIFT / face.width / 2)
    return hkl if hkl and (max(map(abs, hkl)) == 1 or _repeats_as_plane(system, face, crystal, hkl)) else None


def _repeats_as_plane(system: System, face: Face, crystal: Crystal, hkl: Miller) -> bool:
    """Return whether the face's atoms repeat as that plane does. A high index can match by chance, as on a twin."""
    sample, net = subsample(face.atoms, _N_TRANSLATED_ATOMS), miller.plane_net(crystal, hkl)
    match = matched_fraction(system, sample, net, among=face.atoms, tolerance=MAX_SURFACE_RESIDUAL, either_way=True)
    return bool(match.min() >= MIN_PLANE_MATCH)
