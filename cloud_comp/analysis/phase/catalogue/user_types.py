"""Loading the catalogue that an analysis matches against: the shipped types, and the user's own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from hashlib import sha256
from typing import Any

import numpy as np

from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.lattice.recovery.search import recover_crystal
from cloud_comp.analysis.lattice.recovery.whole import MAX_WHOLE_CELL_ATOMS, RELAXED_PRECISIONS, find_exact_cell
from cloud_comp.analysis.lattice.symmetry import symmetry_noise
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.catalogue.standard import type_of_cell
from cloud_comp.analysis.phase.catalogue.types import StructureType, catalogue_version, shipped_types
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import read_structure

MAX_TYPE_NAME_LENGTH = 60  # characters, so that it fits in a sentence
_RESERVED = ("amorphous", "unknown", "unlisted_crystal")


def load_catalogue(prototypes: Mapping[str, Any] | None = None) -> Catalogue:
    """Return the shipped catalogue, extended by the user's `prototypes`, which map names to structures."""
    user_types = tuple(read_types(prototypes).values())
    if not user_types:
        return _shipped()
    stamp = sha256(repr([(entry.name, entry.unit) for entry in user_types]).encode()).hexdigest()[:6]
    return Catalogue(shipped_types(), user_types, f"{catalogue_version()}+{stamp}")


@cache
def _shipped() -> Catalogue:
    return Catalogue(shipped_types(), (), catalogue_version())


def read_types(prototypes: Mapping[str, Any] | None) -> dict[str, StructureType]:
    """Read a structure type from each named source. Sources that are already types are returned as they are."""
    if prototypes is not None and not isinstance(prototypes, Mapping):
        raise InputError('prototypes must map names to structures, as in {"my_type": "POSCAR"}.')
    return {name: _read_type(name, source) for name, source in (prototypes or {}).items()}


def _read_type(name: Any, source: Any) -> StructureType:
    """Check the name of one of the user's types, and read its structure."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > MAX_TYPE_NAME_LENGTH:
        raise InputError(f"A structure type needs a name of 1 to {MAX_TYPE_NAME_LENGTH} printable characters.")
    if name in _RESERVED or _shipped().named(name):
        raise InputError(f"The name {name!r} is taken; give your structure type another.")
    if isinstance(source, StructureType):
        return source
    try:
        structure = read_structure(source)
    except InputError as error:
        raise InputError(f"The structure type {name!r} cannot be read. {error}") from None
    words = name if name.endswith("type") else f"{name}-type"
    return replace(_type_in(name, structure), words=words, family=words)


def _type_in(name: str, structure: AtomicStructure) -> StructureType:
    """Return the type of a structure's cell, or else of the crystal recovered from it (a sheet, a warm supercell)."""
    system = prepare(structure)
    (body,) = find_bodies(system, np.zeros(len(system), int))
    whole = (
        find_exact_cell(system, body.atoms, body.periods, MAX_WHOLE_CELL_ATOMS) if body.dimensionality == 3 else None
    )
    if whole and whole.is_ordered and structure.lattice is not None:
        scaled = structure.positions @ np.linalg.inv(structure.lattice)
        return type_of_cell(name, structure.lattice, scaled, structure.numbers, precision=RELAXED_PRECISIONS[-1])
    crystal = recover_crystal(system, body.atoms)
    if crystal is None or crystal.mobile or not np.isin(system.numbers, crystal.site_numbers).all():
        raise InputError(f"The structure given for the type {name!r} holds no crystal with sites for all its elements.")
    precision = max(RELAXED_PRECISIONS[-1], symmetry_noise(crystal.uncertainty))
    return type_of_cell(
        name, crystal.primitive, crystal.sites, crystal.site_numbers, sheet=crystal.is_sheet, precision=precision
    )
