"""What a tab keeps through a reload. `assets/_state.js` saves it in the session storage, and puts it back.

The value of every control in the layout is kept, and so is each of the stores named here. The scripts add their jobs
and the tokens of their results.
"""

import json
from collections.abc import Iterator
from typing import Any

from dash import Dash, Input, Output, dcc
from dash.development.base_component import Component

KEPT_STORES = ("shown", "selection", "own-types")


def register_state(app: Dash) -> None:
    kept = json.dumps(dict(_kept(app.layout)))
    app.clientside_callback(
        f"() => {{ window.cloudComp.restore({kept}); return 'yes'; }}",
        Output("shell", "data-restored"),
        Input("shell", "id"),
    )


def _kept(part: Any) -> Iterator[tuple[str, str]]:
    """Yield the id and the property of each thing to keep in a part of the layout."""
    if isinstance(part, list | tuple):
        for child in part:
            yield from _kept(child)
    elif isinstance(part, Component):
        identifier = getattr(part, "id", "")
        if isinstance(part, dcc.Store) and identifier in KEPT_STORES:
            yield identifier, "data"
        elif identifier and "persistence" in getattr(part, "available_properties", ()):  # a control
            yield identifier, "value"
        yield from _kept(getattr(part, "children", None))
