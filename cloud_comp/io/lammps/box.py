"""The box and the units that LAMMPS data files and dumps share."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.io.frame import BOHR

_LENGTH_UNITS = {
    "nano": (10.0, "nm"),
    "electron": (BOHR, "bohr"),
    "micro": (1e4, "µm"),
    "cgs": (1e8, "cm"),
    "si": (1e10, "m"),
}


def box_vectors(lengths: Floats, tilts: Sequence[float]) -> Floats:
    xy, xz, yz = tilts
    return np.array([[lengths[0], 0, 0], [xy, lengths[1], 0], [xz, yz, lengths[2]]])


def length_unit(style: str) -> tuple[float, list[str]]:
    """Å per unit of length in a `units` style that the file states, and warnings."""
    if style == "lj":
        return 1.0, ["The file is in reduced Lennard-Jones units; its lengths were read as Å."]
    if style not in _LENGTH_UNITS:
        return 1.0, []
    factor, unit = _LENGTH_UNITS[style]
    return factor, [f"The file states units {style}, so its lengths were converted from {unit} to Å."]
