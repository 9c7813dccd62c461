"""What materials of one name hold: grains, guests and defects."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from numpy.typing import NDArray

from cloud_comp.analysis.composition.substance import GRAPHENE_OXIDE
from cloud_comp.report.sentence.bodies import SMALLEST_PARTICLE
from cloud_comp.report.sentence.dislocations import dislocation_words
from cloud_comp.report.sentence.doubts import PARTLY_ORDERED
from cloud_comp.report.sentence.forms import FIVE_FOLD
from cloud_comp.report.sentence.guests import guest_words
from cloud_comp.report.sentence.tally import tallied
from cloud_comp.report.words import boundary_text, in_words, indefinite, listed, segregation_text
from cloud_comp.result import GuestGroup, Material, PointDefect

MOST_COMPLEXES = 3  # sorts of complex that are named; with more, the defects are counted one by one
FEW_DEFECTS = 8  # in a file; more were not placed one by one


def feature_words(materials: Sequence[Material], elements: NDArray[Any]) -> list[str]:
    """`elements` has each atom's symbol."""
    is_oxide = materials[0].name == GRAPHENE_OXIDE
    complexes = [] if is_oxide else _complexes(materials)
    groups = {defect.group: defect.group_name or "" for defect in complexes}
    return [
        *_segregation(materials),
        *_grains(materials),
        *dislocation_words(materials),
        *_faults(materials),
        *_faces(materials, elements),
        *tallied(Counter((name, "") for name in groups.values()), "cluster"),
        *(_oxide_words(materials, elements) if is_oxide else guest_words(materials, complexes)),
        *_point_defects(materials, complexes),
        *_leftovers(materials),
    ]


def is_flawless(material: Material) -> bool:
    """The lesser elements of a solid solution are defects to some."""
    return material.all_accounted and not material.point_defects and not material.guests and "." not in material.formula


def _segregation(materials: Sequence[Material]) -> list[str]:
    """What holds for all the bodies."""
    shared = [each for each in materials[0].segregation if all(each in other.segregation for other in materials)]
    return [segregation_text(asdict(each)) for each in shared]


def _grains(materials: Sequence[Material]) -> Iterator[str]:
    if segments := sum(FIVE_FOLD.get(each.motif or "", 0) for each in materials if each.n_atoms > SMALLEST_PARTICLE):
        yield in_words(segments, "twinned segment")
    several = [material for material in materials if material.n_grains > 1 and material.motif not in FIVE_FOLD]
    if several:
        yield in_words(sum(material.n_grains for material in several), "grain") + _meeting(several)


def _meeting(materials: Sequence[Material]) -> str:
    """The boundary, if all are of one sort."""
    boundaries = [boundary for material in materials for boundary in material.grain_boundaries]
    system = materials[0].lattice.crystal_system if materials[0].lattice else None
    if len({(each.sigma, each.planes, each.kind, each.sigma or round(each.angle)) for each in boundaries}) != 1:
        return ""
    text = boundary_text(asdict(boundaries[0]), system)
    return f" that meet at {indefinite(text) if len(boundaries) == 1 else text.replace('boundary', 'boundaries')}"


def _faults(materials: Sequence[Material]) -> Iterator[str]:
    """Those between partial dislocations go without saying."""
    if count := sum(each.n_stacking_faults for each in materials if not each.dislocations and not each.motif):
        yield in_words(count, "stacking fault")


def _faces(materials: Sequence[Material], elements: NDArray[Any]) -> Iterator[str]:
    facets = [facet for material in materials for facet in material.facets]
    for name, count in Counter(facet.reconstruction.name for facet in facets if facet.reconstruction).items():
        where = "both faces" if count == len(facets) == 2 else in_words(count, "face")
        yield f"{indefinite(name)} reconstruction of {where}"
    yield from tallied(Counter((f"{elements[atom]} adatom", "") for atom in sorted(_adatoms(materials))), "adatom")


def _adatoms(materials: Sequence[Material]) -> set[int]:
    slabs = [each for each in materials if each.dimensionality == 2]  # a particle's may be what is left of a layer
    return {atom for each in slabs for facet in each.facets for atom in facet.adatoms}


def _oxide_words(sheets: Sequence[Material], elements: NDArray[Any]) -> Iterator[str]:
    """The groups of graphene oxide are told by its formula, and only its other guests one by one."""
    counts, rest = Counter[str](), []
    for sheet in sheets:
        others = tuple(group for group in sheet.guests if not _is_oxide_group(group, elements))
        counts += Counter(sheet.composition) - Counter(elements[[atom for each in others for atom in each.atoms]])
        rest.append(replace(sheet, guests=others))
    shares = {symbol: round(counts[symbol] / counts["C"], 2) for symbol in "OH"}
    yield "the formula C" + "".join(f"{symbol}{share:g}" for symbol, share in shares.items() if share)
    yield from guest_words(rest, ())


def _is_oxide_group(group: GuestGroup, elements: NDArray[Any]) -> bool:
    is_loose = group.kind in ("gas", "solute") or {site.kind for site in group.sites} == {"physisorbed"}
    return not is_loose and group.formula != "H2O" and set(elements[list(group.atoms)]) <= set("CHO")


def _complexes(materials: Sequence[Material]) -> list[PointDefect]:
    """The defects that are told by their group. In a well-doped crystal, some dopants lie side by side by chance."""
    defects = [defect for material in materials for defect in material.point_defects]
    dopants = sum(group.count for material in materials for group in material.guests if group.kind == "dopant")
    are_few = max(len(defects), dopants) <= FEW_DEFECTS
    told = {defect.group for defect in defects if defect.kind == "vacancy" or are_few}
    members = [defect for defect in defects if defect.group_name and defect.group in told]
    return members if len({member.group_name for member in members}) <= MOST_COMPLEXES else []


def _point_defects(materials: Sequence[Material], complexes: Sequence[PointDefect]) -> Iterator[str]:
    """Those that were told neither in the complexes, nor as dopants or adatoms."""
    groups = {defect.group for defect in complexes}
    told = _adatoms(materials) | {atom for material in materials for group in material.guests for atom in group.atoms}
    defects = [defect for material in materials for defect in material.point_defects if defect.group not in groups]
    defects = [defect for defect in defects if defect.kind == "vacancy" or defect.atoms[0] not in told]
    for kind in dict.fromkeys(defect.kind for defect in defects):
        own = [defect for defect in defects if defect.kind == kind]
        swaps = {(defect.element, defect.replaces) for defect in own}
        if kind == "antisite" and len(own) > FEW_DEFECTS and len(swaps) == 1 and own[0].replaces:
            # So many, and all one way, were put there: the Al on the Si sites of a clay.
            yield f"{in_words(len(own), f'{own[0].element} atom')} in place of {own[0].replaces}"
        else:
            yield from tallied(Counter((_defect_name(defect), "") for defect in own), kind)


def _defect_name(defect: PointDefect) -> str:
    if defect.kind == "stone_wales":
        return "Stone-Wales defect"
    if defect.site not in (None, "other"):
        return f"{defect.site} {defect.element} interstitial"
    who = f"{defect.element}-on-{defect.replaces}" if defect.replaces else defect.element or ""
    return f"{who} {defect.kind}".strip()


def _leftovers(materials: Sequence[Material]) -> Iterator[str]:
    if mobile := list(dict.fromkeys(element for material in materials for element in material.mobile)):
        yield f"{listed(mobile)} on no fixed sites"
    regions = [region for material in materials for region in material.unexplained]
    atoms = sum(len(region.atoms) for region in regions)
    if (share := atoms / sum(material.n_atoms for material in materials)) > PARTLY_ORDERED:
        yield f"{share:.0%} of its atoms in unexplained regions"
    elif regions:
        yield f"{in_words(len(regions), 'unexplained region')} ({atoms:,} atoms)"
