"""Measurements as text that a person takes in at a glance."""

from collections.abc import Iterator, Mapping

import numpy as np

from cloud_comp.measurements.results import InterfaceMeasurements, MaterialMeasurements, Measurements, Statistic
from cloud_comp.measurements.tables import STRAIN_COMPONENTS
from cloud_comp.report.words import counted
from cloud_comp.runtime.terminal import printable

_MOST_IN_DETAIL = 8  # materials, interfaces, and rows of one kind
_LABEL_WIDTH = 18
_ATOM_ROWS = {
    "volume": ("Voronoi volume", ".2f", " Å³"),
    "shear_strain": ("shear strain", ".4f", ""),
    "volumetric_strain": ("volume strain", ".4f", ""),
    "generalized_coordination": ("generalised CN", ".2f", ""),
}

Row = tuple[str, list[str]]  # a label, and its lines


def measurements_text(measurements: Measurements) -> str:
    """Return a block of lines for each of the largest materials and interfaces, and one for the atoms."""
    names = [f"[{each.id}] {each.formula}" for each in measurements.materials]
    materials = sorted(measurements.materials, key=lambda each: -each.n_atoms)
    interfaces = sorted(measurements.interfaces, key=lambda each: -each.area)
    blocks = []
    for each in sorted(materials[:_MOST_IN_DETAIL], key=lambda each: each.id):
        blocks.append(_block(f"{names[each.id]}, {region_words(each)}", material_rows(each)))
    for interface in interfaces[:_MOST_IN_DETAIL]:
        blocks.append(_block(" | ".join(names[side] for side in interface.between), interface_rows(interface)))
    for noun, rest in (("material", materials[_MOST_IN_DETAIL:]), ("interface", interfaces[_MOST_IN_DETAIL:])):
        if rest:
            blocks.append(f"--json and --output also have {counted(len(rest), f'smaller {noun}')}.")
    if rows := list(atom_rows(measurements)):
        blocks.append(_block("Atoms", iter(rows)))
    return "\n\n".join(blocks)


def region_words(material: MaterialMeasurements) -> str:
    """Say which atoms a material's figures come from."""
    region = "in its interior" if material.region == "interior" else "in the whole of it"
    return f"from {counted(material.n_atoms, 'atom')} {region}"


def _block(title: str, rows: Iterator[Row]) -> str:
    lines = [title]
    for label, texts in rows:
        if len(texts) > _MOST_IN_DETAIL:
            texts = [*texts[:_MOST_IN_DETAIL], f"and {len(texts) - _MOST_IN_DETAIL:,} more"]
        lines += [f"  {'' if place else label}".ljust(_LABEL_WIDTH) + text for place, text in enumerate(texts)]
    return "\n".join(map(printable, lines))


def material_rows(material: MaterialMeasurements) -> Iterator[Row]:
    if material.density is not None:
        yield "density", [f"{material.density:.3f} g/cm³"]
    yield "bonds", _statistics(material.bonds, ".3f", " Å")
    yield "angles", _statistics(material.angles, ".1f", "°")
    shells = [
        f"{centre}: "
        + ", ".join(f"{n:.2f} ± {material.coordination_std[centre][other]:.2f} {other}" for other, n in around.items())
        for centre, around in material.coordination.items()
        if around
    ]
    yield "coordination", shells
    for former, shares in (material.qn or {}).items():
        yield f"Qn of {former}", [", ".join(f"Q{n} {share:.1%}" for n, share in shares.items() if share)]
    if material.rings is not None:
        sizes = ", ".join(f"{size}: {count:.3f}" for size, count in material.rings.items())
        yield "rings by size", [f"{sizes} per former" if sizes else "none"]
    if material.strain is not None:
        strain = material.strain.round(5) + 0.0  # which turns -0.0 into 0.0
        yield "strain", [", ".join(f"{name} {strain[at]:.3%}" for name, at in STRAIN_COMPONENTS.items())]


def _statistics(statistics: Mapping[str, Statistic], style: str, unit: str) -> list[str]:
    ranked = sorted(statistics.items(), key=lambda item: -item[1].count)
    return [f"{name} {each.mean:{style}} ± {each.std:{style}}{unit} ({each.count:,})" for name, each in ranked]


def interface_rows(interface: InterfaceMeasurements) -> Iterator[Row]:
    yield "area", [f"{interface.area:,.0f} Å², {'flat' if interface.is_flat else 'curved'}"]
    if interface.width is not None:
        yield "width", [f"{interface.width:.1f} Å from 10 to 90%"]
    if interface.roughness is not None:
        yield "roughness", [f"{interface.roughness:.1f} Å rms"]
    if interface.suboxides is not None:
        yield "suboxides", [", ".join(f"{n}+ {count:.3g}" for n, count in interface.suboxides.items()) + " per cm²"]
    if interface.dangling_bonds is not None:
        yield "dangling bonds", [f"{interface.dangling_bonds:.3g} per cm²"]


def atom_rows(measurements: Measurements) -> Iterator[Row]:
    for name, (label, style, unit) in _ATOM_ROWS.items():
        values = getattr(measurements.atoms, name)
        if len(values := values[np.isfinite(values)]):
            figures = np.round([values.mean(), values.std(), values.min(), values.max()], 4) + 0.0
            mean, spread, low, high = (format(each, style) for each in figures)
            yield label, [f"{mean} ± {spread}{unit}, from {low} to {high} ({counted(len(values), 'atom')})"]
