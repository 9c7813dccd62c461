"""The job that measures a stored result."""

import re
from dataclasses import dataclass
from functools import cached_property

from cloud_comp import InputError, measure
from cloud_comp.measurements.results import Measurements
from cloud_comp.measurements.tables import measurement_tables

from ..analyse.analysis import Result
from ..analyse.measured import MeasuredAtoms
from ..jobs.task import Outcome, Request, Task

REFERENCE_EXAMPLE = "Si=5.431 GaN=3.189,5.185"
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_CELL = re.compile(rf"([A-Z][\w.()]*)\s*=\s*({_NUMBER}(?:[\s,]+{_NUMBER})*)[\s,;]*", re.ASCII)
_MAX_REFERENCE = 1000  # characters


@dataclass(frozen=True, kw_only=True)
class Measured(MeasuredAtoms):
    """A result's measurements, with the names that the page gives its file and its materials."""

    name: str
    names: dict[int, str]
    reference: dict[str, list[float]]
    found: Measurements

    @cached_property
    def tables(self) -> dict[str, str]:
        return measurement_tables(self.found.to_dict())


def run_measurement(task: Task, request: Request) -> Outcome:
    """Measure the stored `result` of a request, against the lattice constants in the text of its `reference`."""

    def progress(stage: str, fraction: float) -> None:
        task.report(stage=f"{stage if fraction < 1 else 'Preparing the figures'}…", fraction=0.95 * fraction)

    reference, result = read_reference(request["reference"]), task.store.get(request["result"], Result)
    found = measure(result.report, reference=reference, progress=progress)
    measured = Measured(
        result=request["result"],
        atoms=found.atoms,
        name=result.name,
        names=result.names,
        reference=reference,
        found=found,
    )
    return {"measured": task.store.put(measured)}


def read_reference(text: str) -> dict[str, list[float]]:
    """Return the lattice constants by formula. Unlike on the command line, no file can be named."""
    text = text.strip()
    if len(text) > _MAX_REFERENCE or _CELL.sub("", text):
        raise InputError(f"Give each unstrained cell as a formula and its lattice constants in Å: {REFERENCE_EXAMPLE}.")
    cells = _CELL.findall(text)
    reference = {formula: list(map(float, re.findall(_NUMBER, constants))) for formula, constants in cells}
    if len(reference) < len(cells):
        raise InputError("Each unstrained cell needs a formula of its own.")
    return reference
