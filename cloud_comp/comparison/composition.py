"""Finds the atoms that only one of two structures has, and the sites that hold another element."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cloud_comp.comparison.matching.assignment import unmatched
from cloud_comp.comparison.matching.match import Match
from cloud_comp.comparison.molecules import Molecules
from cloud_comp.comparison.reactions import Step
from cloud_comp.comparison.results import ChangeKind
from cloud_comp.comparison.sentence import Finding
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.report.words import in_words


def composition_findings(match: Match, step: Step) -> Iterator[Finding]:
    """Yield what was added, removed and substituted, each element or molecule by itself."""
    mapping, old, new = match.mapping, match.before.state.system.numbers, match.after.state.system.numbers
    yield from _only_in_one("removed", step.old, unmatched(mapping, len(old)))
    yield from _only_in_one("added", step.new.molecules, mapping < 0)
    replaced = np.flatnonzero((mapping >= 0) & (old[mapping] != new))
    pairs = np.column_stack([old[mapping[replaced]], new[replaced]])
    for was, now in np.unique(pairs, axis=0):
        atoms = replaced[(pairs == (was, now)).all(axis=1)]
        yield Finding("substituted", f"{SYMBOLS[now]} replaced {in_words(len(atoms), f'{SYMBOLS[was]} atom')}", atoms)


def _only_in_one(kind: ChangeKind, molecules: Molecules, is_alone: Bools) -> Iterator[Finding]:
    """Yield the atoms that have no match, as molecules where these are whole."""
    groups: dict[str, list[Ints]] = defaultdict(list)
    labels, counts = np.unique(molecules.label[is_alone & molecules.is_member], return_counts=True)
    whole = labels[(counts == molecules.sizes[labels]) & (counts > 1)]
    formulas: dict[int, str] = {}
    for molecule in whole:
        atoms, species = molecules.members[molecule], int(molecules.species[molecule])
        formulas[species] = formulas.get(species) or molecules.formula(atoms)
        groups[f"{formulas[species]} molecule"].append(atoms)
    single, numbers = np.flatnonzero(is_alone & ~np.isin(molecules.label, whole)), molecules.contacts.numbers
    for element in np.unique(numbers[single]):
        groups[f"{SYMBOLS[element]} atom"] = list(single[numbers[single] == element, None])
    for noun, copies in groups.items():
        clause = f"{in_words(len(copies), noun)} {'was' if len(copies) == 1 else 'were'} {kind}"
        yield Finding(kind, clause, np.concatenate(copies))
