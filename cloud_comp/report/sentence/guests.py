"""A material's dopants, adsorbates and other guests, and where they sit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from cloud_comp.core.elements import NOBLE_GASES, NUMBERS
from cloud_comp.report.details import guest_name
from cloud_comp.report.phrase import Phrase, Text, bracketed, formula, joined, refer, spaced
from cloud_comp.report.sentence.bodies import is_fluid, is_metal
from cloud_comp.report.sentence.tally import MAX_TALLIED, Item, tallied
from cloud_comp.report.words import listed
from cloud_comp.result import AdsorptionSite, GuestGroup, Material, PointDefect

MAX_REACTANT_CAPS = 2  # so few were put on a face to react, and not to passivate it
_AFTER_AN = ("fcc", "hcp", "octahedral")  # the sites that are spoken with a vowel first


def guest_words(materials: Sequence[Material], in_complexes: Sequence[PointDefect]) -> Iterator[Phrase]:
    """Count the guests of each kind and formula, except the dopants that are described in complexes."""
    host = materials[0]
    described = {defect.atoms[0] for defect in in_complexes if defect.kind != "vacancy"}
    groups = [group for material in materials for group in material.guests]
    defects = {defect.atoms[0]: defect for m in materials for defect in m.point_defects if defect.kind != "vacancy"}
    for kind in dict.fromkeys(group.kind for group in groups):
        counts: Counter[Item] = Counter()
        own = [group for group in groups if group.kind == kind]
        for group in sorted(own, key=lambda group: not is_metal(group.formula)):  # a metal before what it may hold
            if kind != "dopant" or (described.isdisjoint(group.atoms) and _is_extra_framework(group, host, defects)):
                counts[_guest(group, groups, host)] += group.count
            elif atoms := [atom for atom in group.atoms[:: len(group.atoms) // group.count] if atom not in described]:
                counts[_dopant(group, [defects.get(atom) for atom in atoms], host)] += len(atoms)
        yield from tallied(counts, "gas molecule" if kind == "gas" else kind)


def _noun(group: GuestGroup, noun: str, adjective: str = "") -> Phrase:
    """Return "adsorbed H atom" and the like, as words that refer to the group."""
    return refer(spaced(adjective, formula(group.formula), noun), "guest", [guest_name(vars(group))])


def _guest(group: GuestGroup, groups: Sequence[GuestGroup], host: Material) -> Item:
    """Return what one guest of a group is called, and where they are."""
    kind, unit = group.kind, "atom" if len(group.atoms) == group.count else "molecule"
    if kind == "dopant":
        return _noun(group, unit, "extra-framework"), ""
    if kind == "foreign":
        return _noun(group, unit, "foreign"), ""
    if kind == "cap" and group.count <= MAX_REACTANT_CAPS and host.dimensionality == 2:
        return _noun(group, "atom", "adsorbed"), ""
    if kind == "gas":
        return _noun(group, unit), "in the gas"
    if kind == "adsorbate" and is_metal(group.formula) and len(group.atoms) > 2 * group.count:
        return _noun(group, "cluster", "adsorbed"), ""
    if kind == "solute" and not is_fluid(host):
        return _noun(group, unit), "inside"
    if host.phase.name == "amorphous":  # which has no sites
        return _noun(group, kind), ""
    alike = [other for other in groups if (other.kind, other.formula) == (kind, group.formula)]
    return _noun(group, kind), _on_other_guests(alike, groups) or _adsorption_sites(alike, host)


def _dopant(group: GuestGroup, defects: Sequence[PointDefect | None], host: Material) -> Item:
    """Return what a dopant is called, and where they are, from the point defect that each is, if any."""
    may_be_at_a_face = host.dimensionality < 3 and host.lattice is not None and not any(defects)
    noun = _noun(group, "atom", "foreign") if may_be_at_a_face else _noun(group, "dopant")
    places = {_dopant_site(defect, len(defects)) for defect in defects}
    if len(places) == 1:
        return noun, places.pop()
    return noun, "between sites" if all(each and each.site for each in defects) else ""


def _dopant_site(defect: PointDefect | None, count: int) -> str:
    if defect is None:
        return ""
    if defect.kind != "interstitial":
        return f"in place of {defect.replaces}" if defect.replaces else ""
    if defect.site in ("octahedral", "tetrahedral"):
        return " ".join(_on_sites([defect.site], count))
    return "between sites"


def _is_extra_framework(group: GuestGroup, host: Material, defects: Mapping[int, PointDefect]) -> bool:
    """Whether these dopants of a zeolite lie in its pores, and not on the sites of its framework."""
    is_interstitial = any(atom in defects and defects[atom].kind == "interstitial" for atom in group.atoms)
    return "zeolite" in host.phase.name and (is_interstitial or len(group.atoms) > group.count)


def _on_other_guests(adsorbates: Sequence[GuestGroup], groups: Sequence[GuestGroup]) -> Text:
    """Return "on the Fe" if the dopants or the adsorbed metal of one formula alone hold them all, or else nothing."""
    sites = [site for group in adsorbates for site in group.sites]
    if not sites or not all(site.bonded_to for site in sites):
        return ""
    holders = {atom for site in sites for atom in site.bonded_to}
    return next(("on the " + _noun(each, "") for each in groups if holders <= {*each.atoms}), "")


def _adsorption_sites(groups: Sequence[GuestGroup], host: Material) -> Text:
    """Return where adsorbates of one formula sit, and their coverage: "on fcc sites (0.25 ML)"."""
    if not all(group.sites for group in groups):
        return ""
    sites = [site for group in groups for site in group.sites]
    bound = [site for site in sites if site.kind != "physisorbed"]
    names, some_unbound = sorted({_site_name(site, host) for site in bound}), len(bound) < len(sites)
    # A lone atom that could bond has only not got there yet.
    is_radical = groups[0].formula in NUMBERS and NUMBERS[groups[0].formula] not in NOBLE_GASES
    notes = ["partly physisorbed" if bound else "physisorbed"] if some_unbound and not is_radical else []
    # People count a compound's monolayer in several ways.
    has_clear_monolayer = host.dimensionality == 2 and (is_metal(host.formula) or host.formula in NUMBERS)
    if has_clear_monolayer and len(groups) == 1 and 0 < (coverage := groups[0].coverage or 0) <= 1:
        notes.append(f"{coverage:.2g} ML")
    place = Phrase()
    if 0 < len(names) < MAX_TALLIED and not (some_unbound and is_radical):
        preposition, noun = _on_sites(names, sum(group.count for group in groups))
        place = spaced(preposition, refer(noun, "site", sorted({site.kind for site in bound})))
    return spaced(place, bracketed(joined(notes, ", "))) or ""


def _site_name(site: AdsorptionSite, host: Material) -> str:
    """Return what a site is called. On MoS2 and its like, "hollow" means only the threefold site with no atom below."""
    return "threefold" if site.kind == "hollow" and len(site.bonded_to) == 3 and host.layers else site.kind


def _on_sites(names: Sequence[str], count: int) -> tuple[str, str]:
    """Return the preposition and the noun of "on an fcc site" or "on fcc and hcp sites"."""
    if count > 1:
        return "on", f"{listed(names)} sites"
    return "on an" if names[0] in _AFTER_AN else "on a", f"{listed(names)} site"
