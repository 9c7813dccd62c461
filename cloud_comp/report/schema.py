"""The report's JSON Schema, derived from the result types.

After a change to `result.py`, run `python -m cloud_comp.report.schema` to write `schema.json` again.
"""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from cloud_comp import result

Schema = dict[str, Any]

SCHEMA_FILE = Path(__file__).with_name("schema.json")

_SCALARS = {bool: "boolean", int: "integer", float: "number", str: "string", NoneType: "null"}
# What one atom's entry is in each array, which the annotation NDArray cannot say.
_PER_ATOM: dict[str, Any] = {
    "positions": result.Vector,
    "element": str,
    "component": int,
    "role": Literal["bulk", "surface", "interface", "vertex"],
    "partners": tuple[int, ...],
    "partner_phases": tuple[str, ...],
    "coordination": int,
    "local_density": float,
    "phase": str,
    "phase_trusted": bool,
    "phase_confidence": float,
    "prototype": str | None,
    "amorphous_probability": float,
    "d0": float,
    "grain": int | None,
    "planar_defect": str | None,
    "defect": str | None,
    "guest": str | None,
    "molecule": str | None,
}


def report_schema() -> Schema:
    """Return the JSON Schema of a whole report."""
    definitions: Schema = {}
    report = object_schema(result.Analysis, definitions)
    report["properties"] = {"schema_version": {"const": result.SCHEMA_VERSION}, **report["properties"]}
    report["required"] = list(report["properties"])
    material = _schema(result.Material, definitions)
    definitions["Component"]["properties"]["kind"] = {"enum": ["material", "vacuum"]}
    definitions["Component"] |= {"if": {"properties": {"kind": {"const": "material"}}}, "then": material}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cloud_comp report",
        **report,
        "description": "Lengths are in Å, vectors are in the input's frame, and atoms keep the input's order.",
        "$defs": definitions,
    }


def schema_text() -> str:
    return json.dumps(report_schema(), indent=1, ensure_ascii=False) + "\n"


def object_schema(record: Any, definitions: Schema) -> Schema:
    """Return a dataclass's schema, with its comments as descriptions, and add the types it uses to `definitions`."""
    hints, source = get_type_hints(record), inspect.getsource(record)
    remarks = dict(re.findall(r"(?m)^    (\w+): .*?  # (.*)$", source))
    properties = {}
    for name in (entry.name for entry in fields(record)):
        if "ndarray" in repr(hints[name]).lower():
            schema = {"type": "array", "items": _schema(_PER_ATOM[name], definitions)}
        else:
            schema = _schema(hints[name], definitions)
        properties[name.rstrip("_")] = schema | ({"description": remarks[name]} if name in remarks else {})
    described = {"description": inspect.cleandoc(record.__doc__)} if '"""' in source.splitlines()[2] else {}
    return {**described, "type": "object", "properties": properties, "required": list(properties)}


def _schema(hint: Any, definitions: Schema) -> Schema:
    """Return the schema of one type annotation."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _SCALARS:
        return {"type": _SCALARS[hint]}
    if isinstance(hint, type) and is_dataclass(hint):
        definitions[hint.__name__] = object_schema(hint, definitions)
        return {"$ref": f"#/$defs/{hint.__name__}"}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (Union, UnionType):
        options = [_schema(argument, definitions) for argument in arguments]
        plain = all(argument in _SCALARS for argument in arguments)
        return {"type": [option["type"] for option in options]} if plain else {"anyOf": options}
    if origin is list:
        return {"type": "array"}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1], definitions)}
    if origin is tuple and len(set(arguments) - {...}) == 1:
        length = {} if ... in arguments else {"minItems": len(arguments), "maxItems": len(arguments)}
        return {"type": "array", "items": _schema(arguments[0], definitions), **length}
    raise TypeError(f"The report has no JSON form for {hint}.")


if __name__ == "__main__":
    SCHEMA_FILE.write_text(schema_text(), encoding="utf-8")
