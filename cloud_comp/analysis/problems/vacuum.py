"""Tests a slab, a wire or a particle against its own periodic images, and a slab for a dipole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_atoms
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.problems.oxidation import Ions
from cloud_comp.analysis.problems.substance import Substance, problem
from cloud_comp.analysis.validation.draft import Atoms
from cloud_comp.core.arrays import Floats
from cloud_comp.core.box import Box
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.result import Material, Problem

MIN_VACUUM = 6.0  # Å between nuclei; across less, the electron densities of the two faces overlap
USUAL_VACUUM = "10 Å or more"
MIN_EMPTY_GAP = 3.3  # Å between planes of nuclei; the van der Waals gaps of layered compounds are narrower
MIN_SHEET_GAP = 4.2  # Å; that of graphite, in a functional without dispersion, is narrower
MIN_GAP_OVER_BOND = 1.15  # a narrower gap is the spacing of a crystal's planes
MIN_SLAB_THICKNESS = 5.5  # Å between nuclei; one sheet of a layered compound is mostly thinner
MAX_FACE_DEPTH = 0.5  # Å from the outermost atom
MAX_SURFACE_CHARGE = 0.015  # e/Å², or 0.24 C/m²; KI (111), among the least of polar faces, has 0.023
MAX_NET_CHARGE = 0.25  # of a face's charge; a slab with more has no dipole that is independent of the origin


@dataclass(frozen=True)
class Gap:
    """The widest empty layer that is parallel to a face of the box."""

    axis: int
    width: float  # between nuclei
    heights: Floats  # (n_atoms,) over the atom that bounds it from above


def widest_gap(system: System) -> Gap:
    fractional = system.box.fractional(system.positions)
    widths, levels = empty_layers(fractional, system.box)
    axis = int(widths.argmax())
    return Gap(axis, float(widths[axis]), (fractional[:, axis] - levels[axis]) % 1 * system.box.heights[axis])


def empty_layers(fractional: Floats, box: Box) -> tuple[Floats, Floats]:
    """Return, for each axis, the width of the widest empty layer, and the fractional level at which it ends."""
    levels = np.sort(fractional, axis=0)
    widths = np.diff(levels, axis=0, prepend=levels[-1:] - 1)
    return widths.max(axis=0) * box.heights, levels[widths.argmax(axis=0), np.arange(3)]


def thin_vacuum_problems(materials: Sequence[Material], atoms: Atoms, gap: Gap) -> Iterator[Problem]:
    """Yield a warning if a body is apart from its periodic image, but by too little."""
    dimensionality, periodic = max(each.dimensionality for each in materials), atoms.system.box.periodic
    if dimensionality < 2:
        if dimensionality < sum(periodic) and len(materials) == 1 and materials[0].shape != "gas":
            yield from _near_images(materials[0], atoms)
        return
    if not periodic[gap.axis] or not MIN_EMPTY_GAP < gap.width < MIN_VACUUM or all(map(is_fluid, materials)):
        return
    thickness = gap.heights.max()
    faces = np.flatnonzero((gap.heights < MAX_FACE_DEPTH) | (gap.heights > thickness - MAX_FACE_DEPTH))
    is_empty = gap.width > MIN_GAP_OVER_BOND * np.median(atoms.system.neighbours.distance[faces, 0])
    is_only_gap = np.diff(np.sort(gap.heights)).max(initial=0) < gap.width / MIN_GAP_OVER_BOND
    is_slab = thickness > MIN_SLAB_THICKNESS and not any(each.molecules for each in materials)
    if is_empty and is_only_gap and (is_slab or gap.width > MIN_SHEET_GAP):
        yield problem("thin_vacuum", _too_near("slab", gap.width), faces, is_error=False)


def _near_images(material: Material, atoms: Atoms) -> Iterator[Problem]:
    """Yield a warning for the atoms of a wire or a particle that have one of its images among their neighbours."""
    system, neighbours = atoms.system, atoms.system.neighbours
    pieces, outer = connect_atoms(system, neighbours.touching), np.flatnonzero(~atoms.bulk)
    row, slot = np.nonzero((neighbours.distance[outer] < MIN_VACUUM) & ~neighbours.touching[outer])
    first = outer[row]
    second = neighbours.index[first, slot]
    whole = system.positions + pieces.image @ system.box.matrix
    shifts = whole[first] + neighbours.vector[first, slot] - whole[second]
    main = int(np.bincount(pieces.label).argmax())
    if len(periods := pieces.translations(main, system.box.matrix)):
        shifts -= shifts @ np.linalg.pinv(periods) @ periods
    across = (np.linalg.norm(shifts, axis=1) > 1) & (pieces.label[first] == main) & (pieces.label[second] == main)
    if across.any():
        noun = "wire" if material.dimensionality else "molecule" if material.molecules else "particle"
        width = float(neighbours.distance[first, slot][across].min())
        yield problem("thin_vacuum", _too_near(noun, width), first[across], is_error=False)


def _too_near(noun: str, width: float) -> str:
    return f"The {noun} is only {width:.1f} Å from its periodic image, where {USUAL_VACUUM} is usual."


def polar_slab_problems(substance: Substance, ions: Ions, gap: Gap) -> Iterator[Problem]:
    """Yield a warning if a free slab's formal charges have a dipole that grows with its thickness (Tasker's type 3)."""
    slab, box = substance.materials[0], substance.atoms.system.box
    is_free = slab.dimensionality == 2 and not slab.interfaces and len(substance.materials) == 1
    if not is_free or not ions.states or not slab.lattice or slab.lattice.is_sheet or slab.layers or slab.molecules:
        return
    states = np.zeros(len(SYMBOLS))
    states[list(ions.states)] = list(ions.states.values())
    charges, heights = states[substance.numbers], gap.heights[substance.host]
    thickness, area = float(np.ptp(heights)), box.volume / box.heights[gap.axis]
    if thickness < MIN_SLAB_THICKNESS:
        return
    face_charge = abs(charges @ (heights - heights.mean())) / thickness
    n_covering = sum(each.count for each in slab.guests if each.kind in ("adsorbate", "cap"))
    is_neutral = abs(charges.sum()) <= MAX_NET_CHARGE * face_charge
    if is_neutral and face_charge - n_covering > MAX_SURFACE_CHARGE * area:  # each adsorbate may bring a charge
        faces = (heights < heights.min() + MAX_FACE_DEPTH) | (heights > heights.max() - MAX_FACE_DEPTH)
        sentence = (
            f"The {substance.name} slab is polar: its formal charges give a dipole of "
            f"{face_charge * thickness / area:.2f} e/Å, as of ±{100 * face_charge / area:.1f} e/nm² on its faces, "
            "where a stable slab has none."
        )
        yield problem("polar_slab", sentence, substance.host[faces], is_error=False)
