"""The whole sentence: how the materials lie, and then what each holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cloud_comp.report.phrase import Phrase, Text, formula, joined, phrase, refer, spaced
from cloud_comp.report.sentence.arrangement import MAX_NAMED_BODIES, arrangement_words
from cloud_comp.report.sentence.bodies import is_fluid, nanometres
from cloud_comp.report.sentence.features import feature_words, is_flawless
from cloud_comp.report.sentence.names import name_of, short_name
from cloud_comp.report.words import in_words, indefinite, listed
from cloud_comp.result import Analysis, Component, Doubt, Labels, Material, Model, Porosity, Problem

MIN_FLUID_VOID_WIDTH = 1.7  # Å of volume over wall, as in a ball 1 nm across; narrower gaps among molecules come and go
MAX_FRAMEWORK_BULK_FRACTION = 0.5  # of the atoms; most of an open framework's line its pores
MIN_CLEAR_CONFIDENCE = 0.3  # a smaller lead over the runner-up is called a close call
# By kind of doubt: the faults that spoil every finding, and those that are only mentioned.
_FAULTS = {
    "units": "distances that do not look like Å; until the unit is right",
    "crowded": "many atoms that overlap; until the unit and the cell are right",
    "pieces": "many odd pieces, as if a periodic model had lost its cell; until it has one",
}
_CAVEATS = {
    "seam": "the crystal does not fit across the box's faces",
    "bounding_box": "the box only bounds the atoms, and was opened",
}
_ERRORS = {  # by kind of problem; an overlap is among the doubts
    "bond_length": "some distances are far from those of real bonds",
    "charge": "the charges do not balance",
    "bond_valence": "some ions do not fit their sites",
    "valence": "some atoms have too few or too many bonds",
    "seam": _CAVEATS["seam"],
}
_VOIDS = {"pore": "pore", "channel": "channel", "bicontinuous": "pore network"}


def write_sentence(analysis: Analysis) -> Phrase:
    """Describe a structure from its report, and from nothing else."""
    model, labels, components, materials = analysis.model, analysis.labels, analysis.components, analysis.materials
    doubts, porosity = analysis.summary.doubts, analysis.summary.porosity
    kinds = {doubt.kind for doubt in doubts}
    if any(each.phase.name != "unknown" for each in materials):  # what is sound can still be described
        kinds.discard("crowded")
    if fault := next((words for kind, words in _FAULTS.items() if kind in kinds), None):
        return formula(model.formula) + f", with {fault}, trust nothing else here."
    if "no_cell" in kinds:
        return _box_sentence(model, labels, materials)
    groups = _group_by_name(materials)
    features = [(group, found) for group in groups if (found := feature_words(group, labels.element))]
    overall = [_channels(porosity)] if porosity and _is_framework(materials, labels) else _voids(components, materials)
    general = list(map(phrase, overall))
    if len(groups) == 1 and features:
        general += features.pop()[1]
    elif not general and not features and all(map(is_flawless, materials)):
        general.append(phrase("no point defects"))
    up = model.lattice[2] if model.lattice and any(model.lattice[2]) else (0, 0, 1)
    opening = arrangement_words(materials, up, is_wire=analysis.summary.is_segmented_wire) + _with(general)
    clauses: list[Text] = [spaced("the", _subject(group, materials), "has", listed(found)) for group, found in features]
    if (n_further := len(clauses) - MAX_NAMED_BODIES) > 1:  # to count a single one saves nothing
        clauses[MAX_NAMED_BODIES:] = [f"{in_words(n_further, 'further material')} have guests or defects too"]
    caveats = dict.fromkeys((*_caveats(doubts), *_errors(analysis.summary.problems, doubts)))
    parts = (opening, joined(clauses, "; "), *map(phrase, caveats), _close_calls(groups, materials))
    return joined((part.capitalised() + "." for part in parts if part), " ")


def _caveats(doubts: Sequence[Doubt]) -> Iterator[str]:
    """Yield the faults of the input that a reader of the sentence should know of."""
    for doubt in doubts:
        if doubt.kind == "overlap":
            yield f"{in_words(len(doubt.atoms), 'atom')} overlap"
        elif doubt.kind == "duplicates":
            yield f"{in_words(len(doubt.atoms), 'doubled atom')} {'is' if len(doubt.atoms) == 1 else 'are'} left out"
        elif doubt.kind in _CAVEATS:
            yield _CAVEATS[doubt.kind]


def _errors(problems: Sequence[Problem], doubts: Sequence[Doubt]) -> Iterator[str]:
    """Yield a few words on each kind of physical error, unless a doubt already says that atoms clash."""
    if not any(doubt.kind in ("overlap", *_CAVEATS) for doubt in doubts):
        yield from (_ERRORS[each.kind] for each in problems if each.severity == "error" and each.kind in _ERRORS)


def _close_calls(groups: Sequence[Sequence[Material]], materials: Sequence[Material]) -> Phrase:
    """Name the materials whose reading leads the next by little."""
    close = [
        spaced("the", _subject(group, materials))
        for group in groups[:MAX_NAMED_BODIES]
        if group[0].phase.words and group[0].phase.confidence < MIN_CLEAR_CONFIDENCE
    ]
    return spaced("the reading of", listed(close), "is a close call") if close else Phrase()


def _box_sentence(model: Model, labels: Labels, materials: Sequence[Material]) -> Phrase:
    """Describe a periodic model that has lost its cell."""
    parts = []
    for group in _group_by_name(materials):
        features = feature_words(group, labels.element)
        parts.append(name_of(group[0]).of(group) + _with(features))
    size = indefinite(" × ".join(map(nanometres, np.ptp(model.positions, axis=0))))
    regions = "" if len(materials) == 1 else f"{in_words(len(materials), 'region')}:"
    return spaced(size, "nm box of", regions, joined(parts, "; ")).capitalised() + ". The file gives no cell."


def _with(features: Sequence[Phrase]) -> Text:
    return ", with " + listed(features) if features else ""


def _group_by_name(materials: Sequence[Material]) -> list[list[Material]]:
    """Group the materials that have one name, the largest first."""
    groups = defaultdict(list)
    for material in sorted(materials, key=lambda material: -material.n_atoms):
        groups[material.name].append(material)
    return list(groups.values())


def _is_framework(materials: Sequence[Material], labels: Labels) -> bool:
    """Whether the structure is one open solid, whose pores are best described as a probe finds them."""
    is_one_solid = len(materials) == 1 and materials[0].dimensionality == 3 and not is_fluid(materials[0])
    return is_one_solid and bool(np.mean(labels.role == "bulk") < MAX_FRAMEWORK_BULK_FRACTION)


def _channels(porosity: Porosity) -> str:
    if not porosity.channel_dimensionality:
        return f"closed cages up to {porosity.largest_cavity_diameter:.1f} Å across"
    directions = in_words(porosity.channel_dimensionality, "direction")
    if porosity.channel_dimensionality > 1:  # the sphere is that of the best direction, and may pass in no other
        return f"channels in {directions}, the widest of which pass a sphere of {porosity.pore_limiting_diameter:.1f} Å"
    return f"channels in {directions} that pass a sphere of {porosity.pore_limiting_diameter:.1f} Å"


def _voids(components: Sequence[Component], materials: Sequence[Material]) -> list[str]:
    """Count the pores and channels, except a tube's bore and a hollow particle's inside, which their nouns imply."""
    min_width = MIN_FLUID_VOID_WIDTH if any(map(is_fluid, materials)) else 0.0
    voids = Counter(
        each.shape for each in components if each.kind == "vacuum" and each.volume >= min_width * each.surface_area
    )
    voids["channel"] -= sum(each.tunnels for each in materials if each.shape == "hollow_wire" or each.tubes)
    voids["pore"] -= sum(each.shape == "hollow_sphere" for each in materials)
    if voids["bicontinuous"] and all(is_fluid(each) and not each.is_polymer for each in materials):
        return ["open space between its molecules"]
    return [in_words(voids[shape], noun) for shape, noun in _VOIDS.items() if voids[shape] > 0]


def _subject(group: Sequence[Material], materials: Sequence[Material]) -> Phrase:
    """Return the shortest name that tells these materials of one name from the others."""
    first = group[0]
    if first.tubes:
        return refer("nanotube", "component").of(group)
    shares_formula = any(other.formula == first.formula and other.name != first.name for other in materials)
    return (name_of(first) if shares_formula else short_name(first)).of(group)
