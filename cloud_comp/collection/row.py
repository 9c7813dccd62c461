"""A structure's row in the table of a collection, from its report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cloud_comp.core.formulas import formula_amounts
from cloud_comp.report.details import facet_family
from cloud_comp.report.sentence.bodies import MAX_LISTED_MOLECULES
from cloud_comp.report.sentence.forms import MAX_COUNTED_SHEETS
from cloud_comp.report.words import PER_SQUARE_METRE, counted, defect_counts, family_lengths, shortened

Cells = dict[str, str | int]
Part = Mapping[str, Any]  # a report, or a part of one

# A structure is of the first kind that fits it.
KINDS = (
    *("molecule", "particle", "wire", "interface", "adsorbate", "sheet", "slab"),
    *("grain_boundary", "dislocation", "point_defect", "disordered", "bulk"),
)
COLUMNS = (
    *("file", "frame", "status", "problem", "formula", "n_atoms", "n_materials", "materials", "phases", "shapes"),
    *("n_interfaces", "n_vacuum_regions", "n_grains", "defects", "sentence", "warnings", "report"),
    *("dislocations", "dislocation_density"),
    *("kind", "names", "facet", "adsorbates", "sites", "density", "problems", "duplicate_of"),
)
MAX_VALUE_LENGTH = 1000  # characters; a longer value of a frame is an array that no one reads in a table
_OWN_PREFIX = "info_"


def report_cells(report: Part) -> Cells:
    """Return the cells that follow from a report alone."""
    summary = report["summary"]
    materials = _materials(report)
    adsorbates = _guests(materials, "adsorbate")
    density = max(materials, key=lambda material: material["n_atoms"], default={}).get("density")
    return {
        "formula": report["model"]["formula"],
        "n_atoms": report["model"]["n_atoms"],
        "n_materials": summary["n_materials"],
        "materials": shortened([material["formula"] for material in materials]),
        "phases": shortened([material["phase"]["name"] for material in materials]),
        "shapes": shortened([material["shape"] for material in materials]),
        "n_interfaces": summary["n_interfaces"],
        "n_vacuum_regions": summary["n_vacuum_regions"],
        "n_grains": sum(material["n_grains"] for material in materials),
        "defects": ", ".join(counted(count, kind) for kind, count in defect_counts(report).items()),
        "dislocations": ", ".join(family_lengths(summary["dislocation_lengths"])),
        "dislocation_density": f"{summary['dislocation_density'] * PER_SQUARE_METRE:.3g}",
        "sentence": summary["sentence"],
        "warnings": " ".join(summary["warnings"]),
        "kind": kind_of(report),
        "names": _distinct(material["name"] for material in materials),
        "facet": _distinct(family for material in materials for family in _facet_families(material)),
        "adsorbates": _distinct(group["formula"] for group in adsorbates),
        "sites": _distinct(site["kind"] for group in adsorbates for site in group["sites"]),
        "density": "" if density is None else f"{density:.4g}",
        "problems": _distinct(problem["kind"] for problem in summary["problems"]),
    }


def kind_of(report: Part) -> str:
    """Return the first of `KINDS` that fits a structure."""
    summary, materials = report["summary"], _materials(report)
    dimensionality = max([int(summary["is_segmented_wire"]), *(each["dimensionality"] for each in materials)])
    widest = [material for material in materials if material["dimensionality"] == dimensionality]
    crystals = [material for material in materials if material["phase"]["name"] not in ("amorphous", "unknown")]
    fits = {
        "molecule": dimensionality == 0 and all(map(_is_separate_molecules, materials)),
        "particle": dimensionality == 0,
        "wire": dimensionality == 1,
        "interface": summary["n_interfaces"] > 0,
        "adsorbate": _guests(materials, "adsorbate"),
        "sheet": dimensionality == 2 and all(map(_is_sheet, widest)),
        "slab": dimensionality == 2,
        "grain_boundary": any(material["n_grains"] > 1 for material in materials),
        "dislocation": any(material["dislocations"] for material in materials),
        "point_defect": any(material["point_defects"] for material in materials) or _guests(crystals, "dopant"),
        "disordered": any(material["phase"]["name"] == "amorphous" for material in widest),
        "bulk": True,
    }
    return next(kind for kind in KINDS if fits[kind])


def own_columns(keys: Iterable[str]) -> dict[str, str]:
    """Return a column's name for each key of the frames' values: the key, with `info_` in front if that is taken."""
    names = {key: key for key in keys}
    taken = {*COLUMNS, *names}
    for key in names:
        if key in COLUMNS:
            while names[key] in taken:
                names[key] = _OWN_PREFIX + names[key]
            taken.add(names[key])
    return names


def _materials(report: Part) -> list[Part]:
    return [entry for entry in report["components"] if entry["kind"] == "material"]


def _guests(materials: Sequence[Part], kind: str) -> list[Part]:
    return [group for material in materials for group in material["guests"] if group["kind"] == kind]


def _is_separate_molecules(material: Part) -> bool:
    """Whether a finite body is a gas, a few molecules, or one or two atoms, and so no particle or droplet."""
    if material["shape"] == "gas" or material["n_atoms"] <= 2:
        return True
    n_molecules = sum(species["count"] for species in material["molecules"])
    in_molecules = sum(
        species["count"] * sum(formula_amounts(species["formula"]).values()) for species in material["molecules"]
    )
    n_guests = sum(len(group["atoms"]) for group in material["guests"])
    return n_molecules <= MAX_LISTED_MOLECULES and in_molecules >= material["n_atoms"] - n_guests


def _is_sheet(material: Part) -> bool:
    """Whether a body that is endless in two directions is one plane of atoms, or a few weakly bound sheets."""
    if material["layers"]:
        return bool(material["layers"]["count"] <= MAX_COUNTED_SHEETS)
    return material["atomic_layers"] == 1 or bool(material["lattice"] and material["lattice"]["is_sheet"])


def _facet_families(material: Part) -> list[str]:
    """Return the families of a single crystal's free faces, the largest first. A slab has only its two."""
    lattice = material["lattice"]
    if (
        not lattice
        or lattice["is_sheet"]
        or lattice["crystal_system"] == "triclinic"
        or material["dimensionality"] == 3
    ):
        return []
    if material["dimensionality"] == 2 and material["n_grains"] > 1:
        return []
    facets = material["facets"][:2] if material["dimensionality"] == 2 else material["facets"]
    return [facet_family(facet) for facet in facets if facet["family"]]


def _distinct(texts: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(texts))
