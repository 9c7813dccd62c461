"""How the materials lie to each other: stacked, nested, supported or apart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum, auto
from itertools import pairwise

import numpy as np

from cloud_comp.report.phrase import Phrase, bracketed, formula, refer, spaced
from cloud_comp.report.sentence.bodies import body_words, is_fluid, is_gas, layer_words, name_and_plane, noun_of
from cloud_comp.report.sentence.forms import degrees, form_words
from cloud_comp.report.sentence.names import name_of
from cloud_comp.report.words import in_words, listed, shortened
from cloud_comp.result import Material

MAX_NAMED_BODIES = 6  # kinds of body; the rest are counted
MIN_ENCLOSED_FRACTION = 0.9  # of a body's outside, that lies against the one that it is inside
MIN_BARE_FRACTION = 0.75  # of a face's area, that is open to vacuum at the end of a stack; gaps at a border make less
MIN_ROW_STRAIGHTNESS = 0.95  # the distance between the ends of a row of bodies, over the way along it
MAX_LISTED_LAYERS = 12  # in one repeat of a stack
MAX_IN_PLANE_RISE = (
    0.25  # plate thicknesses by which a body beside it may lie higher; one on it lies a whole one higher
)
_GASES = ("H2", "N2", "O2", "CO", "CH4", "He", "Ne", "Ar", "Kr", "Xe")  # they boil far below any liquid around them


class Relation(StrEnum):
    """How one kind of body lies to the next. The value is the word between them."""

    AND = auto()  # nothing holds for them all
    IN = auto()
    INSIDE = auto()
    AGAINST = auto()
    BESIDE = auto()
    BETWEEN = auto()
    ON = auto()


def arrangement_words(materials: Sequence[Material], up: Sequence[float], *, is_wire: bool) -> Phrase:
    """Describe all the bodies and how they lie. `up` points to the top of a stack.

    With `is_wire`, the bodies are finite but together make an endless wire.
    """
    if is_wire:
        return f"an endless wire in {in_words(len(materials), 'segment')}, of " + _names(materials)
    gases = [each for each in materials if each.shape == "gas" and not each.is_polymer]
    if len(gases) > 1:
        rest = [material for material in materials if material.id not in {each.id for each in gases}]
        return _bodies(rest) + ", in " + _gas_mixture(gases) if rest else _gas_mixture(gases)
    chain, closed = _chain([material for material in materials if material.interfaces])
    if chain and _is_stack(chain):
        apart = [material for material in materials if not material.interfaces]
        return _stack(chain, up, closed=closed) + (", and apart from it " + _bodies(apart) if apart else "")
    return _bodies(materials)


def _gas_mixture(gases: Sequence[Material]) -> Phrase:
    named = []
    for gas in gases:
        species = [refer(each.name or formula(each.formula), "molecule", [each.formula]) for each in gas.molecules]
        named += [(name, gas) for name in species or [name_of(gas)]]
    return spaced("a gas of" if all(map(is_gas, gases)) else "a sparse mixture of", _each_once(named))


def _names(materials: Sequence[Material]) -> Phrase:
    return _each_once([(name_of(material), material) for material in materials])


def _each_once(named: Sequence[tuple[Phrase, Material]]) -> Phrase:
    """List each different name once, for all the materials that have it."""
    names: dict[str, Phrase] = {}
    bearers = defaultdict(list)
    for name, material in named:
        names.setdefault(str(name), name)
        bearers[str(name)].append(material)
    distinct = [name.of(bearers[text]) for text, name in names.items()]
    return listed(distinct) if len(distinct) <= MAX_NAMED_BODIES else shortened(distinct)


def _chain(materials: Sequence[Material]) -> tuple[list[Material], bool]:
    """Return the materials in the order in which they touch, and whether they close a ring; none if they branch."""
    if not materials or max(len(material.interfaces) for material in materials) > 2:
        return [], False
    left = {material.id: material for material in materials}
    chain = [left.pop(min(materials, key=lambda material: len(material.interfaces)).id)]
    while following := [interface.with_ for interface in chain[-1].interfaces if interface.with_ in left]:
        chain.append(left.pop(following[0]))
    closed = len(chain[0].interfaces) == 2 or all(_is_covered(material) for material in chain)
    return ([], False) if left else (chain, closed)


def _is_covered(material: Material) -> bool:
    """Whether it is a layer with neither face open to vacuum."""
    face_area = material.extents[0] * material.extents[1]
    return material.dimensionality == 2 and material.surface_area < MIN_BARE_FRACTION * face_area


def _is_stack(chain: list[Material]) -> bool:
    """Whether bodies that touch in a row are layers, or three or more finite ones in a straight line."""
    membranes = {each.id for each in chain[1:-1] if each.shape == "ribbon" and each.layers}  # a slit makes one a ribbon
    if all(material.dimensionality == 2 or material.id in membranes for material in chain):
        return True
    nested = any(_is_inside(a, b, chain) or _is_inside(b, a, chain) for a, b in pairwise(chain))
    alike = len({material.dimensionality for material in chain}) == 1 and chain[0].dimensionality < 2
    steps = np.diff([material.centroid for material in chain], axis=0)
    straight = np.linalg.norm(steps.sum(axis=0)) > MIN_ROW_STRAIGHTNESS * np.linalg.norm(steps, axis=1).sum()
    return len(chain) > 2 and alike and not nested and bool(straight)


def _stack(chain: list[Material], up: Sequence[float], *, closed: bool) -> Phrase:
    """Describe a stack from its top: as a sandwich, as a film on a substrate, or layer by layer."""
    if not closed and _top_rank(chain[-1], up) > _top_rank(chain[0], up):
        chain = chain[::-1]
    for start in range(len(chain) if closed else 1):
        first, *inner, last = chain[start:] + chain[:start]
        if len(inner) == 1 and _kind(first) == _kind(last):
            return spaced(layer_words(inner[0]), "between", body_words([first, last], with_sizes=False))
    if len(chain) == 2 and not closed:
        twist = chain[0].interfaces[0].twist
        twisted = f"at a twist of {degrees(twist)}" if twist else ""
        return spaced(body_words(chain[:1]), "on", layer_words(chain[1]), twisted)
    layers = [layer_words(material) for material in chain]
    texts = list(map(str, layers))
    period = next(n for n in range(1, len(texts) + 1) if texts == texts[:n] * (len(texts) // n))
    if period > MAX_LISTED_LAYERS:
        return f"a stack of {len(layers)} layers of " + _names(chain)
    repeat = listed([layers[place].of(chain[place::period]) for place in range(period)])
    repeats = f", repeated {in_words(len(layers) // period, 'time')}" if period < len(layers) else ""
    return spaced("a periodic stack of" if closed else "a stack of", repeat) + repeats


def _top_rank(material: Material, up: Sequence[float]) -> tuple[float, bool]:
    """Return a key that is highest for a layer whose free face looks up. In a tie, a liquid lies on a solid."""
    facing = sum(float(np.dot(facet.normal, up)) for facet in material.facets) / float(np.linalg.norm(up))
    return round(facing, 1), is_fluid(material)


def _bodies(materials: Sequence[Material]) -> Phrase:
    """Describe each kind of body once, from the innermost or the smallest outwards."""
    groups = _group_by_kind(materials)
    ordered = _inside_out(groups[:MAX_NAMED_BODIES], materials)
    inner, outer = ordered[0][0], ordered[-1][0]
    is_enclosed = (inner.dimensionality, outer.dimensionality) == (0, 3)
    is_bubble = is_enclosed and inner.formula in _GASES and inner.lattice is None
    words = body_words(ordered[0], "bubble" if is_bubble else None)
    for before, group in pairwise(ordered):
        relation = _relation(before, group, materials)
        one_each = group[0].dimensionality == before[0].dimensionality and len(group) == len(before)
        is_shell = relation is Relation.INSIDE and one_each
        words = spaced(words, relation.value, body_words(group, "shell" if is_shell else None))
    if rest := [material for group in groups[MAX_NAMED_BODIES:] for material in group]:
        words += spaced(", and", in_words(len(rest), "more body"), bracketed(_names(rest)))
    return words


def _group_by_kind(materials: Sequence[Material]) -> list[list[Material]]:
    """Group the bodies that are described alike, the largest first."""
    groups = defaultdict(list)
    # Where only some of many particles were searched for a motif, to name theirs would set them apart.
    unsurveyed = {(each.name, each.phase.name) for each in materials if each.lattice is None and each.motif is None}
    for material in sorted(materials, key=lambda material: -material.n_atoms):
        reported = replace(material, motif=None) if (material.name, material.phase.name) in unsurveyed else material
        groups[_kind(reported)].append(reported)
    return list(groups.values())


def _kind(material: Material) -> tuple[str, int, str]:
    """Return a key that is equal for bodies that differ only in size."""
    has_form = material.thickness is not None and material.shape != "gas"
    return (
        str(form_words(material) or name_and_plane(material)),
        material.dimensionality,
        noun_of(material) if has_form else material.shape,
    )


def _inside_out(groups: list[list[Material]], materials: Sequence[Material]) -> list[list[Material]]:
    """Order the groups from the smallest, each followed if possible by one that it lies in or against."""
    left = sorted(
        groups,
        key=lambda g: (g[0].shape == "gas", g[0].dimensionality, len(g[0].interfaces) != 1, g[0].thickness or 0),
    )
    ordered = [left.pop(0)]
    while left:
        related = (group for group in left if _relation(ordered[-1], group, materials) is not Relation.AND)
        ordered.append(next(related, left[0]))
        left = [group for group in left if group is not ordered[-1]]
    return ordered


def _relation(first: list[Material], second: list[Material], materials: Sequence[Material]) -> Relation:
    """Return how every body of the first group lies to those of the second."""
    if second[0].shape == "gas":
        return Relation.IN if first[0].dimensionality < 3 and is_gas(second[0]) else Relation.AND
    if first[0].dimensionality < second[0].dimensionality == 3:  # it has nowhere else to be
        return Relation.IN
    contacts = [(each, [other for other in second if _contact_area(each, other)]) for each in first]
    if not all(touched for _, touched in contacts):
        return Relation.AND
    if all(any(_is_inside(each, other, materials) for other in touched) for each, touched in contacts):
        return Relation.INSIDE
    if second[0].dimensionality == 3 or (second[0].lattice is None and second[0].molecules):
        return Relation.AGAINST
    if all(_is_beside(each, touched[0]) for each, touched in contacts):
        return Relation.BESIDE
    if second[0].dimensionality == 2 or _is_plate(second[0]):
        touch_both = len(second) == 2 and all(len(touched) == 2 for _, touched in contacts)
        return Relation.BETWEEN if touch_both else Relation.ON
    return Relation.AGAINST


def _is_beside(body: Material, plate: Material) -> bool:
    """Whether the two lie edge to edge in the plate's own plane."""
    if not _is_plate(plate) or not plate.facets:
        return False
    rise = np.subtract(body.centroid, plate.centroid) @ plate.facets[0].normal
    return bool(abs(rise) < MAX_IN_PLANE_RISE * min(plate.extents[plate.dimensionality :]))


def _is_plate(material: Material) -> bool:
    return material.shape in ("disk", "ribbon")


def _contact_area(first: Material, second: Material) -> float:
    return sum(interface.area for interface in first.interfaces if interface.with_ == second.id)


def _is_inside(inner: Material, outer: Material, materials: Sequence[Material]) -> bool:
    """Whether the inner body is the narrower, and lies against the outer wherever it does not lie against a core."""
    if inner.dimensionality > min(outer.dimensionality, 1) or not _is_narrower(inner, outer):
        return False
    cores = sum(_contact_area(inner, other) for other in materials if _is_narrower(other, inner))
    outside = inner.surface_area + sum(interface.area for interface in inner.interfaces) - cores
    return _contact_area(inner, outer) >= MIN_ENCLOSED_FRACTION * outside


def _is_narrower(first: Material, second: Material) -> bool:
    """Whether the first body is the smaller along each direction in which both are finite."""
    widths = [sorted(each.extents[each.dimensionality :]) for each in (first, second)]
    return first.dimensionality <= second.dimensionality and all(a < b for a, b in zip(*widths, strict=False))
