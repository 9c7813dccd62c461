"""What materials of one name hold: grains, guests and defects."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cloud_comp.result import Material, PointDefect
from cloud_comp.words import in_words, listed

MOST_SORTS = 4  # of one kind of guest or defect that are named; the rest are counted


def feature_words(materials: Sequence[Material]) -> list[str]:
    return [*_grains(materials), *_guests(materials), *_point_defects(materials), *_leftovers(materials)]


def is_flawless(material: Material) -> bool:
    return material.all_accounted and not material.point_defects and not material.guests


def _grains(materials: Sequence[Material]) -> Iterator[str]:
    if grains := sum(material.n_grains for material in materials if material.n_grains > 1):
        yield in_words(grains, "grain")


def _guests(materials: Sequence[Material]) -> Iterator[str]:
    groups = [group for material in materials for group in material.guests]
    defects = {defect.atoms[0]: defect for m in materials for defect in m.point_defects if defect.kind != "vacancy"}
    for kind in dict.fromkeys(group.kind for group in groups):
        counts: Counter[tuple[str, str]] = Counter()
        for group in groups:
            if group.kind == "dopant" == kind:
                places = {_place(defects.get(atom)) for atom in group.atoms[:: len(group.atoms) // group.count]}
                counts[f"{group.formula} dopant", places.pop() if len(places) == 1 else ""] += group.count
            elif group.kind == "gas" == kind:
                unit = "atom" if len(group.atoms) == group.count else "molecule"
                counts[f"{group.formula} {unit}", "in the gas"] += group.count
            elif group.kind == kind:
                counts[f"{group.formula} {kind}", ""] += group.count
        yield from _tallied(counts, "gas molecule" if kind == "gas" else kind)


def _place(defect: PointDefect | None) -> str:
    if defect is None:
        return ""
    return (
        "between sites"
        if defect.kind == "interstitial"
        else f"in place of {defect.replaces}"
        if defect.replaces
        else ""
    )


def _point_defects(materials: Sequence[Material]) -> Iterator[str]:
    """Those that were not told as dopants."""
    dopants = {atom for material in materials for group in material.guests for atom in group.atoms}
    defects = [defect for material in materials for defect in material.point_defects]
    defects = [defect for defect in defects if defect.kind == "vacancy" or defect.atoms[0] not in dopants]
    for kind in dict.fromkeys(defect.kind for defect in defects):
        names = (_defect_name(defect) for defect in defects if defect.kind == kind)
        yield from _tallied(Counter((name, "") for name in names), kind)


def _defect_name(defect: PointDefect) -> str:
    who = f"{defect.element}-on-{defect.replaces}" if defect.replaces else defect.element or ""
    return f"{who} {defect.kind}".strip()


def _tallied(counts: Counter[tuple[str, str]], kind: str) -> Iterator[str]:
    """Each key is a noun, and words that follow it."""
    ranked = counts.most_common()
    shown = ranked if len(ranked) <= MOST_SORTS else ranked[: MOST_SORTS - 1]
    yield from (f"{in_words(count, noun)} {after}".strip() for (noun, after), count in shown)
    if rest := counts.total() - sum(count for _, count in shown):
        yield in_words(rest, f"other {kind}")


def _leftovers(materials: Sequence[Material]) -> Iterator[str]:
    if mobile := list(dict.fromkeys(element for material in materials for element in material.mobile)):
        yield f"{listed(mobile)} on no fixed sites"
    if regions := [region for material in materials for region in material.unexplained]:
        atoms = sum(len(region.atoms) for region in regions)
        yield f"{in_words(len(regions), 'unexplained region')} ({atoms:,} atoms)"
