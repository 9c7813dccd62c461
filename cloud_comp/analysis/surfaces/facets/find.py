"""The flat faces that a body turns to vacuum, with their Miller indices."""

from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.model import beyond_budget
from cloud_comp.analysis.surfaces.facets.layer import SITE_TOLERANCE
from cloud_comp.analysis.surfaces.facets.planes import flat_faces
from cloud_comp.analysis.surfaces.facets.skin import Face, find_skins, of_host_elements
from cloud_comp.analysis.surfaces.facets.slab import slab_faces
from cloud_comp.core.arrays import Bools, Ints, as_triple, find_in, subsample
from cloud_comp.result import Facet, Miller

FEWEST_EXPOSED = 12  # the shell around a single atom; anything smaller is a molecule
FEWEST_IN_FLAKE = 24  # atoms; a smaller body with no inner atom is a molecule too
NET_BONDS = 4  # most bonds of an atom in a molecule, cage, tube or flake
RIM_WOBBLE = 0.6  # Å by which heat and relaxation lift one rim of a face against the other
REPEATING_SHARE = 0.25  # of a face's atoms that each translation of its plane must carry onto another
_SAMPLE = 64  # atoms of a face that are tried


def facets_by_body(
    system: System, bodies: list[Body], exposed: Bools, crystal_of: Callable[[Ints], Crystal | None]
) -> list[tuple[Facet, ...]]:
    skipped = beyond_budget(bodies)
    return [
        () if body.id in skipped else find_facets(system, body, body.atoms[exposed[body.atoms]], crystal_of)
        for body in bodies
    ]


def find_facets(
    system: System, body: Body, exposed: Ints, crystal_of: Callable[[Ints], Crystal | None]
) -> tuple[Facet, ...]:
    """The facets of a body, largest first. A round or rough surface has none.

    `exposed` are its host atoms that face vacuum; `crystal_of(atoms)` is the crystal that most of those atoms sit on.
    Which facets there are depends on positions alone; the crystal only names them.
    """
    if not len(exposed) or (body.dimensionality == 0 and len(exposed) < FEWEST_EXPOSED):
        return ()
    exposed, faces = np.sort(exposed), []
    hollow = len(exposed) == of_host_elements(system, body.atoms, exposed).sum()
    hollow = hollow and system.neighbours.bonded[exposed].sum(axis=1).max() <= NET_BONDS
    if hollow and body.dimensionality == 0 and len(exposed) < FEWEST_IN_FLAKE:
        return ()
    if body.dimensionality == 2:
        faces = slab_faces(system, body, exposed)
        for face in faces:
            exposed = np.setdiff1d(exposed, face.atoms, assume_unique=True)
    if len(exposed):
        for skin in find_skins(system, body, exposed, FEWEST_EXPOSED):
            faces += flat_faces(skin, hollow=hollow)
    faces.sort(key=lambda face: -face.area)
    return tuple(_named(system, body, face, crystal_of(face.atoms)) for face in faces)


def _named(system: System, body: Body, face: Face, crystal: Crystal | None) -> Facet:
    hkl = None if crystal is None else _index(system, body, face, crystal)
    hkil = miller.four_indices(crystal, hkl) if crystal and hkl else None
    family = miller.customary(crystal, hkl, [])[0] if crystal and hkl else None
    return Facet(hkl, hkil, family, as_triple(face.normal), face.area, tuple(face.atoms.tolist()))


def _index(system: System, body: Body, face: Face, crystal: Crystal) -> Miller | None:
    if np.isinf(face.width):
        return miller.index_periods(crystal, body.periods, face.normal)
    hkl = miller.index_normal(crystal, face.normal, 2 * miller.STRAINED_TILT + RIM_WOBBLE / face.width / 2)
    return hkl if hkl and (max(map(abs, hkl)) == 1 or _repeats_as(system, face, crystal, hkl)) else None


def _repeats_as(system: System, face: Face, crystal: Crystal, hkl: Miller) -> bool:
    """Whether the face's atoms repeat as that plane does. A high index can match by chance, as on a twin."""
    net = miller.plane_net(crystal, hkl)
    sample = subsample(face.atoms, _SAMPLE)
    targets = system.positions[sample] + np.stack([net, -net])[:, :, None]
    found, _, distance = system.tree.nearest(targets.reshape(-1, 3))
    hits = (find_in(face.atoms, found)[1] & (distance < SITE_TOLERANCE)).reshape(2, 2, -1)
    return bool(hits.any(axis=0).mean(axis=1).min() >= REPEATING_SHARE)
