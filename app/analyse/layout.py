"""The shell around both pages, and the analysis page before it has a result."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from cloud_comp.figures.palette import SCHEMES
from cloud_comp.parameters import Spec

from ..jobs.uploads import MAX_UPLOAD, TOO_LARGE, upload_field
from ..markup.fields import number_entry, problem_line
from ..markup.widgets import aria, data, labelled, options, popover, progress_card, segmented
from ..scene.colourings import BY_CHIP, BY_VALUE
from ..scene.viewer import viewer
from ..scene.wording import TITLES
from .downloads import download_buttons
from .examples import EXAMPLES
from .forms import parameter_panel

TABS = {"structure": "Structure", "isosurface": "Isosurfaces", "slice": "Slice", "profile": "Profile"}
SWITCHES = {
    "bonds": "Bonds",
    "polyhedra": "Polyhedra",
    "cell": "Cell",
    "surfaces": "Surfaces",
    "hide": "Hide unselected",
}
_SCHEMES = dict(zip(SCHEMES, ("VESTA", "Jmol", "Colour-blind"), strict=True))
_AXES = {axis: axis for axis in "abc"}
_STORES = ("outcome", "shown", "result", "selection", "question", "fault")
_FRAME = Spec(0, 0, 0, "", "", integer=True)  # the script knows the last frame


def shell(builder_page: Any, timeline: Any) -> html.Div:
    """`data-page` and `data-result` on this element decide, through the style sheet, what is on show."""
    return html.Div(
        [
            _header(),
            html.Div(id="notice", role="alert"),
            html.Main(
                [html.Nav(id="files", **aria(label="Open files")), _welcome(), _workspace(timeline)], id="analyse-page"
            ),
            html.Main(builder_page, id="build-page"),
            progress_card("progress", "analysis", "cancel"),
            progress_card("frame-progress", "frame", "cancel-frame"),
            progress_card("uploading", "upload", "cancel-upload"),
            html.Div(id="connection", role="alert"),
            html.Div(id="dialog"),
            dcc.Location(id="address"),
            *(dcc.Store(id=name) for name in _STORES),
        ],
        id="shell",
        **data(page="analyse", result="no", limit=str(MAX_UPLOAD), refusal=TOO_LARGE),
    )


def _header() -> html.Header:
    examples = [html.Button([_thumbnail(key), entry.title], **data(example=key)) for key, entry in EXAMPLES.items()]
    actions = [
        upload_field("upload", "Open file"),
        html.Div(popover("examples", "Examples", [html.Div(examples, className="menu")]), className="needs-result"),
        parameter_panel(),
        download_buttons(),
    ]
    pages = [html.A("Analyse", href="#analyse", id="go-analyse"), html.A("Build", href="#build", id="go-build")]
    return html.Header(
        [
            html.Div([html.Img(src="assets/logo.svg", alt=""), "cloud_comp"], className="brand"),
            html.Nav(pages),
            html.Div(actions, className="actions"),
        ]
    )


def _thumbnail(key: str) -> html.Img:
    return html.Img(src=f"assets/data/{key}.png", alt="")


def _welcome() -> html.Div:
    examples = [
        html.Button(
            [_thumbnail(key), html.Strong(entry.title), html.Small(entry.caption)],
            className="example",
            **data(example=key),
        )
        for key, entry in EXAMPLES.items()
    ]
    drop = [
        html.Span(className="drop-icon"),
        html.Strong(["Drop a structure here, or ", html.U("choose a file")]),
        html.Small(f"CIF · XYZ · VASP · LAMMPS · PDB and many more · a saved report · up to {MAX_UPLOAD >> 30} GiB"),
    ]
    return html.Div(
        [
            html.H1("What is in this structure?"),
            html.P("Materials, phases, surfaces, interfaces, pores and defects, found from the atoms alone."),
            html.Button(drop, className="dropzone", **data(action="choose-file")),
            html.H2("Or try an example", className="eyebrow"),
            html.Div(examples, className="examples"),
        ],
        id="welcome",
    )


def _workspace(timeline: Any) -> html.Div:
    frame = ["Frame", number_entry("frame", _FRAME, 0), html.Span(id="frame-range")]
    source = [
        html.Span(id="file-name"),
        html.Button("Change elements", id="change-elements", className="link", hidden=True, **data(action="elements")),
        html.Label(frame, id="frame-picker", hidden=True),
        problem_line("frame", "Frame", _FRAME),
        html.Button("Run again with the changed parameters", id="unapplied", className="link", **data(action="run")),
    ]
    answer = [html.Div(source, className="source"), html.H1(id="sentence"), html.Ul(id="warnings")]
    selection = [
        html.Span("0 atoms selected", id="selection-count", role="status"),
        html.Button("Clear", id="clear-selection", className="link", **data(action="clear")),
    ]
    others = html.Details([html.Summary(id="other-count"), html.Div(id="other-chips")], id="others", className="more")
    chips = [html.Div(selection, className="selection"), html.Div([html.Div(id="chips"), others], className="chips")]
    return html.Div(
        [
            html.Section(answer, id="answer"),
            html.Aside(chips, id="labels", **aria(label="Select atoms by label")),
            _stage(timeline),
            html.Aside(id="cards", **aria(label="Components")),
            html.Div(id="atom-card", className="card"),
        ],
        id="workspace",
    )


def _stage(timeline: Any) -> html.Section:
    quiet: Any = {"marks": None, "className": "slider"}
    planes = dcc.RangeSlider(0, 100, 1, value=[0, 100], id="cut-range", updatemode="drag", **quiet)
    colours = [
        dbc.Select(options({name: TITLES[name] for name in (*BY_CHIP, *BY_VALUE)}), "element", id="colour-by"),
        dbc.Select(options(_SCHEMES), SCHEMES[0], id="scheme", persistence=True),
    ]
    head = [segmented("tab", TABS, "structure", "tabs"), labelled("Colour", html.Div(colours, className="cut"))]
    scene_controls = [
        labelled("Cut", html.Div([segmented("cut-axis", _AXES, "c"), planes], className="cut"), "control grow"),
        dbc.Checklist(options(SWITCHES), ["cell"], id="switches", className="switches"),
    ]
    level = [
        dcc.Slider(0.05, 0.95, 0.05, value=0.5, drag_value=0.5, id="figure-level", **quiet),
        html.Output(id="level-value"),
    ]
    figure_controls = [
        labelled("Element", dbc.Select([], "all", id="figure-element")),
        labelled("Axis", segmented("figure-axis", {"auto": "auto"} | _AXES, "auto"), "control for-axis"),
        labelled("Level", html.Div(level, className="cut"), "control grow for-level"),
    ]
    return html.Section(
        [
            html.Div(head, className="stage-head"),
            html.Div([html.Div(viewer("main"), id="scene-pane"), html.Div(id="figure-pane")], className="panes"),
            html.Div(scene_controls, id="scene-controls", className="controls"),
            html.Div(figure_controls, id="figure-controls", className="controls"),
            timeline,
        ],
        id="stage",
        **data(tab="structure"),
    )
