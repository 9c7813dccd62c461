"""An analysis as text that a person takes in at a glance."""

import shutil
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict

from cloud_comp.report.details import defect_name, detail_lines
from cloud_comp.report.words import (
    counted,
    family_lengths,
    miller_text,
    other_warnings,
    per_square_metre,
    plane_text,
    shortened,
)
from cloud_comp.result import Analysis, Interface, Material, Miller
from cloud_comp.runtime.terminal import printable

_MOST_IN_DETAIL = 8  # materials, and interfaces
_WIDEST = 110  # characters
_LABEL_WIDTH = 14  # the longest label, indented, and a space
_SIZE_WORDS = ("across", "across", "thick", "")  # by dimensionality
_VACUUM_WORDS = ("closed pore", "channel", "gap", "open space")

Row = tuple[str, str]


def summary_text(analysis: Analysis) -> str:
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST), 40)
    materials = sorted(analysis.materials, key=lambda material: -material.n_atoms)
    shown = sorted(materials[:_MOST_IN_DETAIL], key=lambda material: material.id)
    blocks = [textwrap.wrap(analysis.summary.sentence, width), _lines(_model_rows(analysis), width)]
    for material in shown:
        blocks.append([_name(material), *_lines(_material_rows(analysis, material), width, indent=2)])
    if rest := Counter(material.formula for material in materials[_MOST_IN_DETAIL:]):
        listed = shortened([f"{count:,} × {formula}" for formula, count in rest.most_common()])
        blocks.append(_lines(iter([("Smaller", f"{listed} (the report lists them all)")]), width))
    blocks.append(_lines(_closing_rows(analysis), width))
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def _lines(rows: Iterator[Row], width: int, indent: int = 0) -> list[str]:
    lines: list[str] = []
    previous = None
    for label, text in rows:
        lead = (" " * indent + ("" if label == previous else label)).ljust(_LABEL_WIDTH)
        lines += textwrap.wrap(
            text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
        )
        previous = label
    return lines


def _name(material: Material) -> str:
    return f"[{material.id}] {material.formula}"


def _model_rows(analysis: Analysis) -> Iterator[Row]:
    model = analysis.model
    yield (
        "Atoms",
        f"{model.n_atoms:,}: " + ", ".join(f"{n:,} {role}" for role, n in analysis.summary.roles.items() if n),
    )
    if model.lattice is None or not any(model.pbc):
        yield "Cell", "none: an isolated object"
        return
    lengths = [
        f"{sum(x * x for x in row) ** 0.5:.2f}" if on else "open"
        for row, on in zip(model.lattice, model.pbc, strict=True)
    ]
    yield "Cell", f"{' × '.join(lengths)} Å" + (f", space group {model.space_group}" if model.space_group else "")


def _material_rows(analysis: Analysis, material: Material) -> Iterator[Row]:
    yield "atoms", ", ".join(f"{count:,} {symbol}" for symbol, count in material.composition.items())
    if material.density is not None:
        yield "density", f"{material.density:.2f} g/cm³"
    if any((states := material.oxidation_states or {}).values()):
        yield "oxidation", ", ".join(f"{symbol} {state:+g}" for symbol, state in states.items())
    phase = material.phase
    match = f"{phase.match}, " if phase.match else ""
    yield "phase", phase.name + ("" if phase.name == "unknown" else f" ({match}confidence {phase.confidence:.2f})")
    yield "molecules", shortened([f"{each.count:,} × {each.formula}" for each in material.molecules])
    if lattice := material.lattice:
        lengths = " × ".join(f"{length:.3f}" for length in lattice.lengths[: 2 if lattice.is_sheet else 3])
        yield "lattice", f"{lattice.space_group}, {lattice.crystal_system}, {lengths} Å"
    yield "shape", shape_text(material)
    if phase.name != "amorphous":
        yield "facets", _facets(material)
    if material.n_grains > 1:
        diameters = [grain.diameter for grain in material.grains]
        sizes = f", {min(diameters):.0f} to {max(diameters):.0f} Å across" if diameters else ""
        yield "grains", f"{material.n_grains:,}{sizes}"
    for heading, lines in detail_lines(asdict(material)).items():
        yield from ((heading, line) for line in lines[:_MOST_IN_DETAIL])
        if len(lines) > _MOST_IN_DETAIL:
            yield heading, f"and {len(lines) - _MOST_IN_DETAIL:,} more"
    planar = Counter(analysis.labels.planar_defect[analysis.labels.component == material.id].tolist())
    names = Counter(defect_name(vars(defect)) for defect in material.point_defects)
    defects = [f"{count:,} × {name}" for name, count in names.most_common()]
    yield "defects", shortened([*defects, *(counted(count, f"{kind} atom") for kind, count in planar.items() if kind)])
    yield "unexplained", shortened([counted(len(region.atoms), "atom") for region in material.unexplained])
    yield "guests", shortened([f"{guest.count:,} × {guest.formula} {guest.kind}" for guest in material.guests])


def shape_text(material: Material) -> str:
    """Return a material's shape and size: "flat plate, 32.6 Å thick"."""
    shape = [material.shape.replace("_", " ")]
    if material.thickness is not None:
        shape.append(f"{material.thickness:.1f} Å {_SIZE_WORDS[material.dimensionality]}".strip())
    shape += [
        counted(count, noun) for count, noun in ((material.cavities, "cavity"), (material.tunnels, "tunnel")) if count
    ]
    return ", ".join(shape)


def _plane(material: Material, hkl: Miller) -> str:
    return plane_text(hkl, material.lattice.crystal_system if material.lattice else None)


def _facets(material: Material) -> str:
    areas: dict[str, list[float]] = defaultdict(list)
    for facet in material.facets:
        areas[_plane(material, facet.family) if facet.family else "unindexed"].append(facet.area)
    ranked = sorted(areas.items(), key=lambda item: -sum(item[1]))
    return shortened([f"{len(each)} × {name} {sum(each):,.0f} Å²" for name, each in ranked])


def _closing_rows(analysis: Analysis) -> Iterator[Row]:
    pairs = [
        (material, each) for material in analysis.materials for each in material.interfaces if material.id < each.with_
    ]
    pairs.sort(key=lambda pair: -pair[1].area)
    for material, interface in pairs[:_MOST_IN_DETAIL]:
        yield "Interfaces", _interface(material, analysis.materials[interface.with_], interface)
    if len(pairs) > _MOST_IN_DETAIL:
        yield "Interfaces", f"and {len(pairs) - _MOST_IN_DETAIL:,} smaller"
    if lengths := analysis.summary.dislocation_lengths:
        yield (
            "Dislocations",
            f"{shortened(family_lengths(lengths))}; {per_square_metre(analysis.summary.dislocation_density)}",
        )
    volumes: dict[str, list[float]] = defaultdict(list)
    for component in analysis.components[len(analysis.materials) :]:
        volumes[_VACUUM_WORDS[component.dimensionality]].append(component.volume)
    regions = [f"{counted(len(each), name)} ({sum(each):,.0f} Å³)" for name, each in volumes.items()]
    yield "Vacuum", ", ".join(regions) or "none"
    if pores := analysis.summary.porosity:
        channels = (
            f"{pores.channel_dimensionality}D channels" if pores.channel_dimensionality else "no channel for the probe"
        )
        diameters = (
            f"largest cavity {pores.largest_cavity_diameter:.1f} Å, pore limit {pores.pore_limiting_diameter:.1f} Å"
        )
        yield "Porosity", f"{pores.void_fraction:.0%} void, {diameters}, {channels}"
    if corrections := analysis.model.corrections:
        yield "Corrected", ", ".join(corrections)
    for alternative in analysis.summary.alternatives:
        yield "Or else", alternative.sentence
    problems = analysis.summary.problems
    for problem in problems[:_MOST_IN_DETAIL]:
        yield "Problems", f"{problem.severity.capitalize()}: {problem.sentence}"
    if len(problems) > _MOST_IN_DETAIL:
        yield "Problems", f"and {len(problems) - _MOST_IN_DETAIL:,} more"
    for warning in other_warnings(analysis.summary.warnings, [each.sentence for each in problems]):
        yield "Warnings", warning


def _interface(material: Material, partner: Material, interface: Interface) -> str:
    sides = [
        f"{_name(side)} {_plane(side, hkl)}" if hkl else _name(side)
        for side, hkl in ((material, interface.hkl), (partner, interface.partner_hkl))
    ]
    facts = [f"{interface.area:,.0f} Å²"]
    if interface.epitaxial:
        facts.append("epitaxial")
    if interface.twist is not None:
        facts.append(f"twist {interface.twist:.2f}°")
    if interface.epitaxial and interface.epitaxy:
        facts += [
            f"{miller_text(own, '[]')} ∥ {miller_text(other, '[]')}" for own, other in interface.epitaxy.directions[:1]
        ]
        facts.append(f"mismatch {interface.epitaxy.mismatch:.1%}")
    return f"{' | '.join(sides)}: {', '.join(facts)}"
