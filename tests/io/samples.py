"""One small, sound file of each format. All hold the same four atoms in the same triclinic cell."""

from collections import Counter

import numpy as np

from cloud_comp.core.elements import SYMBOLS
from cloud_comp.io import read_bytes

LATTICE = np.array([[5.0, 0.0, 0.0], [1.0, 6.0, 0.0], [-0.5, 1.5, 7.0]])
SCALED = np.array([[0.0, 0.0, 0.0], [0.5, 0.5, 0.5], [0.25, 0.1, 0.1], [0.7, 0.6, 0.6]])
POSITIONS = SCALED @ LATTICE
NUMBERS = [14, 14, 8, 8]

XYZ = """4
Lattice="5.0 0.0 0.0 1.0 6.0 0.0 -0.5 1.5 7.0" Properties=species:S:1:pos:R:3 note="a remark"
Si 0.0 0.0 0.0
Si 2.75 3.75 3.5
O 1.3 0.75 0.7
O 3.8 4.5 4.2
"""
POSCAR = """a remark
1.0
5.0 0.0 0.0
1.0 6.0 0.0
-0.5 1.5 7.0
Si O
2 2
Direct
0.0 0.0 0.0
0.5 0.5 0.5
0.25 0.1 0.1
0.7 0.6 0.6
"""
CIF = """# a remark
data_sample
_cell_length_a 5.0
_cell_length_b 6.08276253
_cell_length_c 7.17635005
_cell_angle_alpha 78.7715309
_cell_angle_beta 93.9952230
_cell_angle_gamma 80.5376778
_symmetry_space_group_name_H-M 'P 1'
loop_
_symmetry_equiv_pos_as_xyz
'x, y, z'
loop_
_atom_site_label
_atom_site_type_symbol
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Si1 Si 0.0 0.0 0.0 1
Si2 Si 0.5 0.5 0.5 1
O1 O 0.25 0.1 0.1 1
O2 O 0.7 0.6 0.6 1
"""
DATA = """a remark

4 atoms
2 atom types

0.0 5.0 xlo xhi
0.0 6.0 ylo yhi
0.0 7.0 zlo zhi
1.0 -0.5 1.5 xy xz yz

Masses

1 28.0855
2 15.999

Atoms # atomic

1 1 0.0 0.0 0.0
2 1 2.75 3.75 3.5
3 2 1.3 0.75 0.7
4 2 3.8 4.5 4.2
"""
DUMP = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
4
ITEM: BOX BOUNDS xy xz yz pp pp pp
-0.5 6.0 1.0
0.0 7.5 -0.5
0.0 7.0 1.5
ITEM: ATOMS id type element x y z
1 1 Si 0.0 0.0 0.0
2 1 Si 2.75 3.75 3.5
3 2 O 1.3 0.75 0.7
4 2 O 3.8 4.5 4.2
"""
NAME = "_symmetry_space_group_name_H-M"
SAMPLES = {"xyz": XYZ, "poscar": POSCAR, "cif": CIF, "data": DATA, "dump": DUMP}


def cif(cell, symmetry, *sites):
    """Each site is `label x y z occupancy`."""
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    columns = [f"_atom_site_{tag}" for tag in ("label", "fract_x", "fract_y", "fract_z", "occupancy")]
    lines = [f"_cell_{tag} {value}" for tag, value in zip(tags, cell, strict=False)]
    return "\n".join(["data_x", *lines, symmetry, "loop_", *columns, *sites, ""])


def read(text, name="file", **options):
    return read_bytes(text.encode() if isinstance(text, str) else text, name, **options)


def edited(text, *changes):
    """`changes` alternate old and new text; an old text that is not there is a fault of the test."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text


def composition(structure):
    return dict(Counter(SYMBOLS[number] for number in structure.numbers))


def assert_is_sample(structure, pbc=(True, True, True)):
    assert structure.numbers.tolist() == NUMBERS
    np.testing.assert_allclose(structure.lattice, LATTICE, atol=1e-4)
    np.testing.assert_allclose(structure.positions, POSITIONS, atol=1e-4)
    assert structure.pbc == pbc
