"""pymatgen and ASE objects, recognised by what they offer so that neither library is imported."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from cloud_comp.errors import InputError
from cloud_comp.io.cif.occupancy import order_sites
from cloud_comp.io.frame import ISOLATED, Clock, make_structure
from cloud_comp.io.species import label_elements, symbol_number
from cloud_comp.structure import AtomicStructure


def is_object(source: Any) -> bool:
    """Whether this is one structure. Those of ASE and pymatgen can be iterated, like a list of several."""
    return (
        isinstance(source, AtomicStructure) or hasattr(source, "get_atomic_numbers") or hasattr(source, "cart_coords")
    )


def clock_of(source: Any) -> Clock:
    notes = getattr(source, "info", None) or getattr(source, "properties", None)
    notes = {str(key).lower(): value for key, value in notes.items()} if isinstance(notes, dict) else {}
    step, time = notes.get("step", notes.get("timestep")), notes.get("time")
    is_time = isinstance(time, Real) and math.isfinite(time)
    return int(step) if isinstance(step, Integral) else None, float(notes["time"]) if is_time else None


def from_object(source: Any) -> AtomicStructure:
    if isinstance(source, AtomicStructure):
        return make_structure(source.numbers, source.positions, source.lattice, source.pbc, source.warnings, source.ids)
    if hasattr(source, "get_atomic_numbers"):
        return _from_ase(source)
    if hasattr(source, "cart_coords") and hasattr(source, "species_and_occu"):
        return _from_pymatgen(source)
    raise InputError(
        f"A source is a path, a pymatgen Structure or Molecule, or ase.Atoms, not {type(source).__name__}."
    )


def _from_ase(atoms: Any) -> AtomicStructure:
    lattice = np.array(atoms.cell)
    pbc = atoms.pbc & lattice.any(axis=1)  # ASE leaves the vector of an axis without a period at zero
    warnings = ["Axes that are marked periodic but have no cell vector are taken as open."] * any(pbc != atoms.pbc)
    if any(share < 1 for site in atoms.info.get("occupancy", {}).values() for share in site.values()):
        warnings.append("The partial occupancies in atoms.info were ignored; give the CIF itself to have them used.")
    ids = atoms.arrays.get("id")
    ids = ids if ids is not None and ids.ndim == 1 and ids.dtype.kind in "iu" else None
    return make_structure(atoms.get_atomic_numbers(), atoms.get_positions(), lattice, pbc, warnings, ids)


def _from_pymatgen(sites: Any) -> AtomicStructure:
    entries = [
        (index, species.symbol, occupancy)
        for index, mixture in enumerate(sites.species_and_occu)
        for species, occupancy in mixture.items()
    ]
    elements, warnings = label_elements(symbol for _, symbol, _ in entries)
    if unknown := [symbol for symbol in elements if not symbol_number(symbol)]:
        raise InputError(f"The structure has the unknown element {unknown[0]!r}.")
    lattice = getattr(sites, "lattice", None)
    structure = make_structure(
        np.array([elements[symbol] for _, symbol, _ in entries]),
        np.reshape(sites.cart_coords, (-1, 3))[[index for index, _, _ in entries]],
        None if lattice is None else lattice.matrix,
        ISOLATED if lattice is None else lattice.pbc,
        warnings,
    )
    return order_sites(structure, np.array([occupancy for _, _, occupancy in entries], dtype=float))
