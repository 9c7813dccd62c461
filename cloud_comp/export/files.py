"""Write a result, or some of its atoms, in the format that a file's name asks for."""

import json
from collections.abc import Callable, Mapping
from pathlib import PurePath

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.errors import InputError
from cloud_comp.export.objects import lammps_data
from cloud_comp.io.output import FilePath, check_writable, write_file
from cloud_comp.io.write import format_for_name, structure_text
from cloud_comp.measurements.columns import COLUMN_TITLES, labelled_report
from cloud_comp.report.exports import Report, atom_table, extended_xyz, index_list, lines_vtk, structure_of
from cloud_comp.result import Analysis, Axis, Measured, Where

PICTURES = ("png", "pdf", "svg")
WITH_LABELS = ("extxyz", "csv")
_OF_ATOMS: Mapping[str, Callable[[Report, Ints], str]] = {
    "extxyz": extended_xyz,
    "cif": lambda report, atoms: structure_text(structure_of(report, atoms), "cif"),
    "poscar": lambda report, atoms: structure_text(structure_of(report, atoms), "poscar"),
    "data": lammps_data,
    "lmp": lammps_data,
    "csv": atom_table,
    "txt": lambda _, atoms: index_list(atoms),
}
_OF_WHOLE_REPORT: Mapping[str, Callable[[Report], str]] = {
    "json": lambda report: json.dumps(report, allow_nan=False),
    "vtk": lines_vtk,
}
_ENDINGS = ".xyz, .cif, .vasp, .data, .csv, .txt, .json, .vtk, .png, .pdf or .svg"


def output_format(path: FilePath, *, has_selection: bool = False) -> str:
    """Return the format that a name asks for, or raise `InputError` if no such file can be written there."""
    name, ending = PurePath(path).name, PurePath(path).suffix.lower().removeprefix(".")
    try:
        format = ending if ending in (*PICTURES, *_OF_ATOMS, *_OF_WHOLE_REPORT) else format_for_name(name)
    except InputError:
        raise InputError(f"The name {name!r} does not say which format to write: use {_ENDINGS}.") from None
    if has_selection and format in _OF_WHOLE_REPORT:
        raise InputError(f"{name!r} describes the whole structure, so it cannot be written for a selection of atoms.")
    check_writable(path)
    return format


def write_result(
    analysis: Analysis,
    path: FilePath,
    where: Where,
    *,
    colour_by: str | None = None,
    axis: Axis | None = None,
    measured: Measured = False,
) -> None:
    """Write the file, whole or not at all. The arguments are those of `Analysis.write`."""
    format = output_format(path, has_selection=where is not None)
    if format not in PICTURES and (colour_by is not None or axis is not None):
        raise InputError(f"colour_by and axis are for a picture, which {PurePath(path).name!r} is not.")
    selected = analysis.select(where, measured=measured)
    if not selected.any():
        raise InputError("No atom is selected, so there is nothing to write.")
    if colour_by in COLUMN_TITLES:
        report = labelled_report(analysis, measured or True)
    else:
        report = labelled_report(analysis, measured if format in WITH_LABELS else False)
    if format in PICTURES:
        from cloud_comp.figures.picture import picture

        write_file(path, picture(report, format, selected=selected, colour_by=colour_by, axis=axis))
    elif format in _OF_WHOLE_REPORT:
        write_file(path, _OF_WHOLE_REPORT[format](report))
    else:
        write_file(path, _OF_ATOMS[format](report, np.flatnonzero(selected)))
