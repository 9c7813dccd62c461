"""Open a saved report."""

import json
import math
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from itertools import chain
from typing import Any

from cloud_comp.core.elements import NUMBERS
from cloud_comp.errors import InputError
from cloud_comp.io.frame import make_structure
from cloud_comp.report.migrations import MIGRATIONS, Report, recover_spans
from cloud_comp.result import SCHEMA_VERSION

_TYPES: dict[str, set[type]] = {
    "null": {type(None)},
    "boolean": {bool},
    "integer": {int},
    "number": {int, float},
    "string": {str},
    "array": {list},
    "object": {dict},
}
_LARGEST_INTEGER = 2**53  # what every JSON reader holds exactly


def load_report(text: str | bytes) -> Report:
    """Return the report in the current format, checked so that code can rely on its keys, types and indices."""
    report = parse_report(text, SCHEMA_VERSION)
    if report.get("kind") == "trajectory":
        raise InputError("The JSON file is the report of a trajectory, which holds no atoms.")
    for older in range(report["schema_version"], SCHEMA_VERSION):
        report = MIGRATIONS[older](report) | {"schema_version": older + 1}
    check_values([report], _schema(), _schema()["$defs"])
    _check_references(report)
    summary = report["summary"]
    if "".join(span["text"] for span in summary["spans"]) != summary["sentence"]:  # it is older, or was edited
        summary["spans"] = recover_spans(report)
    return report


def parse_report(text: str | bytes, newest: int) -> Report:
    """Parse JSON text that has a `schema_version` of at most `newest`."""
    try:
        report = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except json.JSONDecodeError as error:
        raise InputError(f"The report is truncated or is not valid JSON, at line {error.lineno}.") from None
    except (ValueError, RecursionError):
        raise InputError("The report is not valid JSON text.") from None
    version = report.get("schema_version") if isinstance(report, dict) else None
    if type(version) is not int or version < 1:
        raise InputError("The JSON file is not a cloud_comp report: it has no schema_version.")
    if version > newest:
        raise InputError(
            f"The report has schema_version {version}, from a newer cloud_comp; this one reads up to {newest}."
        )
    return report


@cache
def _schema() -> dict[str, Any]:
    return json.loads(files("cloud_comp.report").joinpath("schema.json").read_text(encoding="utf-8"))


def require(sound: bool, place: str, fault: str) -> None:
    """Refuse the report unless it is `sound`, and say which `place` in it has what `fault`."""
    if not sound:
        raise InputError(f"The report is damaged: {place.lstrip('.')} {fault}.")


def check_values(values: list[Any], schema: dict[str, Any], definitions: dict[str, Any], place: str = "") -> None:
    """Check all the values that stand at one place of the schema together.

    A general validator visits each atom's entries one by one, and takes minutes for a large report.
    """
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if "anyOf" in schema:  # always one form or null
        check_values([value for value in values if value is not None], schema["anyOf"][0], definitions, place)
    if "enum" in schema:
        require(all(map(schema["enum"].__contains__, values)), place, f"is not one of {', '.join(schema['enum'])}")
    if "type" not in schema:
        return
    names = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
    require(set(map(type, values)) <= set().union(*map(_TYPES.__getitem__, names)), place, f"is not of type {names[0]}")
    if names[0] in ("integer", "number"):
        require(all(abs(value) < _LARGEST_INTEGER for value in values if value), place, "is NaN or out of range")
    if "items" in schema:
        least, most = schema.get("minItems", 0), schema.get("maxItems", math.inf)
        require(all(least <= length <= most for length in set(map(len, values))), place, f"has not {least} entries")
        check_values(list(chain.from_iterable(values)), schema["items"], definitions, place)
    if "additionalProperties" in schema:
        check_values(
            [item for value in values for item in value.values()], schema["additionalProperties"], definitions, place
        )
    for key, inner in schema.get("properties", {}).items():
        require(all(key in value for value in values), f"{place}.{key}", "is missing")
        check_values([value[key] for value in values], inner, definitions, f"{place}.{key}")
    if "if" in schema:
        [(key, condition)] = schema["if"]["properties"].items()
        check_values(
            [value for value in values if value[key] == condition["const"]], schema["then"], definitions, place
        )


def _check_references(report: Report) -> None:
    """Check what a schema cannot: the lengths of the labels, and that every id and atom index exists."""
    model, labels, components = report["model"], report["labels"], report["components"]
    n_atoms = model["n_atoms"]
    for name, values in {
        "model.positions": model["positions"],
        **{f"labels.{k}": v for k, v in labels.items()},
    }.items():
        require(isinstance(values, list) and len(values) == n_atoms, name[:60], "has not one entry for each atom")
    require(set(labels["element"]) <= NUMBERS.keys(), "labels.element", "holds an unknown element")
    numbers: Any = [NUMBERS[symbol] for symbol in labels["element"]]
    make_structure(numbers, model["positions"], model["lattice"], model["pbc"])
    require([entry["id"] for entry in components] == list(range(len(components))), "components", "are not in order")
    materials = [entry for entry in components if entry["kind"] == "material"]
    ids = {entry["id"] for entry in materials}

    def parts(*keys: str) -> Iterable[dict[str, Any]]:
        return (part for material in materials for key in keys for part in material[key])

    require(set(labels["component"]) == ids, "labels.component", "does not match the materials")
    partners = {*chain.from_iterable(labels["partners"]), *(part["with"] for part in parts("interfaces"))}
    require(partners <= ids, "an interface", "names a material that does not exist")
    referents = filter(None, (span["refers_to"] for span in report["summary"]["spans"]))
    require(all({*each["materials"]} <= ids for each in referents), "a span", "names a material that does not exist")
    atoms = {atom for part in parts("facets", "point_defects", "guests", "unexplained") for atom in part["atoms"]}
    atoms.update(atom for key in ("doubts", "problems") for part in report["summary"][key] for atom in part["atoms"])
    require(all(0 <= atom < n_atoms for atom in atoms), "a facet, defect or guest", "names an atom that does not exist")
