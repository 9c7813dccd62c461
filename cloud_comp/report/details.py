"""The names of a material's defects, guests and facets, and lines of detail for the command's summary and the page."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cloud_comp.report.words import boundary_text, counted, miller_text, plane_text, segregation_text

Part = Mapping[str, Any]


def detail_lines(material: Part) -> dict[str, list[str]]:
    """Return what an expert would add about a material, by heading. A heading with nothing to say has no lines."""
    system = material["lattice"] and material["lattice"]["crystal_system"]
    groups = {defect["group"]: defect["group_name"] for defect in material["point_defects"]}
    return {
        "motif": [material["motif"].replace("_", " ")] if material["motif"] else [],
        "layers": list(_layers(material)),
        "segregation": [segregation_text(each) for each in material["segregation"]],
        "tubes": _tally(f"{tube_name(tube)}, {tube['diameter']:.1f} Å wide" for tube in material["tubes"]),
        "edges": [material["edges"]] if material["edges"] else [],
        "surfaces": _tally(_face(facet, system) for facet in material["facets"]),
        "adsorbed": [line for guest in material["guests"] for line in _adsorbed(guest)],
        "complexes": _tally(groups.values()),
        "boundary": [_boundary(boundary, system) for boundary in material["grain_boundaries"]],
    }


def defect_noun(kind: str) -> str:
    """Return what a kind of point defect is called."""
    return "Stone-Wales defect" if kind == "stone_wales" else kind


def defect_name(defect: Part) -> str:
    """Return what a point defect is called: "O vacancy", "Ga-on-As antisite", "octahedral He interstitial"."""
    if defect["kind"] == "stone_wales":
        return defect_noun(defect["kind"])
    site = defect["site"] if defect["site"] != "other" else None
    element = f"{defect['element']}-on-{defect['replaces']}" if defect["replaces"] else defect["element"]
    return " ".join(filter(None, [site, element, defect["kind"]]))


def guest_name(guest: Part) -> str:
    return f"{guest['formula']} {guest['kind']}"


def tube_name(tube: Part) -> str:
    """Return a wall's chiral indices: "(6,5)"."""
    return f"({','.join(map(str, tube['indices']))})" if tube["indices"] else "unindexed"


def crystal_facets(material: Part) -> list[Part]:
    """Return the facets, unless it is a glass, whose flat faces are no lattice planes."""
    return [] if material["phase"]["name"] == "amorphous" else material["facets"]


def facet_family(facet: Part) -> str:
    """Return the family of planes that symmetry makes equal: "{111}", with four indices in a hexagonal crystal."""
    if facet["family"] is None:
        return "unindexed"
    h, k, last = facet["family"]
    return miller_text((h, k, -h - k, last) if facet["hkil"] else (h, k, last), "{}")


def _tally(texts: Iterable[str | None]) -> list[str]:
    """Return each different text once, the commonest first, with its count if it repeats."""
    return [f"{count:,} × {text}" if count > 1 else text for text, count in Counter(filter(None, texts)).most_common()]


def _layers(material: Part) -> Iterator[str]:
    if material["atomic_layers"]:
        yield counted(material["atomic_layers"], "atomic layer")
    if layers := material["layers"]:
        yield counted(layers["count"], "sheet") + (f", {layers['spacing']:.2f} Å apart" if layers["spacing"] else "")
        if layers["stacking"]:
            yield f"{layers['stacking']} stacking"
        if any(layers["twists"]):
            yield "twisted by " + ", ".join("?" if twist is None else f"{twist:.2f}°" for twist in layers["twists"])


def _face(facet: Part, system: str | None) -> str | None:
    """Describe a facet's termination, reconstruction and adatoms; None if it has none."""
    facts = [
        facet["termination"] and f"ends in {facet['termination']}",
        facet["reconstruction"] and f"{facet['reconstruction']['name']} reconstruction",
        facet["adatoms"] and counted(len(facet["adatoms"]), "adatom"),
    ]
    name = plane_text(facet["family"], system) if facet["family"] else "face"
    return f"{name} {', '.join(filter(None, facts))}" if any(facts) else None


def _adsorbed(guest: Part) -> Iterator[str]:
    """Yield the count, mean height and coverage of an adsorbate on each kind of site."""
    for kind, count in Counter(site["kind"] for site in guest["sites"]).most_common():
        height = sum(site["height"] for site in guest["sites"] if site["kind"] == kind) / count
        coverage = f", {guest['coverage'] * count / guest['count']:.2g} ML" if guest["coverage"] else ""
        yield f"{count:,} × {guest['formula']} {kind}, {height:.2f} Å high{coverage}"


def _boundary(boundary: Part, system: str | None) -> str:
    facts = [boundary_text(boundary, system), boundary["area"] and f"{boundary['area']:,.0f} Å²"]
    facts += [f"{solute} excess {excess:z.2f} per nm²" for solute, excess in boundary["excess"].items()]
    first, second = boundary["grains"]
    return f"grains {first} | {second}: {', '.join(filter(None, facts))}"
