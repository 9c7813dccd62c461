"""Turn what a user says about the result on show into corrections for the next analysis.

Lists of atoms can be too long for a request, so the store keeps them. Under `corrected`, a request holds for each frame
the tokens of its corrections after each step. The last one applies, and Undo drops it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cloud_comp import InputError
from cloud_comp.core.arrays import Floats
from cloud_comp.report.exports import Report

from ..jobs.store import Store
from ..jobs.task import Request
from ..scene.model import Model
from ..scene.selection import selected_atoms

# What can be said of selected atoms, by the key of the corrections that records it.
STATEMENTS = {"materials": "one material", "adsorbates": "adsorbates", "host": "part of the host"}

Corrections = Mapping[str, Any]  # as `analyze` takes them


@dataclass(frozen=True)
class _Step:
    corrections: Corrections


def frame_key(request: Request) -> str:
    return str(request.get("frame") or 0)


def steps_of(request: Request) -> list[str]:
    """Return the tokens of the steps that were taken on the request's frame, the latest last."""
    return list(request.get("corrected", {}).get(frame_key(request), ()))


def corrections_of(request: Request, store: Store) -> Corrections | None:
    """Return the corrections that a request's steps lead to, or None if it has no step."""
    return store.get(steps[-1], _Step).corrections if (steps := steps_of(request)) else None


def with_step(request: Request, corrections: Corrections, store: Store) -> Request:
    """Return the request with these corrections as its latest step, in place of its `statement`."""
    steps = {frame_key(request): [*steps_of(request), store.put(_Step(corrections))]}
    others = {key: value for key, value in request.items() if key != "statement"}
    return others | {"corrected": {**request.get("corrected", {}), **steps}}


def corrections_after(
    statement: Mapping[str, Any], model: Model, report: Report, measured: Mapping[str, Floats] | None = None
) -> Corrections:
    """Return a report's corrections once a statement is added to them.

    The statement's `say` is one of `STATEMENTS`, about the atoms of its `selection`; `pbc` or `alternative`, with the
    `number` of an axis to switch or of a runner-up to take; or `nothing`, which removes all corrections.
    An expression in the selection may name the `measured` columns.
    """
    earlier, say = report["model"]["corrections"] or {}, statement["say"]
    if say == "nothing":
        return {}
    if say == "alternative":
        return dict(report["summary"]["alternatives"][statement["number"]]["corrections"])
    if say == "pbc":
        flags = [flag != (axis == statement["number"]) for axis, flag in enumerate(report["model"]["pbc"])]
        return {**earlier, "pbc": flags}
    if not (mask := selected_atoms(model, report, statement["selection"], measured)).any():
        raise InputError("No atom is selected.")
    return with_atoms_as(earlier, say, set(np.flatnonzero(mask).tolist()))


def with_atoms_as(earlier: Corrections, key: str, atoms: set[int]) -> Corrections:
    """Return the corrections with these atoms under `key`. Whatever said otherwise of them gives way."""
    materials = [set(each) for each in earlier.get("materials", ())]
    adsorbates, host = set(earlier.get("adsorbates", ())), set(earlier.get("host", ()))
    if key == "materials":
        materials = [*(each - atoms for each in materials), atoms]
        if atoms <= adsorbates:  # otherwise they are a host together with its adsorbates
            adsorbates -= atoms
    elif key == "adsorbates":  # they go with whichever material they lie on
        materials, adsorbates, host = [each - atoms for each in materials], adsorbates | atoms, host - atoms
    elif key == "host":
        adsorbates, host = adsorbates - atoms, host | atoms
    else:
        raise InputError(f"Selected atoms can be called {', '.join(STATEMENTS.values())}; not {key!r}.")
    hosts = [sorted(each) for each in materials if each - adsorbates]
    merged = {**earlier, "materials": hosts, "adsorbates": sorted(adsorbates), "host": sorted(host)}
    return {name: value for name, value in merged.items() if value}
