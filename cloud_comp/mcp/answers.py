"""Short, typed answers made from reports. They hold nothing for each atom, and their lists are cut short."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, Field

from cloud_comp.expect.compare import PHYSICAL, Verdict
from cloud_comp.expect.findings import Finding
from cloud_comp.report.words import miller_text, other_warnings

Entry = Mapping[str, Any]  # a report, or a part of one

MOST_LISTED = 20


class Place(BaseModel):
    what: str
    position: list[float] = Field(description="Cartesian, in Å, in the file's frame; a region's centroid")


class Problem(BaseModel):
    kind: str
    severity: str = Field(description="error where no one could mean it, and warning where someone may")
    sentence: str
    n_atoms: int
    atoms: list[int] = Field(description=f"Counting from 0; at most {MOST_LISTED}")


class Material(BaseModel):
    id: int
    formula: str
    phase: str
    shape: str
    n_atoms: int
    centroid: list[float]
    thickness: float | None = Field(description="Å, of a slab, wire or particle")
    space_group: str | None
    facets: list[str]
    touches: list[int] = Field(description="The ids of the materials that it shares an interface with")
    n_grains: int
    point_defects: dict[str, int]
    oxidation_states: dict[str, float] | None


class Description(BaseModel):
    sentence: str
    formula: str
    n_atoms: int
    n_materials: int
    materials: list[Material] = Field(description=f"At most {MOST_LISTED}")
    vacuum: dict[str, int] = Field(description="Empty regions, counted by shape")
    point_defects: list[Place] = Field(description=f"At most {MOST_LISTED}")
    problems: list[Problem] = Field(description="What makes no physical sense")
    warnings: list[str]


class Difference(BaseModel):
    subject: str
    expected: str
    found: str
    where: list[Place] = Field(description="Empty for what is missing")


class Judgement(BaseModel):
    passed: bool
    sentence: str = Field(description="What the structure is")
    differences: list[Difference]
    problems: list[Problem] = Field(description="Of a physical check; each error fails it")
    warnings: list[str]


class Happening(BaseModel):
    kind: str
    frame: int
    step: int | None
    sentence: str


class History(BaseModel):
    sentence: str = Field(description="What happened")
    n_frames: int = Field(description="That were analysed")
    first: str = Field(description="What the first of them is")
    last: str
    event_counts: dict[str, int]
    events: list[Happening] = Field(description=f"In order; at most {MOST_LISTED}, and hops give way to the others")
    warnings: list[str]


def history(story: Entry) -> History:
    frames, events = story["frames"], story["events"]
    steps = {frame["index"]: frame["step"] for frame in frames}
    chosen = sorted(events, key=lambda event: event["kind"] == "hop")[:MOST_LISTED]
    return History(
        sentence=story["sentence"],
        n_frames=len(frames),
        first=frames[0]["sentence"],
        last=frames[-1]["sentence"],
        event_counts=Counter(event["kind"] for event in events),
        events=[
            Happening(kind=event["kind"], frame=event["frame"], step=steps[event["frame"]], sentence=event["sentence"])
            for event in sorted(chosen, key=lambda event: event["frame"])
        ],
        warnings=story["warnings"],
    )


def description(report: Entry) -> Description:
    materials = _of_kind(report, "material")
    return Description(
        sentence=report["summary"]["sentence"],
        formula=report["model"]["formula"],
        n_atoms=report["model"]["n_atoms"],
        n_materials=len(materials),
        materials=[_material(material) for material in materials[:MOST_LISTED]],
        vacuum=Counter(region["shape"] for region in _of_kind(report, "vacuum")),
        point_defects=_defects(report)[:MOST_LISTED],
        problems=_problems(report),
        warnings=other_warnings(
            report["summary"]["warnings"], [each["sentence"] for each in report["summary"]["problems"]]
        ),
    )


def judgement(report: Entry, verdict: Verdict) -> Judgement:
    differences = [
        Difference(subject=miss.subject, expected=miss.expected, found=miss.found, where=_where(report, miss))
        for miss in verdict.findings
        if not miss.passed and miss.subject != PHYSICAL
    ]
    sentence, warnings = report["summary"]["sentence"], list(verdict.warnings)
    problems = _problems(report) if verdict.problems else []
    return Judgement(
        passed=verdict.passed, sentence=sentence, differences=differences, problems=problems, warnings=warnings
    )


def _problems(report: Entry) -> list[Problem]:
    return [
        Problem(**{**each, "atoms": each["atoms"][:MOST_LISTED]}, n_atoms=len(each["atoms"]))
        for each in report["summary"]["problems"][:MOST_LISTED]
    ]


def _material(material: Entry) -> Material:
    planes = (facet["family"] or facet["hkl"] for facet in material["facets"] if facet["hkl"])
    return Material(
        **{key: material[key] for key in ("id", "formula", "shape", "n_atoms", "n_grains", "oxidation_states")},
        phase=material["phase"]["name"],
        centroid=_rounded(material["centroid"]),
        thickness=material["thickness"] and round(material["thickness"], 1),
        space_group=material["lattice"] and material["lattice"]["space_group"],
        facets=list(dict.fromkeys(map(miller_text, planes)))[:MOST_LISTED],
        touches=sorted({interface["with"] for interface in material["interfaces"]})[:MOST_LISTED],
        point_defects=Counter(defect["kind"] for defect in material["point_defects"]),
    )


def _where(report: Entry, finding: Finding) -> list[Place]:
    if finding.subject == "defects":
        planar = zip(report["labels"]["planar_defect"], report["model"]["positions"], strict=True)
        places = {kind: position for kind, position in planar if kind}
        planes = [Place(what=f"an atom of a {kind}", position=_rounded(position)) for kind, position in places.items()]
        lines = [line for material in _of_kind(report, "material") for line in material["dislocations"]]
        planes += [
            Place(what=f"a {line['family']} dislocation", position=_rounded(line["points"][0])) for line in lines
        ]
        return (planes + _defects(report))[:MOST_LISTED]
    return [
        Place(what=f"{region.get('formula', 'vacuum')} {region['shape']}", position=_rounded(region["centroid"]))
        for region in (report["components"][index] for index in finding.components[:MOST_LISTED])
    ]


def _defects(report: Entry) -> list[Place]:
    return [
        Place(
            what=f"{defect['element'] or ''} {defect['kind']} in {material['formula']}".strip(),
            position=_rounded(defect["position"]),
        )
        for material in _of_kind(report, "material")
        for defect in material["point_defects"]
    ]


def _of_kind(report: Entry, kind: str) -> list[Entry]:
    return [component for component in report["components"] if component["kind"] == kind]


def _rounded(position: list[float]) -> list[float]:
    return [round(value, 2) for value in position]
