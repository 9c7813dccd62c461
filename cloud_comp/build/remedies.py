"""What to change when no supercells match."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cloud_comp.build.layers import Layer
from cloud_comp.build.matching import Matches, basis_of, find_matches, smallest_match
from cloud_comp.build.options import MAX_AT_ANY_TWIST, MAX_DETERMINANT, MAX_MISMATCH, Search
from cloud_comp.build.plane import cross

MAX_ADVISED_CELLS = 300  # at any twist, unless the search was already half as wide
MAX_ASPECT_RATIO = 4.0  # length over width; a longer cell is a strip, which shears a layer instead of turning it

SettingWords = Callable[[str, float], str]  # from a setting's name and a value to words such as "mismatch to 0.02"


def python_words(name: str, value: float) -> str:
    return f"{name} to {value:g}" + (f" ({value * 100:g}%)" if name == "mismatch" else "")


def explain_failure(bottom: Layer, top: Layer, search: Search, words: SettingWords) -> str:
    """Return one sentence that names the smallest tolerance and the smallest limit that would give a match.

    Where a twist is asked for and those give only a strained strip, it names the moiré cell instead.
    """
    looser = find_matches(bottom, top, replace(search, mismatch=MAX_MISMATCH), keep=1)
    furthest = min(MAX_AT_ANY_TWIST, max(MAX_ADVISED_CELLS, 2 * search.max_determinant))
    larger = smallest_match(bottom, top, replace(search, max_determinant=furthest))
    remedies = []
    if len(looser):
        remedies.append(words("mismatch", math.ceil(looser.strain.min() * 1e4 - 1e-9) / 1e4))
    if len(larger):
        remedies.append(words("max_determinant", int(larger.cells[0])))
    if search.twist and (not len(larger) or _is_strip(larger, bottom)):
        remedies = _moire_remedy(bottom, top, search, words) or remedies
    twist = "" if search.twist is None else f" at a twist of {search.twist:g}°"
    problem = (
        f"No supercells of up to {search.max_determinant} cells match {top.name} to {bottom.name} "
        f"within {search.mismatch * 100:g}%{twist}"
    )
    if remedies:
        return f"{problem}; raise {' or '.join(remedies)}."
    tried = max(furthest, search.max_determinant)
    return f"{problem}, and neither a mismatch of {MAX_MISMATCH:.0%} nor {tried} cells would be enough alone."


def _is_strip(match: Matches, bottom: Layer) -> bool:
    first, second = match.bottom[0] @ basis_of(bottom)
    return bool(max(abs(first), abs(second)) ** 2 > MAX_ASPECT_RATIO * abs(cross(first, second)))


def _moire_remedy(bottom: Layer, top: Layer, search: Search, words: SettingWords) -> list[str]:
    """Return the settings that give the least strained cell of any size, the nearest to the twist among equals."""
    assert search.twist is not None
    matches = find_matches(bottom, top, replace(search, max_determinant=MAX_DETERMINANT), keep=1)
    if not len(matches):
        return []
    offsets = np.abs((matches.twist - search.twist + 180) % 360 - 180)
    best = np.lexsort((matches.cells, offsets.round(4), matches.strain))[0]
    remedy = words("max_determinant", int(matches.cells[best]))
    if (tolerance := math.floor(offsets[best] * 100 + 1) / 100) < search.twist_tolerance:
        remedy += f" and lower {words('twist_tolerance', tolerance)}"
    return [f"{remedy}, for the moiré cell at {matches.twist[best]:.2f}°"]
