"""What the materials of one name hold: grains, guests and defects."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from cloud_comp.report.details import defect_name
from cloud_comp.report.phrase import Phrase, formula, phrase, refer, spaced
from cloud_comp.report.sentence.bodies import MIN_PARTICLE_ATOMS, has_mixed_sites
from cloud_comp.report.sentence.dislocations import dislocation_words
from cloud_comp.report.sentence.forms import FIVE_FOLD
from cloud_comp.report.sentence.guests import guest_words
from cloud_comp.report.sentence.names import is_graphene_oxide
from cloud_comp.report.sentence.tally import tallied
from cloud_comp.report.words import boundary_words, in_words, indefinite, listed, segregation_text
from cloud_comp.result import GuestGroup, Material, PointDefect

MAX_UNEXPLAINED_FRACTION = 0.25  # of a crystal's atoms; with more, it is partly ordered and not merely flawed
MAX_NAMED_COMPLEXES = 3  # kinds of complex; with more, the defects are counted one by one
MAX_PLACED_DEFECTS = 8  # in a file; more were not placed one by one


def feature_words(materials: Sequence[Material], elements: NDArray[Any]) -> list[Phrase]:
    """Return a phrase for each thing that these materials hold. `elements` has each atom's symbol, (n_atoms,)."""
    is_oxide = is_graphene_oxide(materials[0])
    in_complexes = [] if is_oxide else _defects_in_complexes(materials)
    names = {defect.group: defect.group_name or "" for defect in in_complexes}
    features = [
        *_segregation(materials),
        *_grains(materials),
        *dislocation_words(materials),
        *_stacking_faults(materials),
        *_surface_features(materials, elements),
        *tallied(Counter((refer(name, "complex", [name]), "") for name in names.values()), "cluster"),
        *(_graphene_oxide_words(materials, elements) if is_oxide else guest_words(materials, in_complexes)),
        *_point_defects(materials, in_complexes),
        *_disorder(materials),
    ]
    return [feature.of(materials) for feature in features]


def is_flawless(material: Material) -> bool:
    """Whether it surely has no point defects. To some, the lesser elements of a solid solution are defects."""
    return material.all_accounted and not (material.point_defects or material.guests or has_mixed_sites(material))


def _segregation(materials: Sequence[Material]) -> list[Phrase]:
    """Describe the segregation that all the bodies share."""
    shared = [each for each in materials[0].segregation if all(each in other.segregation for other in materials)]
    return [phrase(segregation_text(vars(each))) for each in shared]


def _grains(materials: Sequence[Material]) -> Iterator[Phrase]:
    if segments := sum(FIVE_FOLD.get(each.motif or "", 0) for each in materials if each.n_atoms > MIN_PARTICLE_ATOMS):
        yield in_words(segments, refer("twinned segment", "grain"))
    if polycrystals := [each for each in materials if each.n_grains > 1 and each.motif not in FIVE_FOLD]:
        n_grains = sum(each.n_grains for each in polycrystals)
        yield spaced(in_words(n_grains, refer("grain", "grain")), _common_boundary(polycrystals))


def _common_boundary(materials: Sequence[Material]) -> Phrase:
    """Return "that meet at" and the grain boundary, or nothing unless all the boundaries are of one kind."""
    boundaries = [boundary for material in materials for boundary in material.grain_boundaries]
    system = materials[0].lattice.crystal_system if materials[0].lattice else None
    if len({(each.sigma, each.planes, each.kind, each.sigma or round(each.angle)) for each in boundaries}) != 1:
        return Phrase()
    words = boundary_words(vars(boundaries[0]), system, several=len(boundaries) > 1)
    return "that meet at " + (indefinite(words) if len(boundaries) == 1 else words)


def _stacking_faults(materials: Sequence[Material]) -> Iterator[Phrase]:
    """Count the stacking faults, except in crystals with dislocations or a motif, where they go without saying."""
    if count := sum(each.n_stacking_faults for each in materials if not each.dislocations and not each.motif):
        yield in_words(count, refer("stacking fault", "planar_defect", ["stacking_fault"]))


def _surface_features(materials: Sequence[Material], elements: NDArray[Any]) -> Iterator[Phrase]:
    """Yield the reconstructions, and then the adatoms."""
    facets = [facet for material in materials for facet in material.facets]
    for name, count in Counter(facet.reconstruction.name for facet in facets if facet.reconstruction).items():
        where = "both faces" if count == len(facets) == 2 else in_words(count, "face")
        yield spaced(indefinite(name), "reconstruction of", where)
    nouns = (refer(f"{elements[atom]} adatom", "adatom") for atom in sorted(_adatoms(materials)))
    yield from tallied(Counter((noun, "") for noun in nouns), "adatom")


def _adatoms(materials: Sequence[Material]) -> set[int]:
    slabs = [each for each in materials if each.dimensionality == 2]  # a particle's may be what is left of a layer
    return {atom for each in slabs for facet in each.facets for atom in facet.adatoms}


def _graphene_oxide_words(sheets: Sequence[Material], elements: NDArray[Any]) -> Iterator[Phrase]:
    """Give the functional groups of graphene oxide as one formula, and only its other guests one by one."""
    counts, rest = Counter[str](), []
    for sheet in sheets:
        others = tuple(group for group in sheet.guests if not _is_functional_group(group, elements))
        counts += Counter(sheet.composition) - Counter(elements[[atom for each in others for atom in each.atoms]])
        rest.append(replace(sheet, guests=others))
    per_carbon = {symbol: round(counts[symbol] / counts["C"], 2) for symbol in "OH"}
    yield "the formula " + formula("C" + "".join(f"{symbol}{n:g}" for symbol, n in per_carbon.items() if n))
    yield from guest_words(rest, ())


def _is_functional_group(group: GuestGroup, elements: NDArray[Any]) -> bool:
    is_loose = group.kind in ("gas", "solute") or {site.kind for site in group.sites} == {"physisorbed"}
    return not is_loose and group.formula != "H2O" and set(elements[list(group.atoms)]) <= set("CHO")


def _defects_in_complexes(materials: Sequence[Material]) -> list[PointDefect]:
    """Return the defects that are described as complexes. In a well-doped crystal, some dopants meet by chance."""
    defects = [defect for material in materials for defect in material.point_defects]
    dopants = sum(group.count for material in materials for group in material.guests if group.kind == "dopant")
    are_few = max(len(defects), dopants) <= MAX_PLACED_DEFECTS
    significant = {defect.group for defect in defects if defect.kind == "vacancy" or are_few}
    members = [defect for defect in defects if defect.group_name and defect.group in significant]
    return members if len({member.group_name for member in members}) <= MAX_NAMED_COMPLEXES else []


def _point_defects(materials: Sequence[Material], in_complexes: Sequence[PointDefect]) -> Iterator[Phrase]:
    """Count the point defects that are not already described as complexes, dopants or adatoms."""
    groups = {defect.group for defect in in_complexes}
    described = _adatoms(materials) | {atom for each in materials for group in each.guests for atom in group.atoms}
    defects = [defect for material in materials for defect in material.point_defects if defect.group not in groups]
    defects = [defect for defect in defects if defect.kind == "vacancy" or defect.atoms[0] not in described]
    for kind in dict.fromkeys(defect.kind for defect in defects):
        own = [defect for defect in defects if defect.kind == kind]
        names = Counter(defect_name(vars(defect)) for defect in own)
        if kind == "antisite" and len(own) > MAX_PLACED_DEFECTS and len(names) == 1 and own[0].replaces:
            # So many, and all one way, were put there: the Al on the Si sites of a clay.
            noun = refer(f"{own[0].element} atom", "point_defect", names)
            yield in_words(len(own), noun) + f" in place of {own[0].replaces}"
        else:
            yield from tallied(
                Counter({(refer(name, "point_defect", [name]), ""): names[name] for name in names}), kind
            )


def _disorder(materials: Sequence[Material]) -> Iterator[Phrase]:
    """Yield the elements that keep to no sites, and the regions that no defect explains."""
    if mobile := list(dict.fromkeys(element for material in materials for element in material.mobile)):
        yield listed([formula(species) for species in mobile]) + " on no fixed sites"
    regions = [region for material in materials for region in material.unexplained]
    n_atoms = sum(len(region.atoms) for region in regions)
    if (fraction := n_atoms / sum(material.n_atoms for material in materials)) > MAX_UNEXPLAINED_FRACTION:
        yield f"{fraction:.0%} of its atoms in " + refer("unexplained regions", "unexplained")
    elif regions:
        yield in_words(len(regions), refer("unexplained region", "unexplained")) + f" ({n_atoms:,} atoms)"
