"""Which format a file is in. The content decides; the name only picks who explains a fault."""

import re
from pathlib import Path, PurePath

from cloud_comp.errors import InputError
from cloud_comp.io import poscar, xyz
from cloud_comp.io.cif import blocks as cif
from cloud_comp.io.frame import Format
from cloud_comp.io.lammps import data as lammps_data
from cloud_comp.io.lammps import dump as lammps_dump
from cloud_comp.io.text.compression import pieces
from cloud_comp.io.text.lines import Lines, decode, wide_encoding

# The surest signature first.
FORMATS = {
    "lammps-dump": Format(r"\.(dump|lammpstrj)\b|^dump\.", lammps_dump.recognises, lammps_dump.frames, streams=True),
    "cif": Format(r"\.m?cif\b", cif.recognises, cif.frames),
    "lammps-data": Format(r"\.(data|lmp)\b|^data\.", lammps_data.recognises, lammps_data.frames),
    "poscar": Format(r"poscar|contcar|xdatcar|\.vasp\b", poscar.recognises, poscar.frames, streams=True),
    "xyz": Format(r"\.(ext)?xyz\b", xyz.recognises, xyz.frames, streams=True),
}
HEAD_BYTES = 1 << 20  # of the content: enough to tell its format
_OTHER_FORMATS = {
    rb"(?m)^(ATOM  |HETATM|CRYST1)": "a PDB file",
    rb"(?im)^ *&(control|system)\b": "a Quantum ESPRESSO input",
    rb"(?m)^ *(lattice_vector|atom_frac) ": "an FHI-aims geometry",
    rb"(?im)^ *%block ": "a CASTEP or SIESTA input",
    rb"(?m)^ *PRIMCOORD": "an XSF file",
    rb"^Number of particles": "an AtomEye CFG file",
    rb"^ *vasp\.\d|<modeling>": "a VASP output",
}


def checked_format(name: str | None) -> Format | None:
    if name is not None and (not isinstance(name, str) or name.lower() not in FORMATS):
        raise InputError(f"There is no format {name!r}: choose from {', '.join(sorted(FORMATS))}.")
    return FORMATS[name.lower()] if name else None


def find_format(head: bytes, name: str) -> Format:
    """From the first bytes of the decompressed content, and the file's name."""
    lines = decode(_before_damage(head[:HEAD_BYTES]))
    if found := _by_content(lines):
        return found
    for signature, kind in _OTHER_FORMATS.items():
        if re.search(signature, lines.block(0, 500)):
            raise InputError(
                f"The file looks like {kind}, which is not read: convert it with `ase convert FILE out.xyz`."
            )
    if lines[0].startswith("version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer, not the structure itself: fetch it with `git lfs pull`.")
    if re.match(r"(?i)<(!doctype html|html)", lines[lines.next_filled(0)]):
        raise InputError("The file is a web page, not a structure: download the raw file.")
    if found := _by_name(name):
        return found
    raise InputError("The file is in none of the formats that are read: CIF, POSCAR, XYZ, LAMMPS data or LAMMPS dump.")


def is_structure_file(path: Path) -> bool:
    """Whether a file's name or its first lines mark it as a structure, sound or not."""
    if _by_name(path.name):
        return True
    try:
        with path.open("rb") as file:
            return _by_content(decode(next(pieces(file, HEAD_BYTES), b""))) is not None
    except (InputError, OSError):
        return False


def _before_damage(head: bytes) -> bytes:
    """A crash can leave zeros in a trajectory, which cost only their frame."""
    end = -1 if wide_encoding(head) else head.find(b"\0")
    return head[:end] if end > 0 and head.count(b"\n", 0, end) > 2 and head[:end].isascii() else head


def _by_content(lines: Lines) -> Format | None:
    return next((format for format in FORMATS.values() if format.recognises(lines)), None)


def _by_name(name: str) -> Format | None:
    return next((format for format in FORMATS.values() if re.search(format.names, PurePath(name).name.lower())), None)
