"""Find the materials, phases, surfaces, interfaces, pores and defects in an atomic structure."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cloud_comp.errors import InputError

if TYPE_CHECKING:
    from cloud_comp.api import analyze, analyze_to_dict, analyze_to_json
    from cloud_comp.build.heterostructure import build_heterostructure
    from cloud_comp.build.orthogonal import orthogonal_cell, redefine_lattice
    from cloud_comp.comparison.run import compare
    from cloud_comp.expect.compare import check
    from cloud_comp.figures import visualize
    from cloud_comp.measurements.run import measure
    from cloud_comp.result import Analysis
    from cloud_comp.trajectory.follow import analyze_trajectory

__version__ = "0.1.0"

# Public names load on first use, so that `cloud-comp --help` imports no numerical library.
_HOMES = {
    "Analysis": "result",
    "analyze": "api",
    "analyze_to_dict": "api",
    "analyze_to_json": "api",
    "analyze_trajectory": "trajectory.follow",
    "build_heterostructure": "build.heterostructure",
    "check": "expect.compare",
    "compare": "comparison.run",
    "measure": "measurements.run",
    "orthogonal_cell": "build.orthogonal",
    "redefine_lattice": "build.orthogonal",
    "visualize": "figures",
}

__all__ = [
    "Analysis",
    "InputError",
    "analyze",
    "analyze_to_dict",
    "analyze_to_json",
    "analyze_trajectory",
    "build_heterostructure",
    "check",
    "compare",
    "measure",
    "orthogonal_cell",
    "redefine_lattice",
    "visualize",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cloud_comp' has no attribute {name!r}")
    return getattr(import_module(f"cloud_comp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
