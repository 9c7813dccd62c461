"""Callbacks that turn the choices on a layer's card into a prepared layer."""

import base64
import binascii
from typing import Any

from dash import Dash, Input, Output, ctx, no_update, set_props

from cloud_comp import InputError
from cloud_comp.io import MissingElementsError, read_bytes
from cloud_comp.structure import AtomicStructure

from ..jobs.store import Source, Store
from ..markup import text
from .form import material_options
from .library import library_structure

MAX_LAYER_ATOMS = 3000  # finding the primitive cell of this many takes a few seconds at worst
_UPLOADED = "upload:"


def register_layer(app: Dash, store: Store, side: str) -> None:
    """The store `builder-SIDE-layer` receives {"token": ...} or {"error": ...}."""

    def part(name: str) -> str:
        return f"builder-{side}-{name}"

    @app.callback(
        Output(part("source"), "options"),
        Output(part("source"), "value"),
        Input(part("upload"), "contents"),
        Input(part("upload"), "filename"),
        prevent_initial_call=True,
    )
    def keep_upload(contents: str | None, name: str) -> tuple[Any, Any]:
        if not contents:
            return no_update, no_update
        try:
            data = base64.b64decode(contents.partition(",")[2])
        except binascii.Error:
            data = b""
        set_props(part("upload"), {"contents": None})  # so that the same file can be chosen again
        value = _UPLOADED + store.put(Source(name, data))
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
        inputs=[Input(part(name), "value") for name in ("source", "elements", "miller", "thickness", "termination")],
        prevent_initial_call=True,
    )
    def prepare(source: str | None, elements: str | None, miller: str, thickness: Any, face: Any) -> dict[str, Any]:
        from cloud_comp.build.layers import is_bulk, prepare_layer

        if not set(ctx.triggered_prop_ids.values()) <= {part("termination"), part("thickness")}:
            face = "0"  # another material or plane has other terminations
        shown = {"hide_types": True, "hide_cut": True, "hide_face": True, "options": [], "termination": face}
        if not source:
            return {**shown, "layer": None}
        try:
            try:
                structure = _read(store, source, None)
            except MissingElementsError as missing:
                shown["hide_types"] = False
                structure = _read(store, source, _type_map(elements, missing.types))
        except InputError as error:
            return {**shown, "layer": {"error": f"{side.capitalize()} layer: {error}"}}
        shown["hide_cut"] = not is_bulk(structure)
        plane, depth = (None, None) if shown["hide_cut"] else (miller or "", thickness)
        try:
            layer = prepare_layer(structure, side, plane, depth, face)
        except InputError as error:
            return {**shown, "layer": {"error": str(error)}}
        notes = (
            ["as given", "turned over"] if shown["hide_cut"] else [f"cut {n}" for n in range(len(layer.terminations))]
        )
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
