"""Common materials that the builder offers without an upload, and ready-made pairs of them."""

from dataclasses import dataclass

from cloud_comp import InputError
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io import read_structure


@dataclass(frozen=True)
class Material:
    formula: str
    kind: str
    a: float  # Å, at room temperature
    c: float | None = None  # Å; for a dichalcogenide, the distance between its two outer planes

    @property
    def is_sheet(self) -> bool:
        return self.kind in ("honeycomb", "2H")


MATERIALS = {
    "graphene": Material("C2", "honeycomb", 2.46),
    "hBN": Material("BN", "honeycomb", 2.504),
    "MoS2": Material("MoS2", "2H", 3.16, 3.17),
    "WS2": Material("WS2", "2H", 3.153, 3.14),
    "MoSe2": Material("MoSe2", "2H", 3.289, 3.34),
    "WSe2": Material("WSe2", "2H", 3.282, 3.34),
    "Si": Material("Si", "diamond", 5.431),
    "Ge": Material("Ge", "diamond", 5.658),
    "GaAs": Material("GaAs", "zincblende", 5.653),
    "AlAs": Material("AlAs", "zincblende", 5.661),
    "GaN": Material("GaN", "wurtzite", 3.189, 5.185),
    "AlN": Material("AlN", "wurtzite", 3.112, 4.982),
    "MgO": Material("MgO", "rocksalt", 4.212),
    "SrTiO3": Material("SrTiO3", "perovskite", 3.905),
    "Al": Material("Al", "fcc", 4.05),
    "Fe": Material("Fe", "bcc", 2.867),
    "Ni": Material("Ni", "fcc", 3.524),
    "Cu": Material("Cu", "fcc", 3.615),
    "Pt": Material("Pt", "fcc", 3.924),
    "Au": Material("Au", "fcc", 4.078),
}


@dataclass(frozen=True)
class Preset:
    bottom: str
    top: str
    miller: str = ""
    mismatch: float = 3  # per cent
    distance: float = 3.5
    max_determinant: int = 8

    @property
    def title(self) -> str:
        plane = f"({self.miller})" if self.miller else ""
        return f"{self.top}{plane} on {self.bottom}{plane}"


PRESETS = [
    Preset("MoS2", "graphene", max_determinant=40),
    Preset("hBN", "graphene"),
    Preset("Au", "Al", "111", distance=2.35),
    Preset("Si", "Ge", "111", mismatch=5, distance=2.4),
    Preset("Fe", "MgO", "100", mismatch=5, distance=2.1),
]


def library_structure(key: str) -> AtomicStructure:
    from ase import Atoms
    from ase.build import bulk, graphene, mx2

    if key not in MATERIALS:
        raise InputError(f"There is no material {key!r}; the materials are {', '.join(MATERIALS)}.")
    material = MATERIALS[key]
    if material.kind == "honeycomb":
        atoms = graphene(material.formula, material.a, vacuum=8)
    elif material.kind == "2H":
        atoms = mx2(material.formula, a=material.a, thickness=material.c, vacuum=8)
    elif material.kind == "perovskite":
        sites = [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)]
        atoms = Atoms(material.formula, scaled_positions=sites, cell=[material.a] * 3, pbc=True)
    else:
        atoms = bulk(material.formula, material.kind, a=material.a, c=material.c)
    return read_structure(atoms)
