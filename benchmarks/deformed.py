"""Dislocated metals, relaxed or heated with LAMMPS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files

import numpy as np
from ase import Atoms
from ase.build import bulk, make_supercell

from tests.dislocated import fault_tetrahedron, prismatic_loop, straight

METALS = {
    "Cu": ("fcc", 3.615, "Cu_mishin1.eam.alloy"),
    "Al": ("fcc", 4.045, "Al_mm.eam.fs"),
    "Fe": ("bcc", 2.855, "Fe_mm.eam.fs"),
    "W": ("bcc", 3.165, "W_zhou.eam.alloy"),
    "Mg": ("hcp", 3.184, "Mg_mm.eam.fs"),
    "Zr": ("hcp", 3.234, "Zr_mm.eam.fs"),
}
HELD_SKIN = 5.0  # Å of a cylinder that keep their elastic displacement

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Case:
    kind: str  # line, loop, damage, or a tangle that strain makes; only that is not relaxed first
    metal: str
    build: Callable[[Atoms], Atoms]
    kelvin: float = 0.0
    steps: int = 200


def _line(burgers: tuple[float, ...], period: tuple[float, ...]) -> Callable[[Atoms], Atoms]:
    return partial(straight, burgers=burgers, period=period, radius=32.0, centre=(0.4, 0.7))


def _loop(size: int, share: float, radius: float, extra: bool) -> Callable[[Atoms], Atoms]:
    return lambda unit: prismatic_loop(unit.repeat(size), share * unit.cell.sum(axis=0), radius, extra)


def _perfect_fcc_loop(unit: Atoms) -> Atoms:
    return prismatic_loop(unit.repeat(12), np.array([0.5, 0.5, 0]) @ unit.cell, 11.0, extra=True)


def _block(unit: Atoms, size: Triple) -> Atoms:
    return (unit if unit.cell.orthorhombic else make_supercell(unit, [(1, 0, 0), (1, 2, 0), (0, 0, 1)])).repeat(size)


def _strained_voids(size: Triple, strain: Triple) -> Callable[[Atoms], Atoms]:
    """Two voids throw out dislocations under a sudden strain."""

    def build(unit: Atoms) -> Atoms:
        block = _block(unit, size)
        for centre in np.array([(0.3, 0.3, 0.3), (0.7, 0.65, 0.75)]) @ block.cell:
            block = block[np.linalg.norm(block.positions - centre, axis=1) > 6.0]
        return _strained(block, strain)

    return build


def _strained_loops(size: Triple, vectors: list[Triple], strain: Triple) -> Callable[[Atoms], Atoms]:
    """Vacancy loops, with Burgers vectors in the axes of the unit, bow out under a sudden strain and meet."""

    def build(unit: Atoms) -> Atoms:
        block = _block(unit, size)
        for burgers in np.array(vectors) @ unit.cell:
            block = prismatic_loop(block, burgers, 12.0, extra=False)
            block.positions += np.array([0.45, 0.3, 0.35]) @ block.cell
            block.wrap()
        return _strained(block, strain)

    return build


def _strained(block: Atoms, strain: Triple) -> Atoms:
    block.set_cell(block.cell * (1 + np.array(strain)), scale_atoms=True)
    return block


def _interstitials(size: Triple, share: float) -> Callable[[Atoms], Atoms]:
    """Dumbbells at random, as after heavy irradiation. They gather into loops that run into each other."""

    def build(unit: Atoms) -> Atoms:
        block, random = _block(unit, size), np.random.default_rng(0)
        split = random.choice(len(block), round(share * len(block)), replace=False)
        half, added = random.choice((-0.55, 0.55), (len(split), 3)), block[split]
        block.positions[split] -= half
        added.positions += half
        block += added
        block.set_cell(block.cell * np.cbrt(1 + share), scale_atoms=True)
        return block

    return build


def _strained_wire(size: Triple, radius: float, strain: Triple) -> Callable[[Atoms], Atoms]:
    def build(unit: Atoms) -> Atoms:
        block = unit.repeat(size)
        wire = block[np.linalg.norm(block.positions[:, :2] - block.cell.lengths()[:2] / 2, axis=1) < radius]
        _strained(wire, strain).center(vacuum=10.0, axis=(0, 1))
        return wire

    return build


_FCC, _BCC = [(0.5, 0.5, 0), (0, 0.5, -0.5), (0.5, 0, 0.5)], [(0.5, 0.5, 0.5), (0.5, -0.5, 0.5), (0.5, 0.5, -0.5)]
_HCP = [(1, 0, 0), (0, 1, 0), (1, 1, 0)]
CASES = {
    "Cu edge": Case("line", "Cu", _line((0.5, -0.5, 0), (1.5, 1.5, -3))),
    "Cu edge, 700 K": Case("line", "Cu", _line((0.5, -0.5, 0), (1.5, 1.5, -3)), 700),
    "Al 60 degrees, 300 K": Case("line", "Al", _line((0.5, 0, -0.5), (2.5, -2.5, 0)), 300),
    "Fe edge, 600 K": Case("line", "Fe", _line((0.5, 0.5, 0.5), (2, 2, -4)), 600),
    "W screw, 1500 K": Case("line", "W", _line((0.5, 0.5, 0.5), (2.5, 2.5, 2.5)), 1500),
    "Mg basal edge": Case("line", "Mg", _line((1, 0, 0), (3, 6, 0))),
    "Zr prismatic edge, 500 K": Case("line", "Zr", _line((1, 0, 0), (0, 0, 3)), 500),
    "Fe interstitial loop": Case("loop", "Fe", _loop(14, 1 / 2, 10.0, True)),
    "W vacancy loop, 900 K": Case("loop", "W", _loop(14, 1 / 2, 13.0, False), 900),
    "Al Frank loop": Case("loop", "Al", _loop(11, 1 / 3, 12.0, False)),
    "Cu dissociated loop, 300 K": Case("loop", "Cu", _perfect_fcc_loop, 300),
    "Cu tetrahedron, 500 K": Case("loop", "Cu", lambda unit: fault_tetrahedron(unit.repeat(11), 3.615, 8), 500),
    "Cu voids, 300 K": Case("tangle", "Cu", _strained_voids((13, 13, 13), (0.035, 0.035, -0.075)), 300, 1000),
    "Al voids, 500 K": Case("tangle", "Al", _strained_voids((12, 12, 12), (-0.04, -0.04, 0.1)), 500, 1000),
    "Al voids, squeezed": Case("tangle", "Al", _strained_voids((12, 12, 12), (0.05, 0.05, -0.09)), 300, 1000),
    "Fe interstitials, 900 K": Case("damage", "Fe", _interstitials((15, 15, 15), 0.035), 900, 800),
    "Zr voids, 300 K": Case("tangle", "Zr", _strained_voids((16, 10, 10), (0.07, -0.06, 0.0)), 300, 1000),
    "Al loops, 300 K": Case("tangle", "Al", _strained_loops((13, 13, 13), _FCC, (0.025, 0.025, -0.055)), 300, 700),
    "Fe loops, 300 K": Case("tangle", "Fe", _strained_loops((17, 17, 17), _BCC, (0.025, 0.025, -0.055)), 300, 700),
    "W loops, 900 K": Case("tangle", "W", _strained_loops((16, 16, 16), _BCC, (0.04, -0.045, 0.0)), 900, 500),
    "Mg loops, 300 K": Case("tangle", "Mg", _strained_loops((18, 11, 11), _HCP, (0.03, -0.035, 0.0)), 300, 700),
    "Zr loops, 500 K": Case("tangle", "Zr", _strained_loops((18, 11, 11), _HCP, (-0.035, 0.03, 0.0)), 500, 700),
    "Cu wire, 300 K": Case("tangle", "Cu", _strained_wire((9, 9, 18), 15.0, (-0.03, -0.03, 0.13)), 300, 1500),
    "Cu wire, thick": Case("tangle", "Cu", _strained_wire((13, 13, 15), 22.0, (-0.03, -0.03, 0.13)), 300, 1000),
    "Cu wire, squeezed": Case("tangle", "Cu", _strained_wire((13, 13, 15), 22.0, (0.04, 0.04, -0.11)), 300, 1000),
    "Al wire, 300 K": Case("tangle", "Al", _strained_wire((11, 11, 14), 21.0, (-0.04, -0.04, 0.17)), 300, 1000),
}


def simulate(case: Case) -> Atoms:
    from lammps import lammps

    lattice, a, potential = METALS[case.metal]
    atoms = case.build(bulk(case.metal, lattice, a=a, cubic=lattice != "hcp"))
    lengths = atoms.cell.lengths()
    atoms = Atoms(atoms.numbers, atoms.get_scaled_positions() * lengths, cell=lengths, pbc=True)
    run = lammps(cmdargs=["-screen", "none", "-log", "none"])
    run.commands_list(["units metal", "atom_modify map yes", "region box block 0 {} 0 {} 0 {}".format(*lengths)])
    run.command("create_box 1 box")
    run.create_atoms(len(atoms), None, [1] * len(atoms), atoms.positions.ravel().tolist())
    style = potential.partition(".")[2].replace(".", "/")
    path = files("lammps") / "share/lammps/potentials" / potential
    script = [f"pair_style {style}", f'pair_coeff * * "{path}" {case.metal}', "neighbor 1.0 bin"]
    if case.kind == "line":
        inner = lengths[0] / 2 - 10.0 - HELD_SKIN
        script += [f"region in cylinder z {lengths[0] / 2} {lengths[1] / 2} {inner} INF INF", "group free region in"]
        script += ["group held subtract all free", "fix hold held setforce 0 0 0"]
    else:
        script.append("group free union all")
    if case.kind != "tangle":
        script.append("minimize 0 1e-3 150 300")
    if case.kelvin:
        script += [f"velocity free create {2 * case.kelvin} 1", "timestep 0.004", "fix move free nve"]
        script += [f"fix heat free langevin {case.kelvin} {case.kelvin} 1.0 1", f"run {case.steps}"]
    run.commands_list(script)
    atoms.positions = np.array(run.gather_atoms("x", 1, 3)).reshape(-1, 3)
    run.close()
    return atoms
