"""Finds the materials that have another phase, and the strain of the whole."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import PROTOTYPES
from cloud_comp.comparison.bonds import ChangedBonds
from cloud_comp.comparison.matching.match import Match
from cloud_comp.comparison.sentence import Finding
from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.report.words import listed
from cloud_comp.result import Material

MIN_STRAIN = 0.01
MIN_SHARED_FRACTION = 0.5  # of a material's atoms, that come from one earlier material
# A name alone may flicker with heat. A change of phase needs two exactly matched types, or one of these three.
MIN_MOVED_FRACTION = 0.5  # of its atoms, that have left their sites
MIN_CHANGED_BONDS = 0.8  # for each of its atoms; from graphite to diamond, each gains one
MIN_TRANSFORMING_SHEAR = 0.05  # between the largest and the smallest principal strain
MIN_FLOWED_FRACTION = 0.25  # of a disordered material's atoms; a glass that relaxes keeps more in place
MAX_EQUAL_SPREAD = 0.002  # between principal strains that are told as one
_UNSTRAINED_PARENTS = {each.name: each.parent for each in PROTOTYPES if each.strained_parent}


def unstrained_phase(phase: str) -> str:
    """Return the phase of which this is a strained form (fcc for fct), or else the phase itself.

    Strain alone is not a change of phase.
    """
    return _UNSTRAINED_PARENTS.get(phase) or phase


def phase_findings(match: Match, bonds: ChangedBonds) -> Iterator[Finding]:
    """Yield each material whose atoms come from one of another phase."""
    before, after = match.before.state, match.after.state
    n_changed_bonds = np.bincount(bonds.ends.ravel(), minlength=len(after))
    is_sheared = np.ptp(np.linalg.eigvalsh(match.strain)) >= MIN_TRANSFORMING_SHEAR
    matched = np.flatnonzero(match.mapping >= 0)
    old_ids, new_ids = before.material[match.mapping[matched]], after.material[matched]
    sizes, n_old = np.bincount(after.material), len(before.analysis.materials)
    for pair, count in zip(*np.unique(new_ids * n_old + old_ids, return_counts=True), strict=True):
        old, new = before.analysis.materials[pair % n_old], after.analysis.materials[pair // n_old]
        if count > MIN_SHARED_FRACTION * sizes[new.id] and _is_another_phase(old, new):
            atoms = matched[(old_ids == old.id) & (new_ids == new.id)]
            are_exact = old.phase.match == new.phase.match == "exact" and old.formula == new.formula
            has_moved = (~match.stays[atoms]).mean() >= MIN_MOVED_FRACTION
            if are_exact or is_sheared or has_moved or n_changed_bonds[atoms].mean() >= MIN_CHANGED_BONDS:
                yield Finding("transforms", f"{old.name} turned into {new.name}", atoms)


def has_flowed(match: Match) -> Bools:
    """Return which atoms of `after` are in a disordered material, many of whose atoms have left their places."""
    after = match.after.state
    has_left = ~match.stays & (match.mapping >= 0)
    moved = np.bincount(after.material, has_left) / np.bincount(after.material).clip(1)
    is_disordered = np.array(
        [each.phase.name == "amorphous" and not each.molecules for each in after.analysis.materials]
    )
    return is_disordered[after.material] & (moved >= MIN_FLOWED_FRACTION)[after.material]


def polymorph_findings(before: State, after: State) -> list[Finding]:
    """Return the change of phase between two unmatched structures, if each is one material and their formulas agree."""
    (old, *others), (new, *more) = before.analysis.materials, after.analysis.materials
    if others or more or old.formula != new.formula or not _is_another_phase(old, new):
        return []
    return [Finding("transforms", f"{old.name} turned into {new.name}", np.arange(len(after)))]


def _is_another_phase(old: Material, new: Material) -> bool:
    phases = {unstrained_phase(each.phase.name) for each in (old, new)}
    return len(phases) == 2 and "unknown" not in phases and old.name != new.name and "gas" not in (old.shape, new.shape)


def strain_findings(match: Match) -> Iterator[Finding]:
    """Yield the strain of the whole, if any principal strain exceeds 1%."""
    after = match.after.state
    strains = np.linalg.eigvalsh(match.strain)[::-1]
    solids = [each for each in after.analysis.materials if each.shape != "gas"]
    if solids and np.abs(strains).max() > MIN_STRAIN + 1e-9:
        subject = "the cell" if match.after.rank == 3 else "the structure"
        atoms = np.flatnonzero(np.isin(after.material, [each.id for each in solids]))
        yield Finding("strained", f"{subject} was {_strain_words(strains)}", atoms)


def _strain_words(strains: Floats) -> str:
    """Return words such as "stretched by 3.0% in a plane", for the principal strains in descending order."""
    clear = strains[np.abs(strains) > MAX_EQUAL_SPREAD]
    if np.ptp(clear) > MAX_EQUAL_SPREAD:
        return f"strained by {listed([f'{each:+.1%}' for each in clear])} along its principal axes"
    where = ("along one axis", "in a plane", "in all directions")[len(clear) - 1]
    return f"{'stretched' if clear[0] > 0 else 'compressed'} by {abs(clear.mean()):.1%} {where}"
