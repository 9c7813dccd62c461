"""The planes, parallel directions and mismatch of two crystals that meet."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc100, fcc111, graphene, make_supercell
from ase.cluster import Octahedron

from cloud_comp import analyze
from tests.structures import cubic, jittered, scrambled, si_gaas, stacked


def interfaces(atoms, seed=1):
    """Return each material's one interface, by formula."""
    found = {}
    for material in analyze(scrambled(atoms, seed)[0]).materials:
        (found[material.formula],) = material.interfaces
    return found


def unsigned(indices):
    return tuple(sorted(map(abs, indices), reverse=True))


def direction_families(interface):
    return {(unsigned(own), unsigned(partner)) for own, partner in interface.epitaxy.directions}


def strained_onto(lower, upper, gap):
    """Put `upper` above `lower`, with its two in-plane periods mapped onto those of `lower`."""
    whole, upper = lower.copy(), upper.copy()
    upper.set_cell([*lower.cell[:2], upper.cell[2]], scale_atoms=True)
    upper.positions[:, 2] += lower.positions[:, 2].max() + gap - upper.positions[:, 2].min()
    whole += upper
    whole.center(vacuum=8, axis=2)
    return whole


def supercell(atoms, in_plane):
    return make_supercell(atoms, [[*in_plane[0], 0], [*in_plane[1], 0], [0, 0, 1]])


def boron_nitride():
    return graphene("BN", a=2.5, vacuum=5)


@pytest.mark.parametrize("vacuum", [0.0, 15.0], ids=["superlattice", "slab"])
def test_gallium_arsenide_on_silicon_is_cube_on_cube(vacuum):
    found = interfaces(jittered(si_gaas((2, 2, 3), vacuum), 0.04))
    for interface in found["Si"], found["GaAs"]:
        assert (interface.hkl, interface.partner_hkl, interface.epitaxial) == ((1, 0, 0), (1, 0, 0), True)
        assert direction_families(interface) == {((1, 1, 0), (1, 1, 0))}
        assert all(np.dot(own, interface.hkl) == 0 for own, _ in interface.epitaxy.directions)
        assert interface.epitaxy.mismatch < 0.01


def test_iron_on_magnesia_is_rotated_by_45_degrees():
    iron = supercell(cubic("Fe", "bcc", 2.87, (2, 2, 5)), [(1, -1), (1, 1)])
    found = interfaces(strained_onto(cubic("MgO", "rocksalt", 4.21, (2, 2, 3)), iron, 2.1))
    assert found["Fe"].hkl == found["MgO"].hkl == (1, 0, 0)
    assert direction_families(found["Fe"]) == {((1, 0, 0), (1, 1, 0))}
    assert direction_families(found["MgO"]) == {((1, 1, 0), (1, 0, 0))}


def test_the_mismatch_of_an_unstrained_pair_is_measured():
    found = interfaces(strained_onto(fcc111("Cu", (9, 9, 5), vacuum=5), fcc111("Ag", (8, 8, 5), vacuum=5), 2.3))
    assert found["Cu"].hkl == found["Ag"].hkl == (1, 1, 1)
    assert found["Cu"].epitaxy.mismatch == pytest.approx(1 / 8.5, abs=0.003)


def test_a_twisted_pair_has_planes_but_is_not_epitaxial():
    lower = supercell(fcc100("Au", (2, 2, 6), vacuum=5), [(2, 1), (-1, 2)])
    upper = supercell(fcc100("Al", (2, 2, 6), vacuum=5), [(2, -1), (1, 2)])
    for interface in interfaces(strained_onto(lower, upper, 2.3)).values():
        assert (interface.hkl, interface.epitaxial, interface.epitaxy) == ((1, 0, 0), False, None)


@pytest.mark.parametrize("twisted", [False, True])
def test_two_sheets_are_epitaxial_unless_twisted(twisted):
    lower = supercell(graphene(vacuum=5), [(3, 1), (-1, 2)])
    upper = supercell(boron_nitride(), [(3, 2), (-2, 1)] if twisted else [(3, 1), (-1, 2)])
    for interface in interfaces(strained_onto(lower, upper, 3.35)).values():
        assert (interface.hkl, interface.epitaxial) == ((0, 0, 1), not twisted)


def test_a_core_in_its_shell_is_epitaxial_without_a_plane():
    atoms = cubic("Ag", "fcc", 4.08, 9)
    radius = np.linalg.norm(atoms.positions - 4 * 4.08, axis=1)
    for interface in interfaces(Atoms(np.where(radius < 10, 79, 47), atoms.positions)[radius < 16.5]).values():
        assert interface.hkl is None
        assert len(interface.epitaxy.directions) == 3
        assert direction_families(interface) == {((1, 1, 0), (1, 1, 0))}


def test_the_flat_junction_inside_a_janus_particle_has_its_plane():
    atoms = Octahedron("Au", 10, 3)
    offsets = atoms.positions - atoms.positions.mean(axis=0)
    found = interfaces(jittered(Atoms(np.where(offsets.sum(axis=1) > 0, 79, 47), offsets), 0.08))
    assert [(interface.hkl, interface.epitaxial) for interface in found.values()] == [((1, 1, 1), True)] * 2


def test_a_supported_particle_has_its_contact_plane_and_mismatch():
    support = cubic("MgO", "rocksalt", 4.21, (7, 7, 2))
    metal = bulk("Ag", "fcc", a=4.09, cubic=True).repeat((4, 4, 3))
    metal.positions += [6.3, 6.3, support.positions[:, 2].max() + 2.5]
    atoms = support + metal
    atoms.center(vacuum=8, axis=2)
    found = interfaces(atoms)
    assert found["Ag"].hkl == found["MgO"].hkl == (1, 0, 0)
    assert found["Ag"].epitaxy.mismatch == pytest.approx(0.029, abs=0.003)


def test_a_crystal_against_a_melt_still_has_its_plane():
    melt = jittered(cubic("Al", "fcc", 4.08, (4, 4, 4)), 0.55)
    found = interfaces(stacked(cubic("Au", "fcc", 4.08, (4, 4, 4)), melt))
    assert (found["Au"].hkl, found["Au"].partner_hkl, found["Au"].epitaxial) == ((1, 0, 0), None, False)
