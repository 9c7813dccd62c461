"""However a CIF states its symmetry, it gives the same atoms."""

import gemmi
import numpy as np
import pytest
import spglib

from cloud_comp.io.crystal.space_groups import find_settings
from tests.io.samples import NAME, cif, composition, edited, read

STRIDE = 9  # every symbol is resolved, and every so many settings also go through the whole reader
SITE = "C 0.113 0.271 0.397 1"
CUPRITE = ([4.27] * 3, "Cu 0 0 0 1", "O .25 .25 .25 1")


def cell_for(group):
    if group.crystal_system_str() == "monoclinic":
        return [41, 53, 67, *(101 if axis == group.monoclinic_unique_axis() else 90 for axis in "abc")]
    return {
        "triclinic": [41, 53, 67, 81, 97, 103],
        "orthorhombic": [41, 53, 67, 90, 90, 90],
        "tetragonal": [41, 41, 67, 90, 90, 90],
        "cubic": [41, 41, 41, 90, 90, 90],
    }.get(group.crystal_system_str(), [41, 41, 41, 73, 73, 73] if group.ext == "R" else [41, 41, 67, 90, 90, 120])


def full_symbols():
    """spglib's, by operations: an independent table."""
    symbols = {}
    for number in range(1, 531):
        kind = spglib.get_spacegroup_type(number)
        if group := gemmi.find_spacegroup_by_ops(gemmi.symops_from_hall(kind.hall_symbol)):
            symbols.setdefault(group.xhm(), kind.international_full.replace("_", ""))
    return symbols


def places(structure):
    scaled = structure.positions @ np.linalg.inv(structure.lattice)
    return sorted(map(tuple, (scaled.round(4) % 1).tolist()))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_setting_by_short_symbol_full_symbol_and_operations():
    full = full_symbols()
    for place, group in enumerate(gemmi.spacegroup_table()):
        cell, origin = cell_for(group), f" :{group.ext}" if group.ext in ("1", "2") else ""
        symbols = {group.xhm(), group.short_name() + origin, full.get(group.xhm(), group.hm) + origin}
        for symbol in sorted(symbols):
            settings = [setting.operations() for setting in find_settings(symbol, gemmi.UnitCell(*cell))]
            # The double glide e of Cmme, Ccce and their kin stands for two origins, between which the sites decide.
            assert group.operations() in settings, symbol
            assert len(settings) == 1 or (group.number in (67, 68) and "e" in symbol), symbol
        if place % STRIDE == 0:
            listed = "\n".join(f"'{operation.triplet()}'" for operation in group.operations())
            expected = places(read(cif(cell, f"loop_\n_symmetry_equiv_pos_as_xyz\n{listed}", SITE)))
            assert len(expected) == len(group.operations())
            for symbol in (symbol for symbol in symbols if "e" not in symbol):
                np.testing.assert_allclose(places(read(cif(cell, f"{NAME} '{symbol}'", SITE))), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("symbol", "same"),
    [("P21/b21/n21/m", "Pbnm"), ("P4/m-32/m", "Pm-3m"), ("P6_3/m2/m2/c", "P63/mmc"), ("Bmeb", "Bmab")],
)
def test_symbols_without_spaces(symbol, same):
    cell = cell_for(gemmi.SpaceGroup(same))
    assert places(read(cif(cell, f"{NAME} {symbol}", SITE))) == places(read(cif(cell, f"{NAME} {same}", SITE)))


@pytest.mark.parametrize("origin", "12")
@pytest.mark.parametrize(
    "symmetry",
    [
        f"{NAME} Pn-3m\n_space_group_IT_coordinate_system_code {{}}",
        "_space_group.IT_number 224\n_space_group.IT_coordinate_system_code {}",
        f"{NAME} 'P n -3 m (origin choice {{}})'",
        f"{NAME} 'P 42/n -3 2/m, origin {{}}'",
        f"{NAME} 'Pn-3m O{{}}'",
        "_space_group.name_H-M_ref '''P n -3 m:{}'''",
    ],
)
def test_a_stated_origin_is_followed_wherever_it_stands(symmetry, origin):
    structure = read(cif(CUPRITE[0], symmetry.format(origin), *CUPRITE[1:]))
    assert composition(structure) == ({"Cu": 4, "O": 2} if origin == "2" else {"Cu": 2, "O": 4})
    assert structure.warnings == ()


def test_a_number_leaves_the_axes_open_unless_a_code_gives_them():
    cell, number = [41, 53, 67], "_space_group_IT_number 62"
    assert "P n m a was assumed" in read(cif(cell, number, SITE)).warnings[0]
    assert "'Pxyz' is unknown" in read(cif(cell, f"{number}\n{NAME} Pxyz", SITE)).warnings[0]
    coded = read(cif(cell, f"{number}\n_space_group_IT_coordinate_system_code cab", SITE))
    assert (places(coded), coded.warnings) == (places(read(cif(cell, f"{NAME} Pbnm", SITE))), ())


def test_forgotten_centring_is_added_but_not_to_a_primitive_cell():
    text = cif(
        [5, 6, 7, 90, 90, 90], f"{NAME} I222\nloop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-x,-y,z\n-x,y,-z\nx,-y,-z", SITE
    )
    assert len(read(text).numbers) == 8 and "centring" in read(text).warnings[0]
    assert len(read(edited(text, "-x,y,-z\nx,-y,-z", "y,x,-z\n-y,-x,-z")).numbers) == 4
