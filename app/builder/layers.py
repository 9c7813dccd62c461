"""Callbacks that turn the choices on a layer's card into a prepared layer."""

from typing import Any

from dash import Dash, Input, Output, State, ctx

from cloud_comp import InputError
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io import MissingElementsError, read_bytes

from ..jobs.pool import Outcome, worker_store
from ..jobs.store import Source, Store
from ..markup import text
from .form import material_options
from .library import library_structure
from .steps import VISITOR, Steps

MAX_LAYER_ATOMS = 3000  # finding the primitive cell of this many takes a few seconds at worst
_UPLOADED = "upload:"
_FOLDED = {"hide_types": True, "hide_cut": True, "hide_face": True, "options": []}


def register_layer(app: Dash, steps: Steps, side: str) -> None:
    """The store `builder-SIDE-layer` receives {"token": ...} or {"error": ...}."""

    def part(name: str) -> str:
        return f"builder-{side}-{name}"

    @app.callback(
        Output(part("source"), "options"),
        Output(part("source"), "value"),
        Input(part("upload"), "contents"),
        State(part("upload"), "filename"),
        prevent_initial_call=True,
    )
    def offer_upload(token: str, name: str) -> tuple[Any, Any]:
        value = _UPLOADED + token
        return [{"value": value, "label": name}, *material_options()], value

    @app.callback(
        output={
            "layer": Output(part("layer"), "data"),
            "hide_types": Output(part("types"), "hidden"),
            "hide_cut": Output(part("cut"), "hidden"),
            "hide_face": Output(part("face"), "hidden"),
            "options": Output(part("termination"), "options"),
            "termination": Output(part("termination"), "value"),
        },
        inputs={
            "choices": {name: Input(part(name), "value") for name in ("source", "elements", "miller", "thickness")},
            "face": Input(part("termination"), "value"),
            "visitor": VISITOR,
        },
        prevent_initial_call=True,
    )
    def prepare(choices: dict[str, Any], face: Any, visitor: str) -> Outcome:
        if not set(ctx.triggered_prop_ids.values()) <= {part("termination"), part("thickness")}:
            face = "0"  # another material or plane has other terminations
        if not choices["source"]:
            return _FOLDED | {"termination": face, "layer": None}
        shown = steps.run(visitor, side, _prepared, side, choices, face)
        if "error" in shown:  # stopped, perhaps for its plane or its thickness, so those stay on offer
            shown = _FOLDED | {"hide_cut": False, "layer": shown}
        return shown | {"termination": face}


def _prepared(side: str, choices: dict[str, Any], face: Any) -> Outcome:
    from cloud_comp.build.layers import is_bulk, prepare_layer

    store, shown = worker_store(), dict(_FOLDED)
    try:
        try:
            structure = _read(store, choices["source"], None)
        except MissingElementsError as missing:
            shown["hide_types"] = False
            structure = _read(store, choices["source"], _type_map(choices["elements"], missing.types))
    except InputError as error:
        return {**shown, "layer": {"error": f"{side.capitalize()} layer: {error}"}}
    shown["hide_cut"] = not is_bulk(structure)
    plane, depth = (None, None) if shown["hide_cut"] else (choices["miller"] or "", choices["thickness"])
    try:
        layer = prepare_layer(structure, side, plane, depth, face)
    except InputError as error:
        return {**shown, "layer": {"error": str(error)}}
    notes = ["as given", "turned over"] if shown["hide_cut"] else [f"cut {n}" for n in range(len(layer.terminations))]
    options = [
        {"value": str(place), "label": f"{text.plain_formula(name)} ({note})"}
        for place, (name, note) in enumerate(zip(layer.terminations, notes, strict=True))
    ]
    return {**shown, "layer": {"token": store.put(layer)}, "options": options, "hide_face": len(options) < 2}


def _read(store: Store, choice: str, type_map: dict[int | str, str] | None) -> AtomicStructure:
    if not choice.startswith(_UPLOADED):
        return library_structure(choice)
    source = store.get(choice.removeprefix(_UPLOADED), Source)
    structure = read_bytes(source.data, source.name, type_map=type_map)
    structure = structure.one_cell or structure
    if len(structure.numbers) > MAX_LAYER_ATOMS:
        raise InputError(f"The page takes layers of up to {MAX_LAYER_ATOMS:,} atoms; give a smaller cell.")
    return structure


def _type_map(elements: str | None, types: tuple[int | str, ...]) -> dict[int | str, str]:
    symbols = (elements or "").replace(",", " ").split()
    if len(symbols) != len(types):
        raise InputError(f"The file does not name its elements; name the element of type {', '.join(map(str, types))}.")
    return dict(zip(types, symbols, strict=True))
