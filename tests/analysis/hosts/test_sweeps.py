"""Seeded sweeps across each boundary between two readings. Doubling the cell, or a little noise, changes no claim."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc111, mx2
from ase.neighborlist import neighbor_list

from cloud_comp import analyze
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import formula_amounts
from tests.facts import guests
from tests.structures import alloyed, cubic, jittered, liquid, stacked

SITES = {"A": (0, 0), "B": (1 / 3, 1 / 3), "C": (2 / 3, 2 / 3)}


def hosts(atoms):
    """Return each material's name and guests, the largest first."""
    materials = sorted(analyze(atoms).materials, key=lambda each: (-each.n_atoms, each.name))
    return [(each.name, guests(each)) for each in materials]


def assert_read_as(atoms, expected, seed=0):
    """The same hosts must be found in the structure, with noise of 0.02 Å, and in its doubled cell."""
    assert hosts(atoms) == expected
    doubled = [(name, {guest: 2 * count for guest, count in found.items()}) for name, found in expected]
    assert hosts(jittered(atoms.repeat((2, 1, 1)), 0.02, seed)) == doubled


def sheet(planes, spacing, size=(1, 1)):
    """Return a hexagonal sheet from its planes, each as (element, stacking site, height)."""
    cell = np.array([(spacing, 0, 0), (spacing / 2, spacing * 3**0.5 / 2, 0), (0, 0, 1)])
    atoms = Atoms(
        [each[0] for each in planes], [(*SITES[site], height) @ cell for _, site, height in planes], cell=cell, pbc=True
    )
    atoms.center(vacuum=9, axis=2)
    return atoms.repeat((*size, 1))


def covered_slab(metal, adsorbate, height, n_layers, count, both_faces, seed):
    """Return a 2 × 2 (111) slab with `count` adsorbates in the fcc hollows of one face or of both."""
    spacing = fcc111(metal, (1, 1, 2)).cell.lengths()[0]
    rise = spacing * (2 / 3) ** 0.5
    planes = [(metal, "ABC"[layer % 3], layer * rise) for layer in range(n_layers)]
    planes += [(adsorbate, "ABC"[n_layers % 3], (n_layers - 1) * rise + height), (adsorbate, "C", -height)]
    slab, rng = sheet(planes, spacing, (2, 2)), np.random.default_rng(seed)
    top, bottom = (np.flatnonzero(np.arange(len(slab)) % len(planes) == place) for place in (n_layers, n_layers + 1))
    del slab[[*rng.permutation(top)[count:], *rng.permutation(bottom)[count * both_faces :]]]
    return slab


COVERS = [
    ("Cu", "O", 1.15),
    ("Ni", "S", 1.55),
    ("Pt", "O", 1.2),
    ("Ag", "Cl", 1.95),
    ("Pd", "H", 0.85),
    ("Pt", "Ag", 2.35),
]
COVERAGES = [
    (n_layers, count, both)
    for n_layers, count, both in product(range(2, 9), range(5), (False, True))
    if count or not both
]


@pytest.mark.parametrize(("n_layers", "count", "both_faces"), COVERAGES)
def test_a_metal_slab_stays_the_host_at_any_thickness_and_coverage(n_layers, count, both_faces):
    seed = 10 * n_layers + count
    metal, adsorbate, height = COVERS[(n_layers + count + 3 * both_faces) % (len(COVERS) - (n_layers < 4))]
    slab = covered_slab(metal, adsorbate, height, n_layers, count, both_faces, seed)
    name = f"fcc {metal}" if n_layers > 2 else f"crystalline {metal}"  # two layers are as much hcp as fcc
    assert_read_as(slab, [(name, {("adsorbate", adsorbate): count * (1 + both_faces)} if count else {})], seed)


@pytest.mark.parametrize(("n_carbon", "n_fluorine"), product((1, 2, 3), (0, 3, 6, 9, 12, 18)))
def test_a_mxene_keeps_its_mixed_ends(n_carbon, n_fluorine):
    symbols = ["O", *["Ti", "C"] * n_carbon, "Ti", "O"]
    heights = np.cumsum([0, 0.95, *[1.2] * (2 * n_carbon), 0.95])
    mxene = sheet([(each, "ABC"[place % 3], heights[place]) for place, each in enumerate(symbols)], 3.03, (3, 3))
    mxene.symbols[np.random.default_rng(n_fluorine).permutation(np.flatnonzero(mxene.symbols == "O"))[:n_fluorine]] = (
        "F"
    )
    ends = {"O": 2 - n_fluorine / 9, "F": n_fluorine / 9}
    for atoms in (mxene, jittered(mxene.repeat((2, 1, 1)), 0.02)):
        (material,) = analyze(atoms).materials
        assert (material.phase.words, material.guests) == ("MXene", ())
        assert amounts(material.formula) == pytest.approx(
            {"Ti": n_carbon + 1, "C": n_carbon} | {k: v for k, v in ends.items() if v}, abs=0.01
        )


def amounts(formula):
    return {SYMBOLS[number]: amount for number, amount in formula_amounts(formula).items()}


@pytest.mark.parametrize(
    ("symbols", "spacing", "formula"),
    [
        ("Te Bi Te Bi Te", 4.38, "Bi2Te3"),
        ("Se Bi Se Bi Se", 4.14, "Bi2Se3"),
        ("Te Sb Te Sb Te", 4.26, "Sb2Te3"),
        ("Te Bi Se Bi Te", 4.30, "Bi2SeTe2"),
        ("Se In Se In Se", 3.90, "In2Se3"),
        ("Te Bi Te Mn Te Bi Te", 4.33, "MnBi2Te4"),
        ("Te Sb Te Ge Te Sb Te", 4.27, "GeSb2Te4"),
        ("Se Bi Se Pb Se Bi Se", 4.16, "PbBi2Se4"),
    ],
)
@pytest.mark.parametrize("inner_rise", [1.0, 1.15])
def test_a_quintuple_or_septuple_sheet_is_no_cut_of_rocksalt(symbols, spacing, formula, inner_rise):
    symbols = symbols.split()
    heights = np.cumsum([0, 1, *[inner_rise] * (len(symbols) - 3), 1]) * spacing / 6**0.5
    atoms = sheet([(each, "ABC"[place % 3], heights[place]) for place, each in enumerate(symbols)], spacing, (2, 2))
    found = [analyze(each).materials for each in (atoms, jittered(atoms.repeat((2, 1, 1)), 0.02))]
    assert [[(amounts(each.formula), each.guests) for each in some] for some in found] == [[(amounts(formula), ())]] * 2
    assert found[0][0].name == found[1][0].name
    assert "rocksalt" not in found[0][0].phase.words


@cache
def sheets():
    """Return one cell of each sheet that is stacked, by its formula."""
    found = {
        each: mx2(each, kind, a, thickness, vacuum=9)
        for each, kind, a, thickness in [
            ("MoS2", "2H", 3.16, 3.17),
            ("WSe2", "2H", 3.28, 3.34),
            ("NbSe2", "2H", 3.44, 3.35),
            ("TiS2", "1T", 3.41, 2.85),
            ("PtSe2", "1T", 3.73, 2.62),
            ("SnS2", "1T", 3.65, 2.95),
        ]
    }
    found |= {metal: sheet([(metal, "A", 0)], a) for metal, a in (("Au", 2.76), ("Ag", 2.80), ("Cu", 2.45))}
    return found | {
        "C": sheet([("C", "A", 0), ("C", "B", 0)], 2.46),
        "BN": sheet([("B", "A", 0), ("N", "B", 0)], 2.50),
        "GaSe": sheet([("Se", "B", 0), ("Ga", "A", 1.17), ("Ga", "A", 3.62), ("Se", "B", 4.79)], 3.75),
        "Bi2Se3": sheet(
            [
                (each, "ABC"[i % 3], z)
                for i, (each, z) in enumerate(zip(["Se", "Bi"] * 2 + ["Se"], (0, 1.6, 3.5, 5.4, 7.0), strict=True))
            ],
            4.14,
        ),
    }


def bilayer(lower, upper, gap):
    """Return one sheet on another, in the smallest supercell that strains the upper by under 4.5%."""
    lower, upper = sheets()[lower], sheets()[upper]
    a, b = lower.cell.lengths()[0], upper.cell.lengths()[0]
    m, n = next((m, n) for m in range(2, 14) for n in range(2, 14) if abs(m * a / (n * b) - 1) < 0.045)
    lower, upper = (hexagonal(each).repeat((k, k, 1)) for each, k in ((lower, m), (upper, n)))
    upper.set_cell([*lower.cell[:2], upper.cell[2]], scale_atoms=True)
    upper.translate((0.4, 0.7, lower.positions[:, 2].max() + gap - upper.positions[:, 2].min()))
    both = lower + upper
    both.center(vacuum=9, axis=2)
    both.pbc = True
    return both


def hexagonal(atoms):
    """Return the sheet with 60° between its cell vectors."""
    atoms = atoms.copy()
    if atoms.cell.angles()[2] > 90:
        atoms.cell[1] += atoms.cell[0]
    return atoms


METALS = {"Au", "Ag", "Cu"}
PAIRS = [
    pair
    for pair in combinations(
        ["MoS2", "WSe2", "NbSe2", "TiS2", "PtSe2", "SnS2", "C", "BN", "GaSe", "Bi2Se3", "Au", "Ag", "Cu"], 2
    )
    if not METALS.issuperset(pair)
]


@pytest.mark.parametrize(("lower", "upper"), PAIRS)
def test_two_unlike_sheets_are_two_materials(lower, upper):
    rng = np.random.default_rng(PAIRS.index((lower, upper)))
    atoms = bilayer(lower, upper, rng.uniform(2.6, 3.0) if upper in METALS else rng.uniform(2.9, 3.4))
    found = analyze(jittered(atoms, 0.02 * rng.integers(2))).materials
    assert sorted((each.formula, each.guests) for each in found) == sorted([(lower, ()), (upper, ())])


@pytest.mark.parametrize("seed", range(20))
def test_an_alloy_film_ends_where_its_composition_changes(seed):
    share = 0.1 + 0.1 * (seed % 5)
    element, solute, kind, a, size = [("Si", "Ge", "diamond", 5.43, (5, 5, 4)), ("Ni", "Cu", "fcc", 3.55, (7, 7, 6))][
        seed % 2
    ]
    substrate = cubic(element, kind, a, size)
    stack = stacked(substrate, alloyed(substrate, element, solute, share, seed), vacuum=15)
    analysis = analyze(jittered(stack, 0.02 * (seed % 3 == 0), seed))
    lower, upper = (analysis.materials[analysis.labels.component[atom]] for atom in (0, -1))
    assert (len(analysis.materials), lower.formula, lower.phase.name) == (2, element, upper.phase.name)
    share = np.mean(stack.symbols[len(substrate) :] == solute)
    assert amounts(upper.formula) == pytest.approx({element: 1 - share, solute: share}, abs=0.02)
    assert [lower.thickness, upper.thickness] == pytest.approx([a * size[2]] * 2, abs=2.0)


def cubic_ice(repeats):
    """Return ice Ic, in which each oxygen holds the protons of its two bonds that point up."""
    oxygens = cubic("O", "diamond", 6.37, repeats)
    first, bonds = neighbor_list("iD", oxygens, 3.0)
    protons = (oxygens.positions[first] + bonds * 0.98 / 2.76)[bonds[:, 2] > 0]
    return oxygens + Atoms(f"H{len(protons)}", protons)


@pytest.mark.parametrize("seed", range(3))
def test_ice_ends_where_its_lattice_does(seed):
    ice = jittered(cubic_ice((4, 4, 4)), 0.08, seed)
    water = liquid("H2O", ice.cell.lengths(), 3.1, seed)
    water.positions += np.random.default_rng(seed).normal(0, 0.3, (len(water) // 3, 3)).repeat(3, axis=0)
    sizes = {each.name: each.n_atoms for each in analyze(stacked(ice, water)).materials}
    assert sizes == pytest.approx({"ice Ic": len(ice), "water": len(water)}, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_gradient_is_one_material_with_its_range(seed):
    film = cubic("Si", "diamond", 5.43, (5, 5, 10))
    film = stacked(alloyed(film, "Si", "Ge", 0.5 * film.get_scaled_positions()[:, 2], seed), vacuum=15)
    (material,) = analyze(film).materials
    assert [(each.element, each.place, each.fractions) for each in material.segregation] == [
        ("Ge", "gradient", pytest.approx((0, 0.5), abs=0.06))
    ]
