"""What a user, or a rival reading, lays down about the materials and their hosts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.geometry.partition import Guest, Partition
from cloud_comp.analysis.materials.membership import nearest_atoms
from cloud_comp.analysis.materials.regions import partition_of
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.errors import InputError

KEYS = ("materials", "adsorbates", "host", "pbc")


@dataclass(frozen=True)
class Corrections:
    """Checked corrections. Each array has one entry an atom."""

    material: Ints  # the list of `materials` that names it, or -1
    adsorbed: Bools
    host: Bools
    pbc: tuple[bool, bool, bool] | None = None

    @classmethod
    def from_json(cls, given: Any, n_atoms: int) -> "Corrections":
        """Check the plain form that users give. `None` is no correction."""
        given = {} if given is None else given
        if not isinstance(given, Mapping):
            raise InputError(f"The corrections must be a dictionary with any of the keys {', '.join(KEYS)}.")
        if unknown := [key for key in given if key not in KEYS]:
            raise InputError(f"There is no correction {unknown[0]!r}; the corrections are {', '.join(KEYS)}.")
        material = np.full(n_atoms, -1)
        for number, atoms in enumerate(_items(given.get("materials"), "materials", "lists of atom indices")):
            if not (own := _mask(atoms, "materials", n_atoms)).any():
                raise InputError("A list in the correction 'materials' is empty.")
            if (twice := own & (material >= 0)).any():
                raise InputError(f"The corrections put atom {twice.argmax()} in two materials.")
            material[own] = number
        adsorbed, host = (_mask(given.get(key), key, n_atoms) for key in ("adsorbates", "host"))
        if (adsorbed & host).any():
            raise InputError(
                f"The corrections make atom {(adsorbed & host).argmax()} both an adsorbate and a host atom."
            )
        if adsorbed.all() or any(adsorbed[atoms].all() for atoms in group_indices(material)):
            raise InputError("The corrections leave the adsorbates no host to lie on.")
        flags = _items(given.get("pbc"), "pbc", "three booleans")
        if given.get("pbc") is not None and [isinstance(each, bool | np.bool_) for each in flags] != [True] * 3:
            raise InputError("The correction 'pbc' must be three booleans.")
        return cls(material, adsorbed, host, (bool(flags[0]), bool(flags[1]), bool(flags[2])) if flags else None)

    def to_json(self) -> dict[str, Any]:
        """Return the plain form, without the keys that say nothing."""
        values = (
            [atoms.tolist() for atoms in group_indices(self.material) if len(atoms)],
            np.flatnonzero(self.adsorbed).tolist(),
            np.flatnonzero(self.host).tolist(),
            list(self.pbc or ()),
        )
        return {key: value for key, value in zip(KEYS, values, strict=True) if value}

    def take(self, atoms: Ints) -> "Corrections":
        """Return the corrections of a structure whose atoms are these of the present one."""
        return replace(self, material=self.material[atoms], adsorbed=self.adsorbed[atoms], host=self.host[atoms])

    def with_materials(self, materials: Iterable[Ints]) -> "Corrections":
        """Return these corrections, with each further array of atoms as one material."""
        material = self.material.copy()
        for atoms in materials:
            material[atoms] = material.max() + 1
        return replace(self, material=material)


def corrected_partition(sample: CloudSample, proposed: Partition, corrections: Corrections) -> Partition:
    """Return the `proposed` materials and guests as they are under the corrections."""
    listed = corrections.material >= 0
    if not (listed | corrections.adsorbed | corrections.host).any():
        return proposed
    labels = np.where(listed, len(proposed) + corrections.material, proposed.component)
    # A guest that no list names goes with the host that it lies on.
    is_outer = np.isin(proposed.guest, (Guest.ADSORBATE, Guest.CAP)) & ~corrections.host
    labels[~listed & (corrections.adsorbed | is_outer)] = -1
    neighbours = sample.system.neighbours
    labels = flood(flood(labels, neighbours.index, neighbours.bonded), neighbours.index)
    if (apart := labels < 0).any():
        labels[apart] = labels[nearest_atoms(sample.system, np.flatnonzero(~apart), np.flatnonzero(apart))]
    labels = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    found = partition_of(sample, labels, host=corrections.host, adsorbed=corrections.adsorbed)
    return replace(found, undivided=frozenset(labels[listed | corrections.host].tolist()), known_host=corrections.host)


def _items(value: Any, key: str, wanted: str) -> list[Any]:
    if value is not None and not isinstance(value, list | tuple | range | np.ndarray):
        raise InputError(f"The correction {key!r} must hold {wanted}, not {str(value)[:40]!r}.")
    return [] if value is None else list(value)


def _mask(atoms: Any, key: str, n_atoms: int) -> Bools:
    """Mark the atoms whose indices are listed under `key`."""
    indices = _items(atoms, key, "lists of atom indices" if key == "materials" else "atom indices")
    for index in indices:
        if isinstance(index, bool) or not isinstance(index, Integral) or not 0 <= int(index) < n_atoms:
            raise InputError(
                f"The correction {key!r} names atom {str(index)[:40]}, but atoms count from 0 to {n_atoms - 1}."
            )
    marked = np.zeros(n_atoms, bool)
    marked[np.array(indices, int)] = True
    return marked
