"""Totals of dislocation lines: their length by Burgers family, and their density."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cloud_comp.result import Dislocation, Material


def lengths_by_family(lines: Iterable[Dislocation]) -> dict[str, float]:
    """Return the length of line in Å for each family of Burgers vectors, the longest first."""
    lengths: dict[str, float] = defaultdict(float)
    for line in lines:
        lengths[line.family] += line.length
    return dict(sorted(lengths.items(), key=lambda entry: -entry[1]))


def line_density(materials: Sequence[Material]) -> float:
    """Return the length of line over the volume of those materials that have a lattice, per Å²."""
    length = sum(lengths_by_family(line for material in materials for line in material.dislocations).values())
    return length / sum(each.volume for each in materials if each.lattice) if length else 0.0
