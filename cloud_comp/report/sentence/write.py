"""The sentence: how the materials lie, and then what each holds."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.core.arrays import Bools
from cloud_comp.report.sentence.arrangement import MOST_NAMED, arrangement_words
from cloud_comp.report.sentence.bodies import is_fluid, nanometres
from cloud_comp.report.sentence.doubts import well_founded, without_flaws
from cloud_comp.report.sentence.features import feature_words, is_flawless
from cloud_comp.report.words import in_words, indefinite, listed
from cloud_comp.result import Component, Material, Model, Porosity

FREE_VOLUME = 1.7  # Å of volume over wall, as in a ball 1 nm across; narrower gaps among molecules come and go
_WITHIN = ("solute", "dopant")
_SPACES = {"pore": "pore", "channel": "channel", "bicontinuous": "pore network"}


def write_sentence(
    components: Sequence[Component],
    elements: NDArray[Any],
    up: Sequence[float],
    framework: Porosity | None,
    overlapping: Bools,
    is_wire: bool,
) -> str:
    """`up` tells which end of a stack is its top. A `framework`'s pores are told as a probe finds them."""
    materials = well_founded([each for each in components if isinstance(each, Material)], overlapping)
    by_name = _by_name(materials)
    held = {name: found for name, group in by_name.items() if (found := feature_words(group, elements))}
    general = [_channels(framework)] if framework else _spaces(components, materials)
    if len(by_name) == 1 and held:
        general += held.popitem()[1]
    elif not general and not held and all(map(is_flawless, materials)):
        general.append("no point defects")
    text = arrangement_words(materials, up, is_wire) + (f", with {listed(general)}" if general else "")
    clauses = [f"the {_short_name(by_name[name][0], materials)} has {listed(found)}" for name, found in held.items()]
    if len(clauses) > MOST_NAMED + 1:  # to count a single one saves nothing
        clauses[MOST_NAMED:] = [f"{in_words(len(clauses) - MOST_NAMED, 'further material')} have guests or defects too"]
    doubt = f"{in_words(int(overlapping.sum()), 'atom')} overlap" * bool(overlapping.any())
    return " ".join(f"{_capital(part)}." for part in (text, "; ".join(clauses), doubt) if part)


def doubt_sentence(model: Model, fault: str) -> str:
    return f"{model.formula}, with {fault}, trust nothing else here."


def box_sentence(materials: Sequence[Material], elements: NDArray[Any], sides: Iterable[float]) -> str:
    """The faces are cuts, so what seems to lie on them or to leave them goes untold."""
    parts = []
    for name, group in _by_name(well_founded(materials, np.zeros(len(elements), bool))).items():
        inner = [replace(each, guests=tuple(g for g in each.guests if g.kind in _WITHIN)) for each in group]
        held = feature_words([without_flaws(each) for each in inner], elements)
        parts.append(name + (f", with {listed(held)}" if held else ""))
    box = _capital(indefinite(" × ".join(map(nanometres, sides))))
    contents = "; ".join(parts) if len(materials) == 1 else f"{in_words(len(materials), 'region')}: {'; '.join(parts)}"
    return f"{box} nm box of {contents}. The file gives no cell."


def _by_name(materials: Sequence[Material]) -> dict[str, list[Material]]:
    """The largest first."""
    groups: dict[str, list[Material]] = {}
    for material in sorted(materials, key=lambda material: -material.n_atoms):
        groups.setdefault(material.name, []).append(material)
    return groups


def _channels(porosity: Porosity) -> str:
    if not porosity.channel_dimensionality:
        return f"closed cages up to {porosity.largest_cavity_diameter:.1f} Å across"
    ways = in_words(porosity.channel_dimensionality, "direction")
    return f"channels in {ways} that pass a sphere of {porosity.pore_limiting_diameter:.1f} Å"


def _spaces(components: Sequence[Component], materials: Sequence[Material]) -> list[str]:
    """The bore of a tube and the inside of a hollow particle have been told with their bodies."""
    least = FREE_VOLUME if any(map(is_fluid, materials)) else 0.0
    spaces = Counter(
        each.shape for each in components if each.kind == "vacuum" and each.volume >= least * each.surface_area
    )
    spaces["channel"] -= sum(
        material.tunnels for material in materials if material.shape == "hollow_wire" or material.tubes
    )
    spaces["pore"] -= sum(material.shape == "hollow_sphere" for material in materials)
    if spaces["bicontinuous"] and all(is_fluid(each) and not each.is_polymer for each in materials):
        return ["open space between its molecules"]
    return [in_words(spaces[shape], noun) for shape, noun in _SPACES.items() if spaces[shape] > 0]


def _short_name(material: Material, materials: Sequence[Material]) -> str:
    if material.tubes:
        return "nanotube"
    namesakes = {other.name for other in materials if other.formula == material.formula}
    return material.formula if len(namesakes) == 1 and material.name.endswith(f" {material.formula}") else material.name


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
