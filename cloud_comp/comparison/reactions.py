"""Finds what molecules and adsorbates do between two structures, or between two frames of a trajectory.

A bond keeps its state until it has clearly left it, so one that hovers at the cut-off is no reaction. A pair's
"stretch" is its distance over the sum of the two covalent radii.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.comparison.molecules import Molecules
from cloud_comp.comparison.results import ReactionKind
from cloud_comp.comparison.state import MAX_CONTACT_STRETCH, Contacts
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, group_indices
from cloud_comp.report.words import listed, number_word

MAX_FIRM_STRETCH = 1.18  # a pair this close is bonded, whatever it was before; water on Pt has 1.16
MIN_BROKEN_STRETCH = 1.5  # a pair this far apart is not
MIN_LENGTH_RATIO = 1.2  # between those limits, a pair must cross the cut-off by a step this large
MAX_SITE_SPREAD = 1.15  # of the bonds that make an adsorption site, over its shortest
MIN_SITE_RATIO = 1.15  # by which one of them changes on a move to another kind of site
N_SITE_BONDS = 6  # as in an octahedral hole
_SITE_WORDS = {"fcc": "an fcc", "hcp": "an hcp"}
_VERBS = {  # in the past and the present
    "dissociates": ("dissociated", "dissociates"),
    "associates": ("joined", "join"),
    "desorbs": ("desorbed", "desorbs"),
    "adsorbs": ("adsorbed", "adsorbs"),
    "changes_site": ("moved", "moves"),
}


@dataclass(frozen=True)
class Reaction:
    kind: ReactionKind
    atoms: Ints  # of the later structure
    formula: str  # of the whole molecule
    parts: tuple[str, ...] = ()  # the formulas that it falls into, or is made from
    sites: tuple[str, str] = ("", "")  # before and after, where it has one

    def clause(self, *, past: bool) -> str:
        """Return words such as "CO moved from a top to an fcc site"."""
        verb = _VERBS[self.kind][0 if past else 1]
        start, end = (site and _SITE_WORDS.get(site, f"a {site}") for site in self.sites)
        parts = [each if n == 1 else f"{number_word(n)} {each}" for each, n in Counter(self.parts).items()]
        if self.kind == "dissociates":
            return f"{self.formula} {verb} into {listed(parts)}"
        if self.kind == "associates":
            return f"{listed(parts)} {verb} into {self.formula}"
        if self.kind == "changes_site":
            return f"{self.formula} {verb} from {start} to {end} site"
        return f"{self.formula} {verb}" + (f" from {start} site" if start else f" on {end} site" if end else "")


@dataclass(frozen=True)
class _Site:
    kind: str
    profile: Floats  # (N_SITE_BONDS,) the least stretches to the surface, ascending, over the first


@dataclass(frozen=True)
class Chemistry:
    """A structure's molecules, with the bonds and sites that they keep from the structures before it."""

    molecules: Molecules
    sites: dict[int, _Site] = field(default_factory=dict)  # by each adsorbate's atoms

    @classmethod
    def of(cls, contacts: Contacts) -> "Chemistry":
        """Return the chemistry of a first structure."""
        molecules = Molecules.of(contacts)
        sites = _adsorption_sites(molecules)
        return cls(molecules, {atom: sites[each] for each in sites for atom in molecules.members[each].tolist()})


@dataclass(frozen=True)
class Step:
    """What happens from one structure to the next. Both sets of molecules are made of the same atoms."""

    old: Molecules
    new: Chemistry
    reactions: tuple[Reaction, ...]


def react(last: Chemistry, contacts: Contacts, mapping: Ints) -> Step:
    """Return the reactions that lead to the next structure. `mapping` holds its atoms' last indices, or -1."""
    old, new = _with_common_roles(
        last.molecules, Molecules.of(contacts, _bonds_after(last.molecules, contacts, mapping)), mapping
    )
    shared = np.flatnonzero(new.is_member & (mapping >= 0))
    if not len(shared):
        return Step(old, Chemistry(new), ())
    pairs, counts = np.unique(old.label[mapping[shared]] * len(new.sizes) + new.label[shared], return_counts=True)
    source, product = np.divmod(pairs, len(new.sizes))
    is_intact = (counts == old.sizes[source]) & (counts == new.sizes[product])
    sites = _adsorption_sites(new)
    reactions = list(_splits_and_joins(old, new, mapping, source[~is_intact], product[~is_intact]))

    source, product = source[is_intact], product[is_intact]
    on_surface = old.is_adsorbed[source] | new.is_adsorbed[product]
    for was, now in zip(source[on_surface].tolist(), product[on_surface].tolist(), strict=True):
        atoms = new.members[now]
        start, end = last.sites.get(int(mapping[atoms[0]])), sites.get(now)
        if old.is_adsorbed[was] and not new.is_adsorbed[now]:
            reactions.append(Reaction("desorbs", atoms, new.formula(atoms), sites=(start.kind if start else "", "")))
        elif not old.is_adsorbed[was]:
            reactions.append(Reaction("adsorbs", atoms, new.formula(atoms), sites=("", end.kind if end else "")))
        elif start and end and _is_another_site(start, end):
            reactions.append(Reaction("changes_site", atoms, new.formula(atoms), sites=(start.kind, end.kind)))
        elif start and (not end or end.kind != start.kind):
            sites[now] = start
    kept = {atom: site for each, site in sites.items() for atom in new.members[each].tolist()}
    return Step(old, Chemistry(new, kept), tuple(reactions))


def _with_common_roles(old: Molecules, new: Molecules, mapping: Ints) -> tuple[Molecules, Molecules]:
    """Return both sets of molecules, such that an atom in a molecule or a surface of either is so in both."""
    now = np.flatnonzero(mapping >= 0)
    was, first, second = mapping[now], old.contacts, new.contacts
    is_member = (first.is_molecular[was] | second.is_molecular[now]) & first.is_listed[was] & second.is_listed[now]
    is_substrate = first.is_substrate[was] | second.is_substrate[now]

    def recast(molecules: Molecules, atoms: Ints) -> Molecules:
        members, substrate = molecules.contacts.is_molecular.copy(), molecules.contacts.is_substrate.copy()
        members[atoms], substrate[atoms] = is_member, is_substrate
        return Molecules(molecules.contacts, molecules.is_bond, members, substrate)

    return recast(old, was), recast(new, now)


def _bonds_after(old: Molecules, contacts: Contacts, mapping: Ints) -> Bools:
    """Return which `contacts` are bonds, given the bonds and distances of the structure before."""
    stretch, n_old = contacts.stretch, len(old.is_member)
    is_close = stretch <= MAX_BOND_RATIO
    if not len(old.is_bond):
        return is_close
    codes = old.contacts.first.astype(np.int64) * n_old + old.contacts.second
    codes, nearest = np.unique(codes, return_index=True)  # of a pair's periodic images, the nearest comes first
    first, second = mapping[contacts.first].astype(np.int64), mapping[contacts.second]
    place, found = find_in(codes, first * n_old + second)
    last_stretch = np.where(found, old.contacts.stretch[nearest[place]], MAX_CONTACT_STRETCH)
    breaks = ~is_close & ((stretch >= MIN_BROKEN_STRETCH) | (stretch >= MIN_LENGTH_RATIO * last_stretch))
    forms = is_close & ((stretch <= MAX_FIRM_STRETCH) | (last_stretch >= MIN_LENGTH_RATIO * stretch))
    is_known = (first >= 0) & (second >= 0) & old.contacts.is_listed[first]
    return np.where(is_known, np.where(found & old.is_bond[nearest[place]], ~breaks, forms), is_close)


def _splits_and_joins(old: Molecules, new: Molecules, mapping: Ints, source: Ints, product: Ints) -> Iterator[Reaction]:
    """Yield the dissociations and associations, given the pairs of molecules that have only some atoms in common.

    An exchange that leaves the same species, such as a proton's hop in water, is none.
    """
    network = connect(len(old.sizes) + len(new.sizes), source, len(old.sizes) + product).label[source]
    for rows in group_indices(np.unique(network, return_inverse=True)[1]) if len(source) else ():
        sources, products = np.unique(source[rows]), np.unique(product[rows])
        if sorted(old.species[sources]) == sorted(new.species[products]):
            continue
        split, joined = defaultdict(list), defaultdict(list)
        for was, now in zip(source[rows].tolist(), product[rows].tolist(), strict=True):
            atoms = new.members[now]
            split[was].append(part := atoms[(mapping[atoms] >= 0) & (old.label[mapping[atoms]] == was)])
            joined[now].append(part)
        for was, parts in split.items():
            if len(parts) > 1:
                formulas = _largest_first(new, parts)
                yield Reaction("dissociates", np.sort(np.concatenate(parts)), old.formula(old.members[was]), formulas)
        for now, parts in joined.items():
            if len(parts) > 1:
                atoms = new.members[now]
                yield Reaction("associates", atoms, new.formula(atoms), _largest_first(new, parts))
                if old.is_adsorbed[sources].all() and not new.is_adsorbed[now]:
                    yield Reaction("desorbs", atoms, new.formula(atoms))


def _largest_first(molecules: Molecules, parts: list[Ints]) -> tuple[str, ...]:
    return tuple(formula for _, formula in sorted((-len(part), molecules.formula(part)) for part in parts))


def _adsorption_sites(molecules: Molecules) -> dict[int, _Site]:
    """Return the site of each molecule that the analysis has found on one."""
    contacts, sites = molecules.contacts, {}
    rows = np.flatnonzero(molecules.to_substrate)
    rows_of = group_indices(molecules.label[contacts.first[rows]], len(molecules.sizes)) if contacts.sites else []
    for anchor, kind in contacts.sites.items():
        molecule = int(molecules.label[anchor])
        if molecule >= 0 and kind != "physisorbed" and molecules.is_adsorbed[molecule]:
            stretches = np.append(contacts.stretch[rows[rows_of[molecule]]], [MAX_CONTACT_STRETCH] * N_SITE_BONDS)
            sites[molecule] = _Site(kind, np.sort(stretches)[:N_SITE_BONDS] / stretches.min())
    return sites


def _is_another_site(start: _Site, end: _Site) -> bool:
    """Return whether two sites differ in their bonds, and not only in the name of a position between two sites."""
    shorter, longer = np.minimum(start.profile, end.profile), np.maximum(start.profile, end.profile)
    has_other_bonds = bool(((shorter <= MAX_SITE_SPREAD) & (longer >= MIN_SITE_RATIO * shorter)).any())
    return start.kind != end.kind and (has_other_bonds or {start.kind, end.kind} == {"fcc", "hcp"})
