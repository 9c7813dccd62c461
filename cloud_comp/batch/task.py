"""One structure's work, and its row of the summary table."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cloud_comp.batch.pool import Failure
from cloud_comp.errors import InputError
from cloud_comp.expect.compare import compare
from cloud_comp.expect.expectation import Expectation
from cloud_comp.io.species import checked_type_map
from cloud_comp.parameters import Parameters
from cloud_comp.structure import AtomicStructure
from cloud_comp.words import counted, defect_counts, shortened

Cells = dict[str, str | int]


@dataclass(frozen=True)
class Settings:
    parameters: Mapping[str, Any] = field(default_factory=dict)
    type_map: Mapping[int, str] | None = None
    frames: slice = field(default_factory=lambda: slice(None))
    expectation: Expectation | None = None

    def __post_init__(self) -> None:
        """A wrong setting stops the batch at once, rather than failing every file."""
        Parameters.from_options(self.parameters)
        checked_type_map(self.type_map)


def analyse(task: tuple[AtomicStructure, Settings]) -> tuple[str, Cells] | Failure:
    """Runs on a worker, and gives the report's text and its cells."""
    structure, settings = task
    try:
        from cloud_comp.api import analyze_to_dict  # here, as the process that reads and writes files does not need it

        report = analyze_to_dict(structure, **settings.parameters)
        return json.dumps(report, allow_nan=False), cells_of(report, settings.expectation)
    except Exception as error:
        return failure_of(error)


def failure_of(error: Exception) -> Failure:
    """Whatever goes wrong costs only its own structure."""
    return Failure(str(error) if isinstance(error, InputError) else f"Internal error: {type(error).__name__}: {error}")


def cells_of(report: Mapping[str, Any], expectation: Expectation | None) -> Cells:
    summary = report["summary"]
    materials = [entry for entry in report["components"] if entry["kind"] == "material"]
    findings = compare(report, expectation).findings if expectation else ()
    misses = [f"{f.subject}: expected {f.expected}, found {f.found}" for f in findings if not f.passed]
    return {
        "status": "mismatch" if misses else "ok",
        "problem": "; ".join(misses),
        "formula": report["model"]["formula"],
        "n_atoms": report["model"]["n_atoms"],
        "n_materials": summary["n_materials"],
        "materials": shortened([material["formula"] for material in materials]),
        "phases": shortened([material["phase"]["name"] for material in materials]),
        "shapes": shortened([material["shape"] for material in materials]),
        "n_interfaces": summary["n_interfaces"],
        "n_vacuum_regions": summary["n_vacuum_regions"],
        "n_grains": sum(material["n_grains"] for material in materials),
        "defects": ", ".join(counted(count, kind) for kind, count in defect_counts(report).items()),
        "sentence": summary["sentence"],
        "warnings": " ".join(summary["warnings"]),
    }
