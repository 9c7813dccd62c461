"""The JSON of ASE and pymatgen. Each structure in the document is a frame, however deep it lies.

Their own decoders import the classes that a file names, so only plain numbers and symbols are taken.
"""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.exchange.ase_files import from_arrays
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.objects import from_mixtures
from cloud_comp.io.species import TypeMap

START = rb"(\xef\xbb\xbf|\xff\xfe)?[\s\0]*(\{[\s\0]*[\"}]|\[[\s\0]*[{\[\]])"
MAGIC = rb"(?s)" + START + rb'.*?("__ndarray__"|"unique_id"|"pymatgen\.|"species": *\[\s*\{\s*"(element|occu)")'


def frames(data: bytes) -> list[Frame]:
    try:
        document = json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except json.JSONDecodeError as error:
        if not re.search(r"[]},]", error.doc[error.pos :]) or error.msg.startswith("Unterminated string"):
            raise truncated("JSON file", "its last bracket") from None
        raise InputError(f"The JSON file's syntax is broken at line {error.lineno}.") from None
    if not (found := list(_structures(document))):
        raise InputError("The JSON file holds no structure in the form that ASE or pymatgen writes.")
    return found


def _structures(node: Any) -> Iterator[Frame]:
    if isinstance(node, dict) and {"numbers", "positions"} <= node.keys():
        yield Frame(partial(_read_ase, node))
    elif isinstance(node, dict) and _are_sites(node.get("sites")):
        yield Frame(partial(_read_pymatgen, node))
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _structures(child)


def _are_sites(sites: Any) -> bool:
    return isinstance(sites, list) and any(isinstance(site, dict) and "species" in site for site in sites[:1])


def _array(value: Any) -> Any:
    while isinstance(value, dict):
        if "__ndarray__" in value:
            shape, _, flat = value["__ndarray__"]
            return np.reshape(flat, shape)
        value = value["array"]
    return value


def _read_ase(atoms: dict[str, Any], type_map: TypeMap) -> AtomicStructure:
    numbers, positions, cell, pbc = (_array(atoms.get(key)) for key in ("numbers", "positions", "cell", "pbc"))
    return from_arrays(numbers, positions, cell, pbc, type_map)


def _read_pymatgen(structure: dict[str, Any], type_map: TypeMap) -> AtomicStructure:
    sites, cell = structure["sites"], structure.get("lattice")
    check_atom_count(len(sites))
    mixtures = [[(part["element"], part.get("occu", 1)) for part in site["species"]] for site in sites]
    if cell is None:
        return from_mixtures(mixtures, np.array([site["xyz"] for site in sites], dtype=float), None, (), type_map)
    lattice = np.array(cell["matrix"], dtype=float)
    positions = np.array([site["abc"] for site in sites], dtype=float) @ lattice
    return from_mixtures(mixtures, positions, lattice, cell.get("pbc", [True] * 3), type_map)
