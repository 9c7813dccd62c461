"""A material's dopants, adsorbates and other guests, and where they sit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from cloud_comp.core.elements import NOBLE_GASES, NUMBERS
from cloud_comp.report.sentence.bodies import is_fluid, is_metal
from cloud_comp.report.sentence.tally import MOST_SORTS, tallied
from cloud_comp.report.words import listed
from cloud_comp.result import AdsorptionSite, GuestGroup, Material, PointDefect

FEW_CAPS = 2  # so few were put on a face to react, and not to passivate it


def guest_words(materials: Sequence[Material], complexes: Sequence[PointDefect]) -> Iterator[str]:
    told = {defect.atoms[0] for defect in complexes if defect.kind != "vacancy"}
    groups = [group for material in materials for group in material.guests]
    defects = {defect.atoms[0]: defect for m in materials for defect in m.point_defects if defect.kind != "vacancy"}
    for kind in dict.fromkeys(group.kind for group in groups):
        counts: Counter[tuple[str, str]] = Counter()
        own = [group for group in groups if group.kind == kind]
        for group in sorted(own, key=lambda group: not is_metal(group.formula)):  # a metal before what it may hold
            if kind != "dopant" or (told.isdisjoint(group.atoms) and _is_extra_framework(group, materials[0], defects)):
                counts[_guest(group, groups, materials[0])] += group.count
            elif atoms := [atom for atom in group.atoms[:: len(group.atoms) // group.count] if atom not in told]:
                counts[_dopant(group.formula, [defects.get(atom) for atom in atoms], materials[0])] += len(atoms)
        yield from tallied(counts, "gas molecule" if kind == "gas" else kind)


def _guest(group: GuestGroup, groups: Sequence[GuestGroup], host: Material) -> tuple[str, str]:
    """Its noun, and the words that follow it."""
    kind, formula, unit = group.kind, group.formula, "atom" if len(group.atoms) == group.count else "molecule"
    if kind == "dopant":
        return f"extra-framework {formula} {unit}", ""
    if kind == "cap" and group.count <= FEW_CAPS and host.dimensionality == 2:
        return f"adsorbed {formula} atom", ""
    if kind == "gas":
        return f"{formula} {unit}", "in the gas"
    if kind == "adsorbate" and is_metal(formula) and len(group.atoms) > 2 * group.count:
        return f"adsorbed {formula} cluster", ""
    if kind == "solute" and not is_fluid(host):
        return f"{formula} {unit}", "inside"
    if host.phase.name == "amorphous":  # which has no sites
        return f"{formula} {kind}", ""
    alike = [other for other in groups if (other.kind, other.formula) == (kind, formula)]
    return f"{formula} {kind}", _on_guests(alike, groups) or _sites(alike, host)


def _dopant(formula: str, defects: Sequence[PointDefect | None], host: Material) -> tuple[str, str]:
    """The same for dopants, from the point defect that each is."""
    at_a_face = host.dimensionality < 3 and host.lattice is not None
    noun = f"{formula} dopant" if any(defects) or not at_a_face else f"foreign {formula} atom"
    places = {_place(defect, len(defects)) for defect in defects}
    return noun, places.pop() if len(places) == 1 else "between sites" * all(each and each.site for each in defects)


def _is_extra_framework(group: GuestGroup, host: Material, defects: Mapping[int, PointDefect]) -> bool:
    between = any(atom in defects and defects[atom].kind == "interstitial" for atom in group.atoms)
    return "zeolite" in host.phase.name and (between or len(group.atoms) > group.count)


def _on_guests(adsorbates: Sequence[GuestGroup], groups: Sequence[GuestGroup]) -> str:
    """Such as "on the Fe", if the dopants or the adsorbed metal of one formula alone hold them all."""
    sites = [site for group in adsorbates for site in group.sites]
    if not sites or not all(site.bonded_to for site in sites):
        return ""
    holders = {atom for site in sites for atom in site.bonded_to}
    return next((f"on the {each.formula}" for each in groups if holders <= {*each.atoms}), "")


def _sites(groups: Sequence[GuestGroup], host: Material) -> str:
    """Such as "on fcc sites (0.25 ML)"."""
    if not all(group.sites for group in groups):
        return ""
    kinds = sorted({_site_word(site, host) for group in groups for site in group.sites})
    bound = [kind for kind in kinds if kind != "physisorbed"]
    # A lone atom that could bond has only not got there yet.
    is_radical = groups[0].formula in NUMBERS and NUMBERS[groups[0].formula] not in NOBLE_GASES
    notes = [("partly physisorbed" if bound else "physisorbed")] * (bound != kinds and not is_radical)
    # People count a compound's monolayer in several ways.
    is_plain = host.dimensionality == 2 and (is_metal(host.formula) or host.formula in NUMBERS)
    if is_plain and len(groups) == 1 and 0 < (coverage := groups[0].coverage or 0) <= 1:
        notes.append(f"{coverage:.2g} ML")
    is_placed = 0 < len(bound) < MOST_SORTS and (bound == kinds or not is_radical)
    place = _on_sites(listed(bound), sum(group.count for group in groups)) if is_placed else ""
    return f"{place} ({', '.join(notes)})".strip() if notes else place


def _site_word(site: AdsorptionSite, host: Material) -> str:
    """On a sheet such as MoS2, people keep "hollow" for the one of its two threefold sites with no atom beneath."""
    return "threefold" if site.kind == "hollow" and len(site.bonded_to) == 3 and host.layers else site.kind


def _on_sites(kind: str, count: int) -> str:
    article = "an" if kind.startswith(("fcc", "hcp", "o")) else "a"
    return f"on {kind} sites" if count > 1 else f"on {article} {kind} site"


def _place(defect: PointDefect | None, count: int) -> str:
    if defect is None:
        return ""
    if defect.kind == "interstitial":
        return _on_sites(defect.site, count) if defect.site in ("octahedral", "tetrahedral") else "between sites"
    return f"in place of {defect.replaces}" if defect.replaces else ""
