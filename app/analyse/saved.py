"""A saved report that is opened on the page, and analysed again."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from cloud_comp.io.formats import is_structure
from cloud_comp.parameters import SPECS
from cloud_comp.report.exports import Report, structure_of

_PARTLY_OCCUPIED = "Sites with partial occupancy"  # starts the reader's warning, which alone names their elements


def is_report(data: bytes) -> bool:
    return data[:64].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and not is_structure(data)


def changed_parameters(report: Report) -> dict[str, float]:
    """Return the parameters of a report that are not at their defaults."""
    used = report["model"]["parameters"]
    return {name: used[name] for name, spec in SPECS.items() if used.get(name) not in (None, spec.default)}


def analyse_again(saved: Report, parameters: Mapping[str, float], analyse: Callable[..., Report]) -> Report:
    """Return `analyse(structure, **parameters)` for a report's atoms, with its corrections and its reader's warnings.

    A report does not say which of its warnings are the reader's. They are those that its own parameters do not repeat.
    """
    warnings, own = saved["summary"]["warnings"], changed_parameters(saved)
    notes = " ".join(warning for warning in warnings if warning.startswith(_PARTLY_OCCUPIED))
    structure = replace(structure_of(saved), placed_at_random=tuple(re.findall(r"\d ([A-Z][a-z]?) for \d", notes)))
    run = partial(analyse, structure, corrections=saved["model"]["corrections"])
    report: Any = run(**parameters)
    repeated = (run(**own) if warnings and own != parameters else report)["summary"]["warnings"]
    fresh = report["summary"]["warnings"]
    report["summary"]["warnings"] = [each for each in warnings if each not in (*repeated, *fresh)] + fresh
    return report
