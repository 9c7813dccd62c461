"""Whole reports of crystals whose structure type is easily mistaken."""

import numpy as np
import pytest
from ase import Atom, Atoms
from ase.build import fcc111, graphene, surface
from ase.spacegroup import crystal
from scipy.spatial.transform import Rotation

from cloud_comp import analyze
from tests.facts import OVERLAP, facts, sheet_facts, slab_facts
from tests.samples.crystals import superionic_ice
from tests.structures import cubic, jittered, of_type


def hybrid_perovskite():
    atoms = of_type("oP48_CH3NH3PbBr3_perovskite_hybrid", scale=1.06)
    atoms.symbols[atoms.symbols == "Br"] = "I"
    return atoms


def polytype(sequence):
    """Return CsSnI3 with its CsI3 layers in this stacking sequence."""
    atoms, steps = Atoms(cell=[8.9, 8.9, 3.63 * len(sequence), 90, 90, 60], pbc=True), [*map("ABC".index, sequence)]
    for level, (own, above) in enumerate(zip(steps, np.roll(steps, -1), strict=True)):
        places = np.add([(0, 0, 0), (0.5, 0, 0), (0, 0.5, 0), (0.5, 0.5, 0)], [own / 3, own / 3, level / len(steps)])
        tin = [(-own - above) / 3, (-own - above) / 3, (level + 0.5) / len(steps)]
        atoms += Atoms("CsI3Sn", np.vstack([places, tin]) @ atoms.cell)
    return atoms


def bismuth_copper_oxyselenide():
    sites = [(0.25, 0.25, 0.14), (0.75, 0.25, 0.5), (0.25, 0.25, 0.676), (0.75, 0.25, 0)]
    return crystal("BiCuSeO", sites, spacegroup=129, setting=2, cellpar=[3.92, 3.92, 8.93, 90, 90, 90])


def stretched_film():
    film = fcc111("Al", (1, 1, 7), vacuum=8, periodic=True)
    film.set_cell(film.cell * [[1.05], [1.05], [0.945]], scale_atoms=True)
    return film


def hot_cristobalite():
    silica = of_type("C9_SiO2_cristobalite_beta").repeat(4)
    silica.positions[silica.numbers == 8] += np.random.default_rng(0).normal(0, 0.4, (256, 3))
    return silica


def silicon_in_its_melt():
    silicon = cubic("Si", "diamond", 5.43, (4, 4, 10))
    molten = silicon.positions[:, 2] > 21
    silicon.positions[molten] += np.random.default_rng(0).normal(0, 0.55, (molten.sum(), 3))
    return silicon


def rotating_anions():
    """Return a rocksalt arrangement of K and randomly oriented SO4."""
    salt, rng = cubic("KCl", "rocksalt", 7.0, 3), np.random.default_rng(0)
    arms = 0.83 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    for centre in salt.positions[salt.numbers == 17]:
        salt += Atoms("O4", centre + Rotation.random(random_state=rng).apply(arms))
    salt.symbols[salt.numbers == 17] = "S"
    return salt


def porous_sheet():
    """Return benzene rings joined at every other carbon, with hydrogen on the rest."""
    sheet = graphene(size=(3, 3, 1), vacuum=8)
    hole = 2 * sheet.positions[1] - sheet.positions[0]
    away = (sheet + Atom("X", hole)).get_distances(-1, range(len(sheet)), mic=True, vector=True)
    ring = np.linalg.norm(away, axis=1) < 1.5
    sheet.positions[ring] += 0.25 * away[ring]
    sheet.symbols[ring] = "H"
    return sheet.repeat((2, 2, 1))


def corundum_without_its_cell():
    slab = surface(of_type("D51_Al2O3_corundum"), (1, 1, 1), 2, vacuum=5).repeat((3, 3, 1))
    slab.wrap()
    return Atoms(slab.numbers, slab.positions)


SMALL_CELLS = {
    "Bi2Te3 monolayer": (
        lambda: of_type("hP5_Bi2Te3_monolayer").repeat((3, 3, 1)),
        {"2D tetradymite Bi2Te3": sheet_facts(terminations="Te")},
    ),
    "hybrid perovskite": (hybrid_perovskite, {"3D orthorhombic perovskite CH3NH3PbI3": {"molecules": {"CH3NH3": 4}}}),
    "BiCuSeO": (bismuth_copper_oxyselenide, {"3D ZrCuSiAs-type CuBiSeO": {}}),
    "unlisted polytype": (lambda: polytype("ABCACACACAC"), {"3D crystalline CsSnI3 (P-3m1)": {}}),
    "film under 5% strain": (stretched_film, {"2D strained fcc Al": slab_facts("111", 7)}),
}


@pytest.mark.parametrize("case", SMALL_CELLS)
def test_a_small_relaxed_cell_gets_its_structure_type(case):
    build, expected = SMALL_CELLS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


DISORDERED = {
    "hot cristobalite": (hot_cristobalite, {"3D beta-cristobalite SiO2": {}, "warnings": OVERLAP}),
    "freely rotating anions": (rotating_anions, {"3D crystalline KSO4": {"molecules": {"SO4": 108}}}),
    "superionic ice": (
        superionic_ice,
        {"3D crystalline ice (Im-3m)": {"formula": "H2O", "mobile": "H"}, "warnings": OVERLAP},
    ),
    "crystal beside its melt": (
        silicon_in_its_melt,
        {
            "2D diamond-cubic Si": {"touches": "liquid or amorphous Si"},
            "2D liquid or amorphous Si": {"crystalline": False, "touches": "diamond-cubic Si"},
            "warnings": OVERLAP,
        },
    ),
}


@pytest.mark.parametrize("case", DISORDERED)
def test_a_partly_disordered_crystal_keeps_its_lattice(case):
    build, expected = DISORDERED[case]
    assert facts(analyze(build())) == expected


def test_a_porous_hydrocarbon_sheet_is_not_graphene():
    assert facts(analyze(porous_sheet())) == {"2D crystalline C2H": sheet_facts(terminations="C2H")}


def test_an_aluminophosphate_gets_its_zeolite_framework():
    assert facts(analyze(of_type("hP72_AlPO4_P6cc"))) == {
        "3D AFI zeolite AlPO4": {"molecules": {"PO4": 12}},
        "voids": {"channel": 1},
        "channel_directions": 1,
    }


def test_a_piece_of_a_crystal_without_its_cell_keeps_its_structure_type():
    assert analyze(corundum_without_its_cell()).summary.sentence == "A 1.8 nm particle of corundum Al2O3."
