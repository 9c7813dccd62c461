"""The download buttons, and the route behind them. Files go straight from the store to the browser's disk."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import flask
import numpy as np
from dash import Dash, Input, Output, html

from cloud_comp.core.arrays import Ints
from cloud_comp.io.write import Format, structure_text
from cloud_comp.report.exports import Report, atom_table, extended_xyz, index_list, lines_vtk, structure_of

from ..jobs.files import attachment, file_stem, stored_or_gone
from ..jobs.store import Store
from ..markup.widgets import data, popover
from ..scene.chips import select
from .analysis import Result


@dataclass(frozen=True)
class Download:
    label: str
    ending: str  # of the file's name
    write: Callable[[Report, Ints], str]  # from the report and the selected atoms


def _selection_text(format: Format, report: Report, atoms: Ints) -> str:
    return structure_text(structure_of(report, atoms), format)


WHOLE = {
    "json": Download("Download report", "-report.json", lambda report, _: json.dumps(report)),
    "xyz": Download("Extended XYZ with every label", "-labelled.xyz", lambda report, _: extended_xyz(report)),
    "csv": Download("CSV, one row an atom", "-atoms.csv", lambda report, _: atom_table(report)),
    "vtk": Download("Dislocation lines as VTK", "-dislocations.vtk", lambda report, _: lines_vtk(report)),
}
SELECTED = {
    "poscar": Download("POSCAR", "-selection.vasp", partial(_selection_text, "poscar")),
    "cif": Download("CIF", "-selection.cif", partial(_selection_text, "cif")),
    "indices": Download("Index list, counted from 0", "-selection.txt", lambda _, atoms: index_list(atoms)),
}
DOWNLOADS = WHOLE | SELECTED
_SAVE_PAGE = "One HTML file with the sentence, the cards and this picture, which opens offline"


def download_buttons() -> html.Div:
    def link(kind: str, look: str = "") -> html.A:
        return html.A(DOWNLOADS[kind].label, id=f"download-{kind}", download="", className=look)

    menu: list[Any] = [html.H2("All atoms", className="eyebrow"), link("xyz"), link("csv"), link("vtk")]
    menu += [html.H2("Selected atoms", className="eyebrow"), *map(link, SELECTED)]
    export = popover("export", "Export", [html.Div(menu, className="menu")])
    save = html.Button("Save page", id="save-page", className="button", title=_SAVE_PAGE, **data(action="save-page"))
    return html.Div([export, save, link("json", "button primary")], className="needs-result")


def register_downloads(app: Dash, store: Store) -> None:
    app.clientside_callback(
        f"(result, chips, count) => window.cloudComp.links({[*WHOLE]}, {[*SELECTED]}, result, chips, count)",
        [Output(f"download-{kind}", "href") for kind in DOWNLOADS],
        [Input("result", "data"), Input("selection", "data"), Input("selection-count", "children")],
        prevent_initial_call=True,
    )

    @app.server.get(f"/_download/<token>/<any({', '.join(DOWNLOADS)}):kind>")
    def download(token: str, kind: str) -> flask.Response:
        result = stored_or_gone(store, token, Result)
        mask = select(result.categories, flask.request.args.getlist("chip"), result.report["model"]["n_atoms"])
        atoms = np.zeros(0, int) if mask is None else np.flatnonzero(mask)
        if kind in SELECTED and not len(atoms):
            return flask.Response("No atom is selected.", 400, mimetype="text/plain")
        report = result.report if kind == "json" else result.with_tracks
        return attachment(DOWNLOADS[kind].write(report, atoms), file_stem(result.name) + DOWNLOADS[kind].ending)
