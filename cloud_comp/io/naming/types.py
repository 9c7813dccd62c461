"""The elements of atoms that a table gives by type, as LAMMPS does."""

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import symbol_number
from cloud_comp.errors import InputError
from cloud_comp.io.naming.labels import table_elements
from cloud_comp.io.naming.stated import mass_disagreements
from cloud_comp.io.species import LEFT_OUT, MissingElementsError, TypeMap, mass_elements, name_types
from cloud_comp.io.text.table import Table, is_integer

_MOST_MASSES = 10_000  # distinct masses: beyond this they are the sizes of grains, not the weights of elements


def column_elements(
    table: Table,
    type_map: TypeMap,
    positions: Floats,
    *,
    types: int | None,
    mass: int | None,
    element: int | None = None,
    label: int | None = None,
) -> tuple[Ints, list[str]]:
    """Atomic numbers and warnings from the given columns, of which at least one is present."""
    if element is not None and all(map(is_integer, table.labels(element)[0])):
        types, element = element, None
    types = label if types is None else types
    if (types, mass) == (None, None):
        assert element is not None
        return table_elements(table, element, type_map, positions)
    kinds, labels = _kinds(table, types, mass)
    present, first = (part.tolist() for part in np.unique(kinds, return_index=True))

    def first_words(column: int) -> dict[int, str]:
        words, which = table.labels(column)
        return {kind: words[which[row]] for kind, row in zip(present, first, strict=True)}

    is_numbered = not labels
    if not is_numbered:  # the file does not give these types' numbers, so numbers in the map mean nothing here
        type_map = {key: number for key, number in type_map.items() if isinstance(key, str)}
    elif label is not None:
        labels = first_words(label)
    weights = None if mass is None else table.numbers([mass])[:, 0]
    masses = {} if weights is None else dict(zip(present, weights[first].tolist(), strict=True))
    inferred = mass_elements(masses, labels)
    if element is None:
        unnamed = [name for kind, name in labels.items() if kind not in inferred and name not in type_map]
        if unnamed and not is_numbered:
            raise MissingElementsError(unnamed)
        return name_types(kinds, type_map, inferred, "the masses" if masses else "the type labels", labels)
    if type_map.keys() >= set(present) and types is not None:
        named = {kind: symbol_number(word) for kind, word in first_words(element).items()}
        return name_types(kinds, type_map, {kind: number for kind, number in named.items() if number}, None)
    # LAMMPS writes C for every atom whose element was not set with dump_modify.
    is_default = table.labels(element)[0] == ["C"]
    if is_default and set(inferred.values()) - {symbol_number("C")}:
        evidence = "the masses, as the element column holds only the default C"
        return name_types(kinds, type_map, inferred, evidence, labels)
    unwanted = [kind for kind in present if LEFT_OUT in (type_map.get(kind), type_map.get(labels.get(kind)))]
    numbers, warnings = table_elements(table, element, type_map, positions, LEFT_OUT * np.isin(kinds, unwanted))
    if is_default and len(present) > 1 and not masses:
        warnings.append(
            "Every atom type is called C, which is also LAMMPS's default name; give a type_map if that is wrong."
        )
    return numbers, warnings + ([] if weights is None else mass_disagreements(numbers, weights))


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
