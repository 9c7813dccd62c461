"""`build_heterostructure`: steps B1 to B5, in order."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from os import PathLike
from typing import Any

from pymatgen.core import Structure

from cloud_comp.build.candidates import Candidate, rank_candidates
from cloud_comp.build.files import write_structure
from cloud_comp.build.layers import Layer, prepare_layer
from cloud_comp.build.matching import find_matches
from cloud_comp.build.options import Placement, Search
from cloud_comp.build.orthogonal import MAX_MULTIPLE
from cloud_comp.build.remedies import SettingWords, explain_failure, python_words
from cloud_comp.build.stacking import crowding_warning, stack_layers
from cloud_comp.errors import InputError

NOT_ORTHOGONAL = f"No orthogonal box of up to {MAX_MULTIPLE} matched cells exists, so the box is the matched cell."


@dataclass(frozen=True)
class Pairing:
    """Two layers and every way to match them."""

    bottom: Layer
    top: Layer
    search: Search
    candidates: list[Candidate]

    def build(self, choice: int | Candidate, placement: Placement) -> "Heterostructure":
        if isinstance(choice, Integral) and 0 <= int(choice) < len(self.candidates):
            candidate = self.candidates[int(choice)]
        elif isinstance(choice, Candidate) and choice in self.candidates:
            candidate = choice
        else:
            last = len(self.candidates) - 1
            raise InputError(f"candidate must be a listed one or a number from 0 to {last}, not {choice!r}.")
        stack = stack_layers(self.bottom, self.top, candidate, self.search.strain_on, placement)
        skewed = NOT_ORTHOGONAL if self.search.orthogonal and not candidate.orthogonal else None
        notes = (*self.bottom.warnings, *self.top.warnings, skewed, crowding_warning(stack))
        return Heterostructure(stack.to_structure(), candidate, tuple(filter(None, notes)), self, placement)


@dataclass(frozen=True)
class Heterostructure:
    """One candidate, built."""

    structure: Structure  # the bottom layer's atoms come first; the site property `layer` tells them apart
    candidate: Candidate
    warnings: tuple[str, ...]
    _pairing: Pairing = field(repr=False)
    _placement: Placement = field(repr=False)

    @property
    def candidates(self) -> list[Candidate]:
        """Every match, ranked by strain and then by atom count."""
        return self._pairing.candidates

    @property
    def title(self) -> str:
        """The layers and the planes that face each other: "MgO(100) on Fe(100), MgO facing Fe"."""
        bottom, top = self._pairing.bottom, self._pairing.top
        return f"{top.name} on {bottom.name}, {top.termination} facing {bottom.termination}"

    def build(self, candidate: int | Candidate) -> "Heterostructure":
        """Another of the candidates, or its place in the list, with the same settings."""
        return _announced(self._pairing.build(candidate, self._placement))

    def write(self, path: str | PathLike[str], format: str | None = None) -> None:
        """Save as `poscar`, `cif` or `extxyz`. By default the file's name decides."""
        write_structure(self.structure, path, format)


def pair_layers(bottom: Layer, top: Layer, search: Search, words: SettingWords = python_words) -> Pairing:
    """Return every match of two layers. If there is none, the error advises settings in the caller's `words`."""
    matches = find_matches(bottom, top, search)
    if len(matches) == 0:
        raise InputError(explain_failure(bottom, top, search, words))
    return Pairing(bottom, top, search, rank_candidates(matches, bottom, top, search))


def build_heterostructure(
    bottom: Any,
    top: Any,
    mismatch: float = 0.03,
    distance: float = 3.5,
    vacuum: float | None = 12.0,
    *,
    bottom_miller: Sequence[int] | str | None = None,
    top_miller: Sequence[int] | str | None = None,
    bottom_thickness: float | None = None,
    top_thickness: float | None = None,
    bottom_termination: str | int | None = None,
    top_termination: str | int | None = None,
    twist: float | None = None,
    twist_tolerance: float = 0.5,
    shift: tuple[float, float] = (0.0, 0.0),
    strain_on: str = "top",
    max_determinant: int = 8,
    orthogonal: bool = True,
    candidate: int = 0,
    type_map: Mapping[int, str] | None = None,
) -> Heterostructure:
    """Stack two layers on a common supercell. Lengths are in Å and angles in degrees.

    Args:
        bottom, top: Each a slab, a sheet or a bulk: a path, a pymatgen Structure or `ase.Atoms`.
        mismatch: Largest mismatch between the two supercells, as a fraction.
        distance: Gap between the facing atomic planes.
        vacuum: Gap between the stack and its image. 0 or None gives a superlattice with `distance` on both sides.
        bottom_miller, top_miller: For a bulk, the plane that points up, in the conventional cell.
        bottom_thickness, top_thickness: For a bulk, the least thickness; 10 Å by default.
        bottom_termination, top_termination: The plane that faces the other layer, by formula ("TiO2") or number.
        twist: Keep only matches that turn the top layer by this angle, give or take `twist_tolerance`.
        shift: Lateral move of the top layer, along the x and y of the result.
        strain_on: Which layer takes the strain: "top", "bottom" or "both".
        max_determinant: Most primitive cells in either layer's supercell.
        orthogonal: False keeps the matched cell, even where an orthogonal box exists.
        candidate: Which of the ranked candidates to build.
        type_map: Elements of a file that only numbers them.

    Raises:
        InputError: On bad input; if nothing matches, it names the tolerance and the limit that would.
    """
    search = Search(mismatch, max_determinant, twist, twist_tolerance, strain_on, orthogonal)
    placement = Placement(distance, 0.0 if vacuum is None else vacuum, shift)
    lower = prepare_layer(bottom, "bottom", bottom_miller, bottom_thickness, bottom_termination, type_map=type_map)
    upper = prepare_layer(top, "top", top_miller, top_thickness, top_termination, type_map=type_map)
    return _announced(pair_layers(lower, upper, search).build(candidate, placement))


def _announced(built: Heterostructure) -> Heterostructure:
    for sentence in built.warnings:
        warnings.warn(sentence, stacklevel=3)
    return built
