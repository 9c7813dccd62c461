"""Fixtures that run the phase classifier alone, and build its inputs."""

import numpy as np
import pytest
from ase import Atoms
from scipy.spatial import cKDTree

from cloud_comp.analysis.chemistry.molecules import find_bonding
from cloud_comp.analysis.cloud.density import make_cloud
from cloud_comp.analysis.cloud.vacuum import find_vacuum
from cloud_comp.analysis.geometry.partition import Partition
from cloud_comp.analysis.materials.sampling import sample_cloud
from cloud_comp.analysis.phase.classifier.classes import LABELS, PROTOTYPES
from cloud_comp.analysis.phase.identify import identify_phases
from cloud_comp.parameters import Parameters
from tests.structures import system_of


@pytest.fixture(scope="session")
def identify():
    """Return a function that identifies the phases of a structure, given its components and guests."""

    def run(atoms, component=None, guest=None, scarce=(), classifier=None, **parameters):
        nothing = np.zeros(len(atoms), np.int32)
        component, guest = (nothing if given is None else np.asarray(given, np.int32) for given in (component, guest))
        regions = Partition(component, guest, np.isin(atoms.symbols, scarce))
        system, settings = system_of(atoms), Parameters(**parameters)
        cloud = make_cloud(system, settings)
        sample = sample_cloud(system, find_bonding(system), cloud.widths, find_vacuum(system, cloud, settings).exposed)
        return identify_phases(sample, regions, settings, classifier)

    return run


@pytest.fixture(scope="session")
def names(identify):
    """Return a function that gives the name of each phase of a structure."""
    return lambda atoms, *arguments, **options: [
        phase.name for phase in identify(atoms, *arguments, **options).proposals
    ]


@pytest.fixture(scope="session")
def prototype():
    """Return a function that builds the cell of one of the classifier's prototypes."""

    def build(name):
        unit = PROTOTYPES[LABELS[name]].structures[0]
        return Atoms(unit.atoms[0], scaled_positions=unit.atoms[1], cell=unit.matrix, pbc=True)

    return build


@pytest.fixture(scope="session")
def melt():
    """Return a function that builds a liquid of soft spheres."""

    def build(symbol, lengths, diameter, solid=None, seed=0):
        """Soft spheres pushed apart from random starts, around the fixed atoms of `solid`."""
        rng, lengths = np.random.default_rng(seed), np.array(lengths, float)
        fixed = np.zeros((0, 3)) if solid is None else solid.positions % lengths
        points = rng.random((int(1.25 * lengths.prod() / diameter**3), 3)) * lengths
        if len(fixed):
            points = points[cKDTree(fixed, boxsize=lengths).query(points)[0] > 0.75 * diameter]
        points = np.vstack([fixed, points])
        for _ in range(40):
            first, second = cKDTree(points, boxsize=lengths).query_pairs(diameter, output_type="ndarray").T
            apart = (points[second] - points[first] + lengths / 2) % lengths - lengths / 2
            push = 0.35 * apart * (diameter / np.linalg.norm(apart, axis=1, keepdims=True) - 1)
            np.add.at(points, second, push)
            np.add.at(points, first, -push)
            points = points % lengths % lengths
            points[: len(fixed)] = fixed
        return Atoms([symbol] * len(points), points, cell=lengths, pbc=True)

    return build
