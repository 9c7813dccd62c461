"""Every label of a report as a category of chips, and the atoms that a choice of chips selects."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cloud_comp.arrays import Bools, Ints
from cloud_comp.figures.palette import NEUTRAL, colour, element_colours, material_names, phase_tag, phase_word
from cloud_comp.report.details import defect_kind, tube_name
from cloud_comp.report.exports import Report
from cloud_comp.words import miller_text

from ..markup import text

MAX_CHIPS = 120  # in one category; the rarest values beyond share a chip
ROLE_COLOURS = {"bulk": NEUTRAL, "surface": colour(0), "interface": colour(1), "vertex": colour(3)}
_RANGES = 4  # chips for a continuous label


@dataclass(frozen=True)
class Chip:
    value: str  # "category:value" names the chip in the browser
    label: str
    atoms: Ints
    colour: str = NEUTRAL


@dataclass(frozen=True)
class Category:
    title: str
    chips: tuple[Chip, ...]
    formulas: bool = False  # numbers in the labels are subscripts


def select(categories: Mapping[str, Category], chosen: Iterable[str], n_atoms: int) -> Bools | None:
    """Atoms with any chosen chip of every category that has one; None if no chip is chosen."""
    keys, masks = set(chosen), []
    for name, category in categories.items():
        members = [chip.atoms for chip in category.chips if f"{name}:{chip.value}" in keys]
        if members:
            masks.append(np.bincount(np.concatenate(members), minlength=n_atoms) > 0)
    return np.logical_and.reduce(masks) if masks else None


def categories_of(report: Report) -> dict[str, Category]:
    """The categories that have a chip, most used first."""
    labels, names = report["labels"], material_names(report)
    materials = [part for part in report["components"] if part["kind"] == "material"]
    formulas = {part["id"]: part["formula"] for part in materials}
    elements, roles = element_colours(labels["element"]), _groups(labels["role"])
    ranks = [part["phase"]["name"] for part in materials] + sorted(set(labels["phase"]))  # coloured as the materials
    phases = dict(sorted(_groups(labels["phase"]).items(), key=lambda item: ranks.index(item[0])))
    tags = {part["phase"]["name"]: phase_tag(part["phase"]) for part in reversed(materials)}
    order = ["amorphous" if phase == "amorphous" else "other" for phase in labels["phase"]]
    phase_colours = {phase: NEUTRAL if phase == "unknown" else colour(rank) for rank, phase in enumerate(phases)}
    found = {
        "role": _category("Role", {role: roles[role] for role in ROLE_COLOURS if role in roles}, str, ROLE_COLOURS.get),
        "element": _category("Element", _groups(labels["element"]), str, elements.get),
        "component": _category("Component", _sorted(labels["component"]), names.__getitem__, colour),
        "phase": _category("Phase", phases, lambda name: tags.get(name) or phase_word(name), phase_colours.get),
        "molecule": _category("Molecule", _by_size(_groups(labels["molecule"]))),
        "facet": _category("Facet", _facets(materials, names)),
        "point_defect": _category("Point defect", _listed(materials, "point_defects", defect_name), _defect_label),
        "complex": _category("Defect complex", _listed(materials, "point_defects", lambda each: each["group_name"])),
        "adatom": _category("Adatom", _adatoms(materials, names)),
        "site": _category("Adsorption site", _sites(materials)),
        "tube": _category("Tube wall", _listed(materials, "tubes", tube_name)),
        "dislocation": _category(
            "Dislocation", _groups("core" if flag == "dislocation" else None for flag in labels["defect"])
        ),
        "planar_defect": _category("Planar defect", _groups(labels["planar_defect"]), text.words),
        "guest": _category("Guest", _listed(materials, "guests", guest_name)),
        "defect": _category("Defect flag", _groups(labels["defect"]), text.words),
        "coordination": _category("Coordination number", _sorted(labels["coordination"]), "CN {}".format),
        "grain": _category("Grain", _sorted(labels["grain"]), "grain {}".format, colour),
        "formula": _category("Formula", _groups([formulas[number] for number in labels["component"]])),
        "amorphous": _category("Amorphous", _sorted(order), {"amorphous": "amorphous", "other": "not amorphous"}.get),
        "prototype": _category("Prototype, atom by atom", _by_size(_groups(labels["prototype"])), phase_word),
        "partners": _category("Touches", _members(labels["partners"]), names.__getitem__),
        "partner_phases": _category("Touches a phase", _members(labels["partner_phases"]), phase_word),
        "phase_trusted": _category(
            "Trusted interior", _groups(labels["phase_trusted"]), lambda trusted: "trusted" if trusted else "untrusted"
        ),
        "phase_confidence": _category("Phase confidence", _ranges(labels["phase_confidence"])),
        "amorphous_probability": _category("Amorphous probability", _ranges(labels["amorphous_probability"])),
        "local_density": _category("Local density", _ranges(labels["local_density"])),
        "d0": _category("Neighbour distance d₀ (Å)", _ranges(labels["d0"])),
    }
    with_formulas = ("component", "facet", "adatom", "guest", "formula", "partners")
    return {name: replace(group, formulas=name in with_formulas) for name, group in found.items() if group.chips}


def defect_name(defect: Mapping[str, Any]) -> str:
    site = f" on {defect['replaces']}" if defect["replaces"] else ""
    return f"{defect['element'] or ''}{site} {defect_kind(defect)}".strip()


def _defect_label(name: str) -> str:
    """A chip counts atoms, and a vacancy has none of its own."""
    return f"{name} neighbours" if name.endswith("vacancy") else name


def guest_name(guest: Mapping[str, Any]) -> str:
    return f"{guest['formula']} {guest['kind']}"


def crystal_facets(material: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """A glass has flat faces too, but no planes that they could be."""
    return [] if material["phase"]["name"] == "amorphous" else material["facets"]


def facet_family(facet: Mapping[str, Any]) -> str:
    """The faces that symmetry makes equal, in braces; with four indices in a hexagonal crystal."""
    if facet["family"] is None:
        return "unindexed"
    h, k, last = facet["family"]
    return miller_text((h, k, -h - k, last) if facet["hkil"] else (h, k, last), "{}")


def _category(
    title: str,
    groups: Mapping[Any, Sequence[int]],
    label: Callable[[Any], Any] = str,
    shade: Callable[[Any], Any] = lambda _: NEUTRAL,
) -> Category:
    kept = set(list(_by_size(groups))[:MAX_CHIPS])
    chips = [
        Chip(str(value), label(value), np.unique(np.array(atoms, np.int32)), shade(value))
        for value, atoms in groups.items()
        if value in kept
    ]
    rest = [atom for value, atoms in groups.items() if value not in kept for atom in atoms]
    if rest:
        chips.append(Chip("*", f"{len(groups) - len(kept)} others", np.unique(rest)))
    return Category(title, tuple(chips))


def _groups(values: Iterable[Hashable]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for atom, value in enumerate(values):
        if value is not None:
            groups[value].append(atom)
    return dict(groups)


def _sorted(values: Iterable[Hashable]) -> dict[Any, list[int]]:
    return dict(sorted(_groups(values).items()))


def _by_size(groups: Mapping[Any, Sequence[int]]) -> dict[Any, Sequence[int]]:
    return dict(sorted(groups.items(), key=lambda item: -len(item[1])))


def _members(lists: Iterable[Sequence[Hashable]]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for atom, values in enumerate(lists):
        for value in values:
            groups[value].append(atom)
    return dict(sorted(groups.items()))


def _listed(materials: Sequence[Any], key: str, name: Callable[[Any], str | None]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = defaultdict(list)
    for material in materials:
        for entry in material[key]:
            if label := name(entry):
                groups[label] += entry["atoms"]
    return groups


def _adatoms(materials: Sequence[Any], names: Mapping[int, str]) -> dict[str, list[int]]:
    atoms = {part["id"]: [atom for facet in part["facets"] for atom in facet["adatoms"]] for part in materials}
    return {f"on {names[number]}": own for number, own in atoms.items() if own}


def _sites(materials: Sequence[Any]) -> dict[str, list[int]]:
    """Each anchor, with the atoms that hold it."""
    groups: dict[str, list[int]] = defaultdict(list)
    for site in (site for part in materials for guest in part["guests"] for site in guest["sites"]):
        groups[site["kind"]] += [site["anchor"], *site["bonded_to"]]
    return groups


def _facets(materials: Sequence[Any], names: Mapping[int, str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = defaultdict(list)
    for material in materials:
        for facet in crystal_facets(material):
            groups[f"{names[material['id']]} {facet_family(facet)}"] += facet["atoms"]
    return groups


def _ranges(values: Sequence[float | None]) -> dict[str, Any]:
    """Equal ranges of a continuous label, each named by the least and greatest value in it."""
    numbers = np.array(values, dtype=float).round(2)
    known = np.flatnonzero(np.isfinite(numbers))
    if not len(known):
        return {}
    place = np.digitize(numbers[known], np.linspace(numbers[known].min(), numbers[known].max(), _RANGES + 1)[1:-1])
    groups = {}
    for atoms in (known[place == index] for index in np.unique(place)):
        low, high = numbers[atoms].min(), numbers[atoms].max()
        groups[f"{low:g}" if low == high else f"{low:g}–{high:g}"] = atoms
    return groups
