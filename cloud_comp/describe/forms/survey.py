"""Which of the forms a material takes."""

from dataclasses import dataclass

from cloud_comp.chemistry.molecules import Units
from cloud_comp.describe.forms.motif import find_motif
from cloud_comp.describe.forms.sheets import Stack
from cloud_comp.describe.forms.tubes import find_tubes, ribbon_edges
from cloud_comp.geometry.partition import Body
from cloud_comp.geometry.system import System
from cloud_comp.result import Lattice, Tube


@dataclass(frozen=True)
class Form:
    tubes: tuple[Tube, ...]
    edges: str | None
    motif: str | None


def find_form(
    system: System, units: Units, host: Body, shape: str, stack: Stack | None, lattice: Lattice | None, n_grains: int
) -> Form:
    """`host` is a material less its guests."""
    if stack is not None:
        has_edges = shape == "ribbon" and n_grains < 2
        return Form((), ribbon_edges(system, units, host) if has_edges else None, None)
    is_particle = host.dimensionality == 0 and not host.scattered and not units.honeycomb[host.atoms].any()
    motif = find_motif(system, host, lattice, n_grains) if is_particle else None
    return Form(find_tubes(system, units, host, shape == "hollow_wire"), None, motif)
