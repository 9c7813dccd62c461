"""The public function that compares two structures."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np

from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.analysis.pipeline import Progress
from cloud_comp.comparison.bonds import bond_findings, changed_bonds
from cloud_comp.comparison.composition import composition_findings
from cloud_comp.comparison.matching.match import Match, match_atoms
from cloud_comp.comparison.materials import has_flowed, phase_findings, polymorph_findings, strain_findings
from cloud_comp.comparison.reactions import Chemistry, react
from cloud_comp.comparison.results import Change, ChangeKind, Comparison
from cloud_comp.comparison.sentence import (
    Finding,
    as_sentence,
    comparison_sentence,
    reaction_findings,
    unmatched_sentence,
)
from cloud_comp.comparison.sources import analysed, read_sides
from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Floats
from cloud_comp.parameters import Parameters
from cloud_comp.report.words import in_words
from cloud_comp.runtime.threads import one_blas_thread

_ANALYSIS_SHARE = 0.44  # of the time, for each of the two


@one_blas_thread
def compare(
    before: Any,
    after: Any = None,
    *,
    frames: tuple[int, int] = (0, -1),
    type_map: Mapping[Any, str | None] | None = None,
    format: str | None = None,
    prototypes: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **parameters: float | None,
) -> Comparison:
    """Say what changed between two structures: reactions, sites, bonds, atoms, phases and strain.

    Args:
        before, after: Any sources that `analyze` takes, finished analyses, or their reports. They may differ in
            origin, orientation, cell and the order of their atoms. Without `after`, `before` holds both as frames.
        frames: The frame to take of each: by default the first of `before`, and the last of `after`.
        type_map, format, prototypes, **parameters: As for `analyze`, for both.
        progress: Called as `progress(stage, fraction_done)` when each stage starts, and at the end.

    Raises:
        InputError: A source or a parameter cannot be used.
    """
    settings, catalogue = Parameters.from_options(parameters), load_catalogue(prototypes)
    announce = progress or (lambda stage, fraction: None)

    def announcer(place: str, start: float) -> Progress:
        return lambda stage, done: announce(f"{place}: {stage}", start + _ANALYSIS_SHARE * done) if done < 1 else None

    announce("Reading the structures", 0.0)
    first, second = read_sides(before, after, frames, type_map=type_map, format=format)
    old = analysed(first, settings, catalogue, announcer("Before", 0.0))
    new = analysed(second, settings, catalogue, announcer("After", _ANALYSIS_SHARE))
    announce("Matching the atoms", 2 * _ANALYSIS_SHARE)
    match = match_atoms(old, new)
    announce("Finding the changes", 0.96)
    comparison = _of_match(old, new, match) if match else _without_match(old, new)
    announce("Done", 1.0)
    return comparison


def _of_match(before: State, after: State, match: Match) -> Comparison:
    """Return the comparison of two matched structures, in terms of the atoms that were given."""
    old, new = match.before.state, match.after.state
    is_kept = (match.mapping >= 0) & (old.system.numbers[match.mapping] == new.system.numbers)
    step = react(Chemistry.of(old.contacts), new.contacts, np.where(is_kept, match.mapping, -1))
    bonds = changed_bonds(match)
    findings = list(phase_findings(match, bonds))
    is_told = ~is_kept | has_flowed(match)  # a new element or phase brings its own bonds, and a liquid keeps none
    for finding in findings:
        is_told[finding.atoms] = True
    findings += [
        *composition_findings(match, step),
        *reaction_findings(step.reactions),
        *bond_findings(match, bonds.take(~is_told[bonds.ends].any(axis=1)), step),
        *strain_findings(match),
    ]
    findings.sort(key=lambda finding: get_args(ChangeKind).index(finding.kind))
    warnings = [
        f"The {place} structure was repeated {len(used) // len(given):,} times to fill the other's cell."
        for place, used, given in (("first", old, before), ("second", new, after))
        if len(used) > len(given)
    ]
    mapping = match.mapping[: len(after)]
    vectors = match.moves[: len(after)] @ np.linalg.inv(match.alignment.linear)
    return Comparison(
        sentence=comparison_sentence(match, findings, step.new.molecules.is_member),
        changes=_changes(findings, old, new),
        matched_by=match.by,
        mapping=np.where(mapping >= 0, old.original[mapping], -1),
        vectors=vectors,
        aligned_before=_aligned_before(match, after, vectors)[: len(before)],
        strain=match.strain,
        warnings=(*_reading_warnings(before, after), *warnings),
        before=before.analysis,
        after=after.analysis,
    )


def _aligned_before(match: Match, after: State, vectors: Floats) -> Floats:
    """Return the atoms of `before` in the axes of `after`, each matched one at the tail of its displacement."""
    given, box, alignment = after.structure.positions, match.before.state.system.box, match.alignment
    centre = given.mean(axis=0)
    # An atom that was removed goes to its periodic image nearest to the middle of the others.
    nearest = np.linalg.norm(given - centre, axis=1).argmin()
    middle = alignment.apply(match.after.positions[nearest] + centre - given[nearest])
    positions = centre + box.shortest(match.before.positions - middle) @ np.linalg.inv(alignment.linear)
    matched = np.flatnonzero(match.mapping[: len(after)] >= 0)
    positions[match.mapping[matched]] = given[matched] - vectors[matched]
    return positions


def _without_match(before: State, after: State) -> Comparison:
    """Return the comparison of two structures whose atoms could not be matched."""
    if findings := polymorph_findings(before, after):
        sentence = as_sentence(f"{findings[0].clause}; their atoms could not be matched")
    else:
        sentence = unmatched_sentence(before, after)
        findings = [
            Finding("removed", f"the first structure has {in_words(len(before), 'unmatched atom')}", before.original),
            Finding("added", f"the second structure has {in_words(len(after), 'unmatched atom')}", after.original),
        ]
    return Comparison(
        sentence=sentence,
        changes=_changes(findings, before, after),
        matched_by=None,
        mapping=np.full(len(after), -1),
        vectors=np.full((len(after), 3), np.nan),
        aligned_before=before.structure.positions,
        strain=None,
        warnings=_reading_warnings(before, after),
        before=before.analysis,
        after=after.analysis,
    )


def _changes(findings: Sequence[Finding], before: State, after: State) -> tuple[Change, ...]:
    originals = ((before if each.kind == "removed" else after).original[each.atoms] for each in findings)
    return tuple(
        Change(each.kind, each.sentence, tuple(np.unique(atoms).tolist()))
        for each, atoms in zip(findings, originals, strict=True)
    )


def _reading_warnings(before: State, after: State) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*before.structure.warnings, *after.structure.warnings)))
