"""Seeded random slabs and sheets with adsorbates, liquids, solutes and gas, each with what went in."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from ase import Atoms
from ase.build import graphene, molecule, mx2, surface
from ase.data import covalent_radii
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from benchmarks.random_structures import ALLOYS, CRYSTALS, PLANES, fractions

METALS = ["Cu", "Ni", "Al", "Au", "Ag", "Pt", "Fe", "W", "Nb"]
OXIDES = ["MgO", "NiO", "CeO2", "SrTiO3", "TiO2", "SnO2"]
SHEETS = {
    "graphene": lambda: graphene(vacuum=5),
    "hBN": lambda: graphene("BN", a=2.5, vacuum=5),
    "MoS2": lambda: mx2(vacuum=5),
}
# The molecule, its formula in the report, and the place among its atoms of the one that binds.
ADSORBATES = {
    "CO": ("CO", 1),
    "NO": ("NO", 0),
    "H2O": ("H2O", 0),
    "NH3": ("NH3", 0),
    "OH": ("OH", 0),
    "CH3OH": ("CH3OH", 1),
    "CO2": ("CO2", 1),
    "Cl": ("Cl", 0),
    "H": ("H", 0),
}
LIQUIDS = {"H2O": 30.0, "CH3OH": 67.0, "NH3": 42.0}  # Å³ a molecule
GASES = ["N2", "CO2", "CH4", "H2"]


@dataclass(frozen=True)
class GuestCase:
    title: str
    atoms: Atoms
    materials: list[dict[str, float]]  # atomic fractions, the solid's first
    guests: Counter[str]  # by formula, whatever their kind


def random_guests(rng: np.random.Generator) -> GuestCase:
    name, atoms, host = _host(rng)
    kind, materials, guests = str(rng.choice(["adsorbates", "adsorbates", "liquid", "gas"])), [host], Counter[str]()
    top, footprint = atoms.positions[:, 2].max(), np.linalg.norm(np.cross(*atoms.cell[:2]))
    atoms.cell[2], atoms.pbc = (0, 0, top + 45), True
    if kind == "liquid":
        solvent = str(rng.choice(list(LIQUIDS)))
        ions = ["Na", "Cl"] * int(rng.integers(0, 3))
        count = int(14 * footprint / LIQUIDS[solvent])
        placed = _scatter(atoms, [*ions, *[solvent] * count], top + 2.6, 14, 2.1, rng)
        guests.update(each for each in placed if each != solvent)
        materials.append(fractions(molecule(solvent)))
        kind = f"{solvent} with {len(ions)} ions"
    else:
        adsorbate = str(
            rng.choice([each for each in ADSORBATES if name not in SHEETS or each not in ("H", "Cl", "OH")])
        )
        guests[ADSORBATES[adsorbate][0]] = _adsorb(atoms, adsorbate, rng.choice([0.0, 0.3, 1.0]), name in SHEETS, rng)
        if kind == "gas":
            gas = str(rng.choice(GASES))
            _scatter(atoms, [gas] * int(rng.integers(3, 8)), top + 14, 22, 6.0, rng)
            materials.append(fractions(molecule(gas)))
        kind = f"{guests.total()} {adsorbate}" + (f" under {gas}" if kind == "gas" else "")
    atoms.positions += rng.normal(0, rng.uniform(0, 0.04), atoms.positions.shape)
    return GuestCase(f"{name}, {kind}", atoms, materials, guests)


def _host(rng: np.random.Generator) -> tuple[str, Atoms, dict[str, float]]:
    family = rng.choice(["metal", "alloy", "oxide", "sheet"], p=[0.3, 0.25, 0.3, 0.15])
    if family == "sheet":
        name = str(rng.choice(list(SHEETS)))
        return name, SHEETS[name]().repeat((5, 5, 1)), fractions(SHEETS[name]())
    alloys = [alloy for alloy in ALLOYS if alloy[0] in METALS]
    name, _, others = alloys[rng.integers(len(alloys))]
    if family != "alloy":
        name, others = str(rng.choice(METALS if family == "metal" else OXIDES)), []
    plane, unit = PLANES[rng.integers(3 if name in METALS else 2)], CRYSTALS[name]
    spacing = 1 / np.linalg.norm(plane @ unit.cell.reciprocal())
    slab = surface(unit, plane, int(np.ceil(rng.uniform(7, 14) / spacing)), vacuum=5)
    slab = slab.repeat([*np.ceil(rng.uniform(9, 13) / slab.cell.lengths()[:2]).astype(int), 1])
    if others:
        slab.symbols = rng.permutation(np.resize([name, *others], len(slab))).tolist()
    return "+".join([name, *others]) + ("" if family == "sheet" else f" {plane}"), slab, fractions(slab)


def _unit(name: str) -> Atoms:
    return Atoms(name) if name in ("Na", "Cl", "H") else molecule(name)


def _clearance(atoms: Atoms, points: np.ndarray) -> float:
    shifts = (np.indices((3, 3)).reshape(2, -1).T - 1) @ atoms.cell[:2]
    return float(cKDTree(atoms.positions).query(points[:, None] + shifts)[0].min())


def _adsorb(atoms: Atoms, name: str, share: float, weakly: bool, rng: np.random.Generator) -> int:
    """One molecule, or up to `share` of the top cations' worth, each upright over its atom. Returns how many fitted."""
    unit, anchor = _unit(name), ADSORBATES[name][1]
    unit.positions -= unit.positions[anchor]
    if len(unit) > 1:
        unit.rotate(unit.positions.sum(axis=0), "z")
    heavy = np.flatnonzero((atoms.numbers != 8) | weakly)
    sites = rng.permutation(heavy[atoms.positions[heavy, 2] > atoms.positions[heavy, 2].max() - 0.3])
    layer = Atoms(cell=atoms.cell)
    for site in sites:
        height = 3.1 if weakly else covalent_radii[[atoms.numbers[site], unit.numbers[anchor]]].sum()
        points = unit.positions + atoms.positions[site] + (0, 0, height)
        while _clearance(atoms, points) < height - 0.1:
            points[:, 2] += 0.1
        if len(layer) < max(share * len(sites), 1) * len(unit) and (
            not layer or _clearance(layer, points) > (3.0 if name == "Cl" else 2.2)
        ):
            layer += Atoms(unit.numbers, points)
    atoms += layer
    return len(layer) // len(unit)


def _scatter(
    atoms: Atoms, names: list[str], bottom: float, depth: float, gap: float, rng: np.random.Generator
) -> list[str]:
    """Add each molecule at a random place and turn, `gap` clear of all else, if one is found. Returns those added."""
    placed = []
    for name in names:
        unit = _unit(name)
        places = rng.random((300, 3)) @ [*atoms.cell[:2], (0, 0, depth)] + (0, 0, bottom)
        trials = places[:, None] + Rotation.random(random_state=rng).apply(unit.positions - unit.positions.mean(axis=0))
        shifts = (np.indices((3, 3)).reshape(2, -1).T - 1) @ atoms.cell[:2]
        clear = (
            cKDTree(atoms.positions)
            .query(trials[:, :, None] + shifts, distance_upper_bound=2 * gap)[0]
            .min(axis=(1, 2))
        )
        if len(ions := atoms.positions[np.isin(atoms.symbols, ["Na", "Cl"])]):  # they are larger than the rest
            clear = np.minimum(clear, cKDTree(ions).query(trials[:, :, None] + shifts)[0].min(axis=(1, 2)) - 0.4)
        if (fits := clear > (gap if len(unit) > 1 else 1.5 * gap)).any():
            atoms += Atoms(unit.numbers, trials[fits][clear[fits].argmin()])
            placed.append(name)
    return placed
