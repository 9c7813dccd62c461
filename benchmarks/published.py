"""Scores the reports of published files against the model-labelled facts in `published.jsonl`.

    python -m benchmarks.published CLONES [--round NAME]

CLONES holds each repository as OWNER/NAME, at the commit that the list gives. A file is `false` if its report
contradicts a fact, `incomplete` if it only leaves one out, and otherwise `right`. So silence is not free.
"""

import argparse
import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cloud_comp import InputError, analyze
from cloud_comp.core.formulas import formula_amounts, formula_shares
from cloud_comp.result import Analysis, Material

FACTS = Path(__file__).with_name("published.jsonl")
MAX_FORMULA_DISTANCE = 0.05  # share of the atoms that would have to change
VERDICTS = ("refused", "false", "incomplete", "right")

Miss = tuple[str, str]  # false or incomplete, and what


def distance(first: str, second: str) -> float:
    a, b = formula_shares(first), formula_shares(second)
    return sum(abs(a.get(each, 0) - b.get(each, 0)) for each in a.keys() | b.keys()) / 2


def misses(analysis: Analysis, facts: dict[str, Any]) -> Iterator[Miss]:
    """Yield what the report gets wrong or leaves out."""
    materials, matched = analysis.materials, set()
    guest_formulas = [group.formula for material in materials for group in material.guests]
    for wanted in facts["materials"]:
        alike = [each for each in materials if _has_formula(each, wanted["formula"])]
        matched |= {each.id for each in alike}
        if alike:
            found = (list(_material_misses(each, wanted, any(analysis.model.pbc))) for each in alike)
            yield from min(found, key=lambda some: (sum(kind == "false" for kind, _ in some), len(some)))
        elif not any(distance(each, wanted["formula"]) <= MAX_FORMULA_DISTANCE for each in guest_formulas):
            yield "incomplete", f"no {wanted['formula']}"
    for material in materials:
        is_listed_guest = any(distance(material.formula, each) < 1e-6 for each in facts.get("guests", ()))
        if material.id not in matched and not is_listed_guest:
            yield (
                "false" if material.phase.words or material.molecules else "incomplete",
                f"{material.name} is not there",
            )
    if "guests" in facts:
        yield from _guest_misses(analysis, facts)
    if "point_defects" in facts:
        found = Counter({kind: n for kind, n in analysis.summary.point_defects.items() if kind != "substitution"})
        yield from _count_misses(found, Counter(facts["point_defects"]), "point defects")


def _has_formula(material: Material, formula: str) -> bool:
    """A fact may give an alloy or a hydrate by all its atoms, where the report sets dopants and solutes apart."""
    counted = "".join(f"{element}{count}" for element, count in material.composition.items())
    return min(distance(material.formula, formula), distance(counted, formula)) <= MAX_FORMULA_DISTANCE


def _material_misses(material: Material, wanted: dict[str, Any], has_cell: bool) -> Iterator[Miss]:
    phase, word = material.phase, wanted.get("phase")
    is_right = (word == "crystalline" and phase.is_crystalline) or word in (None, *phase.name.lower().split("_"))
    if not is_right and word not in material.name.lower():
        is_weaker = phase.name == "unknown" or (phase.name == "unlisted_crystal" and word != "amorphous")
        yield "incomplete" if is_weaker else "false", f"{material.name} is {word}"
    if has_cell and wanted.get("dimensionality", material.dimensionality) != material.dimensionality:
        yield "false", f"{material.name} has dimensionality {wanted['dimensionality']}"
    if "plane" in wanted and not material.layers:
        planes = [each.hkl for each in (*material.facets, *material.interfaces) if each.hkl]
        if sorted(map(abs, wanted["plane"])) not in [sorted(map(abs, each)) for each in planes]:
            yield "false" if planes else "incomplete", f"{material.name} has the plane {wanted['plane']}"


def _guest_misses(analysis: Analysis, facts: dict[str, Any]) -> Iterator[Miss]:
    """Compare the guests by their atoms, so that a cluster may be counted whole or atom by atom."""
    found, wanted = Counter[int](), Counter[int]()
    listed = [each["formula"] for each in facts["materials"]]
    for material in analysis.materials:
        own = {number for each in listed if _has_formula(material, each) for number in formula_amounts(each)}
        if not own:  # a gas or a cluster that the report gives as a material
            found += (
                _atoms("".join(f"{element}{count}" for element, count in material.composition.items()), 1)
                if any(distance(material.formula, each) < 1e-6 for each in facts["guests"])
                else Counter()
            )
        for group in material.guests:
            is_material = any(distance(group.formula, each) <= MAX_FORMULA_DISTANCE for each in listed)
            is_alloyed = group.kind in ("dopant", "foreign") and formula_amounts(group.formula).keys() <= own
            if group.formula in facts["guests"] or not (is_material or is_alloyed):
                found += _atoms(group.formula, group.count)
    for formula, count in facts["guests"].items():
        wanted += _atoms(formula, count)
    yield from _count_misses(found, wanted, "guests")


def _atoms(formula: str, count: int) -> Counter[int]:
    return Counter({number: round(amount * count) for number, amount in formula_amounts(formula).items()})


def _count_misses(found: Counter[Any], wanted: Counter[Any], what: str) -> Iterator[Miss]:
    if found - wanted:
        yield "false", f"too many {what}"
    elif wanted - found:
        yield "incomplete", f"too few {what}"


def judge(path: Path, facts: dict[str, Any]) -> tuple[str, str]:
    """Return one file's verdict, and its sentence with the misses."""
    try:
        analysis = analyze(
            path, type_map={int(k) if k.isdigit() else k: v for k, v in facts.get("type_map", {}).items()}
        )
    except InputError as error:
        return "refused", str(error)
    found = list(misses(analysis, facts))
    verdict = next((each for each in VERDICTS if each in dict(found)), "right")
    return verdict, f"{analysis.summary.sentence} [{'; '.join(text for _, text in found)}]"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clones", type=Path)
    parser.add_argument("--round", help="only the files of this round")
    arguments, tally = parser.parse_args(), Counter[tuple[str, str]]()
    for facts in map(json.loads, FACTS.read_text().splitlines()):
        path = arguments.clones / facts["repository"] / facts["path"]
        if arguments.round not in (None, facts["round"]):
            continue
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != facts["sha256"]:
            print(f"skipped: {path} is missing, or is not the listed file")
            continue
        verdict, text = judge(path, facts)
        tally[facts["kind"], verdict] += 1
        if verdict != "right":
            print(f"{verdict}: {facts['repository']} {facts['path']}\n  got:    {text}\n  wanted: {facts['about']}")
    for kind in sorted({kind for kind, _ in tally}):
        print(kind, ", ".join(f"{tally[kind, verdict]} {verdict}" for verdict in reversed(VERDICTS)))


if __name__ == "__main__":
    main()
