"""cloud-comp analyze: describe one structure."""

import argparse

from cloud_comp.cli.options import add_file, add_parameters, given_parameters, given_reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--json", action="store_true", help="print the whole report instead of a summary")
    instead.add_argument("--vtk", action="store_true", help="print the dislocation lines, as a VTK file")
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.api import analyze
    from cloud_comp.report.exports import lines_vtk

    analysis = analyze(arguments.file, **given_reading(arguments), **given_parameters(arguments))
    if arguments.vtk:
        print(lines_vtk(analysis.to_dict()), end="")
    else:
        print(analysis.to_json() if arguments.json else analysis)
    return 0
