"""cloud-comp measure: give the figures of each material, interface and atom."""

import argparse
from pathlib import Path
from typing import Any

from cloud_comp.cli.options import add_file, add_parameters, given_parameters, given_reading
from cloud_comp.cli.reference import add_reference, given_reference
from cloud_comp.errors import InputError

PLOTS_FILE = "plots.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add_reference(parser)
    parser.add_argument("--json", action="store_true", help="print everything as JSON instead of a summary")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FOLDER", help=f"also save every table as CSV, and {PLOTS_FILE}"
    )
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.measurements.run import measure
    from cloud_comp.measurements.summary import measurements_text

    reference = given_reference(arguments)
    folder = _made_folder(arguments.output) if arguments.output else None
    found = measure(arguments.file, reference=reference, **given_reading(arguments), **given_parameters(arguments))
    try:
        if folder:
            _save(found.to_dict(), folder)
    finally:
        print(found.to_json() if arguments.json else measurements_text(found))
    return 0


def _made_folder(path: Path) -> Path:
    """Make the folder for the output, and refuse one that could not be written before any time is spent."""
    from cloud_comp.io.output import check_writable

    folder = path.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {str(path)!r} cannot be made: {(error.strerror or '').lower()}.") from None
    check_writable(folder / PLOTS_FILE)
    return folder


def _save(measurements: dict[str, Any], folder: Path) -> None:
    from cloud_comp.figures.measurements import figures_page
    from cloud_comp.io.output import write_file
    from cloud_comp.measurements.tables import measurement_tables

    for name, text in measurement_tables(measurements).items():
        write_file(folder / f"{name}.csv", text)
    write_file(folder / PLOTS_FILE, figures_page(measurements))
