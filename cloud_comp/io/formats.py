"""Which format a text is in. The content decides; the name only picks who explains a fault."""

import re
from pathlib import Path, PurePath

from cloud_comp.errors import InputError
from cloud_comp.io import poscar, xyz
from cloud_comp.io.cif import blocks as cif
from cloud_comp.io.frame import Frame
from cloud_comp.io.lammps import data as lammps_data
from cloud_comp.io.lammps import dump as lammps_dump
from cloud_comp.io.text import Lines, decode

_READERS = (lammps_dump, cif, lammps_data, poscar, xyz)  # the surest signature first
_NAMES = {
    r"\.m?cif\b": cif,
    r"\.(ext)?xyz\b": xyz,
    r"poscar|contcar|xdatcar|\.vasp\b": poscar,
    r"\.(dump|lammpstrj)\b|^dump\.": lammps_dump,
    r"\.(data|lmp)\b|^data\.": lammps_data,
}
_HEAD_BYTES = 1 << 20  # holds the first block of any compressed file
_HEAD_TEXT_BYTES = 1 << 16
_OTHER_FORMATS = {
    rb"(?m)^(ATOM  |HETATM|CRYST1)": "a PDB file",
    rb"(?im)^ *&(control|system)\b": "a Quantum ESPRESSO input",
    rb"(?m)^ *(lattice_vector|atom_frac) ": "an FHI-aims geometry",
    rb"(?im)^ *%block ": "a CASTEP or SIESTA input",
    rb"(?m)^ *PRIMCOORD": "an XSF file",
    rb"^Number of particles": "an AtomEye CFG file",
    rb"^ *vasp\.\d|<modeling>": "a VASP output",
}


def find_frames(lines: Lines, name: str) -> list[Frame]:
    for reader in _READERS:
        if reader.recognises(lines):
            return reader.frames(lines)
    for signature, kind in _OTHER_FORMATS.items():
        if re.search(signature, lines.block(0, 500)):
            raise InputError(
                f"The file looks like {kind}, which is not read: convert it with `ase convert FILE out.xyz`."
            )
    if lines[0].startswith("version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer, not the structure itself: fetch it with `git lfs pull`.")
    if re.match(r"(?i)<(!doctype html|html)", lines[lines.next_filled(0)]):
        raise InputError("The file is a web page, not a structure: download the raw file.")
    for pattern, reader in _NAMES.items():
        if re.search(pattern, PurePath(name).name.lower()):
            return reader.frames(lines)
    raise InputError("The file is in none of the formats that are read: CIF, POSCAR, XYZ, LAMMPS data or LAMMPS dump.")


def is_structure_file(path: Path) -> bool:
    """Whether a file's name or its first lines mark it as a structure, sound or not."""
    if any(re.search(pattern, path.name.lower()) for pattern in _NAMES):
        return True
    try:
        with path.open("rb") as file:
            lines = decode(file.read(_HEAD_BYTES), only=_HEAD_TEXT_BYTES)
    except (InputError, OSError):
        return False
    return any(reader.recognises(lines) for reader in _READERS)
