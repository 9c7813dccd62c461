"""cloud-comp check: compare a structure with what it should be, and test that it makes physical sense."""

import argparse
import json
from dataclasses import asdict

from cloud_comp.cli.options import (
    add_corrections,
    add_expectation,
    add_file,
    add_parameters,
    given_corrections,
    given_expectation,
    given_parameters,
    given_reading,
)
from cloud_comp.errors import InputError

MISMATCH = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 for a match, 1 for a mismatch, 2 for bad input."
    add_file(parser)
    add_corrections(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_expectation(parser)
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.expect.compare import check

    if arguments.expect is None and not arguments.physical:
        raise InputError("check needs --expect, --physical or both.")
    options = {**given_reading(arguments), **given_corrections(arguments), **given_parameters(arguments)}
    verdict = check(arguments.file, **given_expectation(arguments), **options)
    print(json.dumps({"passed": verdict.passed, **asdict(verdict)}) if arguments.json else verdict)
    return 0 if verdict.passed else MISMATCH
