"""Flags that several commands share."""

import argparse
import re
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.parameters import SPECS


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CIF, POSCAR, XYZ, LAMMPS and many more; plain or compressed")
    parser.add_argument("--frame", type=int, metavar="N", help="frame or data block: 0 is the first, -1 the last")
    add_type_map(parser)
    add_format(parser)


def add_frames(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames", type=_frames, default=slice(None), metavar="N", help="0, -1 or START:STOP:STEP; default: all"
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--workers", type=int, metavar="N", help="local processes; default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", metavar="NAME", help="overrule what the content suggests: pdb, espresso-in, ...")


def add_type_map(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--type-map",
        type=_type_map,
        metavar="MAP",
        help="elements of atom types: Si,O or 1=Si,2=O; 3=none or MW=none leaves a type out",
    )


def add_corrections(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--corrections",
        metavar="FILE",
        help='JSON that says what is so, such as {"adsorbates": [80, 81]}, or a report made under corrections',
    )


def add_parameters(parser: argparse.ArgumentParser) -> None:
    """Add the flags that tune the analysis. Few people need them, so only `--help-parameters` lists them."""
    parser.add_argument(
        "--help-parameters", action=_ListParameters, nargs=0, help="list the flags that tune the analysis, and exit"
    )
    for flag, options in _parameter_flags().items():
        parser.add_argument(flag, **options).help = argparse.SUPPRESS


class _ListParameters(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        listing = argparse.ArgumentParser(usage=argparse.SUPPRESS, add_help=False)
        group = listing.add_argument_group("analysis parameters")
        for flag, options in _parameter_flags().items():
            group.add_argument(flag, **options)
        listing.print_help()
        parser.exit()


def _parameter_flags() -> dict[str, dict[str, Any]]:
    """Return what `add_argument` takes for each flag."""
    flags: dict[str, dict[str, Any]] = {
        "--prototype": {
            "type": _prototype,
            "action": "append",
            "default": [],
            "metavar": "NAME=FILE",
            "help": "A structure type of your own, to name crystals after; may be repeated.",
        }
    }
    for name, spec in SPECS.items():
        allowed = ", ".join(map(str, spec.choices)) or f"{spec.low:g} to {spec.high:g} {spec.unit}".strip()
        default = "" if spec.default is None else f"; default {spec.default:g}"
        flags[f"--{name.replace('_', '-')}"] = {
            "type": float,
            "metavar": "N" if spec.integer else "X",
            "help": f"{spec.help} ({allowed}{default})".replace("%", "%%"),
        }
    return flags


def add_expectation(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("expectation")
    group.add_argument(
        "--expect",
        metavar="TEXT",
        help='every material, as FORMULA[:phase][:shape][:facet][:thickness]; "|" joins those that must touch and '
        '"," separates the rest, as in "Si:diamond:slab:100 | SiO2:amorphous:10-20A"',
    )
    group.add_argument("--touching", metavar="PAIRS", help='the only contacts allowed besides "|": 1-2,1-3 or none')
    group.add_argument("--vacuum", metavar="RULE", help='allowed (default), forbidden, required, or a width: ">12A"')
    group.add_argument("--defects", choices=("allowed", "forbidden", "required"), help="default: allowed")
    group.add_argument(
        "--physical", action="store_true", default=None, help="fail on a physical error; --expect may then be left out"
    )


def given_reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """What `add_file` asks for, besides the file."""
    return {"type_map": arguments.type_map, "frame": arguments.frame, "format": arguments.format}


def given_expectation(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("expect", "touching", "vacuum", "defects", "physical")
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """What `analyze` takes besides a source. Prototypes are read here, so that a bad one stops a run at its start."""
    given = {name: value for name in SPECS if (value := getattr(arguments, name)) is not None}
    if arguments.prototype:
        from cloud_comp.analysis.phase.catalogue.user_types import read_types

        if len(dict(arguments.prototype)) < len(arguments.prototype):
            raise InputError("Each --prototype needs a name of its own.")
        given["prototypes"] = read_types(dict(arguments.prototype))
    return given


def given_corrections(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the `corrections` argument of `analyze`, if `add_corrections` got a file."""
    if arguments.corrections is None:
        return {}
    from cloud_comp.report.corrections import read_corrections

    return {"corrections": read_corrections(arguments.corrections)}


def _prototype(text: str) -> tuple[str, str]:
    name, _, file = text.partition("=")
    if not name or not file:
        raise argparse.ArgumentTypeError("give a name and a file, as in my_type=POSCAR")
    return name, file


def _frames(text: str) -> slice:
    if re.fullmatch(r"-?\d+", text):
        return slice(int(text), int(text) + 1 or None)
    if not re.fullmatch(r"(-?\d+)?:(-?\d+)?(:([1-9]\d*)?)?", text):
        raise argparse.ArgumentTypeError("give a frame such as 0 or -1, or a range such as 100:200 or ::10")
    start, stop, step = (int(part) if part else None for part in [*text.split(":"), ""][:3])
    return slice(start, stop, step)


def _type_map(text: str) -> dict[int | str, str]:
    entries = re.findall(r"(?:([^\s,=:]+)\s*[=:]\s*)?([^\s,]+)", text)
    keys = [int(key) if key.isdecimal() else key or place for place, (key, _) in enumerate(entries, start=1)]
    type_map = {key: symbol for key, (_, symbol) in zip(keys, entries, strict=True)}
    if not entries or len(type_map) < len(entries):
        raise argparse.ArgumentTypeError("name each type once, as in Si,O or 1=Si,2=O")
    return type_map
