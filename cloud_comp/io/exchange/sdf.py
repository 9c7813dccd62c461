"""MDL's SDF and MOL files. Each molecule is a frame."""

import re
from functools import partial

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import as_file, from_atoms, text_of, truncated
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines

_V3000_ATOM = re.compile(r"(?m)^M  V30 +\d+ +(\S+) +(\S+) +(\S+) +(\S+)")
_MOST_ATOMS = 999  # that the counts line, and so ASE, can hold


def recognises(lines: Lines) -> bool:
    is_counts = re.match(rb"[ \d]{2}\d[ \d]{2}\d", lines.block(3, 4))
    return bool(is_counts) and (lines[3].endswith(("V2000", "V3000")) or lines.has(rb"^M  END"))


def frames(lines: Lines) -> list[Frame]:
    ends = lines.find_all(rb"^\$\$\$\$")
    records = zip([0, *(end + 1 for end in ends)], [*ends, len(lines)], strict=True)
    return [Frame(partial(_read, lines, start, stop)) for start, stop in records if start < stop]


def _read(lines: Lines, start: int, stop: int, type_map: TypeMap) -> AtomicStructure:
    from ase import Atoms
    from ase.io.sdf import read_sdf

    counts = text_of(lines, start + 3, start + 4)
    is_listed = "V2000" in counts and lines.ends_cleanly and start + 4 + int(counts[:3]) + int(counts[3:6]) <= stop
    if stop == len(lines) and not is_listed and not lines.has(rb"^M  END", start):
        raise truncated("SDF file", "the M  END of its last molecule")
    if "V3000" in counts:
        table = text_of(lines, start, stop).partition("BEGIN ATOM")[2].partition("END ATOM")[0]
        sites = [(" ".join(xyz), label) for label, *xyz in _V3000_ATOM.findall(table)]
    else:
        rows = [re.sub(r"(\.\d{4})-", r"\1 -", lines[start + 4 + row]).split() for row in range(int(counts[:3]))]
        sites = [(" ".join(words[:3]), words[3]) for words in rows]
    atoms = Atoms()
    for at in range(0, len(sites), _MOST_ATOMS):
        part = [f"{xyz} X" for xyz, _ in sites[at : at + _MOST_ATOMS]]
        atoms += read_sdf(as_file(["", "", "", f"{len(part):3}", *part]))
    is_drawing = lines.block(start + 1, start + 2)[20:22] == b"2D" and not atoms.positions[:, 2].any()
    remarks = ["The SDF file holds a flat drawing of the molecule, so its distances are not real."] * is_drawing
    return from_atoms(atoms, type_map, [label for _, label in sites], remarks)
