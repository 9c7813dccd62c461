"""cloud-comp analyze: describe one structure."""

import argparse

from cloud_comp.cli.options import add_file, add_parameters, given_parameters, given_reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    parser.add_argument("--json", action="store_true", help="print the whole report instead of a summary")
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.api import analyze
    from cloud_comp.cli.summary import summary_text

    analysis = analyze(arguments.file, **given_reading(arguments), **given_parameters(arguments))
    print(analysis.to_json() if arguments.json else summary_text(analysis))
    return 0
