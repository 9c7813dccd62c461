"""Pair the expected materials with those that were found, and judge each expectation."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_comp.core.arrays import Floats
from cloud_comp.errors import InputError
from cloud_comp.expect.expectation import Expectation, parse_expectation
from cloud_comp.expect.findings import Entry, Finding, formula_distance, material_findings
from cloud_comp.expect.vacuum import vacuum_finding
from cloud_comp.report.words import columns, counted, defect_counts, other_warnings, shortened
from cloud_comp.result import Problem
from cloud_comp.source import report_of

PHYSICAL = "physical"  # the subject of the findings on physical sense
_WRONG_FORMULA = 10.0  # weight against one other missed expectation: materials pair up by chemistry first
_MOST_TRIES = 20_000  # partial pairings searched for one whose contacts are right


@dataclass(frozen=True)
class Verdict:
    """Each expectation beside what was found. It is true if all of them hold, and prints as a table."""

    findings: tuple[Finding, ...]
    warnings: tuple[str, ...]  # the analysis's own
    problems: tuple[Problem, ...] = ()  # of either severity, if the check was physical

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        rows = [("ok" if f.passed else "FAIL", f.subject, f.expected, f.found) for f in self.findings]
        failed = sum(not finding.passed for finding in self.findings)
        outcome = f"Mismatch: {failed} of {len(rows)} expectations not met." if failed else "Match."
        table = columns([("", "", "expected", "found"), *rows])
        warnings = [each.sentence for each in self.problems if each.severity == "warning"] + list(self.warnings)
        return "\n".join([*table, *(f"Warning: {warning}" for warning in warnings), outcome])


def check(
    source: Any,
    expect: str | None = None,
    physical: bool = False,
    *,
    touching: str | None = None,
    vacuum: str = "allowed",
    defects: str = "allowed",
    **options: Any,
) -> Verdict:
    """Compare a structure with what it should be, such as "Si:diamond | SiO2:amorphous".

    `expect` lists every material, as FORMULA[:phase][:shape][:facet][:thickness]. Materials joined by "|" must
    touch, and those separated by "," need not. `touching`, such as "1-2,1-3" or "none", forbids all other contacts.
    `vacuum` and `defects` are "allowed", "forbidden" or "required", and `vacuum` may be a width such as ">12A".
    A material may also be given layers, an adsorbate, vacancy, interstitial, dopant, site, termination, twist, tube,
    sigma or motif, as in "Pt:layers=4:adsorbate=2xCO:site=top" or "C:tube=(6,5)".

    With `physical`, any problem that is an error fails the check, and `expect` may be left out.

    `source` and `options` are those of `analyze`. A finished `Analysis` or its report is judged as it stands.
    """
    own_types = map(str, options.get("prototypes") or ())
    expectation = parse_expectation(
        expect, touching=touching, vacuum=vacuum, defects=defects, physical=physical, own_types=own_types
    )
    return compare(report_of(source, **options), expectation)


def compare(report: Entry, expectation: Expectation) -> Verdict:
    findings = _listed_findings(report, expectation) if expectation.materials else []
    findings += _presence_findings(report, expectation)
    problems = []
    if expectation.physical:
        if "problems" not in report["summary"]:
            raise InputError("The report is older than the physical check; analyse the structure again.")
        problems = [Problem(**{**each, "atoms": tuple(each["atoms"])}) for each in report["summary"]["problems"]]
        errors = [each for each in problems if each.severity == "error"]
        findings += [Finding(PHYSICAL, "no error", f"{each.kind}: {each.sentence}", False) for each in errors]
        findings += [] if errors else [Finding(PHYSICAL, "no error", "none", True)]
    warnings = other_warnings(report["summary"]["warnings"], [each.sentence for each in problems])
    return Verdict(tuple(findings), tuple(warnings), tuple(problems))


def _listed_findings(report: Entry, expectation: Expectation) -> list[Finding]:
    """Judge the materials that the expectation lists, and their contacts."""
    found = [entry for entry in report["components"] if entry["kind"] == "material"]
    wanted = expectation.materials
    repeated = Counter(want.formula for want in wanted)
    names = [
        f"{want.formula} #{place}" if repeated[want.formula] > 1 else want.formula
        for place, want in enumerate(wanted, 1)
    ]
    pairing = _pair_up(expectation, found)
    ids = {place: found[other]["id"] for place, other in pairing.items()}
    unpaired = tuple(material["id"] for material in found if material["id"] not in ids.values())
    listed = [
        f"{len(texts)}: {shortened(texts)}" for texts in ([w.formula for w in wanted], [m["formula"] for m in found])
    ]
    findings = [Finding("materials", listed[0], listed[1], len(wanted) == len(found), unpaired)]
    for place, (name, want) in enumerate(zip(names, wanted, strict=True)):
        if place in pairing:
            judged = material_findings(name, want, found[pairing[place]])
            findings += [replace(finding, components=(ids[place],)) for finding in judged]
        else:
            findings.append(Finding(f"{name} formula", want.formula, "no such material", False))
    for (a, b), must in expectation.contacts.items():
        both = a in pairing and b in pairing
        area = _contact_area(found[pairing[a]], found[pairing[b]]) if both else None
        got = "a material is missing" if not both else "apart" if area is None else f"touch over {area:,.0f} Å²"
        passed = both and (area is not None) == must
        pair = tuple(ids[place] for place in (a, b) if place in ids)
        findings.append(Finding(f"{names[a]} | {names[b]}", "touch" if must else "apart", got, passed, pair))
    return findings


def _presence_findings(report: Entry, expectation: Expectation) -> Iterator[Finding]:
    vacuum = [entry for entry in report["components"] if entry["kind"] == "vacuum"]
    flawed = [entry for entry in report["components"] if entry.get("point_defects") or entry.get("dislocations")]
    for name, rule, counts, holders in (
        ("vacuum", expectation.vacuum, Counter(entry["shape"] for entry in vacuum), vacuum),
        ("defects", expectation.defects, defect_counts(report), flawed),
    ):
        if isinstance(rule, tuple):
            yield vacuum_finding(report, *rule)
        elif rule != "allowed":
            found = ", ".join(counted(count, kind) for kind, count in counts.items()) or "none"
            is_required, ids = rule == "required", tuple(entry["id"] for entry in holders)
            yield Finding(name, "some" if is_required else "none", found, bool(counts) == is_required, ids)


def _contact_area(material: Entry, other: Entry) -> float | None:
    areas = [interface["area"] for interface in material["interfaces"] if interface["with"] == other["id"]]
    return sum(areas) if areas else None


def _pair_up(expectation: Expectation, found: list[Entry]) -> dict[int, int]:
    """Expected place -> found place, with as few misses as can be."""
    cost = np.zeros((len(expectation.materials), len(found)))
    for place, want in enumerate(expectation.materials):
        for other, got in enumerate(found):
            formula, *rest = material_findings("", want, got)
            misses = sum(not finding.passed for finding in rest)
            cost[place, other] = misses + (not formula.passed) * _WRONG_FORMULA * (1 + formula_distance(want, got))
    rows, places = linear_sum_assignment(cost)
    best = dict(zip(rows.tolist(), places.tolist(), strict=True))
    return _with_right_contacts(expectation, found, cost, cost[rows, places].sum()) or best


def _with_right_contacts(
    expectation: Expectation, found: list[Entry], cost: Floats, least: float
) -> dict[int, int] | None:
    """An equally good pairing in which every contact holds. Alike layers of a stack differ only in what they touch."""
    if len(cost) > len(found):
        return None
    places = {entry["id"]: place for place, entry in enumerate(found)}
    touch = {(places[entry["id"]], places[i["with"]]) for entry in found for i in entry["interfaces"]}
    pending: list[tuple[list[int], float]] = [([], 0.0)]
    for _ in range(_MOST_TRIES):
        if not pending:
            break
        chosen, spent = pending.pop()
        if (place := len(chosen)) == len(cost):
            return dict(enumerate(chosen))
        rules = [(chosen[a], must) for (a, b), must in expectation.contacts.items() if b == place]
        for other in reversed(np.flatnonzero(spent + cost[place] <= least + 1e-9).tolist()):
            if other not in chosen and all(((partner, other) in touch) == must for partner, must in rules):
                pending.append(([*chosen, other], spent + cost[place, other]))
    return None
