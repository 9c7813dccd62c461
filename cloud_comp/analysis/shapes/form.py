"""Find what refines a material's shape: the walls of a nanotube, the edges of a ribbon, or a particle's motif."""

from dataclasses import dataclass

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.shapes.motif import find_motif
from cloud_comp.analysis.shapes.sheets import SheetStack
from cloud_comp.analysis.shapes.tubes import find_tubes, ribbon_edges
from cloud_comp.result import Lattice, Tube


@dataclass(frozen=True)
class Form:
    """The details of a nanotube, a ribbon or a particle. At most one of them is set."""

    tubes: tuple[Tube, ...]  # the walls, narrowest first
    edges: str | None  # zigzag or armchair
    motif: str | None  # such as icosahedron or cube


def find_form(
    system: System,
    bonding: Bonding,
    host: Body,
    *,
    shape: str,
    stack: SheetStack | None,
    lattice: Lattice | None,
    n_grains: int,
) -> Form:
    """Return a material's nanotube walls, ribbon edges or particle motif, whichever applies.

    `host` is the material without its guests, `shape` is its shape label, and `stack` holds its flat sheets, if any.
    """
    if stack is not None:
        has_edges = shape == "ribbon" and n_grains < 2
        return Form((), ribbon_edges(system, bonding, host) if has_edges else None, None)
    is_particle = host.dimensionality == 0 and not host.scattered and not bonding.honeycomb[host.atoms].any()
    motif = find_motif(system, host, lattice, n_grains) if is_particle else None
    return Form(find_tubes(system, bonding, host, shape == "hollow_wire"), None, motif)
