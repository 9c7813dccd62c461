"""The data blocks of a CIF, as columns of text by tag."""

import re
from itertools import dropwhile
from typing import Any

import gemmi

from cloud_comp.errors import InputError
from cloud_comp.io.text.lines import Lines

# Tags are in lower case, with the dot of CIF 2 and mmCIF written as an underscore. A single value is a column of one.
Block = dict[str, list[str]]

_NEEDED = re.compile(
    r"_(cell_(length|angle|formula)_|atom_site_(?!aniso|moment|fourier)|atom_sites_(cartn|fract)_|symmetry_|space_group_"
    r"|chemical_formula_(sum|weight)|exptl_crystal_density_diffrn)"
)


def read_blocks(lines: Lines) -> list[Block]:
    try:
        document = gemmi.cif.read_string(lines.text, check_level=0)
    except (ValueError, RuntimeError):
        try:
            document = gemmi.cif.read_string(_salvaged(lines), check_level=0)
        except (ValueError, RuntimeError) as error:
            raise InputError(_explained(str(error), lines.text.decode())) from None
    return [_columns(block) for block in document]


def unquoted(value: str) -> str:
    """The text of a value; empty where the CIF says unknown or inapplicable."""
    if value[:3] == value[-3:] and value[:3] in ("'''", '"""'):  # CIF 2
        return value[3:-3].strip()
    return gemmi.cif.as_string(value).strip()


def first_value(block: Block, *tags: str) -> str:
    """The text of the first of these tags that has any."""
    return next((text for tag in tags for value in block.get(tag, []) if (text := unquoted(value))), "")


def _plain_tag(tag: str) -> str:
    return tag.lower().replace(".", "_")


def _columns(block: gemmi.cif.Block) -> Block:
    columns: Block = {}
    for item in block:
        pair: Any = item.pair
        if pair is not None and _NEEDED.match(tag := _plain_tag(pair[0])):
            columns.setdefault(tag, [pair[1]])
        elif item.loop is not None and any(map(_NEEDED.match, tags := [_plain_tag(tag) for tag in item.loop.tags])):
            values = item.loop.values
            for column, tag in enumerate(tags):
                columns[tag] = values[column :: len(tags)]
    return columns


def _salvaged(lines: Lines) -> str:
    """The text with everything that the structure does not need blanked out, and forgotten quotes put in.

    Many published CIFs break the syntax, nearly always in titles, names and remarks. Line numbers stay as they were.
    """
    kept: list[str] = []
    needed = in_text = in_heading = False
    heading: list[int] = []
    for raw in lines.text.decode().split("\n"):
        line, lower = raw.strip(), raw.strip().lower()
        if raw.startswith(";") or in_text:
            in_text ^= raw.startswith(";")
            line = raw if needed else ""
        elif lower.startswith("data_"):
            line, needed, in_heading = "data_block", False, False
        elif lower.startswith("loop_") or (in_heading and line.startswith("_")):
            if lower.startswith("loop_"):
                heading, needed, in_heading = [], False, True
            heading.append(len(kept))
            needed = needed or any(_NEEDED.match(_plain_tag(word)) for word in line.split())
        elif line and not line.startswith("#"):
            if in_heading and not needed:
                for index in heading:
                    kept[index] = ""
            if line.startswith("_"):
                heading, needed = [], bool(_NEEDED.match(_plain_tag(line)))
                tag, _, value = line.partition(" ")
                line = f"{tag} {_requoted(value)}"
            elif needed and re.search(r"(?i)pos_as_xyz|operation_xyz", kept[heading[-1]] if heading else ""):
                *serial, operation = line.split(maxsplit=min(len(heading) - 2, 1))
                line = " ".join([*serial, _requoted(operation)])
            in_heading, line = False, line if needed else ""
        kept.append(line)
    text = "\n".join(kept)
    return text if "data_block" in kept else f"data_block {text}"


def _requoted(value: str) -> str:
    value = value.partition(" #")[0].strip().strip("'\"")
    return f"'{value}'" if " " in value else value


def _explained(message: str, text: str) -> str:
    """Return gemmi's complaint about `text` in plain words. Only a fault at the very end can be a cut."""
    where = re.match(r"\w+:(\d+)", message)
    line = f" at line {where[1]}" if where else ""
    after = text.rstrip().splitlines()[int(where[1]) :] if where else []
    if "number of values" in message:  # the line is the loop's first
        rows = dropwhile(lambda row: row.lstrip().startswith("_"), after)
        is_last = not any(row.lstrip().lower().startswith(("_", "loop_", "data_")) for row in rows)
        fault, cause = f"The CIF's loop{line} ends in an incomplete row", "a value is missing"
    else:
        fault, cause, is_last = f"The CIF's syntax is broken{line}", "a quote or a value is missing", not after
    return f"{fault}: the file is truncated, or {cause}." if is_last else f"{fault}: {cause}."
