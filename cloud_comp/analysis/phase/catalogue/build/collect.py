"""Assembling the catalogue: checking each published entry, merging those of one geometry, and naming the rest."""

import csv
import re
import tomllib
from collections import Counter, defaultdict
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from cloud_comp.analysis.phase.catalogue.build import sources
from cloud_comp.analysis.phase.catalogue.build.derived import derived
from cloud_comp.analysis.phase.catalogue.build.geometry import (
    Shape,
    difference,
    has_sound_bonds,
    is_complete,
    is_nearly_more_symmetric,
    reletterings,
    shape_of,
)
from cloud_comp.analysis.phase.catalogue.build.sources import Entry
from cloud_comp.analysis.phase.catalogue.standard import TYPE_SYMMETRY_PRECISION, cell_parameters, type_of_cell
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import formula_terms
from cloud_comp.errors import InputError

TABLES = files("cloud_comp.analysis.phase.catalogue.build")
# Limits on `difference`, the relative change of a site's distances to its neighbours.
MAX_SAME_GEOMETRY_DIFFERENCE = 0.03  # about what another choice of elements does: such an entry adds nothing
MAX_PROTOTYPE_DIFFERENCE = 0.06  # the encyclopedia lists prototypes, so an entry farther off is a type of its own
MAX_COMPOUND_DIFFERENCE = 0.10  # compounds of one type differ by up to this much
MAX_MINERAL_ATOMS = 120  # in the primitive cell; larger minerals are each one of a kind
FRAMEWORK_PRECISION = 0.05  # Å; the frameworks' coordinates have four decimals, in cells of up to 60 Å
FRAMEWORK_ONLY = {"Si": ("Si", "Al", "P", "Ge", "Ga", "B", "Be"), "O": ("O",)}
_SYSTEMS = {2: "a", 15: "m", 74: "o", 142: "t", 194: "h", 230: "c"}  # by their last space group

Row = dict[str, str]


class Collection:
    """The types so far. An entry that comes earlier gives its name to later ones of its geometry."""

    def __init__(self, folder: Path) -> None:
        self.types: list[StructureType] = []
        self.outcomes: dict[str, str] = {}  # by key
        self._relettering = reletterings(folder)
        self._names: set[str] = set()
        self._compounds: set[tuple] = set()
        self._firsts: dict[tuple[str, tuple], tuple[StructureType, Shape]] = {}  # by name and pattern
        self._by_pattern: dict[tuple, list[tuple[StructureType, Shape]]] = defaultdict(list)

    def add_curated(self, entry: Entry, row: Row) -> None:
        """Add an entry of words.csv: a new type if its row has words, or else a geometry of the type it names."""
        kind, name = _standardised(entry, row.get("model")), row["name"]
        if not has_sound_bonds(kind):
            raise InputError(f"{entry.key} has impossible bond lengths.")
        shape = shape_of(kind, self._relettering)
        if row.get("words") or name not in self._names:
            self._start(entry, _worded(kind, name, row, entry.polymorph), shape)
        elif (name, shape.pattern) in self._firsts:
            self._extend(entry, name, kind, shape)
        else:
            raise InputError(f"{entry.key} does not have the space group and Wyckoff positions of {name}.")

    def add(self, entry: Entry) -> None:
        """Add a published prototype as a type of its own, unless it is close to an earlier one."""
        kind = _standardised(entry)
        if not has_sound_bonds(kind):
            self.outcomes[entry.key] = "impossible bond lengths"
        elif not self._join(entry, kind, shape := shape_of(kind, self._relettering), MAX_PROTOTYPE_DIFFERENCE):
            self._start(entry, _worded(kind, self._fresh_name(entry, kind), {}, entry.polymorph), shape)

    def add_compounds(self, entries: list[Entry]) -> None:
        """Add measured compounds. Some are misprinted, so one must pass more tests to start a new type."""
        unplaced = []
        for entry in entries:
            try:
                kind = _standardised(entry)
            except InputError:
                kind = None
            if kind is None or not has_sound_bonds(kind):
                self.outcomes[entry.key] = "impossible bond lengths"
            elif not is_complete(kind):
                self.outcomes[entry.key] = "hydrogen may be missing"
            elif not self._join(entry, kind, shape := shape_of(kind, self._relettering), MAX_COMPOUND_DIFFERENCE):
                unplaced.append((entry, kind, shape))
        for entry, kind, shape in unplaced:
            if self._join(entry, kind, shape, MAX_COMPOUND_DIFFERENCE):
                continue
            if _compound(kind) in self._compounds:
                self.outcomes[entry.key] = "contradicts another entry"
            elif len(kind.elements) == 1 or sum(kind.counts) > MAX_MINERAL_ATOMS or is_nearly_more_symmetric(kind):
                self.outcomes[entry.key] = "an allotrope, very large, or a slight distortion"
            else:
                self._start(entry, _worded(kind, self._fresh_name(entry, kind), {}, None), shape)

    def _join(self, entry: Entry, kind: StructureType, shape: Shape, limit: float) -> bool:
        """Whether the entry lies within `limit` of a known type. It is then kept only if it adds a sure geometry."""
        rivals = [(difference(theirs, shape)[0], other.name) for other, theirs in self._by_pattern[shape.pattern]]
        gap, name = min(rivals, default=(np.inf, ""))
        if gap >= limit:
            return False
        self._compounds.add(_compound(kind))
        first, first_shape = self._firsts[name, shape.pattern]
        from_first, sublattices = difference(first_shape, shape)
        symbols = {
            SYMBOLS[own]: SYMBOLS[kind.elements[sublattice]]
            for own, sublattice in zip(first.elements, sublattices, strict=True)
        }
        suits = from_first < MAX_COMPOUND_DIFFERENCE and all(
            symbols[element] in allowed for element, allowed in first.only.items()
        )
        if gap < MAX_SAME_GEOMETRY_DIFFERENCE:
            self.outcomes[entry.key] = "same geometry as an earlier entry"
        elif gap < MAX_PROTOTYPE_DIFFERENCE and suits and has_sound_bonds(_with_elements_of(first, kind, sublattices)):
            self._extend(entry, name, kind, shape)
        else:
            self.outcomes[entry.key] = "neither surely of an earlier type, nor clear of it"
        return True

    def _start(self, entry: Entry, kind: StructureType, shape: Shape) -> None:
        self._names.add(kind.name)
        self._firsts.setdefault((kind.name, shape.pattern), (kind, shape))
        self._keep(entry, kind, shape, "type")

    def _extend(self, entry: Entry, name: str, kind: StructureType, shape: Shape) -> None:
        first, first_shape = self._firsts[name, shape.pattern]
        further = _with_elements_of(first, kind, difference(first_shape, shape)[1])
        self._keep(entry, further, shape, "further geometry")

    def _keep(self, entry: Entry, kind: StructureType, shape: Shape, outcome: str) -> None:
        self.types.append(kind)
        self._compounds.add(_compound(kind))
        self._by_pattern[shape.pattern].append((kind, shape))
        self.outcomes[entry.key] = outcome

    def _fresh_name(self, entry: Entry, kind: StructureType) -> str:
        """Return an unused name, such as C5_TiO2_anatase, adding the space group if needed."""
        amounts: Counter[str] = Counter()
        for number, amount in formula_terms(kind.model):
            amounts[SYMBOLS[number]] += round(amount)
        formula = "".join(symbol + (str(n) if n > 1 else "") for symbol, n in amounts.items())
        name = "_".join(filter(None, [entry.strukturbericht or pearson(kind), formula, entry.polymorph, entry.mineral]))
        with_group = name + "_" + re.sub(r"[/_]", "", kind.symbol).replace("-", "bar")
        return next(n for n in (name, with_group, *(f"{with_group}_{i}" for i in range(2, 99))) if n not in self._names)


def collect(folder: Path) -> Collection:
    """Build the collection: classifier prototypes, then curated entries, zeolites, the rest of AFLOW, and minerals."""
    prototypes, listed = list(sources.classifier_prototypes()), list(sources.encyclopedia(folder))
    minerals = [replace(entry, precision=TYPE_SYMMETRY_PRECISION) for entry in sources.minerals(folder)]
    entries = {entry.key: entry for entry in (*prototypes, *listed, *minerals)}
    recipes = tomllib.loads(TABLES.joinpath("derived.toml").read_text(encoding="utf-8"))
    entries |= {entry.key: entry for entry in derived(recipes, entries)}
    lines = TABLES.joinpath("words.csv").read_text(encoding="utf-8").splitlines()
    table = {row["key"]: row for row in csv.DictReader(line for line in lines if not line.startswith("#"))}
    collection = Collection(folder)
    for key in dict.fromkeys([*(entry.key for entry in prototypes if "/" not in entry.key), *table, *recipes]):
        row = table.get(key, {})
        if row.get("name") == "-":
            collection.outcomes[key] = "struck out"
        else:
            collection.add_curated(entries[key], {**row, "name": row.get("name") or key.split("/")[0]})
    for entry in sources.frameworks(folder):
        entry = replace(entry, precision=FRAMEWORK_PRECISION)
        name = f"{pearson(_standardised(entry))}_SiO2_zeolite_{entry.key}"
        only = "; ".join(" ".join([f"{element}:", *allowed]) for element, allowed in FRAMEWORK_ONLY.items())
        collection.add_curated(entry, {"name": name, "words": f"{entry.key} zeolite", "only": only})
    for entry in (*prototypes, *listed):
        if entry.key not in collection.outcomes:
            collection.add(entry)
    collection.add_compounds([entry for entry in minerals if entry.key not in collection.outcomes])
    return collection


def pearson(kind: StructureType) -> str:
    """Return a type's Pearson symbol, such as cF8."""
    system = next(letter for last, letter in _SYSTEMS.items() if kind.space_group <= last)
    centring = kind.symbol[0].replace("A", "C")
    return f"{system}{centring}{sum(kind.counts) * {'C': 2, 'I': 2, 'F': 4}.get(centring, 1)}"


def _compound(kind: StructureType) -> tuple:
    return kind.space_group, *sorted(zip(kind.elements, kind.counts, strict=True))


def _standardised(entry: Entry, model: str | None = None) -> StructureType:
    """Return the entry's structure type. It keeps its AFLOW label only if the atoms agree with the label."""
    options = {
        "model": model or entry.model,
        "sheet": entry.sheet,
        "source": entry.source,
        "precision": entry.precision,
    }
    kind = type_of_cell(entry.key, entry.cell, entry.scaled, entry.numbers, **options)  # type: ignore[arg-type]
    if entry.aflow is None:
        return kind
    letters, symbol, number = entry.aflow.split("_")[:3]
    proportions = sorted(int(n or 1) for n in re.findall(r"[A-Z](\d*)", letters))
    reduced = np.sort(kind.counts) // np.gcd.reduce(kind.counts)
    agrees = (symbol, int(number), proportions) == (pearson(kind), kind.space_group, reduced.tolist())
    return replace(kind, aflow=entry.aflow) if agrees else kind


def _worded(kind: StructureType, name: str, row: Row, polymorph: str | None) -> StructureType:
    """Return the type with its name, and with the words that its row of words.csv gives."""
    compound = f"{polymorph}-{kind.model}" if polymorph else kind.model
    rules = (rule.split(":") for rule in (row.get("only") or "").split(";") if rule)
    words = row.get("words") or f"{compound}-type"
    # "beta-Ga2O3-type" implies that the compound itself is "beta-Ga2O3".
    implied = words.removesuffix("-type") if words.endswith(f"-{kind.model}-type") else None
    return replace(
        kind,
        name=name,
        words=words,
        own=row.get("own") or implied,
        anti=row.get("anti") or None,
        family=words if row.get("family") == "=" else row.get("family") or None,
        only={element.strip(): tuple(allowed.split()) for element, allowed in rules},
    )


def _with_elements_of(first: StructureType, kind: StructureType, sublattices: Ints) -> StructureType:
    """Return the geometry of `kind` with the words, elements and size of `first`, so that sublattices correspond."""
    symbols = {
        SYMBOLS[kind.elements[sublattice]]: SYMBOLS[number]
        for sublattice, number in zip(sublattices, first.elements, strict=True)
    }
    axes = 2 if first.sheet else 3
    sizes = [np.linalg.det(cell @ cell.T) for cell in (first.primitive[:axes], kind.primitive[:axes])]
    return replace(
        first,
        parameters=cell_parameters(kind.unit.matrix * (sizes[0] / sizes[1]) ** (0.5 / axes)),
        orbits=re.sub("[A-Z][a-z]?", lambda found: symbols[found[0]], kind.orbits),
        source=f"{kind.source}; the geometry of {kind.model}",
        space_group=kind.space_group,
        symbol=kind.symbol,
        aflow=first.aflow if kind.space_group == first.space_group else None,  # not for the mirror image
    )
