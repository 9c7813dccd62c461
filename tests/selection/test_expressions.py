"""The expression language, against a plain row-by-row reading of the same random expressions."""

import operator
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_comp.selection.syntax import MAX_LENGTH, MAX_NESTING, ExpressionError
from cloud_comp.selection.table import select_rows

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)

WORDS = ["slab", "In", "Si-O", "Ca(OH)2", "and", "none", "111", "two words", "energy"]
NUMBERS = st.sampled_from([-2.5, -1, 0, 1e-7, 1, 2, 3e20])
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
CELLS = {
    "energy": st.none() | NUMBERS,
    "count": st.integers(-1, 2),
    "kind": st.none() | st.sampled_from(WORDS),
    "relaxed": st.none() | st.booleans(),
    "problems": st.lists(st.sampled_from(WORDS), max_size=2),
    "partners": st.lists(st.integers(0, 2), max_size=2).map(tuple),
}
VALUES = CELLS | {"problems": CELLS["kind"], "partners": CELLS["energy"]}
ROWS = st.lists(st.fixed_dictionaries(CELLS), max_size=6)
TABLE = {"energy": [-1.5, None, 2], "kind": ["slab", "bulk", ""], "relaxed": [True, False, True]}


def entries(cell):
    return list(cell) if isinstance(cell, list | tuple) else [] if cell is None else [cell]


def equals(cell, value):
    return not entries(cell) if value is None else value in entries(cell)


def spelled(value):
    needs_quotes = value in ("Ca(OH)2", "and", "none", "two words")
    return "none" if value is None else f"'{value}'" if needs_quotes else str(value)


@st.composite
def comparisons(draw):
    """Draw a comparison's text, and a function that says whether it holds for one row."""
    label = draw(st.sampled_from(list(CELLS)))
    value, values = draw(VALUES[label]), draw(st.lists(VALUES[label], max_size=3))
    listed, gap = ", ".join(map(spelled, values)), draw(st.sampled_from(["", " ", "\n "]))
    forms = [
        (f"{label}{gap}=={gap}{spelled(value)}", lambda row: equals(row[label], value)),
        (f"{label}{gap}!={gap}{spelled(value)}", lambda row: not equals(row[label], value)),
        (f"{spelled(value)} in {label}", lambda row: equals(row[label], value)),
        (f"{label} in{gap}({listed})", lambda row: any(equals(row[label], each) for each in values)),
        (f"{label} not in [{listed}]", lambda row: not any(equals(row[label], each) for each in values)),
        ("relaxed", lambda row: row["relaxed"] is True),
    ]
    if label in ("energy", "count", "partners"):
        sign, low, high = draw(st.sampled_from(list(ORDERS))), draw(NUMBERS), draw(NUMBERS)
        holds = ORDERS[sign]
        forms += [
            (f"{label}{gap}{sign}{gap}{low}", lambda row: any(holds(each, low) for each in entries(row[label]))),
            (f"{low} {sign} {label}", lambda row: any(holds(low, each) for each in entries(row[label]))),
            (f"{low} < count <= {high}", lambda row: low < row["count"] <= high),
            (f"energy {sign} count", lambda row: row["energy"] is not None and holds(row["energy"], row["count"])),
        ]
    return draw(st.sampled_from(forms))


def combinations(parts):
    """Join expressions with no more brackets than the precedence of not, and, or needs."""

    def combined(a, b, c):
        (first, p), (second, q), (third, r) = ((f"({text})", holds) for text, holds in (a, b, c))
        forms = [
            (f"not {first}", lambda row: not p(row)),
            (f"{a[0]} or {b[0]}", lambda row: p(row) or q(row)),
            (f"{first} or {second} and {third}", lambda row: p(row) or (q(row) and r(row))),
            (f"not {first} and {second} or {third}", lambda row: (not p(row) and q(row)) or r(row)),
        ]
        return st.sampled_from(forms)

    return st.tuples(parts, parts, parts).flatmap(lambda three: combined(*three))


EXPRESSIONS = st.recursive(comparisons(), combinations, max_leaves=9)
PIECES = st.sampled_from(
    [*TABLE, *"()[],'\"<>=!&.-", "==", "<=", "and", "or", "not", "in", "none", "1", "1e999", "slab"]
)


@seeded
@given(EXPRESSIONS, ROWS)
def test_an_expression_chooses_the_rows_that_it_describes(expression, rows):
    text, holds = expression
    mask = select_rows(text, {label: [row[label] for row in rows] for label in CELLS})
    assert mask.dtype == bool
    assert mask.tolist() == [holds(row) for row in rows]


@seeded
@given(EXPRESSIONS, ROWS)
def test_a_data_frame_gives_the_same_rows_as_lists(expression, rows):
    text, holds = expression
    assert select_rows(text, pd.DataFrame(rows, columns=list(CELLS))).tolist() == [holds(row) for row in rows]


@settings(seeded, max_examples=600)
@given(st.text(max_size=30) | st.lists(PIECES, max_size=8).map(" ".join))
def test_any_text_gives_a_mask_or_a_one_line_error_that_points_into_it(text):
    try:
        assert select_rows(text, TABLE).shape == (3,)
    except ExpressionError as error:
        assert 0 <= error.start <= error.stop <= len(text)
        assert len(str(error).splitlines()) == 1


@seeded
@given(st.sampled_from(["energy", "relaxed"]), st.integers(0, 5), st.sampled_from(["", "q", "_"]))
def test_a_slip_of_one_letter_is_pointed_at_and_mended(label, place, letter):
    slip = label[:place] + letter + label[place + 1 :]
    text = f"kind == slab or {slip} == none"
    with pytest.raises(ExpressionError, match=f"the nearest is '{label}'") as caught:
        select_rows(text, TABLE)
    assert text[caught.value.start : caught.value.stop] == slip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "The expression is empty."),
        ("energy >", "The expression needs a value after '>' at character 8."),
        ("kind = slab", "Write '==' in place of '=' at character 6."),
        ("relaxed && relaxed", "Write 'and' in place of '&&' at character 9."),
        ("(relaxed", "The expression needs 'and', 'or' or ')' after 'relaxed' at character 2."),
        ("relaxed)", "The expression needs 'and' or 'or' in place of ')' at character 8."),
        ("kind == 'slab", "The quote at character 9 is never closed."),
        ("kind in (slab bulk)", "The expression needs ',' or ')' in place of 'bulk' at character 15."),
        ("kind in slab", "The expression needs a list in brackets in place of 'slab' at character 9."),
        ("kind is slab", "The expression needs one of ==, !=, <, <=, >, >= and 'in' in place of 'is' at character 6."),
        ("kind", "'kind' at character 1 is not true or false, so compare it with a value."),
        ("kind < 3", "'kind' at character 1 is not a number, so compare it by ==, != or 'in'."),
        ("energy < 3eV", "energy is compared with '3eV' at character 10, which is not a number."),
        ("energy == nan", "energy is compared with 'nan' at character 11, which is not a number."),
        ("relaxed == yes", "relaxed is true or false, and 'yes' at character 12 is neither."),
        ("kind.__class__ == 1", "'kind.__class__' at character 1 is not a label; the nearest is 'kind'."),
        ("kind == slap", "'slap' at character 9 is not a value of kind; the nearest is 'slab'."),
        ("kind == slab or wire", "'wire' at character 17 is not a label; the nearest is 'relaxed'."),
        (
            "kind == Ca(OH)2",
            "The expression needs 'and' or 'or' in place of '(' at character 11; "
            "a value that holds brackets goes in quotes.",
        ),
    ],
)
def test_an_error_names_the_word_and_its_place(text, message):
    with pytest.raises(ExpressionError) as caught:
        select_rows(text, TABLE, {"kind": lambda: ("slab", "bulk", "wire")})
    assert str(caught.value) == message
    assert vars(pickle.loads(pickle.dumps(caught.value))) == vars(caught.value)  # as it leaves a worker


def test_empty_text_and_nan_are_none():
    assert select_rows("kind == none", TABLE).tolist() == [False, False, True]
    assert select_rows("volume == none", {"volume": np.array([1, np.nan])}).tolist() == [False, True]


def test_a_label_with_a_space_goes_in_quotes():
    assert select_rows("'free energy' < 0", {"free energy": [-1, 1]}).tolist() == [True, False]


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("not ", "")])
def test_nesting_is_limited(opening, closing):
    def nested(depth):
        return opening * depth + "relaxed" + closing * depth

    assert select_rows(nested(MAX_NESTING), TABLE).tolist() == TABLE["relaxed"]
    for depth in (MAX_NESTING + 1, 900):
        with pytest.raises(ExpressionError, match="nested more than"):
            select_rows(nested(depth), TABLE)


def test_length_is_limited():
    longest = ("relaxed or " * (MAX_LENGTH // 11 - 1) + "relaxed").ljust(MAX_LENGTH)
    assert select_rows(longest, TABLE).tolist() == TABLE["relaxed"]
    with pytest.raises(ExpressionError, match="the limit is"):
        select_rows(longest + " ", TABLE)
