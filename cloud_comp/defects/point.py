"""Name point defects by comparing atoms with sites, one small and enclosed cluster at a time."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_comp.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.defects.vacant import Sites, find_open_sites
from cloud_comp.elements import SYMBOLS
from cloud_comp.geometry.connectivity import connect_among, link_points
from cloud_comp.geometry.system import System
from cloud_comp.lattice.recovery.patch import SITE_TOLERANCE
from cloud_comp.lattice.seating.domains import Seating
from cloud_comp.lattice.seating.template import MAX_SHELL, MIN_SHELL, Template
from cloud_comp.result import PointDefect

MAX_CORE = 70  # unseated atoms around one point defect; more make a boundary, a dislocation or a melt
MAX_CLUSTER = 14  # empty sites and stray atoms that are counted together; more make a pore or a cascade
MAX_NET = 6  # vacancies or interstitials in one cluster
LINK = 1.3  # in local spacings: sites and atoms this near belong to one cluster
# Share of a shell that must hold atoms. A site in a close-packed surface has 0.75, and an adatom up to 0.42.
ENCLOSED_SITE, ENCLOSED_ATOM = 0.8, 0.55
SMALL_CELL = 400  # atoms; in a cell this small, one defect's strained shell reaches its own image
MIN_DEFECT_SPACING = 5.5  # Å; a fault that repeats more closely is a line or a plane
_MISSING_BY_VACANCY = 2  # some neighbour of any small cluster lacks no more than this
ALLOY_SHARE, ALLOY_ATOMS = 0.05, 3  # an element with this share of a sublattice, and this many atoms, belongs there
MAX_VACANT_SHARE = 0.15  # a sublattice that is emptier than this is partly occupied, not defective


@dataclass(frozen=True)
class Host:
    """The atoms of one component that belong to one crystal. Masks cover the whole system."""

    system: System
    template: Template
    frames: Floats  # (n_domains, 3, 3)
    seating: Seating
    atoms: Ints  # neither adsorbed nor mobile
    member: Bools  # those atoms
    foreign: Bools  # other materials, adsorbates and caps
    dopant: Bools
    interior: Bools
    is_sheet: bool


def find_extended(host: Host, planar: Bools) -> tuple[Ints, Ints]:
    """The unseated atoms of planar defects, dislocations, reconstructions and melts, and a region number for each."""
    system, unseated = host.system, host.seating.domain[host.atoms] < 0
    loose = host.atoms[unseated]
    if not len(loose):
        return loose, loose
    pieces = connect_among(system, loose, np.ones((len(loose), MIN_SHELL), bool))
    periods = np.linalg.norm(pieces.periods @ system.box.matrix, axis=2)
    endless = (periods > 0) & ((periods < MIN_DEFECT_SPACING) | (len(host.atoms) > SMALL_CELL))
    extended = endless.any(axis=1) | (np.bincount(pieces.label) > MAX_CORE)
    extended |= np.bincount(pieces.label, planar[unseated]) > 0
    return loose[extended[pieces.label]], pieces.label[extended[pieces.label]]


def name_defects(host: Host, extended: Ints) -> list[PointDefect]:
    """Point defects clear of surfaces, interfaces and the `extended` defects."""
    system, seating, template = host.system, host.seating, host.template
    disturbed = np.zeros(len(system), bool)
    disturbed[extended] = True
    disturbed[system.neighbours.index[extended, :MIN_SHELL]] = True
    calm = host.atoms[~disturbed[host.atoms]]
    seated, loose = calm[seating.domain[calm] >= 0], calm[seating.domain[calm] < 0]
    voters = _choose_voters(host, seated, loose)
    sites = find_open_sites(system, template, host.frames, seating, voters)
    natives = _find_natives(host)
    strays, holes = _take_seats(host, loose, sites, natives)
    defects, swapped, swapped_sites = _settle_clusters(host, strays, holes, natives, disturbed)
    sitters = np.concatenate([seated, swapped]).astype(int)
    seats = np.concatenate([seating.site[seated], swapped_sites]).astype(int)
    defects += _name_swaps(host, sitters, seats, natives)
    return _drop_partial_occupancy(host, defects)


def _choose_voters(host: Host, seated: Ints, loose: Ints) -> Ints:
    """Seated atoms that may border an open site near a defect. Those of a plain surface are spared the work."""
    index, missing = host.system.neighbours.index, host.seating.missing[seated]
    suspects = seated[(missing > 0) & (missing <= _MISSING_BY_VACANCY) & (host.interior[seated] | host.is_sheet)]
    nearby, beside_loose = np.zeros((2, len(host.system)), bool)
    nearby[suspects] = nearby[index[suspects]] = nearby[index[loose]] = True
    beside_loose[index[loose, :MAX_SHELL]] = True
    return seated[beside_loose[seated] | (nearby[seated] & (missing > 0))]


def _find_natives(host: Host) -> Bools:
    """(n_sites, n_elements): which elements belong on which sites."""
    atoms = host.atoms[(host.seating.domain[host.atoms] >= 0) & ~host.dopant[host.atoms]]
    kinds, kind = np.unique(host.template.number, return_inverse=True)
    cells = kind[host.seating.site[atoms]] * len(SYMBOLS) + host.system.numbers[atoms]
    counts = np.bincount(cells, minlength=len(kinds) * len(SYMBOLS)).reshape(len(kinds), -1)
    natives = (counts >= ALLOY_SHARE * counts.sum(axis=1, keepdims=True)) & (counts >= ALLOY_ATOMS)
    natives |= (counts > 0) & (counts == counts.max(axis=0))  # however dilute, an element is at home somewhere
    natives[np.arange(len(kinds)), kinds] = True
    return natives[kind]


def _take_seats(host: Host, loose: Ints, sites: Sites, natives: Bools) -> tuple[Ints, Sites]:
    """The loose atoms and open sites that are left once each site has the atom that plainly sits on it."""
    index, _, distance = host.system.tree.nearest(sites.position, 2)
    atom = index[:, 0]
    held = (distance[:, 0] < host.template.tolerance[sites.site]) & host.member[atom] & (host.seating.domain[atom] < 0)
    held &= natives[sites.site, host.system.numbers[atom]]
    strays = np.setdiff1d(loose, atom[held])
    # One atom that has a site, far nearer than all others, shows a site predicted askew across a bend.
    bond = np.linalg.norm(host.template.vector[sites.site, 0], axis=1)
    askew = (distance[:, 0] < 0.85 * bond) & (distance[:, 1] > 1.4 * distance[:, 0]) & host.member[atom]
    askew &= len(host.frames) > 1  # a straight crystal is one domain
    return strays, sites[~held & ~(askew & ~np.isin(atom, strays))]


def _settle_clusters(
    host: Host, strays: Ints, holes: Sites, natives: Bools, disturbed: Bools
) -> tuple[list[PointDefect], list[int], list[int]]:
    """Vacancies and interstitials, and the stray atoms that only sit far off a site, with those sites."""
    system, template = host.system, host.template
    defects: list[PointDefect] = []
    sitters: list[int] = []
    seats: list[int] = []
    points = np.vstack([holes.position, system.positions[strays]])
    if not len(points):
        return defects, sitters, seats
    label = link_points(system.box, points, LINK * float(np.median(template.tolerance)) / SITE_TOLERANCE)
    small = np.bincount(label)[label] <= MAX_CLUSTER
    exposed = ~small
    kinds = np.concatenate([holes.site, np.full(len(strays), template.reach.argmax())])
    is_atom = np.arange(len(points)) >= len(holes)
    needed = np.where(is_atom, ENCLOSED_ATOM, ENCLOSED_SITE) * template.n_shell[kinds]
    needed -= np.clip(np.bincount(label, ~is_atom)[label] - 1, 0, 2)  # a cluster's vacancies are in each other's shells
    exposed[small] = _is_exposed(host, points[small], kinds[small], needed[small], is_atom[small], disturbed)
    sound = np.bincount(label, exposed) == 0
    label = np.where(sound[label], (np.cumsum(sound) - 1)[label], -1)
    for cluster in group_indices(label, int(sound.sum())):
        empty, atoms = cluster[cluster < len(holes)], strays[cluster[cluster >= len(holes)] - len(holes)]
        if abs(len(empty) - len(atoms)) > MAX_NET:
            continue
        cost = np.linalg.norm(system.box.shortest(points[empty, None] - system.positions[atoms]), axis=2)
        # An atom would rather move one spacing further than change sublattice.
        cost += ~natives[holes.site[empty, None], system.numbers[atoms]] * template.tolerance.max() / SITE_TOLERANCE
        rows, columns = linear_sum_assignment(cost)
        sitters += atoms[columns].tolist()
        seats += holes.site[empty[rows]].tolist()
        defects += [_vacancy(host, points[hole], holes.site[hole], natives) for hole in np.delete(empty, rows)]
        defects += [_at_atom(host, "interstitial", atom, None) for atom in np.delete(atoms, columns).tolist()]
    return defects, sitters, seats


def _is_exposed(host: Host, points: Floats, site: Ints, needed: Floats, is_atom: Bools, disturbed: Bools) -> Bools:
    """Whether points lie at a surface, at an interface or beside an extended defect."""
    index, _, distance = host.system.tree.nearest(points, 2 * MAX_SHELL)
    shell = distance <= (host.template.reach + 0.2 * host.template.tolerance)[site, None]
    own = shell & host.member[index]
    enclosed = own.sum(axis=1) >= needed
    if host.is_sheet:  # all of a sheet is surface, and it may lie on anything
        taken = host.foreign[index[:, 0]] & (distance[:, 0] < host.template.tolerance[site])
        return ~enclosed | taken | (own & disturbed[index]).any(axis=1)
    enclosed |= is_atom & host.interior[index[:, 0]]  # an interstitial in a cage has few neighbours
    buried = (own & host.interior[index]).any(axis=1)
    return ~enclosed | ~buried | (shell & (disturbed[index] | host.foreign[index])).any(axis=1)


def _name_swaps(host: Host, atoms: Ints, sites: Ints, natives: Bools) -> list[PointDefect]:
    """Substitutions and antisites. At an interface they are intermixing, and go unnamed."""
    odd = np.flatnonzero(host.dopant[atoms] | ~natives[sites, host.system.numbers[atoms]])
    neighbours = host.system.neighbours
    at_interface = (host.foreign[neighbours.index[atoms[odd]]] & neighbours.bonded[atoms[odd]]).any(axis=1)
    at_interface &= ~host.interior[atoms[odd]]
    return [
        _at_atom(host, "substitution" if host.dopant[atom] else "antisite", atom, _usual(natives[site]))
        for atom, site in zip(atoms[odd[~at_interface]], sites[odd[~at_interface]], strict=True)
    ]


def _drop_partial_occupancy(host: Host, defects: list[PointDefect]) -> list[PointDefect]:
    counts = np.bincount(host.system.numbers[host.atoms], minlength=len(SYMBOLS))
    for symbol in {defect.element for defect in defects if defect.kind == "vacancy"}:
        rest = [defect for defect in defects if (defect.kind, defect.element) != ("vacancy", symbol)]
        vacant, filled = len(defects) - len(rest), counts[SYMBOLS.index(symbol)] if symbol else len(host.atoms)
        if vacant > max(ALLOY_ATOMS, MAX_VACANT_SHARE * (vacant + filled)):
            defects = rest
    return defects


def _usual(natives: Bools) -> str | None:
    """A site's element, or None if it has several."""
    return SYMBOLS[natives.argmax()] if natives.sum() == 1 else None


def _vacancy(host: Host, position: Floats, site: int, natives: Bools) -> PointDefect:
    index, _, distance = (part[0] for part in host.system.tree.nearest(position[None], 2 * MAX_SHELL))
    count = host.template.n_first[site]
    reach = np.linalg.norm(host.template.vector[site, count - 1]) + host.template.tolerance[site]
    around = np.unique(index[host.member[index] & (distance < reach)][:count])
    x, y, z = host.system.box.wrap(position).tolist()
    return PointDefect("vacancy", (x, y, z), tuple(around.tolist()), _usual(natives[site]), None)


def _at_atom(host: Host, kind: str, atom: int, replaces: str | None) -> PointDefect:
    x, y, z = host.system.positions[atom].tolist()
    return PointDefect(kind, (x, y, z), (int(atom),), SYMBOLS[host.system.numbers[atom]], replaces)
