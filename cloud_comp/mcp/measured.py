"""The answer of the tool `measure`. It holds no curves and nothing for each atom, and its lists are cut short."""

from typing import Any

from pydantic import BaseModel, Field

from cloud_comp.mcp.answers import MOST_LISTED
from cloud_comp.measurements.results import Measurements
from cloud_comp.result import plain

_DIGITS = 5  # significant
_DECIMALS = 5  # less is rounding error


class Spread(BaseModel):
    mean: float
    std: float
    count: int


class MeasuredMaterial(BaseModel):
    id: int
    formula: str
    region: str = Field(description="What was measured: its interior, or the whole of it if it has none")
    n_atoms: int = Field(description="In that region")
    density: float | None = Field(description="g/cm³")
    bonds: dict[str, Spread] = Field(description=f"Lengths in Å; the {MOST_LISTED} commonest")
    angles: dict[str, Spread] = Field(
        description=f"Degrees, with the centre in the middle; the {MOST_LISTED} commonest"
    )
    coordination: dict[str, dict[str, float]] = Field(description="Mean number of bonds, by centre and neighbour")
    qn: dict[str, dict[str, float]] | None = Field(description="Share of tetrahedra, by their bridging corners")
    rings: dict[str, float] | None = Field(description="Primitive rings for each network former, by size")
    strain: list[list[float]] | None = Field(description="Cartesian; without a reference, only a cubic cell's shear")


class MeasuredInterface(BaseModel):
    between: list[int] = Field(description="The ids of its two materials")
    area: float = Field(description="Å²")
    width: float | None = Field(description="Å from 10 to 90% of the step in composition, less roughness")
    roughness: float | None = Field(description="Å, root mean square height")
    suboxides: dict[str, float] | None = Field(description="Si or Ge atoms per cm², by their oxygen neighbours")
    dangling_bonds: float | None = Field(description="Per cm²")


class Measured(BaseModel):
    n_materials: int
    n_interfaces: int
    materials: list[MeasuredMaterial] = Field(description=f"The largest {MOST_LISTED}")
    interfaces: list[MeasuredInterface] = Field(description=f"The largest {MOST_LISTED}")


def measured(measurements: Measurements) -> Measured:
    """Return the single figures of the largest materials and interfaces."""
    materials = plain(sorted(measurements.materials, key=lambda each: -each.n_atoms)[:MOST_LISTED])
    interfaces = plain(sorted(measurements.interfaces, key=lambda each: -each.area)[:MOST_LISTED])
    for material in materials:
        for key in ("bonds", "angles"):
            material[key] = dict(sorted(material[key].items(), key=lambda item: -item[1]["count"])[:MOST_LISTED])
    return Measured(
        n_materials=len(measurements.materials),
        n_interfaces=len(measurements.interfaces),
        materials=_rounded(materials),
        interfaces=_rounded(interfaces),
    )


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return float(f"{round(value, _DECIMALS):.{_DIGITS}g}") + 0.0 if isinstance(value, float) else value
