"""Run the survey alone on one material, and build the crystals that its tests need."""

from collections import Counter

import numpy as np
from ase import Atoms
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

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


def polycrystal(unit, edge, n_grains, seed):
    """Voronoi grains in a periodic cube, and the grain that each atom was cut from."""
    rng = np.random.default_rng(seed)
    centres = cKDTree(rng.uniform(0, edge, (n_grains, 3)), boxsize=edge)
    block = unit.repeat(np.ceil(1.8 * edge * np.linalg.norm(np.linalg.inv(unit.cell), axis=0)).astype(int))
    points, numbers, owners = [], [], []
    for grain, centre in enumerate(centres.data):
        offsets = Rotation.random(random_state=rng).apply(block.positions - block.positions.mean(axis=0))
        inside = np.flatnonzero((np.abs(offsets) < edge / 2).all(axis=1))
        inside = inside[centres.query((offsets[inside] + centre) % edge)[1] == grain]
        points.append((offsets[inside] + centre) % edge)
        numbers.append(block.numbers[inside])
        owners.append(np.full(len(inside), grain))
    points, numbers, owners = map(np.concatenate, (points, numbers, owners))
    bond = system_of(unit).neighbours.distance.min()
    crowded = cKDTree(points, boxsize=edge).query_pairs(0.8 * bond, output_type="ndarray")[:, 1]
    keep = np.setdiff1d(np.arange(len(points)), crowded)
    return Atoms(numbers[keep], points[keep], cell=[edge] * 3, pbc=True), owners[keep]


def close_packed(stacking, symbol="Cu", spacing=2.55, width=6):
    """Close-packed layers in the order of a word such as ABCBA."""
    cell = spacing * np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, len(stacking) * (2 / 3) ** 0.5]])
    scaled = [("ABC".index(layer) / 3,) * 2 + (height / len(stacking),) for height, layer in enumerate(stacking)]
    return Atoms([symbol] * len(stacking), scaled_positions=scaled, cell=cell, pbc=True).repeat((width, width, 1))
