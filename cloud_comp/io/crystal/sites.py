"""From a crystal's listed sites to the atoms of its whole cell: each site in turn, followed by its images."""

from dataclasses import dataclass, replace

import gemmi
import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.occupancy import FULL, close_pairs
from cloud_comp.io.crystal.solid_solution import whole_atoms
from cloud_comp.io.crystal.space_groups import find_settings
from cloud_comp.io.crystal.symmetry import Operations, expand, matrices
from cloud_comp.io.frame import PERIODIC, checked_lattice, left_out_warning, make_structure
from cloud_comp.io.naming.stated import SHARE_FIT, Stated, content_of, disagreements, share_misfit
from cloud_comp.io.species import LEFT_OUT
from cloud_comp.io.text.table import quoted

SAME_ATOM = 0.4  # Å; rounded coordinates put the images of an atom on a special position up to this far apart
SAME_LISTED_ATOM = 0.005  # Å; with no symmetry, atoms that are further apart are two that overlap
SAME_PARTIAL_ATOM = 0.05  # Å; images of a partly occupied site that are further apart are a split site
_CELL_CORNERS = 8  # the most places at which a drawing of the cell shows one atom
_BONDING_REACH = 3.0  # Å


@dataclass(frozen=True)
class Sites:
    numbers: Ints
    coordinates: Floats  # fractional, once the cell is known
    occupancies: Floats
    warnings: list[str]

    def wanted(self) -> "Sites":
        """Without those that the `type_map` leaves out."""
        kept = self.numbers != LEFT_OUT
        warnings = self.warnings + left_out_warning(kept)
        return Sites(self.numbers[kept], self.coordinates[kept], self.occupancies[kept], warnings)


@dataclass(frozen=True)
class _Cell:
    structure: AtomicStructure  # with every image of every site, however little occupied
    occupancies: Floats
    copies: Ints  # the operation that made each

    @property
    def content(self) -> Floats:
        return content_of(self.structure.numbers, self.occupancies)


def cell_vectors(values: list[float]) -> Floats:
    """From three lengths and three angles in degrees, with a along x and b in the xy plane."""
    (a, b, c), (alpha, beta, gamma) = values[:3], np.cos(np.radians(values[3:]))
    squared_volume = 1 - alpha**2 - beta**2 - gamma**2 + 2 * alpha * beta * gamma
    if not (min(values) > 0 and max(values[3:]) < 180 and squared_volume >= 1e-12):
        raise InputError("The cell is flat: its lengths and angles enclose no volume.")
    sine = np.sqrt(1 - gamma**2)
    axes = [[1, 0, 0], [gamma, sine, 0], [beta, (alpha - beta * gamma) / sine, np.sqrt(squared_volume) / sine]]
    lattice = np.round(np.array(axes) * [[a], [b], [c]], 12) + 0.0
    checked_lattice(lattice)
    return lattice


def gemmi_cell(values: list[float]) -> gemmi.UnitCell:
    """Return gemmi's cell of three lengths and three angles in degrees."""
    a, b, c, alpha, beta, gamma = values
    return gemmi.UnitCell(a, b, c, alpha, beta, gamma)


def named_operations(symbol: str, cell: list[float]) -> dict[str, Operations]:
    """The operations of each setting that a symbol could mean, for a cell of these lengths and angles."""
    if not (settings := find_settings(symbol, gemmi_cell(cell))):
        raise InputError(f"The file's space group {quoted(symbol)} is unknown.")
    return {setting.xhm(): matrices(setting.operations()) for setting in settings}


def build_crystal(
    sites: Sites, lattice: Floats, settings: dict[str, Operations], stated: Stated | None = None
) -> AtomicStructure:
    """Of several `settings`, the one that fits the sites best is taken."""
    stated, sites = stated or Stated(), sites.wanted()
    cells = {name: _whole_cell(sites, operations, lattice) for name, operations in settings.items()}
    setting = next(iter(cells))
    warnings = []
    if len(cells) > 1:
        setting = min(cells, key=lambda name: _implausibility(cells[name], stated.formula))
        warnings.append(f"The file does not say which origin its space group has; {setting} fits its sites best.")
    cell = cells[setting]
    warnings += disagreements(cell.content, stated, abs(np.linalg.det(lattice)))
    structure = whole_atoms(cell.structure, cell.occupancies, cell.copies)
    return replace(structure, warnings=(*structure.warnings, *warnings))


def _whole_cell(sites: Sites, operations: Operations, lattice: Floats) -> _Cell:
    same = np.where(sites.occupancies >= FULL, SAME_ATOM, SAME_PARTIAL_ATOM)
    scaled, site, copy = expand(sites.coordinates, operations, lattice, same)
    whole = make_structure(sites.numbers[site], scaled @ lattice, lattice, PERIODIC, sites.warnings)
    # Some writers list the images of a site beside the operations that make them, or an atom on both faces of the cell.
    keep, occupancies = np.ones(len(site), bool), sites.occupancies[site]
    reach = SAME_ATOM if len(operations) > 1 else SAME_LISTED_ATOM
    first, second, distance = close_pairs(whole, reach, min(len(sites.numbers), len(operations) + _CELL_CORNERS))
    lesser, total = np.minimum(occupancies[first], occupancies[second]), occupancies[first] + occupancies[second]
    is_image = (distance < SAME_PARTIAL_ATOM) & (2 * lesser == total) & (copy[first] != copy[second])
    twins = (whole.numbers[first] == whole.numbers[second]) & ((lesser >= FULL) | is_image)
    keep[first[twins & (second < first)]] = False
    warnings = whole.warnings
    if not keep.all():
        warnings += ("Sites that repeat another's element and position were counted once.",)
    structure = AtomicStructure(whole.numbers[keep], whole.positions[keep], lattice, PERIODIC, warnings)
    return _Cell(structure, occupancies[keep], copy[keep])


def _implausibility(cell: _Cell, formula: str) -> tuple[bool, float]:
    """The wrong origin gives the wrong formula, or else atoms that are too close."""
    first, second, distance = close_pairs(cell.structure, _BONDING_REACH, _CELL_CORNERS)
    coexist = cell.occupancies[first] + cell.occupancies[second] > 2 - FULL
    radii = COVALENT_RADII[cell.structure.numbers]
    closest = (distance / (radii[first] + radii[second]))[coexist].min(initial=np.inf)
    return share_misfit(cell.content, formula) > SHARE_FIT, -round(float(closest), 6)
