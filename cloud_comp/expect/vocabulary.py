"""The words that name a phase or a shape. Any other is a slip of the pen, not a mismatch."""

from difflib import get_close_matches

from cloud_comp.analysis.phase.catalogue.types import shipped_types
from cloud_comp.analysis.phase.classifier.classes import NAMES
from cloud_comp.errors import InputError

DIMENSIONALITIES = ("particle", "wire", "slab", "bulk")  # the plain word for each, from 0 to 3
SHAPES = frozenset(
    (
        *DIMENSIONALITIES,
        *("sphere", "spheroid", "nanoparticle", "nanorod", "disk", "hollow_sphere", "porous_particle", "gas"),
        *("nanowire", "ribbon", "hollow_wire", "flat_plate", "perforated_slab", "bridged_slabs"),
        *("compact_bulk", "layered_bulk", "porous_bulk", "tunneled_bulk", "bicontinuous", "foam"),
    )
)
ANY_CRYSTAL = ("crystal", "crystalline")
SYNONYMS = {"liquid": "amorphous", "glass": "amorphous", "sphalerite": "zincblende", "halite": "rocksalt"}


def phase_words(name: str, aflow: str | None = None) -> set[str]:
    """Every word that stands for one phase."""
    return {word.lower() for word in (name, aflow, *name.split("_")) if word}


PHASES = frozenset((*ANY_CRYSTAL, *SYNONYMS)).union(
    *map(phase_words, NAMES), *(phase_words(entry.name, entry.aflow) for entry in shipped_types())
)


def require_known(word: str, known: frozenset[str], wanted: str) -> None:
    if word not in known:
        nearest = get_close_matches(word[:80], known, n=1, cutoff=0)[0]
        raise InputError(f"{word!r} is not {wanted}; the nearest valid word is {nearest!r}.")
