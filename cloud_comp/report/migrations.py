"""Older reports, brought up to date one version at a time. Keys that they lack are added empty."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from cloud_comp.report.details import defect_name, guest_name
from cloud_comp.report.phrase import Phrase, formula, phrase, refer
from cloud_comp.report.sentence.names import split_name
from cloud_comp.report.words import plural
from cloud_comp.result import plain

Report = dict[str, Any]


def _from_version_1(report: Report) -> Report:
    for model in _objects(report.get("model")):
        model["catalogue"] = None
    for summary in _objects(report.get("summary")):
        summary |= {"dislocation_lengths": {}, "dislocation_density": 0.0}
    for labels in _objects(report.get("labels")):
        labels["molecule"] = [None] * len(labels["element"]) if isinstance(labels.get("element"), list) else []
    for material in _objects(report.get("components")):
        if material.get("kind") == "material":
            material |= {"name": "", "molecules": [], "mobile": [], "unexplained": [], "all_accounted": False}
            material |= dict.fromkeys(("layers", "atomic_layers", "edges", "motif"))
            material |= {"tubes": [], "dislocations": [], "grain_boundaries": [], "is_polymer": False}
            material |= {"n_stacking_faults": 0, "segregation": []}
            for facet in _objects(material.get("facets")):
                facet |= {"termination": None, "reconstruction": None, "adatoms": []}
            for guest in _objects(material.get("guests")):
                guest |= {"sites": [], "coverage": None}
            for defect in _objects(material.get("point_defects")):
                defect |= dict.fromkeys(("site", "group", "group_name"))
            for interface in _objects(material.get("interfaces")):
                interface["twist"] = None
            for phase in _objects(material.get("phase")):
                phase |= {"match": None, "words": "", "space_group": None}
    return report


def _from_version_2(report: Report) -> Report:
    for summary in _objects(report.get("summary")):
        summary["spans"] = []  # `recover_spans` fills them in, once the report is known to be sound
        summary |= {"doubts": [], "alternatives": [], "problems": [], "is_segmented_wire": False}
    for model in _objects(report.get("model")):
        model["corrections"] = None
    for material in _objects(report.get("components")):
        for segregation in _objects(material.get("segregation")):
            segregation["fractions"] = []
        if material.get("kind") == "material":
            material |= {"density": None, "oxidation_states": None}
    return report


def recover_spans(report: Report) -> list[dict[str, Any]]:
    """Return spans for a sentence that was saved without them, by finding the report's names and formulas in it."""
    materials = [entry for entry in report["components"] if entry["kind"] == "material"]
    known: dict[str, Phrase] = {}
    holders: dict[str, set[int]] = {}
    for material in materials:
        for words in _known_words(material):
            for form in (words, words.capitalised()):
                known[str(form)] = form
                holders.setdefault(str(form), set()).add(material["id"])
    anything = "|".join(map(re.escape, sorted(known, key=len, reverse=True))) or "(?!)"
    pieces = re.split(rf"(?<![\w-])({anything})(?![\w-]|\.\d)", report["summary"]["sentence"])
    spans = []
    for place, piece in enumerate(pieces):
        for span in plain((known[piece] if place % 2 else phrase(piece)).spans):
            if span["refers_to"]:
                span["refers_to"]["materials"] = sorted(holders[piece])
            spans.append(span)
    return spans


def _known_words(material: Report) -> list[Phrase]:
    """Return what a sentence may call a material, its guests and its point defects."""
    words = [formula(each["formula"]) for each in (material, *material["guests"])]
    if material["name"] != material["formula"]:  # a formula alone may as well be an element's or a plane's
        phase = material["phase"]
        name = split_name(material["name"], [material["formula"]], phase["words"], phase["space_group"])
        words.append(refer(name, "component"))
    nouns = [refer(name, "point_defect", [name]) for name in set(map(defect_name, material["point_defects"])) if name]
    nouns += [refer(formula(g["formula"]) + f" {g['kind']}", "guest", [guest_name(g)]) for g in material["guests"]]
    return [each for each in (*words, *nouns, *map(plural, nouns)) if each]


def _objects(part: Any) -> Iterator[dict[str, Any]]:
    """Yield an object, or those in a list. What is damaged is left for the check that follows to name."""
    return (entry for entry in (part if isinstance(part, list) else [part]) if isinstance(entry, dict))


# Version n -> the function that turns such a report into one of version n + 1.
MIGRATIONS: dict[int, Callable[[Report], Report]] = {1: _from_version_1, 2: _from_version_2}
