"""cloud-comp analyze: describe one structure, and write its labelled atoms or a picture."""

import argparse
import os
from typing import Any

from cloud_comp.cli.options import (
    add_corrections,
    add_file,
    add_parameters,
    given_corrections,
    given_parameters,
    given_reading,
)
from cloud_comp.cli.reference import add_reference, given_reference
from cloud_comp.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    add_file(parser)
    add_corrections(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--json", action="store_true", help="print the whole report instead of a summary")
    instead.add_argument("--vtk", action="store_true", help="print the dislocation lines, as a VTK file")
    files = parser.add_argument_group("files and pictures")
    files.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also write atoms (.xyz, .csv, .cif, .vasp, .data), the report (.json) or a picture (.png, .pdf, .svg); "
        "may be repeated",
    )
    files.add_argument(
        "--where", metavar="TEXT", help='the atoms to write or to show, as in "role == surface and element in (Ga, As)"'
    )
    files.add_argument("--colour-by", metavar="LABEL", help="colour the picture by role, grain, shear_strain, ...")
    files.add_argument("--color-by", dest="colour_by", help=argparse.SUPPRESS)
    files.add_argument("--axis", type=_axis, help="look along a, b, c, x, y, z or a direction such as 1,1,0")
    files.add_argument(
        "--measured",
        action="store_true",
        help="add each atom's volume, strains and generalised coordination to .xyz and .csv",
    )
    add_reference(files)
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.api import analyze
    from cloud_comp.report.exports import lines_vtk

    outputs, reference = _checked_outputs(arguments), given_reference(arguments)
    options = {**given_reading(arguments), **given_corrections(arguments), **given_parameters(arguments)}
    analysis = analyze(arguments.file, **options)
    measured = arguments.measured
    if reference:
        from cloud_comp.measurements.run import measure

        measured = measure(analysis, reference=reference)
    selected = None if arguments.where is None else analysis.select(arguments.where, measured=measured)
    for path, view in outputs.items():
        analysis.write(path, selected, measured=measured, **view)
    if arguments.vtk:
        print(lines_vtk(analysis.to_dict()), end="")
    elif arguments.json:
        print(analysis.to_json())
    else:
        print(analysis)
        if outputs:
            chosen = "" if selected is None else f"Selected {selected.sum():,} of {len(selected):,} atoms. "
            print(f"\n{chosen}Wrote {', '.join(outputs)}.")
    return 0


def _checked_outputs(arguments: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Return each file to write, with its options. Whatever can be refused before the analysis is refused here."""
    from cloud_comp.export.files import PICTURES, WITH_LABELS, output_format
    from cloud_comp.selection.syntax import parse

    has_selection = arguments.where is not None
    formats = {path: output_format(path, has_selection=has_selection) for path in arguments.output}
    if has_selection:
        if not formats:
            raise InputError("--where needs --output, the file for the atoms that it selects.")
        parse(arguments.where)
    view = {name: value for name in ("colour_by", "axis") if (value := getattr(arguments, name)) is not None}
    if view and not set(formats.values()) & set(PICTURES):
        raise InputError("--colour-by and --axis need a picture, as in --output picture.png.")
    if arguments.measured and not set(formats.values()) & set(WITH_LABELS):
        raise InputError(
            "--measured needs a file that holds each atom's labels, as in --output atoms.xyz or atoms.csv."
        )
    if arguments.reference and not formats:
        raise InputError("--reference needs --output; `cloud-comp measure` prints the strain of each material.")
    source = os.path.realpath(os.path.expanduser(arguments.file))
    if source in (os.path.realpath(os.path.expanduser(path)) for path in formats):
        raise InputError("--output would replace the file that is analysed; give it another name.")
    return {path: view if format in PICTURES else {} for path, format in formats.items()}


def _axis(text: str) -> str | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if "," in text else text
    except ValueError:
        raise argparse.ArgumentTypeError("give a letter such as c, or three numbers such as 1,1,0") from None
