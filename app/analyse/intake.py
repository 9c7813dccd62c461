"""From a file, an example or "Run again" to a job, and from the job's outcome to a result, a question or a message.

Every way in sets the store `request`. The job sets `outcome`. `shown` is the request behind the result on show.
"""

from typing import Any

from dash import ALL, Dash, Input, Output, State, html, no_update

from cloud_comp import InputError
from cloud_comp.core.elements import NUMBERS
from cloud_comp.io.species import LEAVE_OUT_WORDS

from ..jobs.pool import Outcome
from ..jobs.store import Store
from ..markup.widgets import aria, data
from .analysis import Result, Run, run_analysis
from .forms import FIELDS, element_dialog

POLL_INTERVAL = 50  # ms between an answer and the next poll, which the server holds until there is news


def notice(message: str, heading: str = "", look: str = "error") -> html.Div:
    close = html.Button("×", className="close", **data(action="dismiss-notice"), **aria(label="Dismiss"))
    return html.Div([html.P([html.Strong(heading), " ", message]), close], className=f"notice {look}")


def register_reload(app: Dash, store: Store) -> None:
    """The tab's session storage keeps the last result's token, so a reload shows it again."""
    app.clientside_callback(
        "outcome => { window.cloudComp.remember(outcome); }", Input("outcome", "data"), prevent_initial_call=True
    )
    app.clientside_callback(
        "() => window.cloudComp.recall('outcome')", Output("remembered", "data"), Input("shell", "id")
    )

    @app.callback(
        Output("outcome", "data", allow_duplicate=True), Input("remembered", "data"), prevent_initial_call=True
    )
    def restore(outcome: Outcome) -> Any:
        try:
            store.get(outcome.get("result") or outcome.get("story"), Result if "result" in outcome else Run)
        except InputError:  # expired, so the first screen stays
            return no_update
        return outcome | {"restored": True}


def register_intake(app: Dash) -> None:
    request = Output("request", "data", allow_duplicate=True)

    app.clientside_callback("source => ({source})", request, Input("upload", "contents"), prevent_initial_call=True)
    app.clientside_callback(
        "source => { window.location.hash = '#analyse'; return {source}; }",
        request,
        Input("handover", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "(clicks, shown) => ({...shown, again: true, moved: false, at: Date.now()})",
        request,
        Input("run-again", "n_clicks"),
        State("shown", "data"),
        prevent_initial_call=True,
    )

    app.callback(
        Output("outcome", "data"),
        Input("request", "data"),
        State(FIELDS, "value"),
        State("own-types", "data"),
        background=True,
        interval=POLL_INTERVAL,
        running=[(Output("progress", "data-running"), "yes", "no")],
        progress=[Output("progress-stage", "children"), Output("progress-bar", "style")],
        progress_default=["Starting…", {"width": "3%"}],
        cancel=[Input("cancel", "n_clicks")],
        prevent_initial_call=True,
    )(run_analysis)

    app.clientside_callback(
        "() => [null, null]",
        Output("notice", "children", allow_duplicate=True),
        Output("dialog", "children", allow_duplicate=True),
        Input("request", "data"),
        Input("address", "hash"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("notice", "children"),
        Output("dialog", "children"),
        Output("asked", "data"),
        Input("outcome", "data"),
        prevent_initial_call=True,
    )
    def explain(outcome: Outcome) -> tuple[Any, Any, Any]:
        if "types" in outcome:
            return None, element_dialog(outcome["name"], outcome["types"]), outcome["request"]
        if outcome.get("cancelled"):
            return notice("The analysis was cancelled.", look="info"), None, None
        if "error" in outcome:
            return notice(outcome["error"], f"Could not analyse {outcome.get('name', 'the structure')}."), None, None
        return no_update, no_update, no_update

    @app.callback(
        request,
        Output("element-problem", "children"),
        Input("use-elements", "n_clicks"),
        Input({"atom-type": ALL}, "n_submit"),
        State({"atom-type": ALL}, "id"),
        State({"atom-type": ALL}, "value"),
        State("asked", "data"),
        prevent_initial_call=True,
    )
    def use_elements(clicks: int, submits: list[int], fields: list[Any], entries: list[str], asked: Any) -> Any:
        if not clicks and not any(submits):  # the dialog has only just appeared
            return no_update, no_update
        symbols = [(entry or "").strip().capitalize() for entry in entries]
        type_map = {str(field["atom-type"]): symbol for field, symbol in zip(fields, symbols, strict=True)}
        for number, symbol in type_map.items():
            if symbol not in NUMBERS and symbol.lower() not in LEAVE_OUT_WORDS:
                return no_update, f"{symbol} is not an element." if symbol else f"Type {number} needs an element."
        return asked | {"type_map": asked.get("type_map", {}) | type_map}, ""
