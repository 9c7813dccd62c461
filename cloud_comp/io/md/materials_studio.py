"""Materials Studio's .xsd documents, and its .car and .arc files."""

import re
from functools import partial

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import Sites, build_crystal, cell_vectors, named_operations
from cloud_comp.io.crystal.symmetry import IDENTITY
from cloud_comp.io.frame import PERIODIC, Frame, checked_lattice
from cloud_comp.io.library import as_file, from_labels, text_of, truncated
from cloud_comp.io.naming.labels import listed_elements
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines


def recognises_xsd(lines: Lines) -> bool:
    return b"<XSD" in lines.block(0, 5)


def recognises_car(lines: Lines) -> bool:
    return lines[0].upper().startswith("!BIOSYM ARCHIVE")


def xsd_frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read_xsd, lines))]


def _read_xsd(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    """ASE's reader drops the symmetry, and fails on the images of atoms that bonds across the cell bring."""
    from xml.etree import ElementTree

    if b"<!ENTITY" in lines.text:
        raise InputError("The XSD file defines XML entities, which are not followed.")
    root = ElementTree.fromstring(re.sub(rb"\A\s*<\?xml.*?\?>", b"", lines.text))
    atoms = [atom for atom in root.iter("Atom3d") if "ImageOf" not in atom.attrib]
    labels, shares, places = [], [], []
    for atom in atoms:  # a mixed site reads "Fe,0.6,Ni,0.4"
        parts = re.split("[,;:]", atom.attrib["Components"])
        for label, share in zip(parts[::2], parts[1::2] or ["1"], strict=True):
            labels.append(label)
            shares.append(float(share) * float(atom.get("Occupancy", 1)))
            places.append(_numbers(atom.get("XYZ", "0,0,0")))
    if next(root.iter("PlaneGroup"), None) is not None or next(root.iter("LineGroup"), None) is not None:
        raise InputError("An XSD file that is periodic in fewer than three directions is not read: add a vacuum slab.")
    if (group := next(root.iter("SpaceGroup"), None)) is None:
        return from_labels(labels, places, None, type_map)
    lattice = np.array([_numbers(group.attrib[f"{axis}Vector"]) for axis in "ABC"])
    checked_lattice(lattice)
    operations = (
        np.reshape(_numbers(group.attrib["Operators"]), (-1, 3, 4)) if "Operators" in group.attrib else IDENTITY
    )
    numbers, warnings = listed_elements(labels, type_map, np.array(places) @ lattice)
    sites = Sites(numbers, np.array(places), np.clip(shares, 0, 1), warnings)
    return build_crystal(sites, lattice, {"listed": operations})


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.split("[,:;]", text)]


def car_frames(lines: Lines) -> list[Frame]:
    starts = lines.find_all(rb"^!DATE") or [3]
    stops = [*starts[1:], len(lines)]
    return [Frame(partial(_read_car, lines, start, stop)) for start, stop in zip(starts, stops, strict=True)]


def _read_car(lines: Lines, start: int, stop: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.dmol import read_dmol_car

    is_periodic = lines[1].upper() in ("PBC=ON", "PBC=2D")
    rows = [row.strip() for row in text_of(lines, start + 1 + is_periodic, stop).splitlines()]
    end = next((at for at in range(len(rows)) if rows[at : at + 2] == ["end", "end"]), None)
    if end is None:
        raise truncated("Materials Studio file", "its two closing lines, end and end")
    atoms = [row.split() for row in rows[:end] if row != "end"]  # ASE would stop at the first molecule's end
    plain = [" ".join([*words[:7], "X"]) for words in atoms]
    positions = read_dmol_car(as_file(["", "PBC=OFF", "", "", *plain])).positions
    labels = [words[6] if words[6] in type_map else words[7] for words in atoms]
    if not is_periodic:
        return from_labels(labels, positions, None, type_map)
    numbers, _, group = lines[start + 1].removeprefix("PBC").partition("(")
    cell, group = [float(word) for word in numbers.split()], group.strip(") ")
    if lines[1].upper() == "PBC=2D":
        plane = cell_vectors([*cell[:2], 1, 90, 90, cell[2]]) * [[1], [1], [0]]
        return from_labels(labels, positions, plane, type_map, (True, True, False))
    lattice = cell_vectors(cell)
    if group.replace(" ", "").upper() in ("", "P1"):
        return from_labels(labels, positions, lattice, type_map, PERIODIC)
    elements, warnings = listed_elements(labels, type_map, positions)
    sites = Sites(elements, positions @ np.linalg.inv(lattice), np.ones(len(labels)), warnings)
    return build_crystal(sites, lattice, named_operations(group, cell))
