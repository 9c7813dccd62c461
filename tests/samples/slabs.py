"""Small slabs and sheets, bare or with adsorbates, of the kinds that DFT papers use."""

import numpy as np
from ase import Atom, Atoms
from ase.build import add_adsorbate, fcc111, graphene, surface
from ase.spacegroup import crystal

from tests.structures import cubic, jittered, scrambled


def with_upright_adsorbate(atoms, element, rise, over=None):
    """Add a vertical chain of atoms at the heights `rise` above the highest atom, or the highest of element `over`."""
    base = max((atom for atom in atoms if over in (None, atom.symbol)), key=lambda atom: atom.z).position
    return atoms + Atoms(element, [np.add(base, [0, 0, height]) for height in rise])


def top_replaced(atoms, old, new, count=1):
    """Replace the highest atoms of one element by another, in place."""
    atoms.symbols[sorted(np.flatnonzero(atoms.symbols == old), key=lambda atom: -atoms[atom].z)[:count]] = new
    return atoms


def single_atom_site(metal, ligand, height):
    """Return graphene with a metal atom `height` above a divacancy whose four neighbours are `ligand` atoms."""
    sheet = graphene(size=(5, 5, 1), vacuum=8)
    centre = sheet.positions[[24, 25]].mean(axis=0)
    del sheet[[24, 25]]
    sheet.symbols[np.argsort(np.linalg.norm(sheet.positions - centre, axis=1))[:4]] = ligand
    return sheet + Atom(metal, np.add(centre, [0, 0, height]))


def platinum(element=None, *place, **options):
    """Return four layers of Pt (111), optionally with an adsorbate placed by `add_adsorbate`."""
    slab = fcc111("Pt", (2, 2, 4), vacuum=8, periodic=True)
    if element:
        add_adsorbate(slab, element, *place, **options)
    return slab


def magnesia():
    """Return four layers of MgO (100)."""
    return surface(cubic("MgO", "rocksalt", 4.21, 1), (1, 0, 0), 2, vacuum=8, periodic=True).repeat((2, 2, 1))


def rutile_110():
    """Return four trilayers of TiO2 (110). The last atom is a bridging oxygen."""
    unit = crystal("TiO", [(0, 0, 0), (0.305, 0.305, 0)], spacegroup=136, cellpar=[4.59, 4.59, 2.96, 90, 90, 90])
    slab = surface(unit, (1, 1, 0), 6, vacuum=8, periodic=True).repeat((1, 3, 1))
    levels = np.unique(slab.positions[slab.symbols == "Ti", 2].round(2))
    slab = slab[np.abs(slab.positions[:, 2] - levels[1:5].mean()) < np.ptp(levels[1:5]) / 2 + 1.5]
    return slab[np.argsort(slab.positions[:, 2])]


def hydrogen_on_a_cluster():
    """Return a Ni4 tetrahedron on MgO (100), with H on its apex."""
    slab = cubic("MgO", "rocksalt", 4.21, (3, 3, 2))
    slab.center(vacuum=8, axis=2)
    corners = [(0, 0, 0), (2.5, 0, 0), (1.25, 2.17, 0), (1.25, 0.72, 2.04), (1.25, 0.72, 3.55)]
    return slab + Atoms("Ni4H", np.add(corners, (2.1, 0, slab.positions[:, 2].max() + 2)))


def rectangular_graphene():
    places = [(0, 0, 0), (0, 1.42, 0), (1.23, 2.13, 0), (1.23, 3.55, 0)]
    return Atoms("C4", places, cell=[2.46, 4.26, 3], pbc=True).repeat((5, 6, 1))


def graphene_oxide():
    """Return 120 atoms of graphene with 20 epoxide and 10 hydroxyl groups, on both sides."""
    sheet = rectangular_graphene()
    for place, carbon in enumerate(sheet.positions[::4].copy()):
        side = [1, 1, (-1) ** place]
        group = ("O", [(0, 0.71, 1.25)]) if place % 3 else ("OH", [(0, 0, 1.45), (0.9, 0, 1.8)])
        sheet += Atoms(group[0], carbon + np.multiply(group[1], side))
    sheet.center(vacuum=8, axis=2)
    return sheet


def warm_slab(atoms, noise=0.04):
    """Return a jittered and scrambled copy, periodic in every direction if in any, and each atom's former index."""
    atoms.pbc = atoms.pbc.any()
    return scrambled(jittered(atoms, noise), 1)
