"""The tools. A model reads their docstrings and the descriptions of their arguments."""

from typing import Annotated, Any, Literal

from pydantic import Field

from cloud_comp.expect.compare import compare
from cloud_comp.expect.expectation import parse_expectation
from cloud_comp.mcp.answers import Description, History, Judgement, description, history, judgement
from cloud_comp.mcp.measured import Measured, measured
from cloud_comp.measurements import run
from cloud_comp.source import report_of
from cloud_comp.trajectory.follow import analyze_trajectory

FilePath = Annotated[str, Field(description="A structure file on this machine: CIF, POSCAR, XYZ, LAMMPS, PDB and more")]
FrameIndex = Annotated[int | None, Field(description="Which frame of a file with several: 0 is the first, -1 the last")]
Types = Annotated[
    dict[str, str | None] | None,
    Field(description='Elements of numbered or labelled atom types, as {"1": "Si", "2": "O"}; null leaves a type out'),
]
FormatName = Annotated[str | None, Field(description="Overrules the format that the content suggests")]
Corrections = Annotated[
    dict[str, list[Any] | None] | None,
    Field(
        description="What you know to be so; the whole analysis runs under it. Atoms count from 0. Any of "
        '{"materials": [[indices of one material], ...], "adsorbates": [indices], '
        '"host": [indices of atoms that are no guests], "pbc": [true, true, false]}'
    ),
]
Presence = Literal["allowed", "forbidden", "required"]


def analyse(
    path: FilePath,
    frame: FrameIndex = None,
    type_map: Types = None,
    format: FormatName = None,
    corrections: Corrections = None,
) -> Description:
    """Say what an atomic structure is: its materials, phases, shapes, facets, interfaces, vacuum and defects."""
    return description(report_of(path, frame=frame, type_map=type_map, format=format, corrections=corrections))


def check(
    path: FilePath,
    expect: str | None = None,
    *,
    touching: str | None = None,
    vacuum: Annotated[
        str, Field(description='"allowed", "forbidden", "required", or a width such as ">12A"')
    ] = "allowed",
    defects: Presence = "allowed",
    physical: Annotated[
        bool, Field(description="Also fail on a physical error; `expect` may then be left out")
    ] = False,
    frame: FrameIndex = None,
    type_map: Types = None,
    format: FormatName = None,
    corrections: Corrections = None,
) -> Judgement:
    """Compare an atomic structure with what it should be, and say what differs and where.

    `expect` lists every material as FORMULA[:phase][:shape][:facet][:thickness]. Materials joined by "|" must touch,
    and those separated by "," need not: "Si:diamond:slab:100 | SiO2:amorphous:10-20A". `touching`, such as "1-2,1-3"
    or "none", forbids all other contacts. A material also takes layers=4, adsorbate=2xCO, vacancy=O, interstitial=H
    and dopant=N.

    With `physical`, it tests that the structure makes physical sense: overlaps, bond lengths, charges, bond valences,
    missing hydrogen, seams, polar slabs and thin vacuum. Each problem says what was measured, what is usual, and where.
    """
    expectation = parse_expectation(expect, touching=touching, vacuum=vacuum, defects=defects, physical=physical)
    report = report_of(path, frame=frame, type_map=type_map, format=format, corrections=corrections)
    return judgement(report, compare(report, expectation))


def measure(
    path: FilePath,
    *,
    reference: Annotated[
        dict[str, float | list[float] | str] | None,
        Field(description='Unstrained crystals, for strain: {"Si": 5.431, "GaN": [3.189, 5.185], "Ge": "ge.cif"}'),
    ] = None,
    frame: FrameIndex = None,
    type_map: Types = None,
    format: FormatName = None,
) -> Measured:
    """Measure each material and each interface of an atomic structure.

    A material gets its density, bond lengths, angles, coordination, Qn, rings and strain. An interface gets its area,
    width, roughness, suboxides and dangling bonds. A figure is null where it has no meaning or too few atoms.
    """
    return measured(run.measure(path, reference=reference, frame=frame, type_map=type_map, format=format))


def track(
    path: FilePath,
    *,
    start: Annotated[int, Field(description="The first frame to take; negative counts from the end")] = 0,
    stop: Annotated[int | None, Field(description="The frame to stop before")] = None,
    every: Annotated[int, Field(ge=1, description="Take every nth frame, to be quicker on a long run")] = 1,
    type_map: Types = None,
    format: FormatName = None,
) -> History:
    """Say what happens in a trajectory, and in which frame.

    The events are melting, freezing, changes of phase, merging, splitting, breaking, materials that appear or vanish,
    and hops of point defects. Each frame costs as much as a call of `analyse`, which describes any one of them.
    """
    story = analyze_trajectory(path, frames=slice(start, stop, every), type_map=type_map, format=format)
    return history(story.to_dict())
