"""The candidates as a table and a plot, and the built structure in words and as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from dash import dcc, html

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.report.words import counted

from ..markup import text
from ..scene.model import Model, plain_model

if TYPE_CHECKING:  # the builder loads pymatgen, which the server needs only once someone builds
    from cloud_comp.build.candidates import Candidate, Matrix
    from cloud_comp.build.heterostructure import Heterostructure, Pairing

MAX_ROWS = 60  # in the table; the plot shows every candidate
MIN_DRAWN_WIDTH = 10.0  # Å; about four atoms
COLUMNS = ("#", "Mismatch", "Atoms", "Twist", "Bottom", "Top", "Box")
_POINT, _CHOSEN, _GRID, _INK = "#0072B2", "#D55E00", "#E6E9EE", "#5B6575"


@dataclass(frozen=True)
class Built:
    """What the download buttons write."""

    name: str
    structure: AtomicStructure


def match_of(candidate: "Candidate") -> list[Any]:
    """Return what tells a candidate from the others, whatever its place in the list, its box and its atoms."""
    matrices = [entry for matrix in (candidate.bottom_matrix, candidate.top_matrix) for row in matrix for entry in row]
    return [round(candidate.twist, 4), candidate.strain, *matrices]


def place_of(match: Sequence[Any], candidates: Sequence["Candidate"]) -> int | None:
    """Return the place of the candidate with the same matrices, or else with the same twist, strain and cell sizes."""

    def in_any_basis(match: Sequence[Any]) -> tuple[float, ...]:
        return (*np.round(match[:2], 4), *np.linalg.det(np.reshape(match[2:], (2, 2, 2))).round())

    matches = [match_of(candidate) for candidate in candidates]
    same = (place for place, each in enumerate(matches) if each[2:] == list(match[2:]))
    alike = (place for place, each in enumerate(matches) if in_any_basis(each) == in_any_basis(match))
    return next(chain(same, alike), None)


def candidate_parts(candidates: Sequence["Candidate"], order: str, chosen: int) -> dict[str, Any]:
    """Return the properties of the table, the plot and their caption."""
    # The graph is not in the layout, so that Plotly loads only for those who build.
    config: Any = {"displayModeBar": False}
    plot = dcc.Graph(id="builder-plot", figure=strain_plot(candidates, chosen), config=config, responsive=True)
    return {
        "count": {"children": count_caption(len(candidates))},
        "choice": {"options": table_rows(candidates, order, chosen), "value": chosen},
        "plot-holder": {"children": plot},
    }


def table_rows(candidates: Sequence["Candidate"], order: str, chosen: int) -> list[Any]:
    """Options of a radio list, so that the arrow keys walk through the candidates."""
    places = list(range(len(candidates)))
    if order == "size":
        places.sort(key=lambda place: candidates[place].n_atoms)
    shown = places[:MAX_ROWS] if chosen in places[:MAX_ROWS] else [chosen, *places[:MAX_ROWS]]
    return [{"value": place, "label": _row(place, candidates[place])} for place in shown]


def count_caption(count: int) -> str:
    return counted(count, "candidate") + (f", first {MAX_ROWS} listed" if count > MAX_ROWS else "")


def strain_plot(candidates: Sequence["Candidate"], chosen: int) -> dict[str, Any]:
    def points(places: Sequence[int], **marker: Any) -> dict[str, Any]:
        return {
            "type": "scatter",
            "mode": "markers",
            "x": [candidates[place].n_atoms for place in places],
            "y": [100 * candidates[place].strain for place in places],
            "customdata": [[place, candidates[place].twist] for place in places],
            "marker": marker,
            "hovertemplate": "#%{customdata[0]}: %{y:.2f}%, %{x} atoms, %{customdata[1]:.1f}°<extra></extra>",
        }

    axis = {"gridcolor": _GRID, "zerolinecolor": _GRID, "automargin": True}
    return {
        "data": [
            points(range(len(candidates)), color=_POINT, size=9 if len(candidates) < 200 else 5, opacity=0.65),
            points([chosen], color=_CHOSEN, size=13, symbol="diamond", line={"color": "white", "width": 1.5}),
        ],
        "layout": {
            "xaxis": {
                "title": {"text": "Atoms", "standoff": 4},
                "type": "log",
                "dtick": "D2",
                "minorloglabels": "complete",
                **axis,
            },
            "yaxis": {"title": {"text": "Mismatch (%)", "standoff": 6}, "rangemode": "tozero", **axis},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
            "margin": {"l": 48, "r": 12, "t": 8, "b": 36},
            "showlegend": False,
            "hovermode": "closest",
        },
    }


def headline(pairing: "Pairing", built: "Heterostructure") -> list[Any]:
    candidate, lattice = built.candidate, built.structure.lattice
    box = " × ".join(f"{side:.2f}" for side in lattice.abc) + " Å"
    facts = [
        counted(candidate.n_atoms, "atom"),
        box if candidate.orthogonal else f"{box}, γ = {lattice.gamma:.1f}°",
        text.plain_formula(f"{pairing.top.termination} facing {pairing.bottom.termination}"),
        f"twist {candidate.twist:z.2f}°",
        f"strain: top {candidate.top_strain:+.2%}, bottom {candidate.bottom_strain:+.2%}",
    ]
    title = html.H1(text.formula(f"{pairing.top.name} on {pairing.bottom.name}"))
    return [title, html.P(" · ".join(facts).replace("+0.00%", "0"), className="muted")]


def stack_model(key: str, structure: AtomicStructure) -> Model:
    """A narrow box is drawn several times over, since one column of atoms does not look like an interface."""
    assert structure.lattice is not None
    across, along = np.ceil(MIN_DRAWN_WIDTH / np.linalg.norm(structure.lattice[:2], axis=1)).astype(int)
    shifts = np.array(list(np.ndindex(across, along, 1))) @ structure.lattice
    repeated = replace(
        structure,
        numbers=np.tile(structure.numbers, len(shifts)),
        positions=(structure.positions + shifts[:, None]).reshape(-1, 3),
        lattice=structure.lattice * [[across], [along], [1]],
    )
    return plain_model(key, repeated, f"{across} × {along} boxes drawn." * (len(shifts) > 1))


def _row(place: int, candidate: "Candidate") -> html.Span:
    strains = f"Strain on top {candidate.top_strain:+.2%}, on bottom {candidate.bottom_strain:+.2%}"
    cells = [
        html.Span(place, className="muted"),
        html.Span(f"{candidate.strain:.2%}", title=strains),
        html.Span(f"{candidate.n_atoms:,}"),
        html.Span(f"{candidate.twist:z.1f}°"),
        _matrix(candidate.bottom_matrix),
        _matrix(candidate.top_matrix),
        html.Span("90°" if candidate.orthogonal else "oblique", className="muted"),
    ]
    return html.Span(cells, className="builder-columns")


def _matrix(matrix: "Matrix") -> html.Span:
    width = max(len(str(entry)) for row in matrix for entry in row)
    return html.Span("\n".join(f"{a:{width}} {b:{width}}" for a, b in matrix), className="builder-matrix")
