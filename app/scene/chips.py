"""Every label of a report as a category of chips, and the atoms that a choice of chips selects."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.figures.palette import (
    NEUTRAL,
    ROLE_COLOURS,
    colour,
    element_colours,
    grain_colour,
    material_names,
    phase_tag,
    phase_word,
)
from cloud_comp.report.details import defect_name
from cloud_comp.report.exports import Report
from cloud_comp.report.referents import listed_atoms

from ..markup import text
from .adsorbates import adsorbate_atoms
from .wording import TITLES, flag_words, guess_words, guesses

MAX_CHIPS = 120  # in one category; the rarest values beyond share a chip
_RANGES = 4  # chips for a continuous label
_LAST_FINDING = "coordination"  # the categories after it are the working behind the answer

Groups = Mapping[Any, Sequence[int] | Ints]  # the atoms that have each value


@dataclass(frozen=True)
class Chip:
    value: str  # "category:value" names the chip in the browser
    label: str
    atoms: Ints  # ascending
    colour: str = NEUTRAL

    def mask(self, n_atoms: int) -> Bools:
        mask = np.zeros(n_atoms, bool)
        mask[self.atoms] = True
        return mask


@dataclass(frozen=True)
class Category:
    name: str
    chips: tuple[Chip, ...]

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def formulas(self) -> bool:
        """Whether the numbers in its labels are subscripts."""
        return self.name in ("component", "facet", "adatom", "guest", "adsorbate", "molecule", "formula", "partners")

    @property
    def listed(self) -> tuple[Chip, ...]:
        """The chips that the page offers."""
        if len(self.chips) <= MAX_CHIPS:
            return self.chips
        rest = sorted(self.chips, key=lambda chip: -len(chip.atoms))[MAX_CHIPS:]
        others = Chip("*", f"{len(rest)} others", np.unique(np.concatenate([chip.atoms for chip in rest])))
        rare = {chip.value for chip in rest}
        return (*(chip for chip in self.chips if chip.value not in rare), others)


def select(categories: Mapping[str, Category], chosen: Iterable[str], n_atoms: int) -> Bools | None:
    """Atoms with any chosen chip of every category that has one; None if no chip is chosen.

    A chip that this frame of a trajectory lacks has no atoms.
    """
    keys = set(chosen)
    masks = {key.partition(":")[0]: np.zeros(n_atoms, bool) for key in keys}
    for name in masks.keys() & categories.keys():
        for chip in categories[name].listed:
            if f"{name}:{chip.value}" in keys:
                masks[name][chip.atoms] = True
    return np.logical_and.reduce(list(masks.values())) if masks else None


def telling(categories: Mapping[str, Category], n_atoms: int) -> list[str]:
    """The categories to show at first: those with a chip that selects what no earlier one does, and not everything."""
    seen: set[bytes] = set()
    names = []
    for name in list(categories)[: list(categories).index(_LAST_FINDING) + 1]:
        chips = categories[name].chips
        new = {chip.atoms.tobytes() for chip in chips if len(chip.atoms) < n_atoms} - seen
        if new and not (name == "grain" and len(chips) <= len(categories["component"].chips)):
            seen |= new
            names.append(name)
    return names or ["element"]


def element_chips(symbols: Sequence[str]) -> Category:
    groups = _groups(symbols)
    return _category("element", groups, str, element_colours(groups).get)


def categories_of(report: Report, tracks: Sequence[int] = ()) -> dict[str, Category]:
    """The categories that have a chip, the most telling first."""
    labels, names = report["labels"], material_names(report, tracks)
    materials = [part for part in report["components"] if part["kind"] == "material"]
    roles, flags, bodies, phases = (_groups(labels[name]) for name in ("role", "defect", "component", "phase"))
    ranks = [part["phase"]["name"] for part in materials] + sorted(phases)  # coloured as the materials
    phases = dict(sorted(phases.items(), key=lambda item: ranks.index(item[0])))
    tags = {part["phase"]["name"]: phase_tag(part["phase"]) for part in reversed(materials)}
    phase_colours = {phase: NEUTRAL if phase == "unknown" else colour(rank) for rank, phase in enumerate(phases)}
    formulas = _merged(bodies, lambda number: report["components"][number]["formula"])
    order = _merged(phases, lambda phase: "amorphous" if phase == "amorphous" else "other")

    def flagged(flag: str, value: str) -> Groups:
        return {value: flags[flag]} if flag in flags else {}

    def listed(kind: str) -> Category:
        return _category(kind, listed_atoms(materials, kind))

    vacancies = {defect_name(each) for part in materials for each in part["point_defects"] if each["kind"] == "vacancy"}

    def defect_label(name: str) -> str:
        """A chip counts atoms, and a vacancy has none of its own."""
        return f"{name} neighbours" if name in vacancies else name

    made = [
        _category("component", _sorted(bodies), names.__getitem__, colour),
        _category("point_defect", listed_atoms(materials, "point_defect"), defect_label),
        listed("complex"),
        _category("dislocation", flagged("dislocation", "core")),
        _category("planar_defect", _groups(labels["planar_defect"]), text.words),
        _category("unexplained", flagged("unexplained", "region"), lambda _: "disturbed atoms"),
        listed("guest"),
        _category("adsorbate", adsorbate_atoms(report)),
        listed("site"),
        _category("adatom", _adatoms(materials, names)),
        _category("role", {role: roles[role] for role in ROLE_COLOURS if role in roles}, str, ROLE_COLOURS.get),
        element_chips(labels["element"]),
        _category(
            "phase", phases, lambda name: text.plain_screw_axes(tags.get(name) or phase_word(name)), phase_colours.get
        ),
        _category("molecule", _by_size(_groups(labels["molecule"]))),
        listed("tube"),
        _category("facet", _facets(materials, names)),
        _category("grain", _sorted(_groups(labels["grain"])), "#{}".format, grain_colour),
        _category("coordination", _sorted(_groups(labels["coordination"])), "CN {}".format),
        _category("formula", formulas),
        _category("amorphous", _sorted(order), {"amorphous": "amorphous", "other": "not amorphous"}.get),
        _category("defect", flags, flag_words),
        _category("partners", _members(labels["partners"]), names.__getitem__),
        _category("partner_phases", _members(labels["partner_phases"]), phase_word),
        _category("local_density", _ranges(labels["local_density"])),
        _category("d0", _ranges(labels["d0"])),
        _category("prototype", _by_size(_groups(guesses(labels["prototype"], labels["phase"]))), guess_words),
        _category("phase_confidence", _ranges(labels["phase_confidence"])),
        _category("amorphous_probability", _ranges(labels["amorphous_probability"])),
        _category("phase_trusted", _groups(labels["phase_trusted"]), lambda trusted: "yes" if trusted else "no"),
        _category("problem", _numbered(report["summary"]["problems"], "kind")),
        _category("doubt", _numbered(report["summary"]["doubts"], "claim")),
    ]
    return {category.name: category for category in made if category.chips}


def _category(
    name: str, groups: Groups, label: Callable[[Any], Any] = str, shade: Callable[[Any], Any] = lambda _: NEUTRAL
) -> Category:
    def ascending(atoms: Sequence[int] | Ints) -> Ints:
        return (atoms if isinstance(atoms, np.ndarray) else np.unique(atoms)).astype(np.int32)

    chips = (Chip(str(value), label(value), ascending(atoms), shade(value)) for value, atoms in groups.items())
    return Category(name, tuple(chips))


def _groups(values: Sequence[Hashable]) -> dict[Any, Ints]:
    places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    atoms = group_indices(np.fromiter(map(places.__getitem__, values), np.int32, len(values)), len(places))
    return {value: atoms[place] for value, place in places.items() if value is not None}


def _merged(groups: Mapping[Any, Ints], name: Callable[[Any], str]) -> dict[str, Ints]:
    parts = defaultdict(list)
    for value, atoms in groups.items():
        parts[name(value)].append(atoms)
    return {value: np.sort(np.concatenate(atoms)) for value, atoms in parts.items()}


def _sorted(groups: Groups) -> Groups:
    return {value: groups[value] for value in sorted(groups)}


def _by_size(groups: Groups) -> Groups:
    return dict(sorted(groups.items(), key=lambda item: -len(item[1])))


def _members(lists: Iterable[Sequence[Hashable]]) -> dict[Any, list[int]]:
    groups = defaultdict(list)
    for atom, values in enumerate(lists):
        for value in values:
            groups[value].append(atom)
    return dict(sorted(groups.items()))


def _adatoms(materials: Sequence[Any], names: Mapping[int, str]) -> dict[str, list[int]]:
    return {
        adatom_value(names[part["id"]]): atoms
        for part in materials
        for atoms in listed_atoms([part], "adatom").values()
    }


def _facets(materials: Sequence[Any], names: Mapping[int, str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = defaultdict(list)
    for part in materials:
        for family, atoms in listed_atoms([part], "facet").items():
            groups[facet_value(names[part["id"]], family)] += atoms
    return groups


def _numbered(entries: Sequence[Any], title: str) -> dict[str, list[int]]:
    """Return the atoms of each doubt or problem that has some, under its number and the value of its `title` key."""
    return {entry_value(number, each[title]): each["atoms"] for number, each in enumerate(entries) if each["atoms"]}


def entry_value(number: int, title: str) -> str:
    return f"{number + 1}. {title.replace('_', ' ')}"


def adatom_value(material_name: str) -> str:
    return f"on {material_name}"


def facet_value(material_name: str, family: str) -> str:
    return f"{material_name} {family}"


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
