"""The sample's four atoms in each further format: as ASE and pymatgen write them, or by hand where they cannot."""

import json
import tempfile
import warnings
from functools import cache
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms
from pymatgen.core import Structure

from tests.io.samples import LATTICE, NUMBERS, POSITIONS, SCALED

BOHR = 0.52917721
SYMBOLS = ["Si", "Si", "O", "O"]
_BY_ASE = {
    "aims": ("aims", {}),
    "ase-db": ("db", {}),
    "ase-traj": ("traj", {}),
    "car": ("dmol-car", {}),
    "castep-cell": ("castep-cell", {}),
    "cfg": ("cfg", {}),
    "cube": ("cube", {}),
    "dftb": ("gen", {}),
    "dl-poly": ("dlp4", {}),
    "espresso-in": ("espresso-in", {"pseudopotentials": {"Si": "Si.upf", "O": "O.upf"}}),
    "gro": ("gromacs", {}),
    "json": ("json", {}),
    "pdb": ("proteindatabank", {}),
    "res": ("res", {}),
    "xsd": ("xsd", {}),
    "xsf": ("xsf", {}),
}


def rows(form, vectors, names=SYMBOLS):
    return "".join(
        form.format(" ".join(f"{x:12.7f}" for x in row), name=name, n=n) + "\n"
        for n, (row, name) in enumerate(zip(vectors, names, strict=False), 1)
    )


def outcar_step(positions):
    return (
        f"      direct lattice vectors        reciprocal lattice vectors\n{rows('{} 0.0 0.0 0.0', LATTICE)}\n"
        f" POSITION                TOTAL-FORCE (eV/Angst)\n ------\n{rows('{} 0.0 0.0 0.0', positions)} ------\n"
    )


def vasprun_step(scaled):
    return (
        f'<calculation><structure>\n<crystal><varray name="basis">\n{rows("<v>{}</v>", LATTICE)}</varray></crystal>\n'
        f'<varray name="positions">\n{rows("<v>{}</v>", scaled)}</varray></structure></calculation>\n'
    )


def castep_step(positions):
    tagged = [
        ("{} <-- h", LATTICE / BOHR),
        ("{name} {n} {} <-- R", positions / BOHR),
        ("{name} {n} {} <-- F", positions),
    ]
    return "0\n-1.0 -1.0 <-- E\n" + "".join(rows(*part) for part in tagged) + "\n"


MOVED = POSITIONS + 0.25
BY_HAND = {
    "cp2k": "@SET UNIT bohr\n&FORCE_EVAL\n&SUBSYS\n&CELL\n"
    + rows("{name} [nm] {}", LATTICE / 10, "ABC")
    + "&CELL_REF\nABC 9 9 9\n&END\n&END CELL\n&COORD\n"
    + rows("{name} {} MOL1", POSITIONS / BOHR, ["T1", "T1", "O", "O"])
    + "UNIT ${UNIT} ! a remark\n&END COORD\n&KIND T1\nELEMENT Si\n&END\n&END SUBSYS\n&END\n",
    "pymatgen": json.dumps({"entry": {"structure": Structure(LATTICE, SYMBOLS, SCALED).as_dict()}}),
    "outcar": " vasp.6.4.2 20Jul23 (build Jan 1 2024)\n"
    + " POTCAR:    PAW_PBE Si 05Jan2001\n POTCAR:    PAW_PBE O_s 07Sep2000\n" * 2
    + f"   ions per type =  2  2\n{outcar_step(POSITIONS)}{outcar_step(MOVED)} General timing and accounting\n",
    "vasprun": '<?xml version="1.0"?>\n<modeling>\n<atominfo><array name="atoms"><set>\n'
    + rows("<rc><c>{name}</c></rc>", POSITIONS)
    + f"</set></array></atominfo>\n{vasprun_step(SCALED)}{vasprun_step(MOVED @ np.linalg.inv(LATTICE))}</modeling>\n",
    "espresso-out": "     Program PWSCF v.7.2 starts\n     bravais-lattice index = 0\n     number of atoms/cell = 4\n"
    + f"     celldm(1)= {5 / BOHR:.6f}\n     crystal axes: (cart. coord. in units of alat)\n"
    + rows("  a({n}) = ( {} )", LATTICE / 5)
    + "     site n.  atom  positions (alat units)\n"
    + rows("  {n}  {name}  tau( {n}) = ( {} )", POSITIONS / 5)
    + f"!    total energy = -1.0 Ry\nCELL_PARAMETERS (angstrom)\n{rows('{}', LATTICE)}\n"
    + f"ATOMIC_POSITIONS (angstrom)\n{rows('{name} {}', MOVED)}!    total energy = -1.1 Ry\n   JOB DONE.\n",
    "castep-md": f" BEGIN header\n\n END header\n\n{castep_step(POSITIONS)}{castep_step(MOVED)}",
    "history": "a run\n 0 3 4\n"
    + "".join(
        f"timestep {step} 4 0 3 0.001 {step / 1000}\n{rows('{}', LATTICE)}" + rows("{name} {n} 1.0 0.0\n{}", positions)
        for step, positions in ((0, POSITIONS), (50, MOVED))
    ),
    "sdf": "name\n  program\n\n  4  0  0  0  0  0  0  0  0  0999 V2000\n"
    + rows("{} {name}  0  0", POSITIONS)
    + "M  END\n$$$$\n",
    "sdf v3000": "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN ATOM\n"
    + rows("M  V30 {n} {name} {} 0", POSITIONS)
    + "M  V30 END ATOM\nM  END\n",
    "kirkland": "a title\n 5.0 6.0 7.0\n" + rows("{name} {} 1.0 0.08", POSITIONS, NUMBERS) + "-1\n",
}
NAMES = [*_BY_ASE, *BY_HAND]


@cache
def sample(name, count=1):
    """The file's bytes. ASE's formats that hold several frames can be had with `count`."""
    if name in BY_HAND:
        return BY_HAND[name].encode()
    images = [Atoms(NUMBERS, POSITIONS + 0.25 * frame, cell=LATTICE, pbc=True) for frame in range(count)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        format, options = _BY_ASE[name]
        ase.io.write(path := Path(folder, f"file.{format}"), images if count > 1 else images[0], format, **options)
        return path.read_bytes()
