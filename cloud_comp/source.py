"""A report from whatever a caller has: a finished analysis, its report, or a structure."""

from collections.abc import Mapping
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.result import Analysis

_PARTS = ("model", "labels", "components", "summary")


def report_of(source: Any, **options: Any) -> Mapping[str, Any]:
    """`options` are those of `analyze`, for a source that needs analysing."""
    if not isinstance(source, Analysis | Mapping):
        from cloud_comp.api import analyze_to_dict

        return analyze_to_dict(source, **options)
    if options:
        raise TypeError(f"A finished analysis takes no options, but {', '.join(options)} was given.")
    if isinstance(source, Analysis):
        return source.to_dict()
    if missing := [part for part in _PARTS if part not in source]:
        raise InputError(f"The dictionary is not a cloud_comp report: it has no {missing[0]!r}.")
    return source
