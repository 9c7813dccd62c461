"""Which of gemmi's tabulated settings a space group's symbol means."""

import re
from collections.abc import Iterator

import gemmi

_ORIGIN = re.compile(r"(?i)[ (,]+(?:origin|setting)[ _a-z:]*?([12])\b.*| *: *([12])$| *o([12])$")
_AT_CENTRE = re.compile(r"(?i)origin +at +(cent|-1|-3|inv)")  # which is always origin choice 2
_LETTERED_ORIGINS = {"s": ":1", "z": ":2", "hr": ":H"}  # as the ICSD writes them
_REMARK = re.compile(r"(?i)\((origin|no|#|hex|rhomb).*|[_()]")
_AXIS_BEFORE_PLANE = re.compile(r"(?:21?|4[123]?|6[1-5]?) ?/ ?")
_CELL_FIT = 0.1  # Å² between the metric and its image under an operation


def find_settings(symbol: str, cell: gemmi.UnitCell, code: str = "") -> list[gemmi.SpaceGroup]:
    """The settings that fit a short or full Hermann-Mauguin symbol, or a number, and the cell.

    `code` is the International Tables' coordinate-system code, such as 2, b1 or 1cab. Several settings are given
    where only the sites can tell which origin is meant.
    """
    symbol, code = " ".join(symbol.split()), code.lower()
    origin = code[:1] if code[:1] in ("1", "2") else "2" if _AT_CENTRE.search(symbol) else ""
    if stated := _ORIGIN.search(symbol):
        symbol, origin = symbol[: stated.start()], stated[stated.lastindex or 0]
    groups = _named(symbol, cell)
    if groups and symbol.isdigit():
        axes = code.lstrip("12")
        groups = [group for group in _family(groups[0]) if axes and group.qualifier == axes][:1] or groups
    settings = [setting for group in groups for setting in _fitting(group, cell)]
    if groups and groups[0].ext in ("1", "2"):
        origin = origin or (groups[0].ext if re.search("(?i)[sz]$", symbol) else "")
        origins = [other for group in settings for other in _family(group) if other.hm == group.hm]
        settings = [setting for setting in origins if origin in ("", setting.ext)]
    return list({frozenset(setting.operations()): setting for setting in reversed(settings)}.values())[::-1]


def has_other_axes(group: gemmi.SpaceGroup, cell: gemmi.UnitCell) -> bool:
    """Whether the same group, with other axes, fits the cell too."""
    others = (other for other in gemmi.spacegroup_table_itb() if other.number == group.number and other.hm != group.hm)
    return any(fits(other, cell) for other in others)


def fits(group: gemmi.SpaceGroup, cell: gemmi.UnitCell) -> bool:
    return cell.is_compatible_with_spacegroup(group, _CELL_FIT)


def _family(group: gemmi.SpaceGroup) -> list[gemmi.SpaceGroup]:
    return [other for other in gemmi.spacegroup_table() if other.number == group.number]


def _named(symbol: str, cell: gemmi.UnitCell) -> list[gemmi.SpaceGroup]:
    if not symbol.strip("0"):
        return []
    for spellings in _spellings(symbol):
        try:
            groups = [gemmi.find_spacegroup_by_name(name, cell.alpha, cell.gamma) for name in spellings]
        except (RuntimeError, ValueError, TypeError):
            continue
        if found := {group.hm: group for group in groups if group}:
            return list(found.values())
    return []


def _spellings(symbol: str) -> Iterator[list[str]]:
    """As gemmi may know a symbol, the most literal first."""
    yield [symbol] * symbol.endswith(")")  # gemmi's own names of shifted origins
    symbol = _REMARK.sub("", symbol).strip()
    if suffix := re.fullmatch(r"(?i)(.+?) *(s|z|hr)", symbol):
        symbol = suffix[1] + _LETTERED_ORIGINS[suffix[2].lower()]
    # A short symbol drops the axis before each plane: all of them, or all but the main axis.
    main = _AXIS_BEFORE_PLANE.search(symbol)
    split = main.end() if main else 0
    for name in (
        symbol,
        symbol[:split] + _AXIS_BEFORE_PLANE.sub("", symbol[split:]),
        _AXIS_BEFORE_PLANE.sub("", symbol),
    ):
        # The double glide e is tabulated as one of its two glides.
        yield [name[:1] + re.sub("[eE]", glide, name[1:]) for glide in "abc"] if "e" in name.lower() else [name]
    # A short monoclinic symbol does not say which axis is unique, and gemmi takes b.
    yield [f"{symbol[:1]} 1 1 {symbol[1:].strip()}"]


def _fitting(group: gemmi.SpaceGroup, cell: gemmi.UnitCell) -> list[gemmi.SpaceGroup]:
    """A short symbol or a number says neither which axis is unique, nor whether the axes are rhombohedral."""
    if fits(group, cell):
        return [group]
    # With another unique axis, the same letters can be another group: B2 is number 5 or 3.
    kin = [other for other in gemmi.spacegroup_table() if other.monoclinic_unique_axis() in "abc"] + _family(group)
    alike = [other for other in kin if sorted(other.hm.split()) == sorted(group.hm.split())]
    return [next((other for other in alike + _family(group) if fits(other, cell)), group)]
