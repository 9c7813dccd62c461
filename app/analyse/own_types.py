"""Structure types of the visitor's own. Each file gives one, named after the file."""

from collections.abc import Mapping
from typing import Any

from dash import dcc, html

from cloud_comp.io import read_bytes

from ..jobs.store import Source, Store
from ..jobs.uploads import upload_field
from ..markup.widgets import data


def own_types_field() -> html.Div:
    add = upload_field("add-own-type", "Add a file")
    clear = html.Button("Clear", id="clear-own-types", className="button", **data(action="clear-own-types"))
    hint = html.Small("Your own structure types, each named after its file. Crystals are matched against them first.")
    parts = [html.Code("prototypes"), add, clear, html.Span(id="own-type-names"), hint, dcc.Store("own-types", data={})]
    return html.Div(parts, className="own-types")


def own_structures(tokens: Mapping[str, str], store: Store) -> dict[str, Any]:
    """What `analyze` takes as `prototypes`."""
    sources = {name: store.get(token, Source) for name, token in tokens.items()}
    return {name: read_bytes(source.data, source.name) for name, source in sources.items()}
