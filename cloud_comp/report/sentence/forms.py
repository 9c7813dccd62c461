"""Bodies that go by the name of their form, and not by their size: "bilayer graphene", "a (6,5) carbon nanotube"."""

from itertools import pairwise

from cloud_comp.report.details import tube_name
from cloud_comp.report.phrase import Phrase, Text, formula, refer, spaced
from cloud_comp.report.sentence.names import name_of, polytype, stack_name
from cloud_comp.report.words import in_words, indefinite, listed, number_word
from cloud_comp.result import Layers, Material

MAX_COUNTED_SHEETS = 10  # a thicker stack is a slab of the bulk
MIN_NESTED_STEP = 5.0  # Å in diameter, from a tube's wall to the next around it
FIVE_FOLD = {"icosahedron": 20, "decahedron": 5}  # the motifs with five-fold axes, and their twinned segments
MAX_LISTED_TWISTS = 3  # different angles; of more, the range is given
MAX_SMALL_TWIST = 2.0  # degrees; below this, near the magic angles, the hundredths of a twist matter
_TUBE_NAMES = {"C": "carbon", "BN": "boron nitride"}
_WALLS = {1: "", 2: "double-walled", 3: "triple-walled"}
_PREFIXES = {1: "mono", 2: "bi", 3: "tri"}


def form_words(material: Material, copies: int = 1) -> Phrase:
    """Describe a nanotube or a few sheets. Any other body goes by its size, and gets an empty phrase."""
    if material.tubes and all(tube.indices for tube in material.tubes):
        return _tubes(material, copies)
    layers = material.layers
    if layers is None or material.dimensionality != 2 or layers.count > MAX_COUNTED_SHEETS:
        return Phrase()
    perforated = "perforated" if material.shape == "perforated_slab" else ""
    if layers.count == 1 or copies > 1:
        noun = spaced(perforated, _sheet_count(layers.count), "" if layers.count in _PREFIXES else "stack")
        return spaced(indefinite(noun) if copies == 1 else in_words(copies, noun), "of", sheet_name(material))
    return spaced(perforated, sheet_name(material, counted=True))


def sheet_name(material: Material, *, counted: bool = False) -> Phrase:
    """Return the name with how its sheets lie: "graphene twisted by 21.8°", or "bilayer MoS2 in 3R stacking"."""
    layers = material.layers
    if layers is None:
        return name_of(material)
    is_thin = layers.count <= MAX_COUNTED_SHEETS and material.dimensionality < 3
    has_own_stacking = is_thin and layers.stacking and layers.stacking != polytype(material)
    stacking = _twists(layers) or (f"in {layers.stacking} stacking" if has_own_stacking else "")
    is_counted = counted and layers.count > 1
    name = stack_name(material, is_thin=is_thin, is_restacked=bool(stacking), is_counted=is_counted)
    return spaced(_sheet_count(layers.count) if is_counted else "", name, stacking)


def _sheet_count(count: int) -> str:
    return f"{_PREFIXES[count]}layer" if count in _PREFIXES else f"{number_word(count)}-layer"


def _twists(layers: Layers) -> str:
    """Return "twisted by 21.8° at one gap", or nothing if the sheets are aligned."""
    twists = [twist for twist in layers.twists if twist]
    angles = list(dict.fromkeys(map(degrees, twists)))
    if not angles:
        return ""
    if len(angles) > MAX_LISTED_TWISTS:
        return f"twisted by {degrees(min(twists))} to {degrees(max(twists))}"
    if len(angles) > 1 or len(layers.twists) == 1:
        return f"twisted by {listed(angles)}"
    where = "each gap" if len(twists) == len(layers.twists) else in_words(len(twists), "gap")
    return f"twisted by {angles[0]} at {where}"


def degrees(angle: float) -> str:
    return f"{angle:.{2 if 0 < angle < MAX_SMALL_TWIST else 1}f}°"


def _tubes(material: Material, copies: int) -> Phrase:
    """Describe tubes that lie inside each other as one with several walls, and any others as a bundle."""
    walls = [tube_name(vars(tube)) for tube in material.tubes]
    substance: Text = _TUBE_NAMES.get(material.formula) or formula(material.formula)
    is_nested = all(outer.diameter - inner.diameter > MIN_NESTED_STEP for inner, outer in pairwise(material.tubes))
    if not is_nested or material.dimensionality > 1:
        bundles = "a bundle" if copies == 1 else in_words(copies, "bundle")
        return spaced(bundles, "of", listed([*dict.fromkeys(walls)]), refer(substance + " nanotubes", "tube"))
    noun = spaced("@".join(walls), _WALLS.get(len(walls), "multi-walled"), refer(substance + " nanotube", "tube"))
    if copies > 1:
        return in_words(copies, noun)
    return indefinite(noun if material.dimensionality else f"{max(material.extents) / 10:.1f} nm long " + noun)
