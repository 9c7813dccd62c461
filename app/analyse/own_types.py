"""Structure types of the visitor's own. Each file gives one, named after the file."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from dash import Dash, Input, Output, State, dcc, html

from cloud_comp.io import read_bytes

from ..jobs.store import Source, Store
from ..jobs.uploads import upload_field


def own_types_field() -> html.Div:
    add = upload_field("add-own-type", "Add a file")
    clear = html.Button("Clear", id="clear-own-types", className="button")
    hint = html.Small("Your own structure types, each named after its file. Crystals are matched against them first.")
    parts = [html.Code("prototypes"), add, clear, html.Span(id="own-type-names"), hint, dcc.Store("own-types", data={})]
    return html.Div(parts, className="own-types")


def register_own_types(app: Dash) -> None:
    @app.callback(
        Output("own-types", "data"),
        Input("add-own-type", "contents"),
        State("add-own-type", "filename"),
        State("own-types", "data"),
        prevent_initial_call=True,
    )
    def add(token: str, name: str, known: dict[str, str]) -> dict[str, str]:
        return known | {PurePath(name).name.partition(".")[0] or "my_type": token}

    app.clientside_callback(
        "() => ({})",
        Output("own-types", "data", allow_duplicate=True),
        Input("clear-own-types", "n_clicks"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "types => Object.keys(types).join(', ')", Output("own-type-names", "children"), Input("own-types", "data")
    )


def own_structures(tokens: Mapping[str, str], store: Store) -> dict[str, Any]:
    """What `analyze` takes as `prototypes`."""
    sources = {name: store.get(token, Source) for name, token in tokens.items()}
    return {name: read_bytes(source.data, source.name) for name, source in sources.items()}
