"""Every parameter once: default, range, unit and help. The command line, the form and the docs derive from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from cloud_comp.errors import InputError


@dataclass(frozen=True)
class Spec:
    """What a parameter may be. A default of None means that the value is chosen from the structure."""

    default: float | None
    low: float
    high: float
    unit: str
    help: str
    integer: bool = False
    choices: tuple[int, ...] = ()

    def checked(self, name: str, value: Any) -> float | None:
        if value is None and self.default is None:
            return None
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{name} must be a number, not {value!r}.")
        number = float(value)
        if self.choices and number not in self.choices:
            raise InputError(f"{name} must be one of {', '.join(map(str, self.choices))}, not {value}.")
        if not self.low <= number <= self.high:
            limits = f"{self.low:g} and {self.high:g} {self.unit}".strip()
            raise InputError(f"{name} must be between {limits}, not {value}.")
        if self.integer and not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value}.")
        return int(number) if self.integer else number


def _parameter(default: float | None, low: float, high: float, unit: str, help: str, **options: Any) -> Any:
    spec = Spec(default, low, high, unit, help, **options)
    return field(default=spec.default, metadata={"spec": spec})


@dataclass(frozen=True)
class Parameters:
    """The checked settings of one analysis."""

    sigma: float = _parameter(1.5, 0.5, 3.0, "Å", "Width of each atom's Gaussian.")
    spacing: float | None = _parameter(None, 0.1, 0.5, "Å", "Grid spacing; automatic (at most 0.4 sigma) if not set.")
    element_threshold: float = _parameter(0.3, 0.2, 0.5, "", "Density above which an element counts as present.")
    vacuum_threshold: float = _parameter(0.5, 0.3, 0.7, "", "Vacuum density above which a voxel is empty.")
    connectivity: int = _parameter(
        6, 6, 26, "", "Neighbouring voxels that join a vacuum region.", integer=True, choices=(6, 18, 26)
    )
    gap_threshold: float = _parameter(4.0, 2.0, 8.0, "Å", "Widest gap between atoms that still holds a body together.")
    classify_radius: float = _parameter(3.0, 2.0, 5.0, "Å", "Reach of the surface and interface roles; 2 is one layer.")
    min_component_volume: float = _parameter(10.0, 0.0, 1e6, "Å³", "Smallest pore that is reported.")
    max_voxels: int = _parameter(400_000_000, 1000, 2_000_000_000, "", "Most voxels in the grid.", integer=True)
    stable_thickness: float = _parameter(2.0, 1.0, 4.0, "Å", "Depth that a region needs to be a material of its own.")
    split_evidence: float = _parameter(1.0, 0.2, 5.0, "", "Evidence needed to tell two compositions apart.")
    min_region_voxels: int = _parameter(4, 1, 1_000_000, "", "Fewest voxels in a vacuum region.", integer=True)
    phase_split_fraction: float = _parameter(0.2, 0.1, 0.4, "", "Share of votes at which a second phase needs no core.")
    phase_split_min_votes: int = _parameter(10, 1, 1_000_000, "", "Fewest atoms that vote for a phase.", integer=True)
    phase_split_confidence: float = _parameter(0.6, 0.5, 0.8, "", "Mean confidence that a second phase needs.")
    density_radius: float = _parameter(4.0, 3.0, 5.0, "Å", "Radius within which local density counts neighbours.")
    density_tolerance: float = _parameter(0.15, 0.05, 0.3, "", "Relative change in local density that flags an atom.")
    probe_radius: float = _parameter(1.3, 0.0, 5.0, "Å", "Radius of the probe that explores pores.")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "Parameters":
        """Check user-given values against their ranges."""
        for name in options:
            if name not in SPECS:
                raise InputError(f"There is no parameter {name!r}; the parameters are {', '.join(SPECS)}.")
        values: dict[str, Any] = {name: SPECS[name].checked(name, value) for name, value in options.items()}
        return cls(**values)


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Parameters)}
