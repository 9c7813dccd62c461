"""Writes what changed as one sentence. Each finding arrives with a clause, such as "CO desorbed"."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.comparison.matching.match import Match
from cloud_comp.comparison.reactions import Reaction
from cloud_comp.comparison.results import ChangeKind
from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.report.words import in_words, listed, shortened, times

MAX_LISTED_CHANGES = 5  # the rest are only counted
MIN_MOVE = 0.005  # Å; less is rounded away
MAX_RELAXATION = 1.0  # Å; an atom that goes further has not just settled on its site
_BODY_NOUNS = ("the particle", "the wire", "the slab", "the host")  # by dimensionality


@dataclass(frozen=True)
class Finding:
    kind: ChangeKind
    clause: str
    atoms: Ints

    @property
    def sentence(self) -> str:
        return as_sentence(self.clause)


def as_sentence(clause: str) -> str:
    """Return a clause with a full stop, and with a capital unless it starts with a symbol such as "fcc"."""
    is_symbol = clause.split()[0] in ("fcc", "bcc", "hcp", "fct", "bct", "dhcp") or not clause[0].isascii()
    return f"{clause if is_symbol else clause[0].upper() + clause[1:]}."


def reaction_findings(reactions: Iterable[Reaction]) -> Iterator[Finding]:
    """Yield the reactions, with those that are alike as one."""
    alike: dict[tuple[ChangeKind, str], list[Ints]] = defaultdict(list)
    for reaction in reactions:
        alike[reaction.kind, reaction.clause(past=True)].append(reaction.atoms)
    for (kind, clause), copies in alike.items():
        yield Finding(kind, f"{clause} {times(len(copies))}" if len(copies) > 1 else clause, np.concatenate(copies))


def comparison_sentence(match: Match, findings: Sequence[Finding], is_molecular: Bools) -> str:
    """Return the changes, and how far the other atoms moved. `is_molecular` marks molecules and adsorbates."""
    is_rest = match.mapping >= 0
    if not findings:
        return _unchanged_sentence(match, is_molecular)
    clauses = [finding.clause for finding in findings[:MAX_LISTED_CHANGES]]
    if rest := findings[MAX_LISTED_CHANGES:]:
        clauses.append(f"there {'is' if len(rest) == 1 else 'are'} {in_words(len(rest), 'more change')}")
    for finding in findings:
        if finding.kind not in ("removed", "strained"):
            is_rest[finding.atoms] = False
    subject, after, is_host = "the rest", match.after.state, (match.mapping >= 0) & ~is_molecular
    materials = [after.analysis.materials[each] for each in np.unique(after.material[is_host])]
    if len(materials) == 1 and is_molecular.any() and is_rest[is_host].all():
        subject, is_rest = "the sheet" if materials[0].layers else _BODY_NOUNS[materials[0].dimensionality], is_host
    if all(finding.kind == "strained" for finding in findings):
        subject = "its atoms otherwise"
    if is_rest.any():
        furthest = match.distances[is_rest].max()
        if furthest >= MAX_RELAXATION:
            clauses.append(f"{subject} moved by up to {furthest:.1f} Å")
        elif furthest >= MIN_MOVE:
            clauses.append(f"{subject} only relaxed (at most {furthest:.2f} Å)")
        elif all(finding.kind != "strained" for finding in findings):
            clauses.append(f"{subject} did not move")
    return as_sentence("; ".join(clauses))


def _unchanged_sentence(match: Match, is_molecular: Bools) -> str:
    furthest, is_far = match.distances.max(), match.distances >= MAX_RELAXATION
    if furthest < MIN_MOVE:
        return "Nothing changed: the two structures are the same."
    if not is_far.any():
        return f"Nothing changed but small displacements (at most {furthest:.2f} Å)."
    movers = f"{in_words(int(is_far.sum()), 'atom')} moved by more than {MAX_RELAXATION:g} Å (at most {furthest:.1f} Å)"
    if is_molecular[is_far].all():
        return f"No molecule reacted or took another kind of site, but {movers}."
    return f"No reaction or change of phase was found, but {movers}."


def unmatched_sentence(before: State, after: State) -> str:
    """Return the sentence for two structures whose atoms could not be matched."""
    old, new = (list(dict.fromkeys(each.name for each in side.analysis.materials)) for side in (before, after))
    if common := [name for name in old if name in new]:
        return f"The atoms of the two structures could not be matched, although both hold {shortened(common)}."
    old_text, new_text = (listed(names) if len(names) < 4 else shortened(names) for names in (old, new))
    has_same_elements = set(before.system.numbers.tolist()) == set(after.system.numbers.tolist())
    verdict = "share their elements, but no arrangement of atoms" if has_same_elements else "have nothing in common"
    return f"The two structures {verdict}: the first is {old_text}, and the second {new_text}."
