"""Turns a trajectory's report into time series, for plots and for a table."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from cloud_comp.report.tables import csv_text
from cloud_comp.report.words import spreadsheet_text

Report = Mapping[str, Any]
Series = dict[str, dict[str, list[float | None]]]  # quantity -> curve -> a value for each frame

MAX_BODY_CURVES = 24  # a spray of fragments would otherwise make the table mostly empty

TITLES = {
    "crystalline_share": "Crystalline share",
    "atoms_by_phase": "Atoms by phase",
    "atoms": "Atoms by material",
    "largest_nucleus": "Largest nucleus, atoms",
    "thickness": "Thickness, Å",
    "surface_area": "Surface area, Å²",
    "interface_area": "Interface area, Å²",
    "grains": "Grains",
    "point_defects": "Point defects",
    "dislocation_length": "Dislocation length, Å",
    "adsorbates": "Adsorbates by site",
    "n_atoms": "Atoms",
}


def series_of(report: Report) -> Series:
    """Return every curve of each quantity in `TITLES`, with one value for each frame.

    The curve of a quantity that has only one is named "". What is absent from a frame counts 0, but its thickness is
    None.
    """
    frames, bodies = report["frames"], _body_names(report)
    series: Series = {quantity: {} for quantity in TITLES}
    for ordinal, frame in enumerate(frames):
        for quantity, curve, value in _frame_values(frame, bodies):
            if curve not in series[quantity]:
                series[quantity][curve] = [None if quantity == "thickness" else 0] * len(frames)
            series[quantity][curve][ordinal] = value
    return series


def series_table(report: Report) -> str:
    """Return the series as CSV text, with one row for each frame."""
    frames, events = report["frames"], defaultdict(list)
    for event in report["events"]:
        events[event["frame"]].append(event["kind"])
    columns = {name: [frame[name] for frame in frames] for name in ("index", "step", "time")}
    for quantity, curves in series_of(report).items():
        columns |= {f"{quantity}: {curve}" if curve else quantity: values for curve, values in curves.items()}
    columns["complete"] = ["true" if report["complete"] else "false"] * len(frames)
    columns["events"] = [" ".join(events[frame["index"]]) for frame in frames]
    columns["sentence"] = [spreadsheet_text(frame["sentence"]) for frame in frames]
    return csv_text([columns, *zip(*columns.values(), strict=True)])


def _body_names(report: Report) -> dict[int, str]:
    """Return a name such as "Cu #0" for the largest and longest-lived tracks: their usual formula and number."""
    weights: dict[int, Counter[str]] = defaultdict(Counter)
    for frame in report["frames"]:
        for material in frame["materials"]:
            weights[material["track"]][material["formula"]] += material["n_atoms"]
    main = sorted(weights, key=lambda track: -weights[track].total())[:MAX_BODY_CURVES]
    return {track: f"{weights[track].most_common(1)[0][0]} #{track}" for track in main}


def _frame_values(frame: Report, bodies: Mapping[int, str]) -> Iterator[tuple[str, str, float | None]]:
    """Yield (quantity, curve, value) for one frame. `bodies` names the tracks that have curves of their own."""
    for quantity in TITLES.keys() & frame.keys():
        value = frame[quantity]
        if isinstance(value, dict):
            yield from ((quantity, *item) for item in value.items())
        else:
            yield quantity, "", len(value) if isinstance(value, list) else value
    phases: Counter[str] = Counter()
    atoms: Counter[str] = Counter()
    for material in frame["materials"]:
        phases[material["phase"]] += material["n_atoms"]
        atoms[bodies.get(material["track"], "others")] += material["n_atoms"]
        if material["track"] in bodies and material["thickness"] is not None:
            yield "thickness", bodies[material["track"]], material["thickness"]
    yield from (("atoms_by_phase", *item) for item in phases.items())
    yield from (("atoms", *item) for item in atoms.items())
