"""The job behind the Build page: from the whole form to the structure, and to what each part of the page shows.

The store keeps each layer and each search under its inputs, so a change of the form repeats only the steps after it.
The builder loads pymatgen, which only a worker needs, so it is imported inside the functions.
"""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from plotly.io.json import to_json_plotly

from cloud_comp import InputError
from cloud_comp.build.options import Placement, Search, miller_indices
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io import MissingElementsError, read_bytes, read_structure
from cloud_comp.io.write import structure_text

from ..analyse.forms import element_problem
from ..jobs.files import file_stem
from ..jobs.store import Source, Store
from ..jobs.task import Outcome, Request, Task
from ..markup import text
from .form import NUMBERS, SIDES, in_form_words, setting_words
from .library import library_structure
from .results import Built, candidate_parts, headline, match_of, place_of, stack_model

if TYPE_CHECKING:
    from cloud_comp.build.heterostructure import Pairing
    from cloud_comp.build.layers import Layer

MAX_LAYER_ATOMS = 3000  # finding the primitive cell of this many takes a few seconds at worst
_UPLOADED = "upload:"
_LAYER_FIELDS = ("source", "elements", "miller", "thickness", "termination")
_LOST_MATCH = "The match that you chose is not among these candidates, so the least strained one is built."


@dataclass
class _Card:
    """A layer's card: the layer, or why there is none, and which of its fields apply."""

    layer: "Layer | None" = None
    error: str = ""
    field: str = ""  # the one that the error is about
    needs_elements: bool = False
    is_bulk: bool = False


def run_build(task: Task, form: Request) -> Outcome:
    """Build what the form says. `unread` lists its numbers that cannot be read, and `match` is the chosen candidate.

    The outcome's `parts` are properties for the page's elements, and its `problems` messages for its fields.
    """
    task.report(stage="Preparing the layers…")
    cards = {side: _stored_card(task.store, side, form) for side in SIDES}
    shown = {
        "parts": {name: part for side in SIDES for name, part in _card_parts(side, cards[side], form).items()},
        "problems": {f"{side}-{card.field}": card.error for side, card in cards.items() if card.field},
    }
    unused = [f"{side}-thickness" for side, card in cards.items() if not card.is_bulk]
    unread = [NUMBERS[name].label for name in form["unread"] if name not in unused]
    errors = [f"{side.capitalize()} layer: {card.error}" for side, card in cards.items() if card.error]
    if unread:
        errors.append(f"Nothing is built until {' and '.join(dict.fromkeys(unread))} can be read.")
    if errors:
        is_unread = all(card.field for card in cards.values() if card.error)
        return shown | {"error": errors[0], "is_unread": is_unread}
    bottom, top = cards["bottom"].layer, cards["top"].layer
    if bottom is None or top is None:
        return shown
    task.report(stage="Searching for matches…", **shown)
    try:
        pairing = _stored_pairing(task.store, bottom, top, form)
        task.report(stage="Building…", **shown)
        outcome = _build(task.store, pairing, form)
    except InputError as error:
        return shown | {"error": in_form_words(str(error))}
    return json.loads(to_json_plotly(shown | outcome | {"parts": shown["parts"] | outcome["parts"]}))


def _layer_inputs(side: str, form: Request) -> list[Any]:
    return [side, *(form.get(f"{side}-{name}") for name in _LAYER_FIELDS)]


def _stored_card(store: Store, side: str, form: Request) -> _Card:
    choices = {name: form.get(f"{side}-{name}") for name in _LAYER_FIELDS}
    return store.reuse(_layer_inputs(side, form), _Card, lambda: _card(store, side, choices))


def _card(store: Store, side: str, choices: Request) -> _Card:
    from cloud_comp.build.layers import is_bulk, prepare_layer

    card = _Card()
    if not choices["source"]:
        return card
    try:
        try:
            structure = _read(store, choices["source"], None)
        except MissingElementsError as missing:
            card.needs_elements, card.field = True, "elements"
            structure = _read(store, choices["source"], _type_map(choices["elements"], missing.types))
        card.is_bulk, card.field = is_bulk(structure), "miller"
        plane = miller_indices(choices["miller"] or "") if card.is_bulk else None
        card.field = ""
        if not card.is_bulk or choices["thickness"] is not None:
            thickness = choices["thickness"] if card.is_bulk else None
            card.layer = prepare_layer(structure, side, plane, thickness, choices["termination"])
    except InputError as error:
        card.error = in_form_words(str(error).removeprefix(f"{side.capitalize()} layer: "))
    return card


def _read(store: Store, choice: str, type_map: dict[int | str, str | None] | None) -> AtomicStructure:
    if not choice.startswith(_UPLOADED):
        return library_structure(choice)
    source = store.get(choice.removeprefix(_UPLOADED), Source)
    structure = read_bytes(source.data, source.name, type_map=type_map)
    structure = structure.one_cell or structure
    if len(structure.numbers) > MAX_LAYER_ATOMS:
        raise InputError(f"The page takes layers of up to {MAX_LAYER_ATOMS:,} atoms; give a smaller cell.")
    return structure


def _type_map(elements: str | None, types: tuple[int | str, ...]) -> dict[Any, Any]:
    symbols = [word.capitalize() for word in (elements or "").replace(",", " ").split()]
    if len(symbols) != len(types):
        raise InputError(f"The file does not name its elements; name the element of type {', '.join(map(str, types))}.")
    type_map: dict[Any, Any] = dict(zip(types, symbols, strict=True))
    if problem := element_problem(type_map):
        raise InputError(problem)
    return type_map


def _card_parts(side: str, card: _Card, form: Request) -> dict[str, Any]:
    is_uploaded = (form[f"{side}-source"] or "").startswith(_UPLOADED)
    parts: dict[str, Any] = {
        "types": {"hidden": not card.needs_elements},
        "cut": {"hidden": not card.is_bulk},
        "bulk": {"hidden": not (card.is_bulk and is_uploaded)},
        "face": {"hidden": card.layer is None or len(card.layer.terminations) < 2},
    }
    if card.layer is not None:
        names = card.layer.terminations
        notes = [f"cut {place}" for place in range(len(names))] if card.is_bulk else ["as given", "turned over"]
        labels = [f"{text.plain_formula(name)} ({note})" for name, note in zip(names, notes, strict=True)]
        parts["termination"] = {"options": [{"value": str(at), "label": label} for at, label in enumerate(labels)]}
    return {f"{side}-{name}": part for name, part in parts.items()}


def _stored_pairing(store: Store, bottom: "Layer", top: "Layer", form: Request) -> "Pairing":
    from cloud_comp.build.heterostructure import Pairing, pair_layers

    settings = {name: form[name] for name in ("max_determinant", "twist", "twist_tolerance", "strain_on", "orthogonal")}
    settings["mismatch"] = form["mismatch"] / 100
    inputs = [settings, *(_layer_inputs(side, form) for side in SIDES)]
    return store.reuse(inputs, Pairing, lambda: pair_layers(bottom, top, Search(**settings), setting_words))


def _build(store: Store, pairing: "Pairing", form: Request) -> Outcome:
    found = place_of(form["match"], pairing.candidates) if form["match"] else 0
    place = found or 0
    built = pairing.build(place, Placement(form["distance"], form["vacuum"], (form["shift-x"], form["shift-y"])))
    structure = read_structure(built.structure)
    name = file_stem(f"{pairing.top.name} on {pairing.bottom.name}")
    # The camera stays put while the key does, so a shift can be watched from above.
    key = json.dumps([name, built.candidate.n_atoms, built.structure.lattice.abc])
    tokens = {
        "picture": store.put(stack_model(key, structure)),
        "structure": store.put(Built(name, structure)),
        "source": store.put(Source(f"{name}.xyz", structure_text(structure, "extxyz").encode())),
    }
    parts = candidate_parts(pairing.candidates, form["order"], place)
    return {
        "built": tokens | {"name": name},
        "matches": [match_of(candidate) for candidate in pairing.candidates],
        "warnings": [in_form_words(each) for each in built.warnings] + ([_LOST_MATCH] if found is None else []),
        "parts": parts | {"headline": {"children": headline(pairing, built)}},
    }
