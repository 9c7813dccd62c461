"""The built-in examples. `assets/make_examples.py` writes their files and pictures."""

from dataclasses import dataclass
from importlib.resources import files

from cloud_comp import InputError

from ..jobs.store import Source


@dataclass(frozen=True)
class Example:
    title: str
    caption: str


EXAMPLES = {
    "si-gaas": Example("Si | GaAs", "Epitaxial junction"),
    "si-silica": Example("Si | a-SiO₂", "Crystal and oxide"),
    "si-amorphous": Example("c-Si | a-Si", "Crystal and glass"),
    "gate-all-around": Example("Gate-all-around", "Si, SiO₂, HfO₂ wire"),
    "vacancy": Example("Vacancy in Si", "A point defect"),
    "porous": Example("Porous Si", "Channel and cavity"),
    "particle": Example("Gold particle", "Facets and vertices"),
    "sintering": Example("Sinter and melt", "A trajectory"),
}


def example_source(key: str) -> Source:
    if key not in EXAMPLES:
        raise InputError(f"There is no example {key!r}; the examples are {', '.join(EXAMPLES)}.")
    return Source(f"{key}.xyz", files("cloud_comp.assets").joinpath(f"data/{key}.xyz.gz").read_bytes())
