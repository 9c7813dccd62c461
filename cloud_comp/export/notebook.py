"""What a notebook shows of a result: the sentence, a picture, a table of the materials, and any warnings."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape

from cloud_comp.figures.picture import picture
from cloud_comp.report.summary import shape_text
from cloud_comp.report.typeset import plain_formula
from cloud_comp.report.words import counted
from cloud_comp.result import Analysis, Material

MAX_ROWS = 12  # of the table: the largest materials
_DOTS_PER_INCH = 140  # sharp on a screen, and small enough to save in a notebook
_CELL_STYLE = "padding: 0.2em 0.6em; text-align: left"
_HEADINGS = ("Component", "Formula", "Phase", "Space group", "Shape", "Atoms")


def notebook_html(analysis: Analysis) -> str:
    """Return HTML that needs no script and no other file, so that it shows in a saved notebook too."""
    summary = analysis.summary
    sentence = "".join(plain_formula(span.text) if span.style == "formula" else span.text for span in summary.spans)
    image = b64encode(picture(analysis.to_dict(), "png", dots_per_inch=_DOTS_PER_INCH)).decode()
    largest = sorted(analysis.materials, key=lambda material: -material.n_atoms)[:MAX_ROWS]
    rows = "".join(_row("td", _cells(material)) for material in sorted(largest, key=lambda material: material.id))
    notes = [f"Warning: {warning}" for warning in summary.warnings]
    if rest := len(analysis.materials) - len(largest):
        notes.insert(0, f"And {counted(rest, 'smaller material')}.")
    parts = [
        f"<p><strong>{escape(sentence)}</strong></p>",
        f'<img alt="The atoms" style="max-width: 100%; max-height: 26em" src="data:image/png;base64,{image}">',
        f"<table><thead>{_row('th', _HEADINGS)}</thead><tbody>{rows}</tbody></table>",
        *(f"<p>{escape(note)}</p>" for note in notes),
    ]
    return f"<div>{''.join(parts)}</div>"


def _cells(material: Material) -> list[str]:
    space_group = material.lattice.space_group if material.lattice else ""
    formula, n_atoms = plain_formula(material.formula), f"{material.n_atoms:,}"
    return [str(material.id), formula, material.phase.name, space_group, shape_text(material), n_atoms]


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="{_CELL_STYLE}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"
