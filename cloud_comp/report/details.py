"""What an expert would add about a material, as lines of text for the command's summary and the page's cards."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cloud_comp.report.words import boundary_text, counted, plane_text, segregation_text

Part = Mapping[str, Any]


def detail_lines(material: Part) -> dict[str, list[str]]:
    """By heading. A heading with nothing to say has no lines."""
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


def defect_kind(defect: Part) -> str:
    """With an interstitial's site."""
    if defect["site"] not in (None, "other"):
        return f"{defect['site']} interstitial"
    return "Stone-Wales" if defect["kind"] == "stone_wales" else str(defect["kind"])


def tube_name(tube: Part) -> str:
    return "({},{})".format(*tube["indices"]) if tube["indices"] else "unindexed"


def _tally(texts: Iterable[str | None]) -> list[str]:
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
    facts = [
        facet["termination"] and f"ends in {facet['termination']}",
        facet["reconstruction"] and f"{facet['reconstruction']['name']} reconstruction",
        facet["adatoms"] and counted(len(facet["adatoms"]), "adatom"),
    ]
    name = plane_text(facet["family"], system) if facet["family"] else "face"
    return f"{name} {', '.join(filter(None, facts))}" if any(facts) else None


def _adsorbed(guest: Part) -> Iterator[str]:
    for kind, count in Counter(site["kind"] for site in guest["sites"]).most_common():
        height = sum(site["height"] for site in guest["sites"] if site["kind"] == kind) / count
        share = f", {guest['coverage'] * count / guest['count']:.3g} ML" if guest["coverage"] else ""
        yield f"{count:,} × {guest['formula']} {kind}, {height:.2f} Å high{share}"


def _boundary(boundary: Part, system: str | None) -> str:
    facts = [boundary_text(boundary, system), boundary["area"] and f"{boundary['area']:,.0f} Å²"]
    facts += [f"{solute} excess {excess:z.2f} per nm²" for solute, excess in boundary["excess"].items()]
    return "grains {} | {}: ".format(*boundary["grains"]) + ", ".join(filter(None, facts))
