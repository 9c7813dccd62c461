"""A report's atoms and labels as files that other programs open."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import NUMBERS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.report.words import spreadsheet_text

Report = Mapping[str, Any]

_NO_GRAIN = -1  # an integer column cannot hold "none"
# For each kind of NumPy array: its type code in extended XYZ, and how one value is written.
_XYZ_TYPES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "b": ("L", lambda value: "T" if value else "F"),
    "i": ("I", str),
    "f": ("R", "{:.6g}".format),
    "O": ("S", str),
}


def numbers_of(report: Report) -> Ints:
    """Return each atom's atomic number, (n_atoms,)."""
    return np.array([NUMBERS[symbol] for symbol in report["labels"]["element"]])


def structure_of(report: Report, atoms: Ints | None = None) -> AtomicStructure:
    """Return the analysed structure, or only `atoms` of it in the same cell."""
    model, chosen = report["model"], slice(None) if atoms is None else atoms
    numbers = numbers_of(report)
    lattice = None if model["lattice"] is None else np.array(model["lattice"], dtype=float)
    a, b, c = map(bool, model["pbc"])
    return AtomicStructure(numbers[chosen], np.array(model["positions"], dtype=float)[chosen], lattice, (a, b, c))


def labels_of(report: Report, atoms: Ints | None = None) -> dict[str, list[Any]]:
    """Return every label, of all atoms or only of `atoms`."""
    return {name: _of_atoms(values, atoms) for name, values in report["labels"].items()}


def label_array(name: str, values: list[Any]) -> NDArray[Any]:
    """Return a label as a column that extended XYZ can hold. Missing text reads `none`, and a missing grain is -1."""
    if name == "grain":
        values = [_NO_GRAIN if value is None else value for value in values]
    kinds = set(map(type, values))
    if kinds in ({bool}, {int}):
        return np.array(values)
    if kinds & {int, float} and kinds <= {int, float, type(None)}:
        return np.array(values, dtype=float)
    texts = list(map(_joined, values))
    words = {text: _word(text) for text in set(texts)}
    return np.array([words[text] for text in texts], dtype=object)


def extended_xyz(report: Report, atoms: Ints | None = None) -> str:
    """Write all atoms, or only `atoms`, as extended XYZ with one column a label."""
    model, labels = report["model"], labels_of(report, atoms)
    positions = _of_atoms(model["positions"], atoms)
    properties = ["species:S:1", "pos:R:3"]
    columns = [labels.pop("element"), [f"{x:.8f} {y:.8f} {z:.8f}" for x, y, z in positions]]
    for name, values in labels.items():
        array = label_array(name, values)
        code, as_text = _XYZ_TYPES[array.dtype.kind]
        properties.append(f"{_word(name)}:{code}:1")
        columns.append(list(map(as_text, array.tolist())))
    header = [f"Properties={':'.join(properties)}", f'pbc="{" ".join("T" if p else "F" for p in model["pbc"])}"']
    if model["lattice"] is not None:
        header.insert(0, f'Lattice="{" ".join(f"{x:.8f}" for row in model["lattice"] for x in row)}"')
    return "\n".join([str(len(positions)), " ".join(header), *map(" ".join, zip(*columns, strict=True)), ""])


def atom_table(report: Report, atoms: Ints | None = None) -> str:
    """Write CSV with one row for each atom, or each of `atoms`: its index from 0, its position in Å and every label."""
    labels, text = labels_of(report, atoms), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["index", "x", "y", "z", *map(_cell, labels)])
    columns = [map(_cell, values) for values in labels.values()]
    positions = _of_atoms(report["model"]["positions"], atoms)
    indices = range(len(positions)) if atoms is None else atoms.tolist()
    writer.writerows(zip(indices, *zip(*positions, strict=True), *columns, strict=True))
    return text.getvalue()


def lines_vtk(report: Report) -> str:
    """Write the dislocations as polylines in VTK's legacy format. A family is its place in the summary's totals."""
    held = [(part["id"], line) for part in report["components"] for line in part.get("dislocations", ())]
    lines, families = [line for _, line in held], list(report["summary"]["dislocation_lengths"])
    starts = np.cumsum([0, *(len(line["points"]) for line in lines)]).tolist()
    rows = ["# vtk DataFile Version 3.0", "Dislocations, in angstroms", "ASCII", "DATASET POLYDATA"]
    rows += [f"POINTS {starts[-1]} double", *(f"{x} {y} {z}" for line in lines for x, y, z in line["points"])]
    rows.append(f"LINES {len(lines)} {len(lines) + starts[-1]}")
    rows += [" ".join(map(str, [stop - start, *range(start, stop)])) for start, stop in pairwise(starts)]
    rows += [f"CELL_DATA {len(lines)}", "VECTORS burgers double"]
    rows += [" ".join(map(str, line["burgers"])) for line in lines]
    rows += ["FIELD lines 3", f"family 1 {len(lines)} int", *(str(families.index(line["family"])) for line in lines)]
    rows += [f"component 1 {len(lines)} int", *(str(component) for component, _ in held)]
    rows += [f"length 1 {len(lines)} double", *(str(line["length"]) for line in lines)]
    return "\n".join([*rows, ""])


def index_list(atoms: Ints) -> str:
    """Write one index a line, counted from 0 in the order of the input."""
    return "".join(f"{atom}\n" for atom in atoms.tolist())


def _of_atoms(values: list[Any], atoms: Ints | None) -> list[Any]:
    return values if atoms is None else [values[atom] for atom in atoms.tolist()]


def _joined(value: Any) -> str:
    if isinstance(value, list):
        return "|".join(map(str, value))
    return "" if value is None else str(value)


def _word(text: str) -> str:
    """Return the text as one word that every reader of extended XYZ accepts."""
    return re.sub(r"[^\w|.+-]", "_", text, flags=re.ASCII) or "none"


def _cell(value: Any) -> Any:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else value
    return spreadsheet_text(_joined(value))
