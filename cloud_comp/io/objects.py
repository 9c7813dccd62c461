"""pymatgen and ASE objects, recognised by what they offer so that neither library is imported."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.solid_solution import whole_atoms
from cloud_comp.io.frame import ISOLATED, Clock, make_structure, periodic_axes
from cloud_comp.io.species import LEFT_OUT, TypeMap, label_elements


def is_object(source: Any) -> bool:
    """Whether this is one structure. Those of ASE and pymatgen can be iterated, like a list of several."""
    return (
        isinstance(source, AtomicStructure) or hasattr(source, "get_atomic_numbers") or hasattr(source, "cart_coords")
    )


def clock_of(source: Any) -> Clock:
    return noted_clock(getattr(source, "info", None) or getattr(source, "properties", None))


def noted_clock(notes: Any) -> Clock:
    notes = {str(key).lower(): value for key, value in notes.items()} if isinstance(notes, dict) else {}
    step, time = notes.get("step", notes.get("timestep")), notes.get("time")
    is_time = isinstance(time, Real) and math.isfinite(time)
    return int(step) if isinstance(step, Integral) else None, float(notes["time"]) if is_time else None


def from_object(source: Any) -> AtomicStructure:
    if isinstance(source, AtomicStructure):
        checked = make_structure(
            source.numbers,
            source.positions,
            source.lattice,
            source.pbc,
            source.warnings,
            ids=source.ids,
            molecules=source.molecules,
        )
        return replace(checked, placed_at_random=source.placed_at_random)
    if hasattr(source, "get_atomic_numbers"):
        return _from_ase(source)
    if hasattr(source, "cart_coords") and hasattr(source, "species_and_occu"):
        return _from_pymatgen(source)
    raise InputError(
        f"A source is a path, a pymatgen Structure or Molecule, or ase.Atoms, not {type(source).__name__}."
    )


def _from_ase(atoms: Any) -> AtomicStructure:
    lattice = np.array(atoms.cell)
    pbc, warnings = periodic_axes(lattice, atoms.pbc)
    if any(share < 1 for site in atoms.info.get("occupancy", {}).values() for share in site.values()):
        warnings.append("The partial occupancies in atoms.info were ignored; give the CIF itself to have them used.")
    ids = atoms.arrays.get("id")
    ids = ids if ids is not None and ids.ndim == 1 and ids.dtype.kind in "iu" else None
    stated = (atoms.arrays.get(key) for key in ("mol-id", "residuenumbers"))
    molecules = next((each for each in stated if each is not None and each.ndim == 1 and each.dtype.kind == "i"), None)
    return make_structure(
        atoms.get_atomic_numbers(), atoms.get_positions(), lattice, pbc, warnings, ids=ids, molecules=molecules
    )


def _from_pymatgen(sites: Any) -> AtomicStructure:
    mixtures = [[(species.symbol, share) for species, share in mixture.items()] for mixture in sites.species_and_occu]
    if (lattice := getattr(sites, "lattice", None)) is None:
        return from_mixtures(mixtures, sites.cart_coords, None, ISOLATED, {})
    return from_mixtures(mixtures, sites.cart_coords, lattice.matrix, lattice.pbc, {})


def from_mixtures(
    mixtures: list[list[tuple[str, float]]],
    positions: Floats,
    lattice: Floats | None,
    pbc: Sequence[bool],
    type_map: TypeMap,
) -> AtomicStructure:
    """From the symbols and occupancies on each site, as pymatgen holds them."""
    entries = [(site, symbol, share) for site, mixture in enumerate(mixtures) for symbol, share in mixture]
    elements, warnings = label_elements(symbol for _, symbol, _ in entries if symbol not in type_map)
    if unknown := [symbol for symbol in elements if not symbol_number(symbol)]:
        raise InputError(f"The structure has the unknown element {unknown[0]!r}.")
    numbers = np.array([type_map.get(symbol) or elements[symbol] for _, symbol, _ in entries])
    positions = np.reshape(positions, (-1, 3))[[site for site, _, _ in entries]]
    structure = make_structure(numbers, positions, lattice, ISOLATED if lattice is None else pbc, warnings)
    return whole_atoms(structure, np.array([share for _, _, share in entries], dtype=float)[numbers != LEFT_OUT])
