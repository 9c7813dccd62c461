"""Crystallographic information files. Atoms keep the order of their sites, each followed by its symmetry images."""

import re
from dataclasses import dataclass, replace
from functools import partial

import gemmi
import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.elements import COVALENT_RADII, SYMBOLS
from cloud_comp.errors import InputError
from cloud_comp.io.cif.occupancy import FULL, close_pairs, order_sites
from cloud_comp.io.cif.symmetry import Operations, candidate_operations, expand
from cloud_comp.io.cif.syntax import Block, first_value, read_blocks, unquoted
from cloud_comp.io.frame import ISOLATED, PERIODIC, Frame, checked_lattice, make_structure
from cloud_comp.io.species import TypeMap, formula_shares, label_elements, listed
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers, quoted
from cloud_comp.structure import AtomicStructure

SAME_ATOM = 0.4  # Å; rounded coordinates put the images of an atom on a special position up to this far apart
SAME_PARTIAL_ATOM = 0.05  # Å; images of a partly occupied site that are further apart are a split site
_FORMULA_FIT = 0.02  # largest difference in an element's share that still agrees with the stated formula
_MIXED_SYMBOL = re.compile(r"(\d?\.\d+)(?:\(\d+\))? ?([A-Z][A-Za-z]*)")  # '0.6Mn + 0.4Fe', in the Pauling File
_SERIAL = re.compile(r"\d+")  # of a label; with all made alike, few distinct labels are left to parse
_CELL_CORNERS = 8  # the most places at which a drawing of the cell shows one atom
_BONDING_REACH = 3.0  # Å
_SIGNATURE = re.compile(rb"(?im)^ *(?:data_\S*\s++(?:#.*+\s++)*+(?:_|loop_)|_cell[_.]length_a|_atom_site[_.])")
_SIGNATURE_BYTES = 200_000


@dataclass(frozen=True)
class _Sites:
    numbers: Ints
    coordinates: Floats
    occupancies: Floats
    warnings: list[str]


def recognises(lines: Lines) -> bool:
    return _SIGNATURE.search(lines.text, 0, _SIGNATURE_BYTES) is not None


def frames(lines: Lines) -> list[Frame]:
    blocks = [block for block in read_blocks(lines) if _coordinate_kind(block)]
    if not blocks:
        raise InputError("The CIF lists no atom sites with coordinates: it is truncated, or holds no structure.")
    return [Frame(partial(_read, block)) for block in blocks]


def _coordinate_kind(block: Block) -> str | None:
    return next((kind for kind in ("fract", "cartn") if set(block.get(f"_atom_site_{kind}_x", ())) - {"?"}), None)


def _read(block: Block, type_map: TypeMap) -> AtomicStructure:
    formula = formula_shares(first_value(block, "_chemical_formula_sum"))
    sites = _sites(block, formula)
    cartesian = _coordinate_kind(block) == "cartn"
    if cartesian and "_cell_length_a" not in block:
        warnings = [*sites.warnings, "The file gives no cell, so the atoms are taken as one isolated object."]
        return order_sites(
            make_structure(sites.numbers, sites.coordinates, None, ISOLATED, warnings), sites.occupancies
        )
    cell, lattice = _cell(block)
    settings, warnings = candidate_operations(block, cell)
    if 0 < sum(tag.startswith("_cell_angle_") for tag in block) < 3:
        warnings.append("The cell angles that the CIF leaves out are taken as 90°.")
    scaled = sites.coordinates @ np.linalg.inv(lattice) if cartesian else sites.coordinates
    sites = replace(sites, coordinates=scaled, warnings=sites.warnings + warnings)
    cells = {name: _whole_cell(sites, operations, lattice) for name, operations in settings.items()}
    setting = next(iter(cells))
    warnings = []
    if len(cells) > 1:
        setting = min(cells, key=lambda name: _implausibility(cells[name], formula))
        warnings.append(f"The CIF does not say which origin its space group has; {setting} fits its sites best.")
    if absent := [SYMBOLS[number] for number in formula if number not in sites.numbers]:
        warnings.append(f"The CIF's formula includes {listed(absent)}, for which it lists no sites.")
    return replace(cells[setting], warnings=(*cells[setting].warnings, *warnings))


def _numbers(values: list[str]) -> Floats:
    """Without their uncertainties; NaN where there is no number."""
    try:
        return np.array(values, dtype=float)
    except ValueError:
        return np.array([_number(value.strip("'\"").partition("(")[0]) for value in values])


def _number(text: str) -> float:
    if text == ".":  # the dictionary's default, which the ICSD writes for a coordinate of 0
        return 0.0
    if fraction := re.fullmatch(r"(-?\d{1,3})/([1-9]\d{0,2})", text):
        return int(fraction[1]) / int(fraction[2])
    return next(iter(leading_numbers(text)), np.nan)


def _cell(block: Block) -> tuple[gemmi.UnitCell, Floats]:
    values = []
    for name in ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"):
        stated = block.get(f"_cell_{name}") or (["90"] if "angle" in name else None)  # the dictionary's default
        if stated is None:
            raise InputError(f"The CIF has no _cell_{name}, so its cell is unknown.")
        values.append(float(_numbers(stated)[0]))
        if not np.isfinite(values[-1]):
            raise InputError(f"The CIF's _cell_{name} is {quoted(stated[0])} where a number should be.")
    (a, b, c), (alpha, beta, gamma) = values[:3], np.cos(np.radians(values[3:]))
    squared_volume = 1 - alpha**2 - beta**2 - gamma**2 + 2 * alpha * beta * gamma
    if min(values) <= 0 or max(values[3:]) >= 180 or squared_volume < 1e-12:
        raise InputError("The cell is flat: the CIF's lengths and angles enclose no volume.")
    sine = np.sqrt(1 - gamma**2)
    axes = [[1, 0, 0], [gamma, sine, 0], [beta, (alpha - beta * gamma) / sine, np.sqrt(squared_volume) / sine]]
    lattice = np.round(np.array(axes) * [[a], [b], [c]], 12) + 0.0
    checked_lattice(lattice)
    return gemmi.UnitCell(*values), lattice


def _sites(block: Block, formula: dict[int, float]) -> _Sites:
    tags = [f"{_coordinate_kind(block)}_{axis}" for axis in "xyz"]
    count = len(block[f"_atom_site_{tags[0]}"])

    def column(tag: str) -> list[str]:
        return values if len(values := block.get(f"_atom_site_{tag}", [])) == count else ["?"] * count

    labels, symbols = column("label"), column("type_symbol")
    coordinates = np.transpose([_numbers(column(tag)) for tag in tags])
    occupancies = _numbers(["1" if value in ("?", ".") else value for value in column("occupancy")]).clip(0, 1)
    unplaced = np.all([np.isin(column(tag), "?") for tag in tags], axis=0) | np.isin(
        column("calc_flag"), ("dum", "DUM")
    )
    real = np.flatnonzero(~unplaced & (occupancies != 0))
    if len(broken := real[~np.isfinite(coordinates[real].sum(axis=1) + occupancies[real])]):
        site = broken[0]
        found = " ".join(column(tag)[site] for tag in (["occupancy"] if np.isnan(occupancies[site]) else tags))
        raise InputError(
            f"Site {site + 1} of the CIF, {quoted(labels[site])}, has {quoted(found)} in place of numbers."
        )
    mixtures = {symbol: _MIXED_SYMBOL.findall(symbol) or [("1", symbol)] for symbol in set(symbols)}
    entries = [(site, float(share), symbol) for site in real.tolist() for share, symbol in mixtures[symbols[site]]]
    numbers, warnings = _elements([(symbol, _SERIAL.sub("1", labels[site])) for site, _, symbol in entries], formula)
    if len(real) < count:
        warnings.append(f"Sites of the CIF with no position or no occupancy were left out: {count - len(real):,}.")
    rows, shares = [site for site, _, _ in entries], [share for _, share, _ in entries]
    return _Sites(numbers, coordinates[rows], occupancies[rows] * shares, warnings)


def _elements(names: list[tuple[str, str]], formula: dict[int, float]) -> tuple[Ints, list[str]]:
    """From (type symbol, label) pairs. The label serves where the symbol is absent or is a force field's type."""
    by_symbol, warnings = label_elements(symbol for symbol, _ in names)
    by_label, more = label_elements((label for symbol, label in names if not by_symbol[symbol]), formula)
    for symbol, label in dict.fromkeys(names):
        if not by_symbol[symbol] and (not by_label[label] or re.fullmatch("[A-Z][a-z]", symbol)):
            raise InputError(f"The CIF has the unknown element {quoted(unquoted(symbol) or label)}.")
    return np.array([by_symbol[symbol] or by_label[label] for symbol, label in names], dtype=int), warnings + more


def _whole_cell(sites: _Sites, operations: Operations, lattice: Floats) -> AtomicStructure:
    same = np.where(sites.occupancies >= FULL, SAME_ATOM, SAME_PARTIAL_ATOM)
    scaled, site, copy = expand(sites.coordinates, operations, lattice, same)
    whole = make_structure(sites.numbers[site], scaled @ lattice, lattice, PERIODIC, sites.warnings)
    # Some writers list the images of a site beside the operations that make them, or an atom on both faces of the cell.
    keep, occupancies = np.ones(len(site), bool), sites.occupancies[site]
    first, second, _ = close_pairs(whole, SAME_ATOM, min(len(sites.numbers), len(operations) + _CELL_CORNERS))
    twins = (whole.numbers[first] == whole.numbers[second]) & (
        np.minimum(occupancies[first], occupancies[second]) >= FULL
    )
    keep[first[twins & (second < first)]] = False
    warnings = whole.warnings
    if not keep.all():
        warnings += ("Sites of the CIF that repeat another's element and position were counted once.",)
    return order_sites(
        AtomicStructure(whole.numbers[keep], whole.positions[keep], lattice, PERIODIC, warnings),
        occupancies[keep],
        copy[keep],
    )


def _implausibility(structure: AtomicStructure, formula: dict[int, float]) -> tuple[bool, float]:
    """The wrong origin gives the wrong formula, or else atoms that are too close."""
    misfit = max((abs(np.mean(structure.numbers == number) - share) for number, share in formula.items()), default=0)
    first, second, distance = close_pairs(structure, _BONDING_REACH, 1)
    radii = COVALENT_RADII[structure.numbers]
    closest = (distance / (radii[first] + radii[second])).min(initial=np.inf)
    return bool(misfit > _FORMULA_FIT), -round(float(closest), 6)
