"""The answer in one plain sentence."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from cloud_comp.result import Component, Material
from cloud_comp.words import counted, plane_text

_MOST_NAMED = 4  # materials; further ones are only counted
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_SHEET = 6.0  # Å; a thinner slab is a layer
_VARIANTS = {"alpha", "beta", "gamma", "low", "monoclinic", "orthorhombic", "rhombohedral", "tetragonal"}
_BODIES = {
    "hollow_wire": "tube",
    "ribbon": "ribbon",
    "hollow_sphere": "hollow particle",
    "nanorod": "rod",
    "disk": "flake",
    "perforated_slab": "perforated slab",
}


def write_sentence(components: Sequence[Component], up: Sequence[float]) -> str:
    """`up` tells which end of a stack is its top."""
    materials = [component for component in components if isinstance(component, Material)]
    copies = Counter(map(_kind, materials))
    unlike = {_kind(material): material for material in sorted(materials, key=lambda material: material.n_atoms)}
    named = _in_touching_order(sorted(unlike.values(), key=lambda material: -material.n_atoms)[:_MOST_NAMED], up)
    closed = len(materials) > 1 and all(
        m.dimensionality == 2 and m.interfaces and not m.surface_area for m in materials
    )
    text = _periodic_stack(named) if closed else _arrangement(named, [copies[_kind(material)] for material in named])
    if rest := len(materials) - sum(copies[_kind(material)] for material in named):
        text += f" and {_counted(rest, 'more material')}"
    interfaces = sum(len(material.interfaces) for material in materials) // 2
    features = [_counted(interfaces, "interface")] if interfaces and not closed else []
    features += _features(materials, [component for component in components if component.kind == "vacuum"])
    if features:
        text += f", with {_listed(features)}"
    return text[0].upper() + text[1:] + "."


def _periodic_stack(materials: list[Material]) -> str:
    layers = [f"{(material.thickness or 0) / 10:.1f} nm of {_substance(material)}" for material in materials]
    return f"a periodic stack of {_listed(layers)}"


def _arrangement(materials: list[Material], copies: list[int]) -> str:
    text = _body(materials[0], copies[0])
    for (before, material), count in zip(pairwise(materials), copies[1:], strict=True):
        link = _link(before, material)
        in_a_stack = link == "on" and before.dimensionality == 2 and count == 1
        text += f" {link} {_substance(material) if in_a_stack else _body(material, count)}"
    return text


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _in_touching_order(materials: list[Material], up: Sequence[float]) -> list[Material]:
    """From the top of a stack, or from the core of a coated body, outwards."""
    left = sorted(materials, key=lambda m: (len(m.interfaces) != 1, m.dimensionality, _depth(m, up), m.id))
    ordered = [left.pop(0)]
    while left:
        following = next((material for material in left if _touch(ordered[-1], material)), left[0])
        left.remove(following)
        ordered.append(following)
    return ordered


def _depth(material: Material, up: Sequence[float]) -> float:
    """Lowest for a core, and for a layer whose free face looks up."""
    if material.dimensionality < 2:
        return material.thickness or 0.0
    return -round(sum(part * rise for facet in material.facets for part, rise in zip(facet.normal, up, strict=True)), 1)


def _touch(first: Material, second: Material) -> bool:
    return any(interface.with_ == second.id for interface in first.interfaces)


def _link(first: Material, second: Material) -> str:
    if not _touch(first, second):
        return "and"
    wrapped = first.dimensionality < 2 and first.surface_area == 0
    return "inside" if wrapped else "on" if second.dimensionality == 2 else "against"


def _kind(material: Material) -> tuple[str, str, int]:
    return material.formula, material.phase.name, material.dimensionality


def _body(material: Material, copies: int) -> str:
    if material.shape == "gas":
        return f"{material.formula} gas"
    if material.thickness is None:
        return f"bulk {_substance(material)}"
    unit = sum(float(amount or 1) for amount in re.findall(r"[A-Z][a-z]?([\d.]*)", material.formula))
    if material.dimensionality == 0 and material.n_atoms == unit and not material.phase.is_crystalline:
        return _counted(copies, f"{material.formula} {'atom' if unit == 1 else 'molecule'}")
    layer = "layer" if material.thickness < _SHEET else "slab"
    noun = _BODIES.get(material.shape, ("particle", "wire", layer)[material.dimensionality])
    if copies > 1:
        return f"{_counted(copies, noun)} of {_substance(material)}"
    size = f"{material.thickness / 10:.1f}"
    article = "an" if size.startswith(("8", "11.", "18.")) else "a"
    return f"{article} {size} nm {noun} of {_substance(material)}"


def _phase_and_formula(material: Material) -> str:
    """Such as diamond Si, alpha quartz SiO2, CsCl-type NiAl, or just graphene."""
    name, formula = material.phase.name, material.formula
    if not material.phase.is_crystalline or name == "unlisted_crystal":
        return {"amorphous": "amorphous ", "unlisted_crystal": "crystalline "}.get(name, "") + formula
    _, model, *words = name.split("_")
    variants = [word for word in words if word in _VARIANTS]
    nouns = [word for word in words if word not in (*_VARIANTS, "monolayer")]
    if model == formula and nouns in (["graphene"], ["graphite"], ["hBN"]):
        return " ".join(variants + nouns)
    if not nouns:
        nouns = [f"{model}-type"] if model != formula else [] if variants else ["crystalline"]
    return " ".join([*variants, *nouns, formula])


def _substance(material: Material) -> str:
    planes = [facet.family for facet in material.facets] + [interface.hkl for interface in material.interfaces]
    hkl = next(filter(None, planes), None) if material.dimensionality == 2 else None
    plane = plane_text(hkl, material.lattice.crystal_system) if hkl and material.lattice else ""
    return f"{_phase_and_formula(material)} {plane}".strip()


def _features(materials: list[Material], vacuums: list[Component]) -> list[str]:
    features = []
    if (grains := max(material.n_grains for material in materials)) > 1:
        features.append(_counted(grains, "grain"))
    spaces = Counter(vacuum.shape for vacuum in vacuums)
    for shape, noun in (("pore", "pore"), ("channel", "channel"), ("bicontinuous", "pore network")):
        if spaces[shape]:
            features.append(_counted(spaces[shape], noun))
    coats: Counter[str] = Counter()
    for material in materials:
        for group in material.guests:
            if group.kind != "dopant" or not material.point_defects:
                coats[f"{group.formula} {group.kind}"] += group.count
    features += [_counted(count, noun) for noun, count in coats.most_common(2)]
    defects = Counter(defect.kind for material in materials for defect in material.point_defects)
    features += [_counted(count, kind) for kind, count in defects.most_common()]
    # Defects are only sought where a lattice was found, and a fractional formula may stand for empty sites.
    searched = [material.formula for material in materials if material.lattice]
    if not defects and not coats and grains == 1 and searched and "." not in "".join(searched):
        features.append("no point defects")
    return features


def _counted(count: int, noun: str) -> str:
    digits, _, plural = counted(count, noun).partition(" ")
    return f"{_NUMBER_WORDS[count] if count < len(_NUMBER_WORDS) else digits} {plural}"
