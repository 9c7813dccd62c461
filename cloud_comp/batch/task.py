"""One structure's work, and its row of the summary table."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from cloud_comp import __version__
from cloud_comp.collection.fingerprint import Fingerprint, fingerprint
from cloud_comp.collection.row import Cells, report_cells
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.expect.compare import compare
from cloud_comp.expect.expectation import Expectation
from cloud_comp.io.formats import checked_format
from cloud_comp.io.species import checked_type_map
from cloud_comp.parameters import Parameters
from cloud_comp.runtime.workers import Failure, failure_of

_PACKAGE = Path(__file__).parents[1]
_NOT_DATA = {"__pycache__", "app", "assets"}  # the page lies inside the package only once it is installed


@dataclass(frozen=True)
class Settings:
    parameters: Mapping[str, Any] = field(default_factory=dict)
    type_map: Mapping[Any, str | None] | None = None
    frames: slice = field(default_factory=lambda: slice(None))
    expectation: Expectation | None = None
    format: str | None = None
    keep_reports: bool = True

    def __post_init__(self) -> None:
        """A wrong setting stops the batch at once, rather than failing every file."""
        self.checked()
        checked_type_map(self.type_map)
        checked_format(self.format)

    def checked(self) -> tuple[Parameters, list[tuple[str, str]]]:
        """The parameters in full, and the user's structure types."""
        numbers = {name: value for name, value in self.parameters.items() if name not in ("prototypes", "corrections")}
        types = [(name, repr(entry)) for name, entry in self.parameters.get("prototypes", {}).items()]
        return Parameters.from_options(numbers), types


@dataclass(frozen=True)
class Done:
    text: str | None  # the report, if it is to be kept
    cells: Cells
    fingerprint: Fingerprint
    made_with: str  # the worker's `edition`, which need not be that of the process that runs the batch


@cache
def edition() -> str:
    """A digest of this installation: its version, and all its data files, such as weights and catalogues."""
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(_PACKAGE.rglob("*")):
        is_data = path.suffix != ".py" and _NOT_DATA.isdisjoint(path.relative_to(_PACKAGE).parts)
        if is_data and path.is_file() and not path.name.startswith("."):
            digest.update(path.relative_to(_PACKAGE).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


def warm_up() -> None:
    import cloud_comp.warm_up  # here, as only workers need it

    cloud_comp.warm_up.warm_up()


def analyse(task: tuple[AtomicStructure, Settings]) -> Done | Failure:
    """Runs on a worker."""
    structure, settings = task
    try:
        from cloud_comp.api import analyze_to_dict  # here, as the process that reads and writes files does not need it

        report = analyze_to_dict(structure, **settings.parameters)
        methods = {entry["phase"]["method"] for entry in report["components"] if entry["kind"] == "material"}
        made_with = "fallback" if "fallback" in methods else edition()
        text = json.dumps(report, allow_nan=False) if settings.keep_reports else None
        return Done(text, cells_of(report, settings.expectation), fingerprint(structure), made_with)
    except Exception as error:
        return failure_of(error)


def cells_of(report: Mapping[str, Any], expectation: Expectation | None) -> Cells:
    findings = compare(report, expectation).findings if expectation else ()
    misses = [f"{f.subject}: expected {f.expected}, found {f.found}" for f in findings if not f.passed]
    return {"status": "mismatch" if misses else "ok", "problem": "; ".join(misses), **report_cells(report)}
