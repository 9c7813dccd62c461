"""One line for each thing that was expected of a material, beside what the report says."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gemmi

from cloud_comp.core.elements import NUMBERS
from cloud_comp.core.formulas import formula_shares
from cloud_comp.expect.details import judge_detail
from cloud_comp.expect.expectation import ExpectedMaterial
from cloud_comp.expect.vocabulary import ANY_CRYSTAL, DIMENSIONALITIES, SYNONYMS, phase_words
from cloud_comp.report.words import miller_text

Entry = Mapping[str, Any]  # a report, or a part of one

FORMULA_TOLERANCE = 0.025  # share of atoms that may differ: passes SiO1.8 as SiO2, but not Fe3O4 as Fe2O3
LEAST_FACET_SHARE = 0.1  # of a material's indexed boundary; below this, a plane is a step or a cut corner
_NO_ORDER = ("amorphous", "unknown")


@dataclass(frozen=True)
class Finding:
    subject: str
    expected: str
    found: str
    passed: bool
    components: tuple[int, ...] = ()  # the ids of those that it is about


def material_findings(name: str, want: ExpectedMaterial, got: Entry) -> Iterator[Finding]:
    yield Finding(f"{name} formula", want.formula, got["formula"], formula_distance(want, got) <= FORMULA_TOLERANCE)
    if want.phase:
        yield Finding(f"{name} phase", want.phase, got["phase"]["name"], _has_phase(got["phase"], want.phase))
    if want.shape:
        shapes = dict.fromkeys((DIMENSIONALITIES[got["dimensionality"]], got["shape"]))
        yield Finding(f"{name} shape", want.shape, ", ".join(shapes), want.shape in shapes)
    if want.facet:
        planes = _main_planes(got)
        found = ", ".join(map(miller_text, planes.values())) or "no indexed plane"
        yield Finding(f"{name} facet", miller_text(want.facet), found, _family(want.facet, got) in planes)
    if want.thickness:
        (least, most), thickness = want.thickness, got["thickness"]
        expected = range_text(least, most)
        found = "none: it has no boundary to measure" if thickness is None else f"{thickness:.1f} Å"
        yield Finding(f"{name} thickness", expected, found, thickness is not None and least <= thickness <= most)
    for key, value in want.details:
        found, passed = judge_detail(key, value, got)
        yield Finding(f"{name} {key}", value, found, passed)


def range_text(least: float, most: float) -> str:
    return f"over {least:g} Å" if most == math.inf else f"{least:g} to {most:g} Å"


def formula_distance(want: ExpectedMaterial, got: Entry) -> float:
    """The share of atoms that would have to change, whether or not dopants and adsorbates are counted."""
    counted = {NUMBERS[symbol]: count / got["n_atoms"] for symbol, count in got["composition"].items()}
    distances = []
    for shares in (formula_shares(got["formula"]), counted):
        if None in want.shares.values():
            distance = sum(share for number, share in shares.items() if number not in want.shares)
        else:
            distance = sum(abs((want.shares.get(n) or 0) - shares.get(n, 0)) for n in {*want.shares, *shares}) / 2
        # An element that was asked for must be there, however little of it.
        distances.append(distance + 2 * FORMULA_TOLERANCE * bool(want.shares.keys() - shares.keys()))
    return min(distances)


def _has_phase(phase: Entry, word: str) -> bool:
    if word in ANY_CRYSTAL:
        return phase["name"] not in _NO_ORDER
    return SYNONYMS.get(word, word) in phase_words(phase["name"], phase["aflow"])


def _main_planes(material: Entry) -> dict[tuple[int, ...], list[int]]:
    """The families that bound a material, towards vacuum or a partner, largest first, each with one of its planes."""
    areas: Counter[tuple[int, ...]] = Counter()
    planes: dict[tuple[int, ...], list[int]] = {}
    for face in (*material["facets"], *material["interfaces"]):
        if face["hkl"]:
            family = _family(face["hkl"], material)
            areas[family] += face["area"]
            planes.setdefault(family, face.get("family") or face["hkl"])
    return {family: planes[family] for family, area in areas.most_common() if area >= LEAST_FACET_SHARE * areas.total()}


def _family(hkl: Any, material: Entry) -> tuple[int, ...]:
    """The same for all the planes that the crystal's Laue symmetry makes equivalent."""
    group = gemmi.find_spacegroup_by_number(material["lattice"]["space_group_number"] if material["lattice"] else 1)
    turned = [operation.apply_to_hkl(list(hkl)) for operation in group.operations().sym_ops]
    return max(tuple(sign * index for index in plane) for plane in turned for sign in (1, -1))
