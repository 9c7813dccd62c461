"""Structures, and changes to them, that tests in several folders use. `samples/` has the more special ones."""

import numpy as np
from ase import Atoms
from ase.build import bulk, graphene, make_supercell, molecule, mx2
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.core.structure import AtomicStructure


def system_of(atoms):
    """Return the prepared system, with its neighbour lists, that the stages of the analysis take."""
    return prepare(AtomicStructure(atoms.numbers, atoms.positions, atoms.cell.array, tuple(map(bool, atoms.pbc))))


def jittered(atoms, amount, seed=0):
    """Return a copy with Gaussian noise of this standard deviation, in Å, on every coordinate."""
    atoms = atoms.copy()
    atoms.positions += np.random.default_rng(seed).normal(0, amount, atoms.positions.shape)
    return atoms


def scrambled(atoms, seed):
    """Return a copy that is rotated, shifted through the cell boundary and shuffled, and each atom's former index."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(atoms))
    atoms, rotation = atoms[order], Rotation.random(random_state=seed).as_matrix()
    atoms.positions = (atoms.positions + rng.uniform(0, 50, 3)) @ rotation
    atoms.cell = atoms.cell.array @ rotation
    if atoms.pbc.any():
        atoms.wrap()
    return atoms, order


def cubic(formula, kind, a, repeats):
    """Return a supercell of the conventional cubic cell."""
    return bulk(formula, kind, a=a, cubic=True).repeat(repeats)


def stacked(*layers, vacuum=0.0):
    """Stack orthogonal blocks along z, each strained to the first one's footprint."""
    whole = layers[0].copy()
    for layer in layers[1:]:
        layer = layer.copy()
        layer.set_cell([whole.cell[0], whole.cell[1], layer.cell[2]], scale_atoms=True)
        layer.positions += whole.cell[2]
        whole += layer
        whole.cell[2] += layer.cell[2]
    whole.cell[2, 2] += vacuum
    return whole


def si_gaas(repeats=(4, 4, 6), vacuum=15.0):
    """Return GaAs (100) strained onto Si (100)."""
    return stacked(cubic("Si", "diamond", 5.43, repeats), cubic("GaAs", "zincblende", 5.65, repeats), vacuum=vacuum)


def alloyed(atoms, replaced, by, share, seed=0):
    """Return a copy with one element replaced at random. `share` is one probability, or one for each atom."""
    atoms = atoms.copy()
    atoms.symbols[(atoms.symbols == replaced) & (np.random.default_rng(seed).random(len(atoms)) < share)] = by
    return atoms


def perovskite(a_site, b_site, a, repeats):
    """Return a supercell of the cubic perovskite ABO3."""
    sites = [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)]
    return Atoms([a_site, b_site, "O", "O", "O"], scaled_positions=sites, cell=[a] * 3, pbc=True).repeat(repeats)


def sphere(atoms, radius):
    """Cut a non-periodic ball from the middle of an orthogonal cell."""
    ball = atoms[np.linalg.norm(atoms.positions - atoms.cell.lengths() / 2, axis=1) < radius]
    ball.pbc = False
    return ball


def liquid(name, cell, spacing, seed=0):
    """Fill an orthogonal cell with randomly oriented molecules on a jittered grid."""
    rng, counts = np.random.default_rng(seed), np.maximum(np.round(np.array(cell) / spacing), 1).astype(int)
    atoms = Atoms(cell=cell, pbc=True)
    for place in np.ndindex(*counts):
        one = molecule(name)
        one.positions = Rotation.random(random_state=rng).apply(one.positions - one.get_center_of_mass())
        one.positions += (np.array(place) + 0.5) * cell / counts + rng.uniform(-0.15, 0.15, 3)
        atoms += one
    return atoms


def laid_on(lower, upper, gap, vacuum=15.0):
    """Put `upper`, strained to the footprint of `lower`, above it with `gap` between their facing atoms."""
    upper = upper.copy()
    upper.set_cell([lower.cell[0], lower.cell[1], upper.cell[2]], scale_atoms=True)
    upper.positions[:, 2] += lower.positions[:, 2].max() + gap - upper.positions[:, 2].min()
    both = lower + upper
    both.cell[2] = [0, 0, np.ptp(both.positions[:, 2]) + vacuum]
    both.pbc = True
    return both


def polycrystal(unit, edge, n_grains, seed):
    """Return Voronoi grains in a periodic cube, and the grain that each atom was cut from."""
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
    """Return close-packed layers in a stacking sequence such as ABCBA."""
    cell = spacing * np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, len(stacking) * (2 / 3) ** 0.5]])
    scaled = [("ABC".index(layer) / 3,) * 2 + (height / len(stacking),) for height, layer in enumerate(stacking)]
    return Atoms([symbol] * len(stacking), scaled_positions=scaled, cell=cell, pbc=True).repeat((width, width, 1))


def of_type(name, *symbols, scale=1.0):
    """Return the primitive cell of one of the catalogue's types, optionally with other elements on its sublattices."""
    entry = load_catalogue().named(name)[0]
    elements = np.array(list(symbols) or entry.elements)[entry.sublattice]
    return Atoms(elements.tolist(), scaled_positions=entry.sites, cell=scale * entry.primitive, pbc=True)


def methylammonium_lead_iodide(repeats, seed=0):
    """Return cubic CH3NH3PbI3 with each cation in a random orientation."""
    frame = perovskite("Cs", "Pb", 6.3, repeats)
    frame.symbols[frame.numbers == 8] = "I"
    atoms, rng = frame[frame.numbers != 55], np.random.default_rng(seed)
    for centre in frame.positions[frame.numbers == 55]:
        cation = molecule("C2H6")
        cation.symbols[0] = "N"
        cation.positions = Rotation.random(random_state=rng).apply(cation.positions) + centre
        atoms += cation
    return atoms


SHEETS = {
    "C": (lambda: graphene(vacuum=0), 3.35),
    "BN": (lambda: graphene("BN", a=2.5, vacuum=0), 3.33),
    "WS2": (lambda: mx2("WS2", a=3.16, thickness=3.14, vacuum=0), 6.2),
}


def piled(sheets, spacing, periodic=False):
    """Stack sheets of one cell at an even spacing, under vacuum unless `periodic`."""
    whole = Atoms(cell=[*sheets[0].cell[:2], (0, 0, spacing * len(sheets) + 15 * (not periodic))], pbc=True)
    for height, sheet in enumerate(sheets):
        whole += Atoms(sheet.numbers, sheet.positions + np.array([0, 0, height * spacing]))
    return whole


def twisted(name, m, n):
    """Return the commensurate (m, n) twisted bilayer, and its twist in degrees."""
    make, spacing = SHEETS[name]
    sheets = []
    for i, j in ((m, n), (n, m)):
        sheet = make()
        sheet.cell[2] = 0, 0, 10
        sheet = make_supercell(sheet, [[i + j, j, 0], [-j, i, 0], [0, 0, 1]])
        sheet.rotate(-np.degrees(np.arctan2(*sheet.cell[0, 1::-1])), "z", rotate_cell=True)
        sheets.append(sheet)
    return piled(sheets, spacing), np.degrees(np.arccos((m * m + n * n + 4 * m * n) / (2 * (m * m + n * n + m * n))))


def stretched(atoms, *factors):
    """Scale the three cell vectors in place, and the atoms with them."""
    atoms.set_cell(atoms.cell.array * factors, scale_atoms=True)
    return atoms


def rattled_and_scrambled(atoms, noise=0.04, seed=0):
    """Return a warm copy, without ASE's tags, in a random orientation and order."""
    bare = Atoms(atoms.numbers, atoms.positions, cell=atoms.cell, pbc=atoms.pbc)
    return scrambled(jittered(bare, noise, seed), seed)[0]
