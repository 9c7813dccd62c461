"""Text that knows how each of its parts is typeset, and which atoms it speaks of.

Phrases and plain strings mix freely: `+` joins them directly, and `spaced` with spaces.

    spaced("one", refer(formula("CO") + " adsorbate", "guest", ["CO adsorbate"])).of(materials)
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from cloud_comp.result import Material, Referent, ReferentKind, Span, Style


@dataclass(frozen=True)
class Phrase:
    """A run of spans, none of them empty. `str` gives its text."""

    spans: tuple[Span, ...] = ()

    def __str__(self) -> str:
        return "".join(span.text for span in self.spans)

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __add__(self, other: "Phrase | str") -> "Phrase":
        left, right = self.spans, phrase(other).spans
        if left and right and (left[-1].style, left[-1].refers_to) == (right[0].style, right[0].refers_to):
            return Phrase((*left[:-1], replace(left[-1], text=left[-1].text + right[0].text), *right[1:]))
        return Phrase(left + right)

    def __radd__(self, other: str) -> "Phrase":
        return phrase(other) + self

    def of(self, materials: Iterable[Material]) -> "Phrase":
        """Return the same words, with everything that they refer to sought in these materials."""
        ids = tuple(sorted(material.id for material in materials))
        return Phrase(
            tuple(replace(s, refers_to=replace(s.refers_to, materials=ids)) if s.refers_to else s for s in self.spans)
        )

    def capitalised(self) -> "Phrase":
        first = self.spans[0]
        return Phrase((replace(first, text=first.text[0].upper() + first.text[1:]), *self.spans[1:]))


Text = Phrase | str


def phrase(text: Text, style: Style = "plain") -> Phrase:
    """Return a string as a phrase of one span, and a phrase as it is."""
    return text if isinstance(text, Phrase) else Phrase((Span(text, style, None),) if text else ())


def formula(text: str) -> Phrase:
    return phrase(text, "formula")


def indices(text: str) -> Phrase:
    return phrase(text, "indices")


def refer(text: Text, kind: ReferentKind, values: Iterable[str] = ()) -> Phrase:
    """Return the text as words for one kind of finding. `Phrase.of` then says in which materials it is."""
    referent = Referent(kind, (), tuple(values))
    return Phrase(tuple(replace(span, refers_to=referent) for span in phrase(text).spans))


def joined(parts: Iterable[Text], separator: str) -> Phrase:
    """Join the parts that are not empty."""
    whole = Phrase()
    for part in filter(None, parts):
        whole += separator + part if whole else part
    return whole


def spaced(*parts: Text) -> Phrase:
    """Join the parts that are not empty, with spaces."""
    return joined(parts, " ")


def bracketed(text: Text) -> Phrase:
    """Return the text in round brackets, or nothing if it is empty."""
    return "(" + phrase(text) + ")" if text else Phrase()
