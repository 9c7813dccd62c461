"""Which format a file is in. The content decides, and the name only where the content leaves it open."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.io import unread
from cloud_comp.io.cif import blocks as cif
from cloud_comp.io.dft import aims, castep, cp2k, dftb, espresso, poscar, vasp_output
from cloud_comp.io.exchange import ase_files, grids, json_files, sdf, shelx
from cloud_comp.io.frame import Frame
from cloud_comp.io.lammps import data as lammps_data
from cloud_comp.io.lammps import dump as lammps_dump
from cloud_comp.io.library import guarded
from cloud_comp.io.md import cfg, dl_poly, gro, materials_studio, pdb
from cloud_comp.io.text.compression import pieces
from cloud_comp.io.text.lines import Lines, decode, wide_encoding
from cloud_comp.io.xyz import atom_list, kirkland
from cloud_comp.io.xyz import frames as xyz

HEAD_BYTES = 1 << 18  # of the content: enough to tell its format
_NO_NAME = "^$"
_OTHER_EXTENSION = re.compile(r"\.([ct]sv|xlsx?|ods|docx?|pdf|png|jpe?g|svg|html?|ya?ml|toml|py|sh|ipynb|np[yz])$")


@dataclass(frozen=True)
class Format:
    names: str  # pattern of the file names that only this format has, in lower case
    signature: Callable[[Lines], bool] | bytes  # a test of the first lines, or a pattern of the first bytes
    find: Callable[[Any], list[Frame]]  # from the lines or the bytes, as the signature is
    title: str = ""  # in messages; empty for a reader that explains every fault itself
    streams: bool = False

    def frames(self, data: bytes) -> list[Frame]:
        content = data if isinstance(self.signature, bytes) else decode(data)
        return guarded(self.find, self.title, content) if self.title else self.find(content)


# In the order in which they are tried: fixed layouts before looser ones, and keywords that may stand anywhere last.
FORMATS = {
    "ase-traj": Format(r"\.traj$", ase_files.TRAJ_MAGIC, ase_files.traj_frames, "ASE trajectory"),
    "ase-db": Format(_NO_NAME, ase_files.DB_MAGIC, ase_files.db_frames, "ASE database"),
    "json": Format(_NO_NAME, json_files.MAGIC, json_files.frames, "JSON file"),
    "lammps-dump": Format(r"\.(dump|lammpstrj)\b|^dump\.", lammps_dump.recognises, lammps_dump.frames, streams=True),
    "cif": Format(r"\.m?cif\b", cif.recognises, cif.frames),
    "lammps-data": Format(r"\.(data|lmp)\b|^data\.", lammps_data.recognises, lammps_data.frames),
    "dl-poly": Format(r"^(revcon|history)$", dl_poly.recognises, dl_poly.frames, "DL_POLY file"),
    "poscar": Format(r"poscar|contcar|xdatcar|\.vasp\b", poscar.recognises, poscar.frames, streams=True),
    "gro": Format(r"\.gro$", gro.recognises, gro.frames, "GRO file"),
    "cube": Format(r"\.cube?$", grids.recognises_cube, grids.cube_frames, "cube file"),
    "sdf": Format(r"\.(sdf|mol)$", sdf.recognises, sdf.frames, "SDF file"),
    "dftb": Format(r"\.gen$|^dftb_in\.hsd$", dftb.recognises, dftb.frames, "DFTB+ file"),
    "kirkland": Format(_NO_NAME, kirkland.recognises, kirkland.frames, "Kirkland XYZ file"),
    "xyz": Format(r"\.(ext)?xyz\b", xyz.recognises, xyz.frames, streams=True),
    "cfg": Format(_NO_NAME, cfg.recognises, cfg.frames, "CFG file"),
    "car": Format(r"\.car$", materials_studio.recognises_car, materials_studio.car_frames, "Materials Studio file"),
    "xsd": Format(r"\.xsd$", materials_studio.recognises_xsd, materials_studio.xsd_frames, "XSD file"),
    "vasprun": Format(r"^vasprun.*\.xml$", vasp_output.recognises_xml, vasp_output.xml_frames, "vasprun.xml"),
    "outcar": Format(r"^outcar", vasp_output.recognises_outcar, vasp_output.outcar_frames, "OUTCAR"),
    "espresso-out": Format(r"\.pwo$", espresso.recognises_output, espresso.output_frames, "Quantum ESPRESSO output"),
    "espresso-in": Format(r"\.pwi$", espresso.recognises_input, espresso.input_frames, "Quantum ESPRESSO input"),
    "cp2k": Format(_NO_NAME, cp2k.recognises, cp2k.frames, "CP2K input"),
    "aims-out": Format(r"^aims\.out$", aims.recognises_output, aims.output_frames, "FHI-aims output"),
    "aims": Format(r"^geometry\.in", aims.recognises_geometry, aims.geometry_frames, "FHI-aims geometry"),
    "res": Format(_NO_NAME, shelx.recognises, shelx.frames, "res file"),
    "castep-out": Format(r"\.castep$", castep.recognises_output, castep.output_frames, "CASTEP output"),
    "castep-md": Format(r"\.geom$", castep.recognises_run, castep.run_frames, "CASTEP run"),
    "castep-cell": Format(r"\.cell$", castep.recognises_cell, castep.cell_frames, "CASTEP cell file"),
    "xsf": Format(r"\.a?xsf$", grids.recognises_xsf, grids.xsf_frames, "XSF file"),
    "pdb": Format(r"\.(pdb|ent)$", pdb.recognises, pdb.frames, "PDB file"),
    "atom-list": Format(_NO_NAME, atom_list.recognises, atom_list.frames, "list of atoms"),
}


def checked_format(name: str | None) -> Format | None:
    if name is not None and (not isinstance(name, str) or name.lower() not in FORMATS):
        raise InputError(f"There is no format {name!r}: choose from {', '.join(sorted(FORMATS))}.")
    return FORMATS[name.lower()] if name else None


def find_format(head: bytes, name: str) -> Format:
    """From the first bytes of the decompressed content, and the file's name."""
    head = head[:HEAD_BYTES]
    if head.startswith(b"SQLite format 3"):  # its reader tells a cut database from another program's
        return FORMATS["ase-db"]
    if found := _by_content(head):
        return found
    if re.match(json_files.START, head):
        return FORMATS["json"]
    unread.refuse_text(_first_lines(head).text, from_start=False)
    if found := _by_name(name):
        return found
    raise InputError("The file is in none of the formats that are read, or is cut short before its first atom.")


def is_structure(head: bytes) -> bool:
    """Whether the first bytes of a file's decompressed content are in a format that is read."""
    try:
        return _by_content(head[:HEAD_BYTES]) is not None
    except InputError:
        return False


def is_structure_file(path: Path) -> bool:
    """Whether a file's name or its first lines mark it as a structure, sound or not."""
    # Reports are JSON, and carry the names of their structures.
    if path.suffix != ".json" and _by_name(path.name):
        return True
    try:
        with path.open("rb") as file:
            return is_structure(next(pieces(file, HEAD_BYTES), b""))
    except (InputError, OSError):
        return False


def _by_content(head: bytes) -> Format | None:
    for format in FORMATS.values():
        if isinstance(format.signature, bytes) and re.match(format.signature, head):
            return format
    if re.match(json_files.START, head):
        return None
    unread.refuse_binary(head)
    lines = _first_lines(head)
    unread.refuse_text(lines.text, from_start=True)
    return next((format for format in FORMATS.values() if callable(format.signature) and format.signature(lines)), None)


def _first_lines(head: bytes) -> Lines:
    """Up to the zeros that a crash can leave in a trajectory, which cost only their frame."""
    end = -1 if wide_encoding(head) else head.find(b"\0")
    return decode(head[:end] if end > 0 and head.count(b"\n", 0, end) > 2 and head[:end].isascii() else head)


def _by_name(name: str) -> Format | None:
    name = re.sub(r"\.(gz|bz2|xz|zst)$", "", PurePath(name).name.lower()) or "?"
    # The last extension says more than a word in the name, as in POSCAR.pdb or data.csv.
    if _OTHER_EXTENSION.search(name):
        return None
    fitting = [(found.end(), format) for format in FORMATS.values() if (found := re.search(format.names, name))]
    return max(fitting, key=lambda entry: entry[0])[1] if fitting else None
