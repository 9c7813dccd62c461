"""Structures that the tests of comparisons and of reactions share."""

from ase import Atoms
from ase.build import add_adsorbate, fcc111

CO = Atoms("CO", [(0, 0, 0), (0, 0, 1.15)])
HEIGHTS = {"ontop": 1.85, "bridge": 1.45, "fcc": 1.3, "hcp": 1.3}


def platinum(size=3):
    return fcc111("Pt", (size, size, 3), vacuum=9, periodic=True)


def with_co(site, height=None, offsets=((0, 0),), size=3):
    """Return Pt(111) with CO on a `site` in each of some surface cells."""
    slab = platinum(size)
    for offset in offsets:
        add_adsorbate(slab, CO, height or HEIGHTS[site], site, offset=offset)
    slab.info.clear()
    return slab


def with_split_co(offsets=((0, 0),), size=3):
    """Return the atoms of `with_co`, with C and O in hollows of their own."""
    slab = platinum(size)
    for x, y in offsets:
        add_adsorbate(slab, "C", 1.1, "fcc", offset=(x, y))
        add_adsorbate(slab, "O", 1.2, "fcc", offset=(x + 1, y + 1))
    return slab
