import base64
import io
import re
from dataclasses import replace

from IPython.core.formatters import DisplayFormatter
from PIL import Image

from cloud_comp.export.notebook import MAX_ROWS


def cells(page):
    return [re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall(r"<tr><td.*?</tr>", page)]


def test_a_notebook_shows_the_sentence_a_picture_and_the_materials(result):
    shown, _ = DisplayFormatter().format(result)
    assert shown["text/plain"] == f"<Analysis: {result.summary.sentence}>"
    page = shown["text/html"]
    assert result.summary.sentence in page
    image = Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', page)[1])))
    assert image.format == "PNG" and 500 < max(image.size) < 1000
    assert cells(page) == [
        ["0", "Si", "A4_C_diamond", "Fd-3m", f"flat plate, {result.materials[0].thickness:.1f} Å thick", "96"],
        ["1", "GaAs", "B3_ZnS_zincblende", "F-43m", f"flat plate, {result.materials[1].thickness:.1f} Å thick", "96"],
    ]


def test_text_stays_text_and_a_long_table_is_cut(result):
    marked = replace(result.materials[0], phase=replace(result.materials[0].phase, name="<b>mine"))
    components = tuple(replace(marked, id=number) for number in range(MAX_ROWS + 2))
    page = replace(result, components=components, summary=replace(result.summary, warnings=("<i>x",)))._repr_html_()
    assert [row[2] for row in cells(page)] == ["&lt;b&gt;mine"] * MAX_ROWS
    assert page.endswith("<p>And 2 smaller materials.</p><p>Warning: &lt;i&gt;x</p></div>")
