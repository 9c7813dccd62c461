"""The typed result of `measure`. Field names are its keys. Lengths are in Å, and angles in degrees."""

import json
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.result import plain


@dataclass(frozen=True)
class Statistic:
    mean: float
    std: float
    count: int


@dataclass(frozen=True)
class PairDistribution:
    r: Floats  # the middle of each bin
    pairs: dict[str, Floats]  # g(r), by pair of elements such as "O-Si"


@dataclass(frozen=True)
class AngleDistribution:
    angle: Floats  # the middle of each bin
    triples: dict[str, Floats]  # probability per degree, by triple such as "O-Si-O"


@dataclass(frozen=True, kw_only=True)
class MaterialMeasurements:
    id: int
    formula: str
    region: str  # interior, or whole for what has none: a sheet, a framework, a molecule, a small cluster
    n_atoms: int  # in that region
    density: float | None  # g/cm³
    bonds: dict[str, Statistic]
    angles: dict[str, Statistic]
    angle_distribution: AngleDistribution | None
    coordination: dict[str, dict[str, float]]  # by centre and then by neighbour
    coordination_std: dict[str, dict[str, float]]
    rdf: PairDistribution | None
    qn: dict[str, dict[int, float]] | None  # by network former, the share of its tetrahedra with n bridging corners
    rings: dict[int, float] | None  # by size, the primitive rings for each network former
    strain: Floats | None  # (3, 3) in the input's frame


@dataclass(frozen=True)
class Profile:
    z: Floats  # distance from the interface; negative in the first material
    fractions: dict[str, Floats]  # of the atoms at that distance, by element
    second_material: Floats  # the fraction of them that belongs to the second material


@dataclass(frozen=True, kw_only=True)
class InterfaceMeasurements:
    between: tuple[int, int]
    area: float
    is_flat: bool  # distances are from a plane, and not from a curved surface
    profile: Profile | None = None
    width: float | None = None  # from 10 to 90% of the step in composition, less roughness
    roughness: float | None = None  # root mean square height
    suboxides: dict[int, float] | None = None  # per cm², by the number of oxygen neighbours
    dangling_bonds: float | None = None  # per cm²


@dataclass(frozen=True)
class AtomMeasurements:
    """One array a quantity, with one entry an atom, in the order of the input. NaN where it has no meaning."""

    volume: Floats  # Å³, of the Voronoi cell
    shear_strain: Floats
    volumetric_strain: Floats
    generalized_coordination: Floats


@dataclass(frozen=True)
class Measurements:
    """Everything that `measure` found. `materials` are in the order of their ids."""

    materials: tuple[MaterialMeasurements, ...]
    interfaces: tuple[InterfaceMeasurements, ...]
    atoms: AtomMeasurements

    def to_dict(self) -> dict[str, Any]:
        """Return the measurements in plain JSON types, with None for NaN."""
        columns = {entry.name: getattr(self.atoms, entry.name) for entry in fields(self.atoms)}
        atoms = {name: np.where(np.isfinite(each), each, np.array(None)).tolist() for name, each in columns.items()}
        return {"materials": plain(self.materials), "interfaces": plain(self.interfaces), "atoms": atoms}

    def to_json(self, *, indent: int | None = None) -> str:
        return json.dumps(self.to_dict(), indent=indent, allow_nan=False)
