"""Which materials a structure holds, and which atoms are only their guests."""

import re

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, diamond100, diamond111, fcc111, graphene, molecule, mx2, surface
from ase.cluster import Icosahedron
from ase.spacegroup import crystal

from cloud_comp import analyze
from tests.structures import alloyed, cubic, jittered, laid_on, liquid, perovskite, sphere, stacked


def formulas(atoms, **parameters):
    return sorted(material.formula for material in analyze(atoms, **parameters).materials)


def formula_and_guests(atoms):
    (material,) = analyze(atoms).materials
    return material.formula, [(group.kind, group.formula, group.count) for group in material.guests]


def ni3al(repeats):
    cell = cubic("Ni", "fcc", 3.57, 1)
    cell.symbols[0] = "Al"
    return cell.repeat(repeats)


def sheet(formula="C2", a=2.46, repeats=1):
    return graphene(formula, a=a, size=(repeats, repeats, 1), vacuum=5)


def dichalcogenide(formula, repeats=1):
    return mx2(formula, a=3.18, size=(repeats, repeats, 1), vacuum=5)


def metal(symbol, size):
    slab = fcc111(symbol, size, vacuum=8, periodic=True)
    slab.cell[1] -= slab.cell[0]  # to the sheets' 120 degree cell
    slab.wrap()
    return slab


def ybco():
    sites = [(0.5, 0.5, 0.5), (0.5, 0.5, 0.184), (0, 0, 0), (0, 0, 0.355)]
    sites += [(0, 0.5, 0), (0.5, 0, 0.378), (0, 0.5, 0.378), (0, 0, 0.158)]
    return crystal("YBaCuCuOOOO", sites, spacegroup=47, cellpar=[3.82, 3.89, 11.68, 90, 90, 90])


def bi2212():
    heights = [0.0, 0.109, 0.199, 0.054, 0.198, 0.12]
    planar = [(0.5, 0.5), (0.5, 0.5), (0, 0), (0, 0), (0.5, 0.5), (0, 0)]
    sites = [(*xy, z) for xy, z in zip(planar, heights, strict=True)] + [(0, 0.5, 0.051)]
    return crystal("CaSrBiCuOOO", sites, spacegroup=139, cellpar=[3.82, 3.82, 30.6, 90, 90, 90])


def mgb2():
    return crystal("MgB", [(0, 0, 0), (1 / 3, 2 / 3, 0.5)], spacegroup=191, cellpar=[3.08, 3.08, 3.52, 90, 90, 120])


def with_vacuum(atoms):
    atoms.center(vacuum=8, axis=2)
    return atoms


def below(atoms, height):
    """Cut a slab that ends in the same plane on both sides, and so is not stoichiometric."""
    return with_vacuum(atoms[atoms.positions[:, 2] < height])


def core_shell(shell, kind, a, replaced, by, *, radius):
    ball = sphere(cubic(shell, kind, a, 8), radius + 6)
    return alloyed(ball, replaced, by, np.linalg.norm(ball.positions - ball.positions.mean(axis=0), axis=1) < radius)


def blended(width):
    """Return a slab of Cu and Ni, with a linear gradient over `width` Å at its middle."""
    atoms = cubic("Cu", "fcc", 3.56, (6, 6, 16))
    return with_vacuum(alloyed(atoms, "Cu", "Ni", (atoms.positions[:, 2] - 28) / width + 0.5))


def striped(atoms, replacements):
    """Replace elements in one half of a sheet."""
    right = (atoms.get_scaled_positions()[:, 0] + 0.01) % 1 > 0.5
    for old, new in replacements.items():
        sites = np.flatnonzero(right & (atoms.symbols == old))
        atoms.symbols[sites] = np.resize(list(Atoms(new).symbols), len(sites))
    return atoms


def half_alloyed(atoms, replaced, by, share):
    return alloyed(atoms, replaced, by, share * (atoms.positions[:, 2] > atoms.cell[2, 2] / 2))


def on_water(solid, depth=12.0):
    return laid_on(solid, liquid("H2O", [*solid.cell.lengths()[:2], depth], 3.1), 2.0, vacuum=2.0)


JUNCTIONS = {
    "dense metals": (lambda: stacked(cubic("Pd", "fcc", 3.9, 3), cubic("Pt", "fcc", 3.9, 3)), ["Pd", "Pt"]),
    "shared anion, 1x1 cell": (
        lambda: stacked(cubic("InP", "zincblende", 5.7, (1, 1, 2)), cubic("GaP", "zincblende", 5.7, (1, 1, 2))),
        ["GaP", "InP"],
    ),
    "two unit cells of oxide on oxide": (
        lambda: stacked(perovskite("Sr", "Ti", 3.9, (2, 2, 5)), perovskite("La", "Al", 3.9, (2, 2, 2)), vacuum=14),
        ["LaAlO3", "SrTiO3"],
    ),
    "same elements": (lambda: stacked(ni3al((4, 4, 4)), cubic("NiAl", "cesiumchloride", 2.86, 5)), ["Ni3Al", "NiAl"]),
    "shared element, 1x1 cell": (
        lambda: stacked(ni3al((1, 1, 3)), cubic("Ni", "fcc", 3.57, (1, 1, 3))),
        ["Ni", "Ni3Al"],
    ),
    "1 nm interlayer": (
        lambda: stacked(*(cubic(s, "fcc", 3.6, (3, 3, n)) for s, n in [("Cu", 5), ("Co", 3), ("Ni", 5)]), vacuum=14),
        ["Co", "Cu", "Ni"],
    ),
    "ordered interlayer of the neighbours' elements": (
        lambda: stacked(
            cubic("Ni", "fcc", 3.57, 4), ni3al((4, 4, 3)), cubic("NiAl", "cesiumchloride", 2.86, 5), vacuum=14
        ),
        ["Ni", "Ni3Al", "NiAl"],
    ),
    "core and shell": (lambda: core_shell("Pt", "fcc", 3.92, "Pt", "Pd", radius=7.5), ["Pd", "Pt"]),
    "core and shell, one cation": (
        lambda: core_shell("CdS", "zincblende", 5.9, "S", "Se", radius=9),
        ["CdS", "CdSe"],
    ),
    "intermixed": (lambda: blended(7), ["Cu", "Ni"]),
    "graded": (lambda: blended(20), ["Cu", "Ni"]),
    "metal in water": (lambda: on_water(cubic("Au", "fcc", 4.08, (3, 3, 2))), ["Au", "H2O"]),
    "oxide in water": (lambda: on_water(cubic("MgO", "rocksalt", 4.21, (3, 3, 2))), ["H2O", "MgO"]),
    "two sheets, 1x1 cell": (lambda: laid_on(dichalcogenide("MoS2"), dichalcogenide("WS2"), 3.0), ["MoS2", "WS2"]),
    "encapsulated graphene": (
        lambda: laid_on(laid_on(sheet("BN", 2.5, 3), sheet(repeats=3), 3.3), sheet("BN", 2.5, 3), 3.3),
        ["BN", "BN", "C"],
    ),
    "stripes in one sheet": (lambda: striped(sheet(repeats=12), {"C": "BN"}), ["BN", "C"]),
    "stripes in a dichalcogenide": (lambda: striped(dichalcogenide("MoS2", 10), {"Mo": "W"}), ["MoS2", "WS2"]),
    "bound graphene": (lambda: laid_on(metal("Ni", (2, 2, 4)), sheet(repeats=2), 2.1), ["C", "Ni"]),
    "hBN on three layers": (lambda: laid_on(metal("Cu", (1, 1, 3)), sheet("BN"), 3.0), ["BN", "Cu"]),
    "MoS2 on gold": (lambda: laid_on(metal("Au", (3, 3, 4)), dichalcogenide("MoS2", 3), 2.5), ["Au", "MoS2"]),
}

SINGLES = {
    "YBa2Cu3O7": lambda: ybco().repeat((3, 3, 2)),
    "Bi2Sr2CaCu2O8": lambda: bi2212().repeat((2, 2, 1)),
    "MgB2": lambda: with_vacuum(mgb2().repeat((3, 3, 6))),
    "MoS2": lambda: laid_on(dichalcogenide("MoS2", 3), dichalcogenide("MoS2", 3), 3.0),
    "C": lambda: laid_on(sheet(repeats=4), sheet(repeats=4), 3.35),
    "Rb": lambda: cubic("Rb", "bcc", 5.7, 3),
    "H2O": lambda: liquid("H2O", [15.5] * 3, 3.1),
    "C6H6": lambda: liquid("C6H6", [19.5] * 3, 6.5),
    "CO2": lambda: liquid("CO2", [40.0] * 3, 13.0),
    "SrTiO3": lambda: below(perovskite("Sr", "Ti", 3.9, (2, 2, 4)), 12.0),
    "GaAs": lambda: below(cubic("GaAs", "zincblende", 5.65, (2, 2, 3)), 12.0),
}


@pytest.mark.parametrize("name", JUNCTIONS)
def test_a_junction_gives_its_materials(name):
    make, expected = JUNCTIONS[name]
    assert formulas(jittered(make(), 0.04)) == expected


@pytest.mark.parametrize("formula", SINGLES)
def test_one_material_stays_one(formula):
    assert formulas(jittered(SINGLES[formula](), 0.04)) == [formula]


@pytest.mark.parametrize(
    ("host", "replaced", "by", "share", "pattern"),
    [
        (cubic("Si", "diamond", 5.5, 5), "Si", "Ge", 0.3, r"Si0\.\d+Ge0\.\d+"),
        (cubic("Cu", "fcc", 3.6, 7), "Cu", "Ni", 0.4, r"Cu0\.\d+Ni0\.\d+"),
        (cubic("GaAs", "zincblende", 5.8, 4), "Ga", "In", 0.5, r"In0\.\d+Ga0\.\d+As"),
        (perovskite("Sr", "Ti", 3.95, 6), "Sr", "Ba", 0.3, r"Sr0\.\d+Ba0\.\d+TiO3"),
    ],
    ids=["SiGe", "CuNi", "InGaAs", "BST"],
)
def test_a_random_alloy_has_one_fractional_formula(host, replaced, by, share, pattern):
    (formula,) = formulas(alloyed(host, replaced, by, share))
    assert re.fullmatch(pattern, formula)


@pytest.mark.parametrize(
    ("host", "replaced", "by", "share"),
    [
        (cubic("Si", "diamond", 5.5, (4, 4, 10)), "Si", "Ge", 0.3),
        (cubic("GaAs", "zincblende", 5.65, (4, 4, 10)), "Ga", "Al", 0.35),
        (cubic("Fe", "bcc", 2.87, (7, 7, 18)), "Fe", "Cr", 0.25),
    ],
    ids=["Si", "GaAs", "Fe"],
)
def test_an_alloy_is_separated_from_its_pure_parent(host, replaced, by, share):
    pure, alloy = sorted(analyze(half_alloyed(host, replaced, by, share)).materials, key=lambda m: by in m.formula)
    assert by not in pure.formula and by in alloy.formula
    assert pure.n_atoms == pytest.approx(len(host) / 2, rel=0.25)


def test_boundary_atoms_go_to_their_own_side():
    lower, upper = cubic("Fe", "bcc", 2.87, (4, 4, 5)), cubic("NiO", "rocksalt", 4.1, (3, 3, 3))
    component = analyze(jittered(laid_on(lower, upper, 1.9), 0.05)).labels.component
    assert component.tolist() == [0] * len(lower) + [1] * len(upper)


def covered(adsorbate, height, copies=1, size=(3, 3, 4)):
    slab = fcc111("Pt", size, vacuum=10, periodic=True)
    for place in list(np.ndindex(*size[:2]))[:copies]:
        add_adsorbate(slab, adsorbate, height, "ontop" if len(adsorbate) > 1 else "fcc", offset=place)
    return slab


def upright_co():
    return Atoms("CO", [(0, 0, 0), (0, 0, 1.15)])


def capped_silicon():
    slab = diamond100("Si", (2, 2, 8), vacuum=10, periodic=True)
    lowest = slab.positions[slab.positions[:, 2] < slab.positions[:, 2].min() + 0.1]
    above = slab.positions[np.abs(slab.positions[:, 2] - lowest[0, 2] - 1.36) < 0.1]
    along_x = np.isclose(above[:, 1], lowest[0, 1]).any()
    for side in (-1, 1):
        slab += Atoms("H" * len(lowest), lowest + np.array([0, side, -0.85] if along_x else [side, 0, -0.85]))
    return slab


def wet_oxide():
    slab = with_vacuum(cubic("MgO", "rocksalt", 4.21, (3, 3, 2)))
    water = molecule("H2O")
    water.rotate(90, "y")
    water.positions += max(slab.positions[slab.symbols == "Mg"], key=lambda place: place[2]) - water.positions[0]
    water.positions[:, 2] += 2.2
    return slab + water


def doped(atoms, by):
    atoms.symbols[0] = by
    return atoms


@pytest.mark.parametrize(
    ("make", "formula", "expected"),
    [
        (lambda: covered("O", 1.2), "Pt", [("adsorbate", "O", 1)]),
        (lambda: covered("O", 1.2, copies=9), "Pt", [("adsorbate", "O", 9)]),
        (lambda: covered("H", 0.9, copies=9), "Pt", [("adsorbate", "H", 9)]),
        (lambda: covered(upright_co(), 1.85, copies=4, size=(2, 2, 3)), "Pt", [("adsorbate", "CO", 4)]),
        (lambda: covered(upright_co(), 1.85, copies=3, size=(3, 3, 7)), "Pt", [("adsorbate", "CO", 3)]),
        (capped_silicon, "Si", [("cap", "H", 8)]),
        (wet_oxide, "MgO", [("adsorbate", "H2O", 1)]),
        (lambda: doped(cubic("Ge", "diamond", 5.66, 2), "As"), "Ge", [("dopant", "As", 1)]),
        (lambda: doped(sheet(repeats=4), "N"), "C", [("dopant", "N", 1)]),
    ],
    ids=[
        "O",
        "O monolayer",
        "H monolayer",
        "CO monolayer",
        "CO on a thick slab",
        "caps",
        "water on oxide",
        "dopant",
        "dopant in a sheet",
    ],
)
def test_guests_stay_out_of_the_formula(make, formula, expected):
    assert formula_and_guests(make()) == (formula, expected)


def layered_oxide(**shares):
    sites, cell = [(0, 0, 0), (0, 0, 0.5), (0, 0, 0.24)], [2.87, 2.87, 14.2, 90, 90, 120]
    return with_shares(crystal("LiNiO", sites, spacegroup=166, cellpar=cell).repeat((10, 5, 1)), **shares)


def with_shares(atoms, **shares):
    """Replace exact shares of an element: Ni={"Co": 0.1} makes a tenth of the nickel cobalt, and X leaves vacancies."""
    for replaced, by in shares.items():
        sites = np.random.default_rng(1).permutation(np.flatnonzero(atoms.symbols == replaced))
        symbols = [symbol for symbol, share in by.items() for _ in range(round(share * len(sites)))]
        atoms.symbols[sites[: len(symbols)]] = symbols
    return atoms[atoms.numbers > 0]


@pytest.mark.parametrize(
    ("make", "formula"),
    [
        (lambda: layered_oxide(Ni={"Co": 0.1, "Mn": 0.1}), "LiNi0.8Mn0.1Co0.1O2"),
        (lambda: layered_oxide(Ni={"Co": 0.2, "Mn": 0.2}), "LiNi0.6Mn0.2Co0.2O2"),
        (lambda: layered_oxide(Li={"X": 0.3}), "Li0.7NiO2"),
        (lambda: with_shares(perovskite("La", "Mn", 3.9, 5), La={"Sr": 0.2}), "La0.8Sr0.2MnO3"),
        (lambda: with_shares(perovskite("Sr", "Ti", 3.9, 4), Sr={"La": 0.125}), "SrTiO3"),
        (lambda: with_shares(perovskite("Sr", "Fe", 3.9, 4), O={"X": 1 / 6}), "SrFeO2.5"),
        (lambda: with_shares(cubic("PdH", "rocksalt", 4.03, 5), H={"X": 0.4}), "PdH0.6"),
    ],
)
def test_shared_and_partly_filled_sites_keep_the_parents_formula(make, formula):
    assert formulas(jittered(make(), 0.04)) == [formula]


def test_a_fullerene_on_graphene_is_an_adsorbate():
    lower, cage = sheet(repeats=7), molecule("C60")
    cage.cell = lower.cell
    assert formula_and_guests(laid_on(lower, cage, 3.2)) == ("C", [("adsorbate", "C60", 1)])


def test_a_small_cluster_is_one_adsorbate():
    slab, cluster = cubic("MgO", "rocksalt", 4.21, (4, 4, 2)), Icosahedron("Au", 2)
    cluster.cell = slab.cell
    assert formula_and_guests(laid_on(slab, cluster, 2.2)) == ("MgO", [("adsorbate", "Au13", 1)])


def test_a_cluster_with_a_buried_atom_is_no_part_of_a_thin_support():
    slab, cluster = cubic("MgO", "rocksalt", 4.21, (4, 4, 1)), Icosahedron("Pd", 2)
    cluster.cell = slab.cell
    assert formula_and_guests(laid_on(slab, cluster, 2.0)) == ("MgO", [("adsorbate", "Pd13", 1)])


def test_a_solute_is_a_guest_as_a_whole():
    water, methane = liquid("H2O", [15.5] * 3, 3.1), molecule("CH4")
    methane.positions += water.positions[0]
    assert formula_and_guests(water[3:] + methane) == ("H2O", [("solute", "CH4", 1)])


def test_a_marginal_split_warns_of_the_parameter_that_decides_it():
    superlattice = stacked(cubic("Ag", "fcc", 4.2, 2), cubic("Au", "fcc", 4.2, 2))
    analysis = analyze(superlattice)
    (value,) = re.findall(r"stable_thickness=([\d.]+)", " ".join(analysis.summary.warnings))
    assert len(formulas(superlattice, stable_thickness=float(value))) != len(analysis.materials)


def test_a_plain_junction_warns_of_nothing():
    assert analyze(JUNCTIONS["dense metals"][0]()).summary.warnings == ()


def test_thin_layers_between_unlike_ones_are_no_compound():
    assert formulas(stacked(*(cubic(metal, "fcc", 4.0, (2, 2, 2)) for metal in ("Au", "Al", "Pd")))) == [
        "Al",
        "Au",
        "Pd",
    ]


def test_graphene_is_no_layer_of_the_carbide_under_it():
    carbide = surface(bulk("SiC", "wurtzite", a=3.08, c=5.05), (0, 0, 1), 3).repeat((4, 4, 1))
    assert formulas(laid_on(carbide, graphene(size=(5, 5, 1), vacuum=1), 3.2)) == ["C", "SiC"]


def test_graphene_is_no_layer_of_the_diamond_under_it():
    diamond = diamond111("C", (3, 3, 8), a=3.567, vacuum=8, periodic=True)
    diamond.cell[1] -= diamond.cell[0]
    assert formulas(laid_on(diamond, graphene(size=(3, 3, 1), vacuum=1), 3.2)) == ["C", "C"]


@pytest.mark.parametrize("parent", [bulk("W", cubic=True), bulk("Hf")], ids=["bcc", "hcp"])
def test_the_chance_patterns_of_a_tiny_alloy_leave_its_formula_alone(parent):
    rng = np.random.default_rng(0)
    for _ in range(25):
        alloy = parent.repeat(2)
        alloy.symbols[rng.choice(16, 7, replace=False)] = "Ta"
        assert analyze(alloy).materials[0].formula == f"{parent[0].symbol}9Ta7"


def test_an_anion_terminated_face_does_not_change_the_formula_of_a_salt():
    slab = stacked(cubic("MgO", "rocksalt", 4.2, (2, 2, 3)), vacuum=16)
    slab.symbols[slab.positions[:, 2] > slab.positions[:, 2].max() - 0.1] = "O"
    assert formulas(slab) == ["MgO"]


def test_chains_of_a_rare_length_are_no_solutes():
    rise = [(0, 0, 0), (-0.6, 0.9, 0), (-0.6, -0.9, 0), (0.85, 0, 1.27), (1.45, 0.9, 1.27), (1.45, -0.9, 1.27)]
    chains = Atoms("CH2CH2", rise, cell=[4.6, 4.2, 2.54], pbc=True).repeat((3, 3, 25))
    is_short = (chains.positions[:, 0] < 2) & (chains.positions[:, 1] < 2)
    assert formula_and_guests(chains[chains.positions[:, 2] < np.where(is_short, 55, 60)]) == ("CH2", [])
