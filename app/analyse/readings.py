"""What stands under the sentence: its corrections, close readings, doubts, physical problems and warnings."""

from typing import Any

from dash import html

from cloud_comp.report.words import counted, other_warnings

from ..jobs.task import Outcome
from ..markup import text
from ..markup.widgets import aria, data
from ..scene.chips import entry_value
from .analysis import Result
from .corrections import STATEMENTS, Corrections, steps_of
from .links import keys_of, selecting

_ONE_FRAME = "This holds for this frame, and not for the timeline."
_DOUBTS = "These failed a check against the atoms, so the answer weakens them or leaves them out."


def readings(result: Result, outcome: Outcome) -> list[Any]:
    """Return the lines under the sentence. Most results have none."""
    alternatives = result.report["summary"]["alternatives"]
    offers = [_alternative(number, each["sentence"]) for number, each in enumerate(alternatives)]
    return [line for line in (_corrected(result, outcome), *offers, _doubts(result)) if line is not None]


def notices(result: Result) -> list[html.Li]:
    """Return a notice for each physical problem, which selects its atoms, and for each warning that none repeats."""
    summary = result.report["summary"]
    items = []
    for number, problem in enumerate(summary["problems"]):
        keys = keys_of(result, "problem", [entry_value(number, problem["kind"])])
        severity = selecting(html.Strong(problem["severity"].capitalize()), keys)
        items.append(
            html.Li(html.Span([severity, f": {problem['sentence']}"]), className=f"notice {problem['severity']}")
        )
    warnings = other_warnings(summary["warnings"], [problem["sentence"] for problem in summary["problems"]])
    return items + [html.Li(warning, className="notice warning") for warning in warnings]


def correction_words(corrections: Corrections) -> str:
    """Say what corrections lay down, as in `108 atoms as one material; periodic along a, b`."""
    materials = corrections.get("materials", ())
    groups = [(atoms, "materials") for atoms in materials] + [
        (corrections[key], key) for key in ("adsorbates", "host") if corrections.get(key)
    ]
    parts = [f"{counted(len(atoms), 'atom')} as {STATEMENTS[key]}" for atoms, key in groups]
    if len(materials) > 1:
        parts[: len(materials)] = [f"{sum(map(len, materials)):,} atoms as {len(materials)} materials"]
    if "pbc" in corrections:
        axes = ", ".join(axis for axis, flag in zip("abc", corrections["pbc"], strict=True) if flag)
        parts.append(f"periodic along {axes}" if axes else "not periodic")
    return "; ".join(parts)


def _corrected(result: Result, outcome: Outcome) -> html.P | None:
    corrections, n_steps = result.report["model"]["corrections"] or {}, len(steps_of(outcome["request"]))
    if not corrections and not n_steps:
        return None
    words = f"Corrected: {correction_words(corrections)}." if corrections else "The corrections were removed."
    line: list[Any] = [html.Span(f"{words} {_ONE_FRAME}" if corrections and outcome["n_frames"] > 1 else words)]
    if n_steps:
        line.append(html.Button("Undo", className="link", **data(say="undo")))
    if corrections.keys() - ({"pbc"} if outcome.get("is_report") else set()):  # see `analyse_again`
        line.append(html.Button("Remove all", className="link", **data(say="nothing")))
    return html.P(line, className="corrected")


def _alternative(number: int, sentence: str) -> html.P:
    take = html.Button("Use this reading", className="link", **data(say="alternative", number=str(number)))
    return html.P([html.Span(f"Or else: {_typeset(sentence)}"), take], className="alternative")


def _doubts(result: Result) -> html.Details | None:
    if not (doubts := result.report["summary"]["doubts"]):
        return None

    def item(number: int, claim: str, reason: str) -> html.Li:
        keys = keys_of(result, "doubt", [entry_value(number, claim)])
        return html.Li([selecting(html.Strong(_typeset(claim)), keys), f": {_typeset(reason)}"])

    items = [item(number, doubt["claim"], doubt["reason"]) for number, doubt in enumerate(doubts)]
    summary = html.Summary(counted(len(doubts), "doubt"))
    return html.Details([summary, html.P(_DOUBTS), html.Ol(items)], className="more doubts")


def _typeset(words: str) -> str:
    return text.plain_screw_axes(text.plain_formula(words))


def periodicity_switches(result: Result) -> list[Any]:
    """Return a switch for each axis. One without a cell vector cannot be made periodic."""
    model = result.report["model"]
    vectors = model["lattice"] or [()] * 3
    return [
        html.Button(
            axis,
            className="label-chip",
            disabled=not any(vector),
            title=f"Make {axis} {'open' if is_periodic else 'periodic'}" if any(vector) else "It has no cell vector",
            role="switch",
            **data(say="pbc", number=str(number)),
            **aria(checked=str(is_periodic).lower(), label=f"Periodic along {axis}"),
        )
        for number, (axis, is_periodic, vector) in enumerate(zip("abc", model["pbc"], vectors, strict=True))
    ]
