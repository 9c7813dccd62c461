"""How a crystal ends at each face: its outermost plane, its adatoms, and the layers between a slab's faces."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.defects.points.surface_vacancies import EMPTY
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.miller import plane_net
from cloud_comp.analysis.lattice.model import WHOLE_STEP
from cloud_comp.analysis.surfaces.reconstruction import find_reconstruction
from cloud_comp.core.arrays import Bools, Floats, Ints, counts_within, find_in
from cloud_comp.core.formulas import write_formula
from cloud_comp.result import Facet

PLANE_DEPTH = 0.5  # Å; rumpling and heat part the atoms of one plane by less
SPARSE = 0.3  # atoms in a surface cell; fewer make no plane
HALF_LAYER = 0.45  # atoms in a surface cell from which lone atoms are a layer, and no adatoms
LARGEST_GROUP = 4  # adatoms side by side; more make an island
ROW = 5.5  # Å; an atom and its own images make a row if they are closer
RAISED = 1.0  # Å over a particle's face
SIMPLE_FORMULA, FORMULA_SLACK = 12, 0.04  # most atoms in a plane's formula, and the share by which it may miss
LAYER_GAP, LAYER_BLUR = 0.35, 0.3  # Å: the least gap between two atomic layers, and the most spread within one
OVERFULL = 1.75  # atoms in an outer plane over those in the fullest within, from which it is two
EXPOSED_IN_CELL = 3  # atoms that face vacuum in a typical surface cell; it stands in where the cell is unknown
TOP_SHARE = 0.25  # of the atoms of a particle's face, which its outermost plane holds at least


@dataclass(frozen=True)
class Faces:
    facets: tuple[Facet, ...]
    outermost: tuple[Ints, ...]  # the atoms of each one's outermost plane; a glass has none
    atomic_layers: int | None


def describe_faces(
    system: System,
    host: Body,
    facets: tuple[Facet, ...],
    crystal_of: Callable[[Ints], Crystal | None],
    is_atomic: bool,
    dopant: Bools,
) -> Faces:
    """`host` is a material less what lies on it. Only a crystal that `is_atomic`, not molecular, has a termination."""
    described, outermost, layers = [], [], None
    for facet in facets:
        atoms = np.array(facet.atoms)
        crystal, atoms = crystal_of(atoms), atoms[find_in(host.atoms, atoms)[1]]
        normal, plane, adatoms, reconstruction = np.array(facet.normal), atoms, atoms[:0], None
        is_clear = True
        if host.dimensionality == 2 and np.abs(host.periods @ normal).max() < PLANE_DEPTH and len(atoms):
            net = _surface_net(host, crystal, facet) if is_atomic else None
            cells = facet.area / np.linalg.norm(np.cross(*net)) if net is not None else len(atoms) / EXPOSED_IN_CELL
            heights = host.positions @ normal
            if net is not None and len(lone := _lone_atoms(system, host, atoms, net, normal)) < HALF_LAYER * cells:
                adatoms = lone[~dopant[lone]]  # a large dopant stands out of its layer
            # On a sheet, an adatom may be all that the face has.
            candidates = np.setdiff1d(atoms if len(adatoms) < len(atoms) else host.atoms, adatoms)
            level = _top_level(heights[np.isin(host.atoms, candidates)], SPARSE * cells)
            plane = np.setdiff1d(host.atoms[np.abs(heights - level) < PLANE_DEPTH], adatoms)
            if net is not None and len(plane):
                rows = find_in(host.atoms, plane)[0]
                plane = host.atoms[_parted(rows, heights, system.numbers[host.atoms])[-1]]
                reconstruction = find_reconstruction(system, host, plane, candidates, net, normal)
                area = float(np.linalg.norm(np.cross(*host.periods)))
                layers = layers or _count_layers(heights, system.numbers[host.atoms], area, net)
            is_clear = not _is_cut_through(system, host, plane, heights)
        elif is_atomic and len(atoms):
            plane, adatoms = _finite_face(system, host, atoms, normal)
        termination = _simplest_formula(system.numbers[plane[~dopant[plane]]]) if is_atomic and is_clear else None
        described.append(
            replace(facet, termination=termination, reconstruction=reconstruction, adatoms=tuple(adatoms.tolist()))
        )
        outermost.append(plane if is_atomic else plane[:0])
    return Faces(tuple(described), tuple(outermost), layers)


def _surface_net(host: Body, crystal: Crystal | None, facet: Facet) -> Floats | None:
    """The bulk's two translations in the face, made to fit the slab's periods exactly."""
    if crystal is None or facet.hkl is None:
        return None
    steps = host.periods @ np.linalg.pinv(plane_net(crystal, facet.hkl))
    if np.abs(steps - np.rint(steps)).max() > WHOLE_STEP or not np.rint(np.linalg.det(np.rint(steps))):
        return None
    return np.linalg.solve(np.rint(steps), host.periods)


def _top_level(heights: Floats, fewest: float) -> float:
    """The height of the highest plane of at least `fewest` atoms."""
    depths = np.sort(-heights)
    counts = counts_within(depths, PLANE_DEPTH)
    first = int(np.argmax(counts >= fewest))
    return -float(np.median(depths[first : first + counts[first]]))


def _parted(rows: Ints, heights: Floats, numbers: Ints) -> list[Ints]:
    """An outer plane, or from below the two of unlike elements that relaxation has all but pressed into one."""
    planes = sorted((rows[numbers[rows] == each] for each in np.unique(numbers[rows])), key=lambda p: heights[p].mean())
    if len(planes) != 2 or heights[planes[1]].mean() - heights[planes[0]].mean() < LAYER_GAP / 2:
        return [rows]
    within = (heights > heights.min() + RAISED) & (heights < heights.max() - RAISED)
    fullest = counts_within(np.sort(heights[within]), PLANE_DEPTH).max(initial=0)
    return planes if np.isin(numbers[rows], numbers[within]).all() and len(rows) > OVERFULL * fullest else [rows]


def _is_cut_through(system: System, host: Body, plane: Ints, heights: Floats) -> bool:
    """Whether much of one element of a mixed plane lies just below its limit, so that its formula is chance."""
    inside, numbers = np.isin(host.atoms, plane), system.numbers[host.atoms]
    elements = np.unique(numbers[inside])
    for own in (numbers == number for number in elements if len(elements) > 1):
        below = heights[own & inside].min() - heights[own & ~inside]
        if np.count_nonzero((below > 0) & (below < LAYER_GAP)) > FORMULA_SLACK * len(plane) + 1:
            return True
    return False


def _lone_atoms(system: System, host: Body, atoms: Ints, net: Floats, normal: Floats) -> Ints:
    """Those that stand on the face with few fellows on the sites around them."""
    steps, neighbours = np.vstack([net, -net]), system.neighbours
    bonds = neighbours.bonded[atoms] & find_in(host.atoms, neighbours.index[atoms])[1]
    bond = np.median(np.where(bonds, neighbours.distance[atoms], np.inf).min(axis=1))
    rise = bonds * (neighbours.vector[atoms] @ normal)
    targets = system.positions[atoms, None] + steps
    found, vector, distance = system.tree.nearest(targets.reshape(-1, 3))
    lands = ((distance < EMPTY * bond) & find_in(host.atoms, found)[1]).reshape(-1, 4)
    lands &= (found.reshape(-1, 4) != atoms[:, None]) | (np.linalg.norm(steps, axis=1) < ROW)
    lone = (lands.sum(axis=1) <= 2) & (rise.max(axis=1) < PLANE_DEPTH) & (rise.min(axis=1) < -PLANE_DEPTH)
    if not lone.any():
        return atoms[:0]
    first, side = np.nonzero(lands[lone])
    found, ends = found.reshape(-1, 4)[lone][first, side], (targets + vector.reshape(-1, 4, 3))[lone][first, side]
    second, among = find_in(atoms[lone], found)
    shift = system.box.cells_in(ends - system.positions[found])
    groups = connect(int(lone.sum()), first[among], second[among], shift[among])
    apart = (groups.rank == 0) & (np.bincount(groups.label) <= LARGEST_GROUP)
    apart[groups.label[first[~among]]] = False
    return atoms[lone][apart[groups.label]]


def _finite_face(system: System, host: Body, atoms: Ints, normal: Floats) -> tuple[Ints, Ints]:
    """The outermost plane of a particle's or a wire's face, and the atoms that stand on it and on nothing else."""
    index, bonded = system.neighbours.index, system.neighbours.bonded

    def own(rows: Ints) -> Bools:
        return bonded[rows] & find_in(host.atoms, index[rows])[1]

    above = np.setdiff1d(index[atoms][own(atoms) & (system.neighbours.vector[atoms] @ normal > RAISED)], atoms)
    held, on_face = own(above), find_in(atoms, index[above])[1]
    stands = (held <= on_face).all(axis=1) & (held.sum(axis=1) >= 3)
    heights = host.positions[find_in(host.atoms, atoms)[0]] @ normal
    return atoms[heights > _top_level(heights, TOP_SHARE * len(atoms)) - PLANE_DEPTH], above[stands]


def _simplest_formula(numbers: Ints) -> str | None:
    """A vacancy does not turn SrO into Sr16O15."""
    elements, counts = np.unique(numbers, return_counts=True)
    for size in range(1, SIMPLE_FORMULA + 1) if len(numbers) else ():
        whole = np.rint(size * counts / len(numbers))
        if whole.sum() == size and np.abs(whole / size - counts / len(numbers)).max() < FORMULA_SLACK:
            return write_formula(dict(zip(elements[whole > 0].tolist(), whole[whole > 0].tolist(), strict=True)))
    return None


def _count_layers(heights: Floats, numbers: Ints, area: float, net: Floats) -> int | None:
    """A plane that is half full or more counts, and the two halves of a buckled one count once."""
    order = np.argsort(heights)
    gaps = np.diff(heights[order])
    planes: list[Ints] = [*np.split(order, np.flatnonzero(gaps > LAYER_GAP) + 1)]
    if max(heights[plane].std() for plane in planes) > LAYER_BLUR:
        return None
    # Relaxation buckles an outer plane by less than half of the least gap within.
    within = np.diff([heights[plane].mean() for plane in planes])[len(planes) // 3 : -len(planes) // 3]
    if len(within) > 1:
        planes = [*np.split(order, np.flatnonzero(gaps > max(LAYER_GAP, within.min() / 2)) + 1)]
        planes[:1] = _parted(planes[0], heights, numbers)
        planes[-1:] = _parted(planes[-1], heights, numbers)
    fill = np.minimum(np.array([len(plane) for plane in planes]) * np.linalg.norm(np.cross(*net)) / area, 1)
    return sum(int(half.sum() + 1 - HALF_LAYER) for half in np.split(fill, [fill.argmax()]))
