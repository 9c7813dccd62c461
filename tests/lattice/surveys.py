"""Run the survey alone on one material, and build the crystals that its tests need."""

from collections import Counter

import numpy as np

from cloud_comp.defects.survey import survey_crystals
from cloud_comp.geometry.partition import Guest, Partition, find_bodies
from cloud_comp.parameters import Parameters
from tests.structures import system_of


def survey(atoms, dopants=(), component=None, **parameters):
    system = system_of(atoms)
    component = np.zeros(len(atoms), int) if component is None else component
    partition = Partition(component, np.where(np.isin(atoms.symbols, dopants), Guest.DOPANT, Guest.NONE))
    near = system.neighbours
    lopsided = np.linalg.norm((near.vector / near.distance[..., None])[:, :24].mean(axis=1), axis=1) > 0.22
    at_interface = ((component[near.index] != component[:, None]) & near.bonded).any(axis=1)
    bodies = find_bodies(system, partition)
    interior = ~lopsided & ~at_interface
    return survey_crystals(system, partition, bodies, [True] * len(bodies), interior, Parameters(**parameters))


def named(found):
    return Counter((defect.kind, defect.element) for defects in found.point_defects for defect in defects)
