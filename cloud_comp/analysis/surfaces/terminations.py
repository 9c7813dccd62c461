"""Find how a crystal ends at each facet (termination, adatoms, reconstruction), and count a slab's atomic layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.defects.points.surface_vacancies import MIN_EMPTY_SITE_CLEARANCE
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.miller import plane_net
from cloud_comp.analysis.lattice.model import MAX_STEP_ERROR
from cloud_comp.analysis.surfaces.reconstruction import find_reconstruction
from cloud_comp.core.arrays import Bools, Floats, Ints, counts_within, find_in
from cloud_comp.core.formulas import write_formula
from cloud_comp.result import Facet

MAX_PLANE_DEPTH = 0.5  # Å; rumpling and thermal motion separate the atoms of one plane by less
MIN_PLANE_COVERAGE = 0.3  # atoms per surface cell; fewer make no plane
MIN_LAYER_COVERAGE = 0.45  # atoms per surface cell from which isolated atoms are a layer, and not adatoms
MAX_ADATOM_GROUP = 4  # adatoms side by side; more make an island
MAX_ROW_SPACING = 5.5  # Å; an atom and its own periodic images make a row if they are closer
MIN_LAYER_RISE = 1.0  # Å; an atom this far above or below a face is in another layer
MAX_PLANE_FORMULA_ATOMS = 12  # in the formula of a plane
MAX_TERMINATION_ERROR = 0.04  # by which an element's atomic fraction in that formula may miss the counted one
MIN_LAYER_GAP = 0.35  # Å between two atomic layers
MAX_LAYER_SPREAD = 0.3  # Å rms of the heights within one atomic layer
MAX_OUTER_PLANE_RATIO = 1.75  # atoms in an outer plane over those in the fullest inner one; more are two planes
EXPOSED_ATOMS_PER_CELL = 3  # atoms that face vacuum in a typical surface cell; used where the cell is unknown
MIN_TOP_PLANE_FRACTION = 0.25  # of the atoms of a particle's facet that lie in its outermost plane


@dataclass(frozen=True)
class Faces:
    """A material's facets, with their terminations, reconstructions and adatoms filled in."""

    facets: tuple[Facet, ...]
    outermost: tuple[Ints, ...]  # the atoms of each facet's outermost plane; a glass has none
    atomic_layers: int | None  # between the two faces of a slab


def describe_faces(
    system: System,
    host: Body,
    facets: tuple[Facet, ...],
    *,
    crystal_of: Callable[[Ints], Crystal | None],
    is_atomic: bool,
    dopant: Bools,
) -> Faces:
    """Find the termination, reconstruction and adatoms of each facet, and the number of layers of a slab.

    `host` is a material without its adsorbates, and `dopant` is (n_atoms,). Only a crystal that `is_atomic`, not a
    molecular one or a glass, has a termination.
    """
    described, outermost, n_layers = [], [], None
    for facet in facets:
        atoms = np.array(facet.atoms)
        crystal, atoms = crystal_of(atoms), atoms[find_in(host.atoms, atoms)[1]]
        normal, plane, adatoms, reconstruction = np.array(facet.normal), atoms, atoms[:0], None
        is_distinct = True
        is_slab_face = host.dimensionality == 2 and np.abs(host.periods @ normal).max() < MAX_PLANE_DEPTH
        if is_slab_face and len(atoms):
            net = _surface_net(host, crystal, facet) if is_atomic else None
            n_cells = facet.area / _cell_area(net) if net is not None else len(atoms) / EXPOSED_ATOMS_PER_CELL
            heights = host.positions @ normal
            if net is not None:
                isolated = _isolated_atoms(system, host, atoms, net, normal)
                if len(isolated) < MIN_LAYER_COVERAGE * n_cells:
                    adatoms = isolated[~dopant[isolated]]  # a large dopant stands out of its layer
            # On a sheet, an adatom may be the only atom of the facet.
            candidates = np.setdiff1d(atoms if len(adatoms) < len(atoms) else host.atoms, adatoms)
            top = _top_plane_height(heights[np.isin(host.atoms, candidates)], MIN_PLANE_COVERAGE * n_cells)
            plane = np.setdiff1d(host.atoms[np.abs(heights - top) < MAX_PLANE_DEPTH], adatoms)
            if net is not None and len(plane):
                rows, numbers = find_in(host.atoms, plane)[0], system.numbers[host.atoms]
                plane = host.atoms[_split_merged_planes(rows, heights, numbers)[-1]]
                reconstruction = find_reconstruction(system, host, plane, candidates, net=net, normal=normal)
                n_layers = n_layers or _count_layers(heights, numbers, _cell_area(host.periods), net)
            is_distinct = not _cuts_through_layer(system, host, plane, heights)
        elif is_atomic and len(atoms):
            plane, adatoms = _finite_facet_top(system, host, atoms, normal)
        termination = _simplest_formula(system.numbers[plane[~dopant[plane]]]) if is_atomic and is_distinct else None
        described.append(
            replace(facet, termination=termination, reconstruction=reconstruction, adatoms=tuple(adatoms.tolist()))
        )
        outermost.append(plane if is_atomic else plane[:0])
    return Faces(tuple(described), tuple(outermost), n_layers)


def _cell_area(vectors: Floats) -> float:
    """Return the area that two vectors (2, 3) span."""
    return float(np.linalg.norm(np.cross(vectors[0], vectors[1])))


def _surface_net(host: Body, crystal: Crystal | None, facet: Facet) -> Floats | None:
    """Return the (2, 3) vectors of a facet's 1x1 surface cell, strained to fit the slab's periods exactly.

    It is None if the facet has no indices, or if the periods are no supercell of the bulk's net.
    """
    if crystal is None or facet.hkl is None:
        return None
    supercell = host.periods @ np.linalg.pinv(plane_net(crystal, facet.hkl))
    whole = np.rint(supercell)
    if np.abs(supercell - whole).max() > MAX_STEP_ERROR or not np.rint(np.linalg.det(whole)):
        return None
    return np.linalg.solve(whole, host.periods)


def _top_plane_height(heights: Floats, min_atoms: float) -> float:
    """Return the height of the highest plane that holds at least `min_atoms`."""
    depths = np.sort(-heights)
    counts = counts_within(depths, MAX_PLANE_DEPTH)
    first = int(np.argmax(counts >= min_atoms))
    return -float(np.median(depths[first : first + counts[first]]))


def _split_merged_planes(rows: Ints, heights: Floats, numbers: Ints) -> list[Ints]:
    """Split an outer plane in two, lower first, if it is two planes of unlike elements that relaxation nearly merged.

    `rows` are its atoms, as indices into the slab's `heights` and atomic `numbers`. One plane comes back as `[rows]`.
    """
    planes = [rows[numbers[rows] == number] for number in np.unique(numbers[rows])]
    planes.sort(key=lambda plane: heights[plane].mean())
    if len(planes) != 2 or heights[planes[1]].mean() - heights[planes[0]].mean() < MIN_LAYER_GAP / 2:
        return [rows]
    inner = (heights > heights.min() + MIN_LAYER_RISE) & (heights < heights.max() - MIN_LAYER_RISE)
    fullest = counts_within(np.sort(heights[inner]), MAX_PLANE_DEPTH).max(initial=0)
    is_overfull = len(rows) > MAX_OUTER_PLANE_RATIO * fullest
    return planes if is_overfull and np.isin(numbers[rows], numbers[inner]).all() else [rows]


def _cuts_through_layer(system: System, host: Body, plane: Ints, heights: Floats) -> bool:
    """Return whether many atoms of one element of a mixed plane lie just below it, so that its formula is arbitrary."""
    in_plane, numbers = np.isin(host.atoms, plane), system.numbers[host.atoms]
    elements = np.unique(numbers[in_plane])
    for of_element in (numbers == number for number in elements if len(elements) > 1):
        depths = heights[of_element & in_plane].min() - heights[of_element & ~in_plane]
        if np.count_nonzero((depths > 0) & (depths < MIN_LAYER_GAP)) > MAX_TERMINATION_ERROR * len(plane) + 1:
            return True
    return False


def _isolated_atoms(system: System, host: Body, atoms: Ints, net: Floats, normal: Floats) -> Ints:
    """Return those of a slab facet's `atoms` that stand on top of it, alone or in small groups: candidate adatoms.

    Such an atom is bonded downwards, not upwards, and at most two of its four adjacent sites in the `net` are filled.
    """
    steps, neighbours = np.vstack([net, -net]), system.neighbours
    bonded = neighbours.bonded[atoms] & find_in(host.atoms, neighbours.index[atoms])[1]
    bond_length = np.median(np.where(bonded, neighbours.distance[atoms], np.inf).min(axis=1))
    rise = bonded * (neighbours.vector[atoms] @ normal)
    sites = system.positions[atoms, None] + steps  # (len(atoms), 4, 3)
    nearest, offset, distance = system.tree.nearest(sites.reshape(-1, 3))
    nearest, offset, distance = nearest.reshape(-1, 4), offset.reshape(-1, 4, 3), distance.reshape(-1, 4)
    is_distant_image = (nearest == atoms[:, None]) & (np.linalg.norm(steps, axis=1) >= MAX_ROW_SPACING)
    filled = (distance < MIN_EMPTY_SITE_CLEARANCE * bond_length) & find_in(host.atoms, nearest)[1] & ~is_distant_image
    stands_on_top = (rise.max(axis=1) < MAX_PLANE_DEPTH) & (rise.min(axis=1) < -MAX_PLANE_DEPTH)
    isolated = stands_on_top & (filled.sum(axis=1) <= 2)
    if not isolated.any():
        return atoms[:0]
    # Join those on adjacent sites into groups. Endless rows, islands and groups attached to a terrace are dropped.
    first, step = np.nonzero(filled[isolated])
    adjacent, adjacent_positions = nearest[isolated][first, step], (sites + offset)[isolated][first, step]
    second, both_isolated = find_in(atoms[isolated], adjacent)
    shift = system.box.cells_in(adjacent_positions - system.positions[adjacent])
    groups = connect(int(isolated.sum()), first[both_isolated], second[both_isolated], shift[both_isolated])
    is_adatom_group = (groups.rank == 0) & (np.bincount(groups.label) <= MAX_ADATOM_GROUP)
    is_adatom_group[groups.label[first[~both_isolated]]] = False
    return atoms[isolated][is_adatom_group[groups.label]]


def _finite_facet_top(system: System, host: Body, atoms: Ints, normal: Floats) -> tuple[Ints, Ints]:
    """Return the outermost plane of a particle's or a wire's facet, and the adatoms bonded to that facet alone."""
    index, bonded = system.neighbours.index, system.neighbours.bonded

    def bonds_to_host(rows: Ints) -> Bools:
        return bonded[rows] & find_in(host.atoms, index[rows])[1]

    points_up = system.neighbours.vector[atoms] @ normal > MIN_LAYER_RISE
    above = np.setdiff1d(index[atoms][bonds_to_host(atoms) & points_up], atoms)
    bonds, in_facet = bonds_to_host(above), find_in(atoms, index[above])[1]
    is_adatom = (bonds <= in_facet).all(axis=1) & (bonds.sum(axis=1) >= 3)
    heights = host.positions[find_in(host.atoms, atoms)[0]] @ normal
    top = _top_plane_height(heights, MIN_TOP_PLANE_FRACTION * len(atoms))
    return atoms[heights > top - MAX_PLANE_DEPTH], above[is_adatom]


def _simplest_formula(numbers: Ints) -> str | None:
    """Return the simplest formula of a plane, ignoring a few missing atoms (SrO, not Sr16O15); None if none fits."""
    elements, counts = np.unique(numbers, return_counts=True)
    for size in range(1, MAX_PLANE_FORMULA_ATOMS + 1) if len(numbers) else ():
        whole = np.rint(size * counts / len(numbers))
        if whole.sum() == size and np.abs(whole / size - counts / len(numbers)).max() < MAX_TERMINATION_ERROR:
            return write_formula(dict(zip(elements[whole > 0].tolist(), whole[whole > 0].tolist(), strict=True)))
    return None


def _count_layers(heights: Floats, numbers: Ints, area: float, net: Floats) -> int | None:
    """Return the number of atomic layers in a slab of this `area`; None if its atoms lie in no distinct planes.

    A plane that is half full or more counts, and the two halves of a buckled one count once.
    """
    order = np.argsort(heights)
    gaps = np.diff(heights[order])
    planes: list[Ints] = [*np.split(order, np.flatnonzero(gaps > MIN_LAYER_GAP) + 1)]
    if max(heights[plane].std() for plane in planes) > MAX_LAYER_SPREAD:
        return None
    # Relaxation buckles an outer plane by less than half of the smallest spacing inside the slab.
    inner_spacings = np.diff([heights[plane].mean() for plane in planes])[len(planes) // 3 : -len(planes) // 3]
    if len(inner_spacings) > 1:
        planes = [*np.split(order, np.flatnonzero(gaps > max(MIN_LAYER_GAP, inner_spacings.min() / 2)) + 1)]
        planes[:1] = _split_merged_planes(planes[0], heights, numbers)
        planes[-1:] = _split_merged_planes(planes[-1], heights, numbers)
    coverage = np.minimum(np.array([len(plane) for plane in planes]) * _cell_area(net) / area, 1)
    return sum(int(half.sum() + 1 - MIN_LAYER_COVERAGE) for half in np.split(coverage, [coverage.argmax()]))
