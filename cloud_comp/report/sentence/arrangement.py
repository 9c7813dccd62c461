"""How the materials lie to each other: stacked, nested, supported or apart."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cloud_comp.report.sentence.bodies import (
    body_words,
    is_fluid,
    is_gas,
    layer_words,
    name_and_plane,
    nanometres,
    noun_of,
)
from cloud_comp.report.sentence.forms import degrees, form_words
from cloud_comp.report.words import in_words, listed, shortened
from cloud_comp.result import Material

MOST_NAMED = 6  # kinds of body; the rest are counted
ENCLOSED = 0.9  # share of a body's outside that lies against the one that it is inside
BARE = 0.75  # share of a face's area that is open to vacuum at the end of a stack; gaps at a border make less
_GASES = ("H2", "N2", "O2", "CO", "CH4", "He", "Ne", "Ar", "Kr", "Xe")  # they boil far below any liquid around them
STRAIGHT = 0.95  # the distance between the ends of a row of bodies, over the way along it
LONGEST_STACK = 12  # layers in a repeat that are told one by one
IN_PLANE = 0.25  # of a plate's thickness, by which a body beside it may lie higher; one on it lies a whole one higher


def arrangement_words(materials: Sequence[Material], up: Sequence[float], is_wire: bool) -> str:
    """`up` tells which end of a stack is its top. Finite bodies may together be an endless wire."""
    if is_wire:
        return f"an endless wire in {in_words(len(materials), 'segment')}, of {_names(materials)}"
    gases = [each for each in materials if each.shape == "gas" and not each.is_polymer]
    if len(gases) > 1:
        rest = [material for material in materials if material.id not in {each.id for each in gases}]
        lead = "a gas" if all(map(is_gas, gases)) else "a sparse mixture"
        sorts = [[sort.name or sort.formula for sort in each.molecules] or [each.name] for each in gases]
        names = list(dict.fromkeys(name for some in sorts for name in some))
        gas = f"{lead} of {listed(names) if len(names) <= MOST_NAMED else shortened(names)}"
        return f"{_bodies(rest)}, in {gas}" if rest else gas
    touching = [material for material in materials if material.interfaces]
    chain, closed = _chain(touching)
    if chain and _is_stack(chain):
        apart = [material for material in materials if not material.interfaces]
        return _stack(chain, closed, up) + (f", and apart from it {_bodies(apart)}" if apart else "")
    return _bodies(materials)


def _chain(materials: Sequence[Material]) -> tuple[list[Material], bool]:
    """The materials in the order in which they touch, if they make one line or ring; and whether it is closed."""
    if not materials or max(len(material.interfaces) for material in materials) > 2:
        return [], False
    left = {material.id: material for material in materials}
    chain = [left.pop(min(materials, key=lambda material: len(material.interfaces)).id)]
    while following := [interface.with_ for interface in chain[-1].interfaces if interface.with_ in left]:
        chain.append(left.pop(following[0]))
    closed = len(chain[0].interfaces) == 2 or all(_is_covered(material) for material in chain)
    return ([], False) if left else (chain, closed)


def _is_covered(material: Material) -> bool:
    return material.dimensionality == 2 and material.surface_area < BARE * material.extents[0] * material.extents[1]


def _is_stack(chain: list[Material]) -> bool:
    membranes = {each.id for each in chain[1:-1] if each.shape == "ribbon" and each.layers}  # a slit makes one a ribbon
    if all(material.dimensionality == 2 or material.id in membranes for material in chain):
        return True
    nested = any(_is_inside(a, b, chain) or _is_inside(b, a, chain) for a, b in pairwise(chain))
    alike = len({material.dimensionality for material in chain}) == 1 and chain[0].dimensionality < 2
    steps = np.diff([material.centroid for material in chain], axis=0)
    straight = np.linalg.norm(steps.sum(axis=0)) > STRAIGHT * np.linalg.norm(steps, axis=1).sum()
    return len(chain) > 2 and alike and not nested and bool(straight)


def _stack(chain: list[Material], closed: bool, up: Sequence[float]) -> str:
    if not closed and _facing_up(chain[-1], up) > _facing_up(chain[0], up):
        chain = chain[::-1]
    for turn in range(len(chain) if closed else 1):
        first, *inner, last = chain[turn:] + chain[:turn]
        if len(inner) == 1 and _kind(first) == _kind(last):
            return f"{layer_words(inner[0])} between {body_words(first, 2)}"
    if len(chain) == 2 and not closed:
        twist = chain[0].interfaces[0].twist
        return f"{body_words(chain[0])} on {layer_words(chain[1])}" + (
            f" at a twist of {degrees(twist)}" if twist else ""
        )
    layers = [layer_words(material) for material in chain]
    period = next(n for n in range(1, len(layers) + 1) if layers == layers[:n] * (len(layers) // n))
    if period > LONGEST_STACK:
        return f"a stack of {len(layers)} layers of {_names(chain)}"
    repeats = f", repeated {in_words(len(layers) // period, 'time')}" if period < len(layers) else ""
    return f"a {'periodic ' * closed}stack of {listed(layers[:period])}{repeats}"


def _facing_up(material: Material, up: Sequence[float]) -> tuple[float, bool]:
    """Highest for a layer whose free face looks up. Where that leaves it open, a liquid lies on a solid."""
    facing = sum(float(np.dot(facet.normal, up)) for facet in material.facets) / float(np.linalg.norm(up))
    return round(facing, 1), is_fluid(material)


def _names(materials: Sequence[Material]) -> str:
    names = list(dict.fromkeys(material.name for material in materials))
    return listed(names) if len(names) <= MOST_NAMED else shortened(names)


def _bodies(materials: Sequence[Material]) -> str:
    """Each kind of body once, from the innermost or the smallest outwards."""
    kinds: dict[tuple[str, int, str], list[Material]] = {}
    # Where only some of many particles were searched for a motif, to name theirs would set them apart.
    unsurveyed = {(each.name, each.phase.name) for each in materials if each.lattice is None and each.motif is None}
    for material in sorted(materials, key=lambda material: -material.n_atoms):
        told = replace(material, motif=None) if (material.name, material.phase.name) in unsurveyed else material
        kinds.setdefault(_kind(told), []).append(told)
    groups = list(kinds.values())
    left = sorted(
        groups[:MOST_NAMED],
        key=lambda g: (g[0].shape == "gas", g[0].dimensionality, len(g[0].interfaces) != 1, g[0].thickness or 0),
    )
    ordered = [left.pop(0)]
    while left:
        ordered.append(next((group for group in left if _link(ordered[-1], group, materials) != "and"), left[0]))
        left = [group for group in left if group is not ordered[-1]]
    text = _group_words(ordered[0])
    inner, outer = ordered[0][0], ordered[-1][0]
    if inner.formula in _GASES and inner.lattice is None and (inner.dimensionality, outer.dimensionality) == (0, 3):
        text = re.sub("droplet|cluster|(hollow )?particle", "bubble", text).replace(inner.name, inner.formula)
    for before, group in pairwise(ordered):
        link, words = _link(before, group, materials), _group_words(group)
        if link == "inside" and group[0].dimensionality == before[0].dimensionality and len(group) == len(before):
            words = words.replace(f" {noun_of(group[0])}", " shell", 1).replace("nm shell", "nm wide shell")
        text += f" {link} {words}"
    rest = [material for group in groups[MOST_NAMED:] for material in group]
    return text + (f", and {in_words(len(rest), 'more body')} ({_names(rest)})" if rest else "")


def _kind(material: Material) -> tuple[str, int, str]:
    has_form = material.thickness is not None and material.shape != "gas"
    return (
        form_words(material) or name_and_plane(material),
        material.dimensionality,
        noun_of(material) if has_form else material.shape,
    )


def _group_words(group: list[Material]) -> str:
    text, sizes = body_words(group[0], len(group)), Counter(nanometres(each.thickness or 0) for each in group)
    if (
        len(group) > 1
        and " of " in text
        and not form_words(group[0])
        and group[0].shape not in ("ribbon", "disk", "nanorod")
    ):
        low, high = min(sizes, key=float), max(sizes, key=float)
        count, _, rest = text.partition(" ")
        size = f"{low if low == high else f'{low} to {high}'} nm"
        return f"{count} {rest} ({size})" if count[-1].isdigit() else f"{count} {size} {rest}"
    return text


def _link(first: list[Material], second: list[Material], materials: Sequence[Material]) -> str:
    """A word that holds for every body of the first kind."""
    if second[0].shape == "gas":
        return "in" if first[0].dimensionality < 3 and is_gas(second[0]) else "and"
    if first[0].dimensionality < second[0].dimensionality == 3:  # it has nowhere else to be
        return "in"
    pairs = [[other for other in second if _area(each, other)] for each in first]
    if not all(pairs):
        return "and"
    if all(
        any(_is_inside(each, other, materials) for other in others) for each, others in zip(first, pairs, strict=True)
    ):
        return "inside"
    if second[0].dimensionality == 3 or (second[0].lattice is None and second[0].molecules):
        return "against"
    if all(_is_beside(each, others[0]) for each, others in zip(first, pairs, strict=True)):
        return "beside"
    if second[0].dimensionality == 2 or _is_plate(second[0]):
        return "between" if len(second) == 2 and all(len(others) == 2 for others in pairs) else "on"
    return "against"


def _is_beside(body: Material, plate: Material) -> bool:
    """Edge to edge in the plate's own plane."""
    if not _is_plate(plate) or not plate.facets:
        return False
    rise = np.subtract(body.centroid, plate.centroid) @ plate.facets[0].normal
    return bool(abs(rise) < IN_PLANE * min(plate.extents[plate.dimensionality :]))


def _is_plate(material: Material) -> bool:
    return material.shape in ("disk", "ribbon")


def _area(first: Material, second: Material) -> float:
    return sum(interface.area for interface in first.interfaces if interface.with_ == second.id)


def _is_inside(inner: Material, outer: Material, materials: Sequence[Material]) -> bool:
    """The inner one is the narrower, and lies against the outer wherever it does not lie against its own core."""
    if inner.dimensionality > min(outer.dimensionality, 1) or not _is_narrower(inner, outer):
        return False
    cores = sum(_area(inner, other) for other in materials if _is_narrower(other, inner))
    outside = inner.surface_area + sum(interface.area for interface in inner.interfaces) - cores
    return _area(inner, outer) >= ENCLOSED * outside


def _is_narrower(first: Material, second: Material) -> bool:
    widths = [sorted(each.extents[each.dimensionality :]) for each in (first, second)]
    return first.dimensionality <= second.dimensionality and all(a < b for a, b in zip(*widths, strict=False))
