"""Formats that are not read. They are known so that each is refused as what it is."""

import re

from cloud_comp.errors import InputError

_CONVERTIBLE = "which is not read: convert it, as with `ase convert FILE out.xyz`"
_BINARY = {
    rb"(?s).{4}CORD": "a DCD trajectory",
    rb"\x00\x00\x07[\xcb\xc9]": "a GROMACS XTC or TRR trajectory",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x89HDF": "an HDF5 file",
    rb"\xdf\x65\xdf\x65": "a GSD trajectory",
    rb"LammpS RestartT|(?s:.{8})DUMP(ATOM|CUSTOM)": "a binary LAMMPS file",
    rb"\x80[\x02-\x05]|PickleTrajectory": "a Python pickle",
    rb"- of Ulm": "a binary ASE or GPAW file other than a trajectory",
}
_TEXT = {
    rb"\A *\d+.*\n(?:(?: *[\d.]+){6} *\n)? *1 +[A-Za-z]\S*(?: +-?\d+\.\d+){3} +\d+\b.*\n *2 ": "a Tinker XYZ file",
    rb"^@<TRIPOS>": "a MOL2 file",
    rb"(?i)^ *%block +(chemicalspecies|atomiccoordinates|latticevectors)": "a SIESTA input",
    rb"^BEGIN_CFG": "an MLIP configuration",
    rb"\A *begin *\n(comment|lattice|atom)": "a RuNNer or n2p2 data set",
    rb"^ *(%chk=|%mem=|#[pPnNtT]? +\S+/\S+.*\n *\n|Entering Gaussian System)": "a Gaussian file",
    rb"^ *(acell|znucl) ": "an ABINIT file",
    rb"^\$coord": "a Turbomole file",
    rb"^ *\* *xyz(file)? +-?\d|\* O   R   C   A \*": "an ORCA file",
    rb"^ *CP2K\| ": "a CP2K log",
    rb"LATTICE,NONEQUIV": "a WIEN2k structure",
    rb"\A#\$magres": "a magres file",
    rb"\APSF\b": "a PSF topology",
    rb"\A%VERSION.*\n%FLAG": "an Amber topology",
}
_NO_STRUCTURE = {
    rb"\Aversion https://git-lfs": "a Git LFS pointer, not the structure itself: fetch it with `git lfs pull`",
    rb"(?i)\A\s*<(!doctype html|html)": "a web page, not a structure: download the raw file",
    rb"\ALAMMPS \(\d|^ *(pair_style|read_data) ": "a LAMMPS script or log: give its data file or dump instead",
    rb"\A(?:[^,;\n]*+[,;].*\n){2}(?:[^,;\n]*+[,;].*\n|\Z)": (
        "a table, such as a CSV, not a structure file: save its atoms as XYZ, with an element, x, y and z in each line"
    ),
}


def refuse_binary(head: bytes) -> None:
    for magic, kind in _BINARY.items():
        if re.match(magic, head):
            raise InputError(f"The file is {kind}, which is not read: save it as extended XYZ.")


def refuse_text(head: bytes, *, from_start: bool) -> None:
    """A signature at the very start of a file is sure enough to go before those of the formats that are read."""
    kinds = {signature: f"looks like {kind}, {_CONVERTIBLE}" for signature, kind in _TEXT.items()}
    for signature, kind in (kinds | {signature: f"is {kind}" for signature, kind in _NO_STRUCTURE.items()}).items():
        if (not from_start or signature.startswith(rb"\A *")) and re.search(signature, head, re.MULTILINE):
            raise InputError(f"The file {kind}.")
