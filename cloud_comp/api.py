"""The public functions that analyse one structure."""

from collections.abc import Mapping
from typing import Any

from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.analysis.pipeline import Progress, run_stages
from cloud_comp.io import read_structure
from cloud_comp.parameters import Parameters
from cloud_comp.result import Analysis


def analyze(
    source: Any,
    *,
    type_map: Mapping[Any, str | None] | None = None,
    frame: int | None = None,
    format: str | None = None,
    prototypes: Mapping[str, Any] | None = None,
    corrections: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **parameters: float | None,
) -> Analysis:
    """Find the materials, phases, surfaces, interfaces and defects of a structure.

    Args:
        source: A file's path, a pymatgen `Structure` or `Molecule`, or `ase.Atoms`.
        type_map: The elements of a file that only numbers them, such as `{1: "Si", 2: "O"}`. A key may also be
            a label, and `None` leaves a type out.
        frame: Which frame of a trajectory to take, from 0; -1 is the last.
        format: Overrules what the content of a file suggests, as in `"pdb"`.
        prototypes: Structure types of your own, as a name for each and a source that holds its crystal.
        corrections: What you know to be so, under any of the keys `materials` (lists of atom indices), `adsorbates` and
            `host` (atom indices), and `pbc` (three booleans). The whole analysis runs under them.
        progress: Called as `progress(stage, fraction_done)` when each stage starts, and at the end.
        **parameters: Any of those that `cloud-comp analyze --help` lists, such as `sigma=1.2`.

    Raises:
        InputError: The source or a parameter cannot be used. It is a `ValueError`.
    """
    settings = Parameters.from_options(parameters)
    catalogue = load_catalogue(prototypes)
    announce = progress or (lambda stage, fraction: None)

    announce("Reading the structure", 0.0)
    structure = read_structure(source, type_map=type_map, frame=frame, format=format)
    return run_stages(
        structure, prepare(structure, settings.gap_threshold), settings, catalogue, announce, corrections=corrections
    )


def analyze_to_dict(source: Any, **options: Any) -> dict[str, Any]:
    """Return the report of `analyze`, which takes the same arguments, in plain JSON types."""
    return analyze(source, **options).to_dict()


def analyze_to_json(source: Any, **options: Any) -> str:
    """Return the report of `analyze`, which takes the same arguments, as JSON text."""
    return analyze(source, **options).to_json()
