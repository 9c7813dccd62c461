"""The right-hand panel: a card for each material and interface, for the empty space, and for the whole model."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from dash import html

from cloud_comp.figures.palette import colour, phase_tag, phase_word
from cloud_comp.parameters import SPECS
from cloud_comp.report.details import crystal_facets, defect_name, detail_lines, facet_family, guest_name, tube_name
from cloud_comp.report.exports import Report
from cloud_comp.report.words import GRAIN_BOUNDARIES, counted, family_lengths, miller_text

from ..markup import text
from ..markup.widgets import aria, data, facts, swatch
from ..scene.adsorbates import adsorbate_value
from ..scene.chips import facet_value
from ..scene.wording import TITLES, flag_words, guess_words, guesses
from .analysis import Result
from .links import keys_of, selecting
from .saved import changed_parameters

MAX_CARDS = 24  # of one kind; the report has them all
_MAX_LINES = 8  # in one entry of a card
_MAX_BOUNDARIES = 2  # on the face of a card; more go under its details
_ROUNDING = 0.001  # a relative difference too small to print
_THERMAL_STRAIN = 0.015  # a fitted cell differs this much from its ideal shape without meaning anything
_BOTH_FACES = 0.75  # of a slab's boundary; one face is half of it
_SPACES = {"surface_vacuum": "open space", "pore": "closed pore", "bicontinuous": "pore network"}
_DIMENSIONS = ("particle (0D)", "wire (1D)", "slab (2D)", "bulk (3D)")
_MATCHES = {"exact": "exact match", "derivative": "a derivative", "local": "from neighbourhoods alone", None: None}
_NO_DETAILS: Any = dict.fromkeys(("facets", "tubes", "guests", "point_defects", "grain_boundaries"), ())
_SIZE_NAMES = ("Diameter", "Diameter", "Thickness", "")

Part = Mapping[str, Any]


def cards(result: Result) -> list[Any]:
    report, names = result.report, result.names
    materials = [part for part in report["components"] if part["kind"] == "material"]
    contacts = [(part, side) for part in materials for side in part["interfaces"] if part["id"] <= side["with"]]
    vertices = [atom for chip in result.categories["role"].chips if chip.value == "vertex" for atom in chip.atoms]
    cornered = {report["labels"]["component"][atom] for atom in vertices}
    shown = [_material(part, result, names[part["id"]], part["id"] in cornered) for part in materials[:MAX_CARDS]]
    interfaces = [_interface(part, side, result, names) for part, side in contacts[:MAX_CARDS]]
    return [
        *_section("Materials", shown, len(materials)),
        *_section("Interfaces", interfaces, len(contacts)),
        *_section("Empty space", _empty_space(report)),
        *_section("Whole model", [_model(report)]),
    ]


def _section(title: str, items: list[Any], total: int = 0) -> list[Any]:
    rest = [html.P(f"{total - len(items):,} more are in the report.", className="muted")] * (total > len(items))
    return [html.H2(title, className="eyebrow"), *items, *rest] if items else []


def _material(part: Part, result: Result, name: str, has_vertices: bool) -> html.Article:
    own = partial(keys_of, result, among=part)
    track = result.tracks[part["id"]] if result.tracks else part["id"]
    phase, lattice = part["phase"], part["lattice"]
    repeats = [True, True, not lattice["is_sheet"]] if lattice else []
    heading = html.Button(
        [
            swatch(colour(track)),
            html.Span(text.formula(part["formula"]), className="card-title"),
            html.Span(text.plain_screw_axes(phase_tag(phase)), className="tag", title=phase["name"]),
            html.Span(counted(part["n_atoms"], "atom"), className="card-count"),
        ],
        className="card-head",
        title="Select this material's atoms",
        **data(chip=f"component:{track}"),
        **aria(pressed="false"),
    )
    facets: Counter[str] = Counter()
    for facet in crystal_facets(part):
        facets[facet_family(facet)] += facet["area"]
    defects, grains = part["point_defects"], part["grains"]
    details = detail_lines(part)
    boundaries = [
        selecting(line, keys_of(result, "grain", boundary["grains"]))
        for line, boundary in zip(details.pop("boundary"), part["grain_boundaries"], strict=True)
    ]
    few = len(boundaries) <= _MAX_BOUNDARIES
    main = {
        "Shape": _shape(part, has_vertices),
        _SIZE_NAMES[part["dimensionality"]]: part["thickness"] and text.length(part["thickness"]),
        "Lattice": lattice and _lattice(lattice, repeats),
        "Facets": _lines(
            [
                selecting(
                    text.barred(f"{family}, {text.area(area)}"), keys_of(result, "facet", [facet_value(name, family)])
                )
                for family, area in facets.most_common()
            ]
        ),
        "Grains": part["n_grains"] > 1
        and selecting(_spread(part["n_grains"], [grain["diameter"] for grain in grains]), own("grain")),
        "Boundaries": _lines(boundaries)
        if few
        else selecting(_boundary_total(part["grain_boundaries"]), own("planar_defect", GRAIN_BOUNDARIES)),
        **{
            heading.capitalize(): _lines(
                [selecting(line, _line_keys(result, part, heading, line)) for line in lines[:_MAX_LINES]]
                + lines[_MAX_LINES:]
            )
            for heading, lines in details.items()
        },
        "Defects": _lines(
            [
                selecting(f"{count} × {defect}", own("point_defect", [defect]))
                for defect, count in Counter(map(defect_name, defects)).most_common()
            ]
        ),
        "Dislocations": selecting(_lines(_line_totals(part["dislocations"])), own("dislocation")),
        "Unexplained": _lines(
            [
                selecting(f"{counted(len(each['atoms']), 'atom')} at {_point(each['position'])}", own("unexplained"))
                for each in part["unexplained"]
            ]
        ),
        "Molecules": _lines(
            [
                selecting(
                    text.formula(f"{each['count']} × {each['formula']} {each['name'] or ''}"),
                    own("molecule", [each["formula"]]),
                )
                for each in part["molecules"]
            ]
        ),
        "Guests": _lines(
            [
                selecting(text.formula(f"{guest['count']} × {guest_name(guest)}"), own("guest", [guest_name(guest)]))
                for guest in part["guests"]
            ]
        ),
        "Cavities": _voids(part["cavities"], part["cavity_volumes"]),
        "Tunnels": _voids(part["tunnels"], part["tunnel_volumes"]),
    }
    more = {
        "Phase": _lines(
            [phase["name"], f"{phase['confidence']:.0%} confident ({_MATCHES[phase['match']] or phase['method']})"]
        ),
        "Own symmetry": phase["match"] == "derivative" and phase["space_group"] and text.barred(phase["space_group"]),
        "AFLOW": phase["aflow"],
        "Fitted cell": lattice and _cell(lattice["lengths"], lattice["angles"], repeats),
        "Atoms": ", ".join(f"{count:,} {symbol}" for symbol, count in part["composition"].items()),
        "By density": ", ".join(f"{share:.1%} {symbol}" for symbol, share in part["density_stoichiometry"].items()),
        "Extends as": _DIMENSIONS[part["dimensionality"]],
        "Extents": " × ".join(f"{extent:.1f}" for extent in part["extents"]) + " Å",
        "Volume": text.volume(part["volume"]),
        "Surface": part["surface_area"]
        and selecting(text.area(part["surface_area"]), own("role", ("surface", "vertex"))),
        "Centroid": _point(part["centroid"]),
        "Aspect ratios": ", ".join(map(text.number, part["aspect_ratios"])),
        "Inertia ratios": ", ".join(map(text.number, part["inertia_ratios"])),
        "Compactness": f"{part['compactness']:.2f}",
        "Sphericity": f"{part['sphericity']:.2f}",
        "Faces": _lines([text.barred(_face(facet)) for facet in crystal_facets(part)]),
        "Grain sizes": len(grains) > 1 and _lines([f"#{g['id']}: {text.length(g['diameter'])}" for g in grains]),
        "Boundaries": not few and _lines(boundaries),
        "Burgers vectors": _lines([_dislocation(line) for line in part["dislocations"]]),
        "Defect sites": _lines([f"{defect_name(defect)} at {_point(defect['position'])}" for defect in defects]),
    }
    return html.Article([heading, facts(main), _more(more)], className="card material")


def _line_keys(result: Result, part: Part, heading: str, line: str) -> list[str]:
    """Return the chips that select what one line of a material's details speaks of, and nothing else."""
    said = line.partition(" × ")[2] if re.match(r"[\d,]+ × ", line) else line

    def is_said(key: str, item: Part) -> bool:
        return detail_lines({**part, **_NO_DETAILS, key: [item]})[heading] == [said]

    if heading == "surfaces":
        families = {facet_family(facet) for facet in part["facets"] if is_said("facets", facet)}
        return keys_of(result, "facet", [facet_value(result.names[part["id"]], family) for family in families])
    if heading == "tubes":
        return keys_of(result, "tube", [tube_name(tube) for tube in part["tubes"] if is_said("tubes", tube)], part)
    if heading == "adsorbed":
        pairs = {(guest["formula"], site["kind"]) for guest in part["guests"] for site in guest["sites"]}
        values = [adsorbate_value(*pair) for pair in pairs if said.startswith(" ".join(pair) + ",")]
        return keys_of(result, "adsorbate", values, part)
    return keys_of(result, "complex", [said], part) if heading == "complexes" else []


def _dislocation(line: Part) -> text.Markup:
    return [*text.indices(line["indices"]), f" {line['character']}, {text.length(line['length'])}"]


def _shape(part: Part, has_vertices: bool) -> str:
    shape = text.words(part["shape"])
    if part["dimensionality"] == 0 and has_vertices and crystal_facets(part):
        return "faceted particle" if shape in ("sphere", "spheroid", "nanoparticle") else f"faceted {shape}"
    return shape


def _on_both_faces(part: Part, area: float) -> bool:
    """Whether an interface covers both faces of a slab, as in a periodic stack of two layers."""
    boundary = part["surface_area"] + sum(side["area"] for side in part["interfaces"])
    return part["dimensionality"] == 2 and area > _BOTH_FACES * boundary


def _interface(part: Part, side: Part, result: Result, names: Mapping[int, str]) -> html.Article:
    def material(number: int, plane: Sequence[int] | None) -> text.Markup:
        return text.formula(names[number] + (f" {miller_text(plane)}" if plane else ""))

    title = [*material(part["id"], side["hkl"]), " | ", *material(side["with"], side["partner_hkl"])]
    epitaxy = side["epitaxy"]
    parallel = [" ∥ ".join(miller_text(line, "[]") for line in pair) for pair in (epitaxy or {}).get("directions", [])]
    twice = any(_on_both_faces(layer, side["area"]) for layer in (part, result.report["components"][side["with"]]))
    rows = {
        "Area": text.area(side["area"]) + ", the sum of both contacts" * twice,
        "Width": text.length(side["width"]),
        "Bonds": _lines([f"{pair}: {text.number(count)} per nm²" for pair, count in side["bonds_per_nm2"].items()]),
        "Twist": side["twist"] is not None and f"{side['twist']:.2f}°",
        "Mismatch": epitaxy and f"{epitaxy['mismatch']:.1%}",
        "Parallel": _lines([text.barred(pair) for pair in parallel]),
    }
    tag = html.Span("epitaxial", className="tag") if side["epitaxial"] else None
    pair = part["id"], side["with"]
    keys = [keys_of(result, category, pair) for category in ("component", "partners")]
    title = selecting(title, keys[0] + keys[1] if all(keys) else [])
    heading = html.H3([html.Span(title, className="card-title"), tag], className="card-head")
    return html.Article([heading, facts(rows)], className="card interface")


def _empty_space(report: Report) -> list[html.Article]:
    regions = sorted((part for part in report["components"] if part["kind"] == "vacuum"), key=lambda p: -p["volume"])
    rows: dict[str, Any] = {"Vacuum": _lines([_space(part, all(report["model"]["pbc"])) for part in regions])}
    is_solid = all(part["lattice"] for part in report["components"] if part["kind"] == "material")
    # A probe also finds room between the molecules of a liquid, but the answer knows of no empty space there.
    if (porosity := report["summary"]["porosity"]) and (regions or is_solid):
        channels = porosity["channel_dimensionality"]
        rows |= {
            "Void fraction": f"{porosity['void_fraction']:.1%}",
            "Largest cavity": f"{text.length(porosity['largest_cavity_diameter'])} across",
            "Pore limit": f"{text.length(porosity['pore_limiting_diameter'])} across",
            "Channels": f"{channels}D" if channels else "none that the probe can pass",
        }
    return [html.Article(facts(rows), className="card", id="empty-space")] if any(rows.values()) else []


def _space(part: Part, bounded: bool) -> str:
    """Open space has a volume only inside a periodic cell."""
    name = _SPACES.get(part["shape"]) or text.words(part["shape"])
    return f"{name}, {text.volume(part['volume'])}" if bounded or part["shape"] != "surface_vacuum" else name


def _model(report: Report) -> html.Article:
    model, cell = report["model"], None
    if model["lattice"] is not None:
        lengths = np.linalg.norm(model["lattice"], axis=1)
        a, b, c = np.array(model["lattice"]) / np.maximum(lengths, 1e-9)[:, None]
        angles = np.degrees(np.arccos(np.clip([b @ c, a @ c, a @ b], -1, 1)))
        cell = _cell(lengths.tolist(), angles.tolist(), model["pbc"])
    changed = [f"{name} = {value:g} {SPECS[name].unit}" for name, value in changed_parameters(report).items()]
    rows = {
        "Formula": text.formula(model["formula"]),
        "Atoms": f"{model['n_atoms']:,}",
        "Cell": cell,
        "Periodic": ", ".join(axis for axis, repeats in zip("abc", model["pbc"], strict=True) if repeats) or "no",
        "Space group": text.barred(model["space_group"] or ""),
        "Grid": " × ".join(map(str, model["grid"]["shape"])) + f", {model['grid']['spacing']:.2f}\N{NBSP}Å",
        "Parameters": _lines(changed) or "defaults",
    }
    return html.Article(facts(rows), className="card", id="whole-model")


def atom_card(result: Result, atom: int) -> list[Any]:
    """Every label of one atom."""
    report, names = result.report, result.names
    labels = {name: values[atom] for name, values in report["labels"].items()}
    labels["component"] = text.formula(names[labels["component"]])
    labels["partners"] = text.formula(", ".join(names[number] for number in labels["partners"]))
    labels["partner_phases"] = ", ".join(map(phase_word, labels["partner_phases"]))
    labels["prototype"] = guess_words(guesses([labels["prototype"]], [labels["phase"]])[0])
    labels["phase"] = text.plain_screw_axes(
        phase_tag(report["components"][report["labels"]["component"][atom]]["phase"])
    )
    labels["grain"] = None if labels["grain"] is None else f"#{labels['grain']}"
    labels |= {name: flag_words(labels[name] or "") for name in ("defect", "planar_defect")}
    heading = html.Span(f"{labels.pop('element')}, atom {atom}", className="card-title")
    rows = {"Position": _point(report["model"]["positions"][atom])}
    rows |= {title: _label(labels[name]) for name, title in TITLES.items() if name in labels}
    close = html.Button("×", className="close", **data(action="unpick"), **aria(label="Close"))
    return [html.H3([heading, close], className="card-head"), facts(rows)]


def _label(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.2f}" if isinstance(value, float) else str(value) if isinstance(value, int) else value


def _more(rows: Mapping[str, Any]) -> html.Details:
    return html.Details([html.Summary("Details"), facts(rows)], className="more")


def _lines(lines: Sequence[Any]) -> list[html.Div]:
    rest = [f"and {len(lines) - _MAX_LINES:,} more"] if len(lines) > _MAX_LINES else []
    return [html.Div(line) for line in [*lines[:_MAX_LINES], *rest]]


def _cell(lengths: Sequence[float], angles: Sequence[float], repeats: Sequence[bool], slack: float = _ROUNDING) -> str:
    """Of the axes that repeat, only what differs from a cube by more than the share `slack`: `a = 5.43 Å`."""
    edges = [(name, x) for name, x, real in zip("abc", lengths, repeats, strict=True) if real]
    edges[1:] = [(name, x) for name, x in edges[1:] if abs(x / edges[0][1] - 1) > slack]
    corners = [(name, angles[axis]) for axis, name in enumerate("αβγ") if repeats[axis - 1] and repeats[axis - 2]]
    parts = [f"{name} = {value:.2f} Å" for name, value in edges]
    parts += [f"{name} = {x:.1f}°" for name, x in corners if abs(x / 90 - 1) > slack]
    return ", ".join(part.replace(" ", "\N{NBSP}") for part in parts)


def _lattice(lattice: Part, repeats: Sequence[bool]) -> text.Markup:
    equal_axes = lattice["crystal_system"] not in ("triclinic", "monoclinic", "orthorhombic")
    cell = _cell(lattice["lengths"], lattice["angles"], repeats, _THERMAL_STRAIN if equal_axes else _ROUNDING)
    return text.barred(f"{lattice['space_group']}, {cell}")


def _point(vector: Sequence[float]) -> str:
    return f"({', '.join(f'{value:z.1f}' for value in vector)})\N{NBSP}Å"


def _face(facet: Part) -> str:
    plane = facet["hkil"] or facet["hkl"]
    return f"{miller_text(plane) if plane else 'unindexed'}, {text.area(facet['area'])}"


def _spread(count: int, diameters: Sequence[float]) -> str:
    return f"{count:,} ({text.length(min(diameters))} to {text.length(max(diameters))})" if diameters else f"{count:,}"


def _boundary_total(boundaries: Sequence[Part]) -> str:
    area = sum(boundary["area"] or 0 for boundary in boundaries)
    return f"{len(boundaries):,}" + f" ({text.area(area)} in all)" * bool(area)


def _line_totals(lines: Sequence[Any]) -> list[str]:
    lengths: Counter[str] = Counter()
    for line in lines:
        lengths[line["family"]] += line["length"]
    return family_lengths(dict(lengths.most_common()))


def _voids(count: int, volumes: Sequence[float]) -> str:
    return f"{count:,} ({text.volume(sum(volumes))}{' in all' * (count > 1)})" if count else ""
