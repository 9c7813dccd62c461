"""Parse an expression, such as `role == surface and not 5 < z < 10`, into a tree.

    expression = term, {"or", term}
    term       = factor, {"and", factor}
    factor     = "not", factor | "(", expression, ")" | comparison
    comparison = word, {operator, word} | word, ["not"], "in", (list | word)
    list       = "(", [word, {",", word}], ")" | the same in square brackets

Which words are labels and which are values depends on the table, so `table.py` decides that.
"""

import re
from dataclasses import dataclass
from typing import Literal

from cloud_comp.errors import InputError

MAX_LENGTH = 4000  # characters
MAX_NESTING = 30  # brackets and `not` within each other
_MAX_QUOTED = 40  # characters of a word that an error repeats

OPERATORS = ("==", "!=", "<", "<=", ">", ">=")
_KEYWORDS = ("and", "or", "not", "in")  # in lower case only: In is indium
_CLOSING = {"(": ")", "[": "]"}
_MEANT = {"=": "==", "=<": "<=", "=>": ">=", "<>": "!=", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_TOKEN = re.compile(r"""(?P<quoted>"[^"]*"|'[^']*')|(?P<word>[^\s"'()\[\],<>=!&|]+)|(?P<sign>[<>=!]+|[&|]+|\S)""")


@dataclass(frozen=True)
class Token:
    kind: Literal["word", "quoted", "sign", "end"]  # a keyword is a sign
    text: str  # without its quotes
    start: int  # the expression's characters `start:stop`
    stop: int

    def __str__(self) -> str:
        """Name the token and its place, for an error."""
        if self.kind == "end":
            return "the end"
        shown = self.text if len(self.text) <= _MAX_QUOTED else f"{self.text[:_MAX_QUOTED]}…"
        return f"{shown!r} at character {self.start + 1}"


class ExpressionError(InputError):
    """An expression cannot be used. Its characters `start:stop` are at fault."""

    def __init__(self, message: str, token: Token | None = None) -> None:
        super().__init__(message)
        self.start, self.stop = (token.start, token.stop) if token else (0, 0)


@dataclass(frozen=True)
class Comparison:
    left: Token
    operator: str
    right: Token


@dataclass(frozen=True)
class OneOf:
    label: Token
    values: tuple[Token, ...]


@dataclass(frozen=True)
class Contains:
    """`1 in partners`, for a label whose entries are lists."""

    label: Token
    value: Token


@dataclass(frozen=True)
class IsTrue:
    label: Token


@dataclass(frozen=True)
class Not:
    operand: "Node"


@dataclass(frozen=True)
class And:
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Or:
    operands: tuple["Node", ...]


Node = Comparison | OneOf | Contains | IsTrue | Not | And | Or


def parse(expression: str) -> Node:
    """Return an expression's tree, or raise an `ExpressionError` that points at its first fault."""
    if len(expression) > MAX_LENGTH:
        raise ExpressionError(f"The expression has {len(expression):,} characters; the limit is {MAX_LENGTH:,}.")
    if not expression.strip():
        raise ExpressionError("The expression is empty.")
    parser = _Parser(_tokens(expression))
    tree = parser.expression(depth=0)
    if parser.next.kind != "end":
        raise parser.unexpected("'and' or 'or'")
    return tree


def _tokens(expression: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(expression):
        if match["quoted"]:
            token = Token("quoted", match[0][1:-1], *match.span())
        else:
            token = Token("sign" if match["sign"] or match[0] in _KEYWORDS else "word", match[0], *match.span())
        if match["sign"] in ("'", '"'):
            raise ExpressionError(f"The quote at character {token.start + 1} is never closed.", token)
        if match["sign"] in _MEANT:
            raise ExpressionError(f"Write {_MEANT[token.text]!r} in place of {token}.", token)
        tokens.append(token)
    return [*tokens, Token("end", "", len(expression), len(expression))]


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.place = tokens, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.place]

    def expression(self, depth: int) -> Node:
        terms = [self.term(depth)]
        while self.take("or"):
            terms.append(self.term(depth))
        return Or(tuple(terms)) if len(terms) > 1 else terms[0]

    def term(self, depth: int) -> Node:
        factors = [self.factor(depth)]
        while self.take("and"):
            factors.append(self.factor(depth))
        return And(tuple(factors)) if len(factors) > 1 else factors[0]

    def factor(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise ExpressionError(f"The expression is nested more than {MAX_NESTING} deep by {self.next}.", self.next)
        if self.take("not"):
            return Not(self.factor(depth + 1))
        if not self.take("("):
            return self.comparison()
        inner = self.expression(depth + 1)
        if not self.take(")"):
            raise self.unexpected("'and', 'or' or ')'")
        return inner

    def comparison(self) -> Node:
        left = self.word("a label")
        if self.take("in"):
            return self.membership(left)
        if self.take("not"):
            if not self.take("in"):
                raise self.unexpected("'in'")
            return Not(self.membership(left))
        chain = []
        while operator := self.take(*OPERATORS):
            right = self.word("a value")
            chain.append(Comparison(left, operator, right))
            left = right
        if chain:
            return And(tuple(chain)) if len(chain) > 1 else chain[0]
        if self.next.kind != "end" and self.next.text not in ("and", "or", ")"):
            raise self.unexpected(f"one of {', '.join(OPERATORS)} and 'in'")
        return IsTrue(left)

    def membership(self, left: Token) -> Node:
        if not (opening := self.take(*_CLOSING)):
            return Contains(self.word("a list in brackets"), left)
        values = []
        while not self.take(_CLOSING[opening]):
            values.append(self.word("a value"))
            if not self.take(",") and self.next.text != _CLOSING[opening]:
                raise self.unexpected(f"',' or {_CLOSING[opening]!r}")
        return OneOf(left, tuple(values))

    def take(self, *signs: str) -> str | None:
        """Step over the next token and return it, if it is one of these signs."""
        token = self.next
        if token.kind != "sign" or token.text not in signs:
            return None
        self.place += 1
        return token.text

    def word(self, wanted: str) -> Token:
        token = self.next
        if token.kind not in ("word", "quoted"):
            raise self.unexpected(wanted)
        self.place += 1
        return token

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.next
        if token.kind == "end":
            return ExpressionError(f"The expression needs {wanted} after {self.tokens[self.place - 1]}.", token)
        hint = "; a value that holds brackets goes in quotes" if token.text in _CLOSING else ""
        return ExpressionError(f"The expression needs {wanted} in place of {token}{hint}.", token)
