"""The --reference flag: the unstrained crystals that strain is measured against."""

import argparse

from cloud_comp.errors import InputError


def add_reference(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--reference",
        type=_reference,
        action="append",
        default=[],
        metavar="FORMULA=CELL",
        help="the unstrained crystal, for strain: Si=5.431, GaN=3.189,5.185 or Si=POSCAR; may be repeated",
    )


def given_reference(arguments: argparse.Namespace) -> dict[str, list[float] | str]:
    if len(reference := dict(arguments.reference)) < len(arguments.reference):
        raise InputError("Each --reference needs a formula of its own.")
    return reference


def _reference(text: str) -> tuple[str, list[float] | str]:
    """Return the formula, and its lattice constants or else the name of its file."""
    formula, _, cell = text.partition("=")
    if not formula or not cell:
        raise argparse.ArgumentTypeError("give a formula and its lattice constants or file, as in Si=5.431")
    try:
        return formula, [float(each) for each in cell.split(",")]
    except ValueError:
        return formula, cell
