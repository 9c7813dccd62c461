"""Vacancies in the outermost layer, found from the translations of the facet's own plane."""

from dataclasses import replace

import numpy as np

from cloud_comp.arrays import Ints, group_indices
from cloud_comp.defects.survey import Survey
from cloud_comp.elements import SYMBOLS
from cloud_comp.geometry.connectivity import link_points
from cloud_comp.geometry.system import System
from cloud_comp.lattice.crystal import Crystal
from cloud_comp.lattice.miller import plane_net
from cloud_comp.result import Facet, PointDefect

EMPTY = 0.7  # bond lengths from a site to the nearest atom, when nothing sits on or over it
SAME_SITE = 0.8  # Å between predictions of one site
FIRST_SHELL = 1.25  # of the distance to a site's nearest atom


def with_surface_vacancies(system: System, survey: Survey, facets: list[tuple[Facet, ...]]) -> Survey:
    defects, flags = list(survey.point_defects), survey.defect.copy()
    for component, faces in enumerate(facets):
        for face in faces:
            crystal = survey.crystal_of(np.array(face.atoms)) if face.hkl else None
            if crystal is None or crystal.is_sheet:
                continue
            for vacancy in _vacancies(system, face, crystal):
                known = np.reshape([defect.position for defect in defects[component]], (-1, 3))
                if (np.linalg.norm(system.box.shortest(known - vacancy.position), axis=1) > SAME_SITE).all():
                    defects[component] += (vacancy,)
                    flags[[atom for atom in vacancy.atoms if flags[atom] is None]] = "low_cn"
    return replace(survey, point_defects=tuple(defects), defect=flags)


def _vacancies(system: System, face: Facet, crystal: Crystal) -> list[PointDefect]:
    """Empty sites with an atom on all four sides. A step, a missing row or a rim leaves one side open."""
    assert face.hkl is not None
    atoms, net = np.array(face.atoms), plane_net(crystal, face.hkl)
    targets = (system.positions[atoms] + np.vstack([net, -net])[:, None]).reshape(-1, 3)
    voters, sides = np.tile(atoms, 4), np.repeat(np.arange(4), len(atoms))
    empty = system.tree.nearest(targets)[2][:, 0] > EMPTY * system.neighbours.distance[voters, 0]
    if empty.sum() < 4:
        return []
    targets, voters, sides = targets[empty], voters[empty], sides[empty]
    site = link_points(system.box, targets, SAME_SITE)
    found = []
    for votes in group_indices(site, int(site.max()) + 1):
        if len(set(sides[votes])) == 4:
            position = targets[votes[0]] + system.box.shortest(targets[votes] - targets[votes[0]]).mean(axis=0)
            found.append(_vacancy(system, position, system.numbers[voters[votes]]))
    return found


def _vacancy(system: System, position: np.ndarray, numbers: Ints) -> PointDefect:
    index, _, distance = (part[0] for part in system.tree.nearest(position[None], 12))
    around = np.unique(index[distance < FIRST_SHELL * distance[0]])
    x, y, z = system.box.wrap(position).tolist()
    element = SYMBOLS[numbers[0]] if (numbers == numbers[0]).all() else None
    return PointDefect("vacancy", (x, y, z), tuple(around.tolist()), element, None)
