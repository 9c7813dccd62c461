"""DFTB+'s gen format, alone or within dftb_in.hsd."""

import re
from functools import partial

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import as_file, bare_rows, from_atoms, refuse_include, text_of
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines

_HEADING = re.compile(r"(?i)(\d+) +([csfh])")
_GEOMETRY = re.compile(r"(?i)\bgeometry\s*=?\s*(\w*)\s*\{([^}]*)")
_INCLUDE = re.compile(r"""<<[<+]\s*["']?([^\s"']+)""")


def recognises(lines: Lines) -> bool:
    heading, species, atom = [*bare_rows(text_of(lines, 0, 50)), "", "", ""][:3]
    is_gen = _HEADING.fullmatch(heading) and species[:1].isalpha() and re.match(r"\d+ +\d+ +\S+ +\S+ +\S", atom)
    return bool(is_gen) or (lines.has(rb"(?i)^ *geometry *=? *\w* *\{") and not lines[0].isdigit())


def frames(lines: Lines) -> list[Frame]:
    rows = bare_rows(text_of(lines))
    if geometry := _GEOMETRY.search("\n".join(rows)):
        if include := _INCLUDE.search(geometry[2]):
            raise refuse_include("DFTB+ input", include[1])
        if geometry[1].lower() != "genformat":
            raise InputError("Only a DFTB+ geometry in GenFormat is read: give the run's gen or xyz file instead.")
        rows = bare_rows(geometry[2])
    starts = [at for at, row in enumerate(rows) if _HEADING.fullmatch(row)]
    return [Frame(partial(_read, rows[start:stop])) for start, stop in zip(starts, [*starts[1:], None], strict=False)]


def _read(rows: list[str], type_map: TypeMap) -> AtomicStructure:
    from ase.io.gen import read_gen

    count, kind = rows[0].upper().split()
    check_atom_count(int(count))
    if kind == "H":
        raise InputError("A helical DFTB+ geometry is not read.")
    if len(rows) != 2 + int(count) + 4 * (kind != "C"):
        expected = f"{count} atoms" if kind == "C" else f"{count} atoms, the origin and three cell vectors"
        raise InputError(
            f"The gen file has {max(len(rows) - 2, 0):,} lines after its species, where {expected} should be."
        )
    species = dict(enumerate(rows[1].split(), start=1))
    atoms = read_gen(as_file([f"{count} {kind}", "X " * len(species), *rows[2:]]))
    return from_atoms(atoms, type_map, [species[int(row.split()[1])] for row in rows[2 : 2 + int(count)]])
