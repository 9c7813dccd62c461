"""The unstrained cell of each crystal, from the lattice constants or the structures that the user gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.formulas import formula_shares
from cloud_comp.errors import InputError
from cloud_comp.source import report_of

MAX_SHARE_DIFFERENCE = 0.02  # in any element's share of the atoms, between two formulas of one material
MAX_STRAIN = 0.15  # along any axis; a reference that implies more is of another phase or another cell

Entry = Mapping[str, Any]  # a material in a report
_CONSTANTS = {"cubic": "a", "orthorhombic": "a, b, c"} | dict.fromkeys(("tetragonal", "trigonal", "hexagonal"), "a, c")
_ANGLES = dict.fromkeys(("cubic", "tetragonal", "orthorhombic"), (90.0, 90.0, 90.0))
_ANGLES |= dict.fromkeys(("trigonal", "hexagonal"), (90.0, 90.0, 120.0))


@dataclass(frozen=True)
class Reference:
    formula: str
    constants: tuple[float, ...]  # a; a and c; a, b and c; or those and the three angles
    is_required: bool = True  # it is an error if it fits no crystal


def read_references(reference: Any) -> list[Reference]:
    """Check the `reference` of `measure`, and analyse the structures in it."""
    if reference is None:
        return []
    if not isinstance(reference, Mapping) or "components" in reference:
        return [Reference(each["formula"], _constants_of(each), is_required=False) for each in _crystals_in(reference)]
    references = []
    for formula, value in reference.items():
        if not isinstance(formula, str) or not formula_shares(formula):
            raise InputError(f"A key of reference must be a formula, as in {{'Si': 5.431}}, not {formula!r}.")
        if isinstance(value, Real | list | tuple | np.ndarray):
            references.append(Reference(formula, _checked_constants(formula, value)))
            continue
        crystals = sorted(
            _crystals_in(value), key=lambda each: (not _is_same(each["formula"], formula), -each["n_atoms"])
        )
        references.append(Reference(formula, _constants_of(crystals[0])))
    return references


def _crystals_in(source: Any) -> list[Entry]:
    if isinstance(source, Real):
        raise InputError(f"reference must say whose lattice constant {source} is, as in {{'Si': 5.431}}.")
    crystals = [each for each in report_of(source)["components"] if each.get("lattice")]
    if not crystals:
        raise InputError("The reference structure holds no crystal whose lattice could be found.")
    return crystals


def _constants_of(material: Entry) -> tuple[float, ...]:
    return (*material["lattice"]["lengths"], *material["lattice"]["angles"])


def _checked_constants(formula: str, value: Any) -> tuple[float, ...]:
    values = np.ravel(np.array(value, object)).tolist()
    are_positive = all(
        isinstance(each, Real) and not isinstance(each, bool) and 0 < float(each) < np.inf for each in values
    )
    if len(values) not in (1, 2, 3, 6) or not are_positive:
        raise InputError(
            f"The lattice constants of {formula} must be positive numbers: a; a, c; a, b, c; or those and three "
            f"angles. They are {value!r}."
        )
    return tuple(map(float, values))


def _is_same(formula: str, other: str) -> bool:
    first, second = formula_shares(formula), formula_shares(other)
    return all(abs(first.get(each, 0) - second.get(each, 0)) <= MAX_SHARE_DIFFERENCE for each in first | second)


def unstrained_cells(references: Sequence[Reference], materials: Sequence[Entry]) -> dict[int, Floats]:
    """Return by material id the reference's cell (3, 3), with its axes in the order of the material's own.

    Raises:
        InputError: A reference fits no crystal.
    """
    crystals, cells = [each for each in materials if each["lattice"]], dict[int, Floats]()
    names = ", ".join(dict.fromkeys(each["formula"] for each in crystals)) or "none"
    for reference in references:
        alike = [each for each in crystals if _is_same(each["formula"], reference.formula)]
        fitted = {each["id"]: cell for each in alike if (cell := _fitted_cell(reference, each["lattice"])) is not None}
        cells |= fitted
        if reference.is_required and not fitted:
            if not alike:
                raise InputError(f"The reference names {reference.formula}, but the structure's crystals are: {names}.")
            raise InputError(_misfit_text(reference, alike[0]["lattice"]))
    if references and not cells:
        raise InputError(f"No crystal of the reference structure fits those of the structure, which are: {names}.")
    return cells


def _misfit_text(reference: Reference, lattice: Entry) -> str:
    system, given = lattice["crystal_system"], ", ".join(f"{each:g}" for each in reference.constants)
    needed = "a, or a, b" if lattice["is_sheet"] else _CONSTANTS.get(system, "a, b, c and the three angles")
    lengths = " × ".join(f"{each:.3f}" for each in lattice["lengths"][: 2 if lattice["is_sheet"] else 3])
    return (
        f"The reference of {reference.formula} ({given}) does not fit its {system} cell of {lengths} Å. "
        f"Give {needed}, within {MAX_STRAIN:.0%} of that cell."
    )


def _fitted_cell(reference: Reference, lattice: Entry) -> Floats | None:
    """Return the reference's cell in the setting that strains the lattice least, or None if none is near enough."""
    constants, system, actual = reference.constants, lattice["crystal_system"], np.array(lattice["conventional"])
    lengths, angles = constants[:3], constants[3:] or _ANGLES.get(system)
    if lattice["is_sheet"]:  # its c is only nominal
        lengths = (constants[0], constants[min(1, len(constants) - 1)], lattice["lengths"][2])
    elif len(constants) < 3:
        lengths = (constants[0], constants[0], constants[-1])
    if angles is None:
        return None
    metrics = []
    for order in map(list, [(0, 1, 2), (1, 0, 2)] if lattice["is_sheet"] else permutations(range(3))):
        alpha, beta, gamma = np.cos(np.radians(angles))[order]
        cosines = np.array([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
        # Either sense of an axis may have been chosen, which turns an angle into its supplement.
        signed = np.array(lengths)[order] * np.array([(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)])
        metrics += [cosines * np.outer(each, each) for each in signed]
    inverse = np.linalg.inv(actual)
    squared_stretches = np.linalg.eigvalsh(inverse @ np.array(metrics) @ inverse.T)
    strains = np.abs(np.log(np.maximum(squared_stretches, 1e-12))) / 2
    best = int((strains**2).sum(axis=1).round(9).argmin())
    return np.linalg.cholesky(metrics[best]) if strains[best].max() <= MAX_STRAIN else None
