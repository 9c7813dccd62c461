"""The elements of atoms that a table gives by type, as LAMMPS does."""

import numpy as np

from cloud_comp.arrays import Ints
from cloud_comp.errors import InputError
from cloud_comp.io.species import TypeMap, mass_elements, name_types, symbol_number
from cloud_comp.io.text.table import Table, is_integer

_MOST_MASSES = 10_000  # distinct masses: beyond this they are the sizes of grains, not the weights of elements


def column_elements(
    table: Table, type_map: TypeMap, *, types: int | None, mass: int | None, element: int | None = None
) -> tuple[Ints, list[str]]:
    """Atomic numbers and warnings from the given columns, of which at least one is present."""
    if element is not None and all(map(is_integer, table.labels(element)[0])):
        types, element = element, None
    kinds, labels = _kinds(table, types, mass) if (types, mass) != (None, None) else (None, {})
    if kinds is None:
        assert element is not None
        return table.elements(element)
    present, first = (part.tolist() for part in np.unique(kinds, return_index=True))
    masses = {} if mass is None else dict(zip(present, table.numbers([mass])[first, 0].tolist(), strict=True))
    inferred = mass_elements(masses, labels)
    if element is None:
        return name_types(kinds, type_map, inferred, "the masses" if masses else "the type labels")
    if type_map.keys() >= set(present) and types is not None:
        names, which = table.labels(element)
        named = {kind: symbol_number(names[which[row]]) for kind, row in zip(present, first, strict=True)}
        return name_types(kinds, type_map, {kind: number for kind, number in named.items() if number}, None)
    # LAMMPS writes C for every atom whose element was not set with dump_modify.
    if table.labels(element)[0] == ["C"]:
        if set(inferred.values()) - {symbol_number("C")}:
            return name_types(kinds, type_map, inferred, "the masses, as the element column holds only the default C")
        if len(present) > 1 and not masses:
            warning = (
                "Every atom type is called C, which is also LAMMPS's default name; give a type_map if that is wrong."
            )
            return table.elements(element)[0], [warning]
    return table.elements(element)


def _kinds(table: Table, types: int | None, mass: int | None) -> tuple[Ints, dict[int, str]]:
    """Each atom's type number, and the labels of types that have one. Without numbers, types count from 1."""
    if types is None:
        assert mass is not None
        distinct, rank = np.unique(table.numbers([mass])[:, 0], return_inverse=True)
        if len(distinct) > _MOST_MASSES:
            raise InputError("The file has no element or type column, and its masses are not those of elements.")
        return rank + 1, {}
    labels, which = table.labels(types)
    numbers = [label.lower().removeprefix("type_") for label in labels]  # OVITO's name for a type that has none
    if numbers != labels and all(map(is_integer, numbers)):
        return np.array([int(number) for number in numbers])[which], {}
    if all(label[0].isalpha() for label in labels):
        return which + 1, dict(enumerate(labels, start=1))
    return table.integers(types), {}
