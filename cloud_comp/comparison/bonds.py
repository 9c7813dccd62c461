"""Finds the bonds of the hosts that are made or broken, and which of them reconstruct a surface."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.system import System
from cloud_comp.comparison.matching.match import Match
from cloud_comp.comparison.reactions import MAX_FIRM_STRETCH, Step
from cloud_comp.comparison.results import ChangeKind
from cloud_comp.comparison.sentence import Finding
from cloud_comp.comparison.state import BOND_RADII
from cloud_comp.core.arrays import Bools, Floats, Ints, random_sample
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.report.words import in_words, listed

MIN_LENGTH_RATIO = 1.3  # of a pair that is apart, over its length as a bond; the second shell of fcc is at 1.41
MAX_FIRM_RATIO = 1.1  # of a bond over its atoms' shortest, if it is firm although longer than their radii allow
MIN_OVER_NOISE = 6.0  # standard deviations of all bonds' changes in length; heat alone reaches 5 in a million bonds
MIN_BONDS_FOR_NOISE = 50  # among fewer, the change itself would pass for noise
MAX_NAMED_PAIRS = 3  # of elements
_MAD_TO_DEVIATION = 1.4826
_N_SAMPLED = 2000  # atoms, whose bonds show the noise
_MAX_BONDS = 16  # nearest neighbours, among which are an atom's bonds


@dataclass(frozen=True)
class ChangedBonds:
    """One entry for each bond that only one of the structures has. Atoms are those of `after`."""

    ends: Ints  # (n, 2)
    is_made: Bools  # or else broken
    lengths: Floats  # Å, in the structure that has it

    def take(self, chosen: Bools) -> "ChangedBonds":
        return ChangedBonds(self.ends[chosen], self.is_made[chosen], self.lengths[chosen])


def changed_bonds(match: Match) -> ChangedBonds:
    """Return the firm bonds of each structure whose atoms are clearly apart in the other, the whole's strain aside."""
    old, new, mapping = match.before.state.system, match.after.state.system, match.mapping
    now = np.flatnonzero(mapping >= 0)
    inverse, old_moves = np.full(len(old), -1), np.full((len(old), 3), np.nan)
    inverse[mapping[now]], old_moves[mapping[now]] = now, match.moves[now]
    made, made_lengths = _lost_bonds(new, old, mapping, -match.moves @ np.linalg.inv(match.alignment.linear))
    broken, broken_lengths = _lost_bonds(old, new, inverse, old_moves)
    is_made = np.arange(len(made) + len(broken)) < len(made)
    return ChangedBonds(np.vstack([made, inverse[broken]]), is_made, np.append(made_lengths, broken_lengths))


def _lost_bonds(system: System, other: System, mapping: Ints, moves: Floats) -> tuple[Ints, Floats]:
    """Return the atoms (n, 2) and the lengths of the bonds of `system` that its atoms' `moves` to `other` break."""
    neighbours, matched = system.neighbours, np.flatnonzero(mapping >= 0)

    def bonds_of(atoms: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """Return the two atoms of each bond, its length, and its length after the moves."""
        row, slot = np.nonzero(neighbours.bonded[atoms, :_MAX_BONDS])
        first, second = atoms[row], neighbours.index[atoms[row], slot]
        moved = neighbours.vector[first, slot] + moves[second] - moves[first]
        return first, second, neighbours.distance[first, slot], np.linalg.norm(moved, axis=1)

    *_, length, later = bonds_of(random_sample(matched, _N_SAMPLED))
    changes = np.abs(later - length)[np.isfinite(later)]
    noise = _MAD_TO_DEVIATION * np.median(changes) if len(changes) >= 2 * MIN_BONDS_FOR_NOISE else 0.0
    # One of the two atoms must have made half of the change, so only such atoms are looked at.
    least = np.maximum((MIN_LENGTH_RATIO - 1) * neighbours.distance[matched, 0], MIN_OVER_NOISE * noise)
    first, second, length, later = bonds_of(matched[np.linalg.norm(moves[matched], axis=1) >= least / 2])
    radii, shortest = BOND_RADII[system.numbers], neighbours.distance[:, 0]
    is_firm = (length <= MAX_FIRM_STRETCH * (radii[first] + radii[second])) | (
        length <= MAX_FIRM_RATIO * np.minimum(shortest[first], shortest[second])
    )
    is_apart = (later >= MIN_LENGTH_RATIO * length) & (later - length >= MIN_OVER_NOISE * noise)
    first, second, length, later = (each[is_firm & is_apart] for each in (first, second, length, later))
    rows = mapping[first]
    is_same_pair = (other.neighbours.index[rows] == mapping[second, None]) & other.neighbours.bonded[rows]
    is_lost = ~(is_same_pair & (other.neighbours.distance[rows] < MIN_LENGTH_RATIO * length[:, None])).any(axis=1)
    ends, rows = np.unique(np.sort(np.column_stack([first, second])[is_lost]), axis=0, return_index=True)
    return ends, length[is_lost][rows]


def bond_findings(match: Match, bonds: ChangedBonds, step: Step) -> Iterator[Finding]:
    """Yield the reconstruction and the other changes of bonds, less those that a molecule's reaction covers."""
    before, after = match.before.state, match.after.state
    bonds = bonds.take(_is_unreported(bonds.ends, match.mapping, step))
    is_surface = (after.is_surface | before.is_surface[match.mapping]) & ~step.new.molecules.is_member
    patch = connect(len(after), *bonds.ends.T).label[bonds.ends[:, 0]]
    in_surface = np.isin(patch, patch[is_surface[bonds.ends].any(axis=1)])
    if in_surface.any():
        surface = bonds.take(in_surface)
        told = [_bond_words(after.system.numbers, surface, made=made) for made in np.unique(surface.is_made)[::-1]]
        yield Finding("reconstructs", f"the surface reconstructed ({', and '.join(told)})", np.unique(surface.ends))
    kinds: dict[ChangeKind, bool] = {"bond_made": True, "bond_broken": False}
    for kind, made in kinds.items():
        own = bonds.take(~in_surface & (bonds.is_made == made))
        if len(own.ends):
            length = f" ({own.lengths[0]:.2f} Å)" if made and len(own.ends) == 1 else ""
            yield Finding(kind, _bond_words(after.system.numbers, own, made=made) + length, np.unique(own.ends))


def _is_unreported(ends: Ints, mapping: Ints, step: Step) -> Bools:
    """Return which bonds are a host's own, those of a metal in a complex, or those by which a molecule isomerises."""
    old, new = step.old, step.new.molecules
    was, now = old.label[mapping[ends]], new.label[ends]
    is_within = (now[:, 0] == now[:, 1]) & (was[:, 0] == was[:, 1]) & (now[:, 0] >= 0)
    is_within[is_within] = old.species[was[is_within, 0]] != new.species[now[is_within, 0]]
    is_free_metal = ~new.contacts.is_ligated & ~new.is_substrate & new.is_member
    return (now < 0).all(axis=1) | is_within | is_free_metal[ends].any(axis=1)


def _bond_words(numbers: Ints, bonds: ChangedBonds, *, made: bool) -> str:
    """Return words such as "one Te-Te bond formed" for the bonds that are `made`, or for those that are broken."""
    ends = numbers[bonds.ends[bonds.is_made == made]].tolist()
    pairs = Counter("-".join(sorted(SYMBOLS[number] for number in pair)) for pair in ends)
    counts = [in_words(count, f"{pair} bond") for pair, count in pairs.most_common()]
    subject = listed(counts) if len(counts) <= MAX_NAMED_PAIRS else in_words(len(ends), "bond")
    return f"{subject} {'formed' if made else 'broke'}"
