"""Bodies that go by the name of their form: "bilayer graphene", "a (6,5) carbon nanotube"."""

import re
from itertools import pairwise

from cloud_comp.report.words import in_words, indefinite, listed
from cloud_comp.result import Layers, Material

FEW_LAYERS = 10  # sheets; a thicker stack is a slab of the bulk
NESTED = 5.0  # Å; the least step in diameter from a wall to the next around it
FIVE_FOLD = {"icosahedron": 20, "decahedron": 5}  # and their twinned segments
MOST_TWISTS = 3  # different angles that are listed; of more, the range is told
MAGIC = 2.0  # degrees; below this, the hundredths of a twist matter
_TUBES = {"C": "carbon", "BN": "boron nitride"}
_WALLS = {1: "", 2: "double-walled ", 3: "triple-walled "}
_PREFIXES = {1: "mono", 2: "bi", 3: "tri"}


def form_words(material: Material, copies: int = 1) -> str | None:
    """None for a body that goes by its size."""
    if material.tubes and all(tube.indices for tube in material.tubes):
        return _tubes(material, copies)
    layers = material.layers
    if layers is None or material.dimensionality != 2 or layers.count > FEW_LAYERS:
        return None
    holed = "perforated " * (material.shape == "perforated_slab")
    if layers.count == 1 or copies > 1:
        noun = holed + _layered(layers.count) + " stack" * (layers.count not in _PREFIXES)
        return f"{indefinite(noun) if copies == 1 else in_words(copies, noun)} of {sheet_name(material)}"
    return holed + sheet_name(material, counted=True)


def sheet_name(material: Material, counted: bool = False) -> str:
    """With how its sheets lie: "graphene twisted by 21.8°", or if `counted` "bilayer MoS2 in 3R stacking"."""
    name, layers = material.name, material.layers
    if layers is None:
        return name
    if layers.count <= FEW_LAYERS and material.dimensionality < 3:
        name = re.sub(r"\b(\w+ )?graphite$", "graphene", name)
    elif layers.count > 1:
        name = name.replace("graphene", "graphite")
    is_plain = material.dimensionality == 3 or layers.count > FEW_LAYERS or (layers.stacking or "-") in name.split()
    lie = _twisted(layers) or (f" in {layers.stacking} stacking" if layers.stacking and not is_plain else "")
    if lie:  # a polytype's label would name another stacking
        name = re.sub(r"^(2H|3R) ", "", name)
    if counted and layers.count > 1:
        return f"{_layered(layers.count)} {re.sub('^layered', 'crystalline', name)}{lie}"
    return name + lie


def _layered(count: int) -> str:
    return f"{_PREFIXES[count]}layer" if count in _PREFIXES else in_words(count, "layer").replace(" layers", "-layer")


def _twisted(layers: Layers) -> str:
    angles = [degrees(twist) for twist in layers.twists if twist]
    if not angles:
        return ""
    if len(set(angles)) > MOST_TWISTS:
        twists = [twist for twist in layers.twists if twist]
        return f" twisted by {degrees(min(twists))} to {degrees(max(twists))}"
    where = ""
    if len(layers.twists) > 1:
        where = " at each gap" if len(angles) == len(layers.twists) else f" at {in_words(len(angles), 'gap')}"
    return (
        f" twisted by {angles[0]}{where}"
        if len(set(angles)) == 1
        else f" twisted by {listed([*dict.fromkeys(angles)])}"
    )


def degrees(angle: float) -> str:
    return f"{angle:.{2 if 0 < angle < MAGIC else 1}f}°"


def _tubes(material: Material, copies: int) -> str:
    walls = ["({},{})".format(*tube.indices) for tube in material.tubes if tube.indices]
    noun = f"{_TUBES.get(material.formula, material.formula)} nanotube"
    is_nested = all(outer.diameter - inner.diameter > NESTED for inner, outer in pairwise(material.tubes))
    if not is_nested or material.dimensionality > 1:
        bundles = "a bundle" if copies == 1 else in_words(copies, "bundle")
        return f"{bundles} of {listed([*dict.fromkeys(walls)])} {noun}s"
    noun = f"{'@'.join(walls)} {_WALLS.get(len(walls), 'multi-walled ')}{noun}"
    if copies > 1:
        return in_words(copies, noun)
    return indefinite(noun if material.dimensionality else f"{max(material.extents) / 10:.1f} nm long {noun}")
