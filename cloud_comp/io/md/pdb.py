"""Protein Data Bank files. Each model is a frame."""

import re
from bisect import bisect
from collections import defaultdict
from dataclasses import replace
from functools import partial

import gemmi
import numpy as np

from cloud_comp.core.elements import symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import Sites, build_crystal, cell_vectors, named_operations
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import from_labels, text_of, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.naming.labels import listed_elements, residue_label
from cloud_comp.io.species import TypeMap, label_letters
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers
from cloud_comp.io.topology import molecules_of_residues

_ATOM = rb"^(ATOM[ \d]|HETATM)"
_IS_ATOM = re.compile(_ATOM.decode()).match
_IS_RECORD = re.compile(r"[A-Z][A-Z\d ]{5}|#").match
_DECIMAL = re.compile(r"\d\.\d{3}")
_COORDINATES = re.compile(r"( *-?\d*\.\d+){3} *")
_LOOSE_CELL = re.compile(r"CRYST1((?: +\d{1,5}\.\d+){6})(.*)")
_NO_SYMMETRY = ("", "P1")


def recognises(lines: Lines) -> bool:
    return lines.has(rb"^(ATOM[ \d]|HETATM).{20,}\d\.\d|^CRYST1 +\d|\AHEADER    ")


def frames(lines: Lines) -> list[Frame]:
    cells, found, start = lines.find_all(rb"^CRYST1"), [], 0
    for stop in [*lines.find_all(rb"^END(MDL)?\b"), len(lines)]:
        if lines.find(_ATOM, start) < stop:
            cell = cells[max(bisect(cells, stop) - 1, 0)] if cells else None
            found.append(Frame(partial(_read, lines, start, stop, cell)))
        start = stop + 1
    return found


def _read(lines: Lines, start: int, stop: int, cell: int | None, type_map: TypeMap) -> AtomicStructure:
    records = text_of(lines, start, stop).splitlines()
    rows = [row for row in records if _IS_ATOM(row)]
    if stray := next((row for row in records if not _IS_RECORD(row) and len(_DECIMAL.findall(row)) >= 3), None):
        raise InputError(f"The PDB line {stray[:26].strip()!r} holds coordinates, but is no ATOM record.")
    check_atom_count(len(rows))
    remarks = []
    if stop == len(lines) and not re.match("TER|CONECT|MASTER", lines[stop - 1]):
        is_cut = not lines.ends_cleanly and len(lines[stop - 1]) < len(lines[stop - 2])
        if is_cut or start or lines.has(rb"^MODEL "):
            raise truncated("PDB file", "the END of its last model")
        remarks.append("The PDB file has no END line, so it may be cut short.")
    if broken := next((row for row in rows if not _COORDINATES.fullmatch(row[30:54])), None):
        raise InputError(f"The PDB record {broken[:26].strip()!r} does not have its coordinates in columns 31 to 54.")
    if len(kept := _first_locations(rows)) < len(rows):
        rows = kept
        remarks.append("Of the alternative locations of atoms, only the first was kept.")
    labels = [_label(row, type_map) for row in rows]
    # gemmi gathers atoms by residue, so all are put in one, which keeps their order.
    records = [f"ATOM      1  X   UNK A   1    {row[30:54]}" for row in rows]
    header = [] if cell is None else [lines[at] for at in range(cell, cell + 7) if lines[at][:5] in ("CRYST", "SCALE")]
    model = gemmi.read_pdb_string("\n".join([*map(_in_columns, header), *records, ""]))
    positions = np.array([atom.pos.tolist() for atom in model[0][0][0]])
    molecules = molecules_of_residues([row[17:27] for row in rows])
    parameters = list(model.cell.parameters)
    if max(parameters[:3]) <= 1:  # stands for no crystal
        return from_labels(labels, positions, None, type_map, remarks=remarks, molecules=molecules)
    lattice = np.array(model.cell.orth.mat.tolist()).T if model.cell.explicit_matrices else cell_vectors(parameters)
    if model.spacegroup_hm.replace(" ", "") in _NO_SYMMETRY:
        return from_labels(labels, positions, lattice, type_map, remarks=remarks, molecules=molecules)
    numbers, naming = listed_elements(labels, type_map, positions)
    scaled = positions @ np.linalg.inv(lattice) + model.cell.frac.vec.tolist()
    sites = Sites(numbers, scaled, np.ones(len(rows)), naming + remarks)
    whole = build_crystal(sites, lattice, named_operations(model.spacegroup_hm, parameters))
    remark = f"The symmetry of the PDB file's space group, {model.spacegroup_hm}, was applied to fill the cell."
    return replace(whole, warnings=(*whole.warnings, remark))


def _first_locations(rows: list[str]) -> list[str]:
    """Return the records without each atom's later alternative locations, which any letter or digit may mark.

    An atom that only one alternative has, such as a water beside a side chain, stays if that is a first one.
    """
    marked = [row for row in rows if row[16] != " "]
    if not any(0 < share < 1 for row in marked for share in leading_numbers(row[54:60])):
        return rows  # the column holds the end of a long name
    locations = defaultdict(set)  # by the atom's name, chain and residue number
    for row in marked:
        locations[row[12:16], row[21:27]].add(row[16])
    firsts = {min(own) for own in locations.values() if len(own) > 1} | {min(row[16] for row in marked)}
    kept = {atom: min(own) for atom, own in locations.items() if min(own) in firsts}
    return [row for row in rows if row[16] in (" ", kept.get((row[12:16], row[21:27])))]


def _in_columns(record: str) -> str:
    """A CRYST1 record whose numbers are set apart by blanks, with each put in its own columns."""
    if not (found := _LOOSE_CELL.match(record)) or found.end(1) == 54:
        return record
    numbers = "".join(map(format, map(float, found[1].split()), ["9.3f"] * 3 + ["7.2f"] * 3))
    group = re.split(r" {2,}", found[2].strip())[0]
    return f"CRYST1{numbers} {group}"


def _label(row: str, type_map: TypeMap) -> str:
    """The element, where its columns hold one; else the atom's name."""
    name, element = row[12:16].strip(), label_letters(row[76:79].strip())  # some writers are a column late
    if name not in type_map and symbol_number(element):
        return element.capitalize()
    return name if name in type_map else residue_label(name, row[17:21].strip())
