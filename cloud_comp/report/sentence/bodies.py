"""One material in words: its size, its form, its name and its plane."""

from cloud_comp.analysis.chemistry.molecules import MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.analysis.materials.strays import SMALLEST_DROP
from cloud_comp.core.elements import IS_METAL
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.report.sentence.forms import FIVE_FOLD, form_words, sheet_name
from cloud_comp.report.words import in_words, indefinite, listed, plane_text
from cloud_comp.result import Material

SLAB = 6.0  # Å; a thinner body is a layer
SMALLEST_PARTICLE = 30  # atoms; a smaller body with no phase is a cluster
LARGEST_CLUSTER = 1000  # atoms; a larger heap of molecules is a block
PLAIN_PLANE = 3  # atoms in the formula of a termination that people name, such as TiO2
THIN_SLAB = 30  # atomic layers; those of a thicker slab go uncounted
LOOSE = 0.05  # volume over area and width: a dense ball has 1/6, and a column 1/4
CUBE_WIDTH = 1.5  # edges, in the mean over all directions
_NOUNS = {
    "hollow_wire": "tube",
    "ribbon": "ribbon",
    "hollow_sphere": "hollow particle",
    "nanorod": "rod",
    "disk": "flake",
}


def body_words(material: Material, copies: int = 1) -> str:
    """Such as "a 2.1 nm particle of fcc Au", or for several alike "three particles of fcc Au"."""
    n_molecules = sum(sort.count for sort in material.molecules)
    if is_gas(material):
        return f"{material.name} gas".replace("water gas", "water vapour")
    if material.shape == "gas":
        noun = "separate chain" if material.is_polymer else "separate molecule"
        return f"{in_words(n_molecules, noun)} of {material.name}"
    if material.is_polymer and n_molecules == 1 and material.dimensionality == 0:
        return in_words(copies, f"{material.molecules[0].formula} {material.name.split()[-1]} chain")
    if n_molecules == 1 and material.dimensionality == 0 and material.molecules[0].formula == material.formula:
        return in_words(copies, f"{material.name} molecule")
    if copies == 1 and _is_loose(material):
        return f"{in_words(n_molecules, 'loosely packed molecule')} of {material.name}"
    if words := form_words(material, copies):
        return words
    if material.thickness is None:
        return f"{'bulk ' * (copies == 1)}{sheet_name(material)}" + f" ({in_words(copies, 'network')})" * (copies > 1)
    n_atoms = material.n_atoms - sum(len(group.atoms) for group in material.guests)
    if material.dimensionality == 0 and not (material.phase.is_crystalline or material.motif or material.is_polymer):
        if copies == 1 and _atoms_in_molecules(material) == n_atoms and n_molecules < SMALLEST_DROP:
            return listed(
                [in_words(sort.count, f"{sort.name or sort.formula} molecule") for sort in material.molecules]
            )
        if n_atoms < SMALLEST_PARTICLE and not is_fluid(material):
            return in_words(copies, f"{material.formula} {'atom' if n_atoms == 1 else 'cluster'}")
    if copies > 1:
        return f"{in_words(copies, noun_of(material))} of {name_and_plane(material)}"
    if material.shape == "bridged_slabs":
        return f"two slabs of {name_and_plane(material)} that are bridged across a gap"
    size = _size(material)
    if 1 < (material.atomic_layers or 0) <= THIN_SLAB and not material.interfaces:
        # Where the planes differ, people count repeats of several as one layer.
        unit = "atomic-layer" if _ends(material) else "layer"
        size += f" ({material.atomic_layers}-{unit})" * (noun_of(material) == "slab")
    return f"{indefinite(size)} {noun_of(material)} of {name_and_plane(material)}{_terminations(material)}"


def _ends(material: Material) -> list[str]:
    """The outermost planes of a slab of a compound, unless they hold what the whole does, as in MgO (100)."""
    ends = sorted({facet.termination or "" for facet in material.facets[:2]})
    return (
        []
        if not all(ends) or ends == [material.formula] or ("." in material.formula and is_metal(material.formula))
        else ends
    )


def _terminations(material: Material) -> str:
    """Of a free slab that ends in plain planes. Any other formula is only that of a rough or relaxed face."""
    if material.dimensionality != 2 or material.layers or material.interfaces or material.n_grains > 1:
        return ""
    ends = _ends(material)
    is_plain = ends and all(sum(formula_amounts(end).values()) <= PLAIN_PLANE for end in ends)
    return f" terminated by {listed(ends)}" if is_plain and "." not in material.formula else ""


def is_metal(formula: str) -> bool:
    return bool(IS_METAL[list(formula_amounts(formula))].all())


def layer_words(material: Material) -> str:
    """As one of a stack: "1.2 nm of fcc Al (100)"."""
    if material.dimensionality != 2:
        return body_words(material) if material.shape == "ribbon" and material.layers else material.name
    return form_words(material) or f"{nanometres(material.thickness or 0)} nm of {name_and_plane(material)}"


def noun_of(material: Material) -> str:
    if material.motif or material.edges:
        return material.motif.replace("_", " ") if material.motif else f"{material.edges} ribbon"
    if material.dimensionality == 2:
        is_layer = (material.thickness or 0) < SLAB or (bool(material.molecules) and material.lattice is None)
        noun = "layer" if is_layer else "slab"
        return f"perforated {noun}" if material.shape == "perforated_slab" else noun
    if material.dimensionality == 0 and is_fluid(material) and sum(m.count for m in material.molecules) > 1:
        if material.phase.name == "amorphous":
            return "particle" if material.is_polymer else "droplet"
        return "cluster" if material.n_atoms < LARGEST_CLUSTER else "block"
    if material.dimensionality == 1 and is_fluid(material) and not material.is_polymer:
        return "column"
    if material.shape == "nanorod" and material.is_polymer:
        return "strand"
    return _NOUNS.get(material.shape, ("particle", "wire")[material.dimensionality])


def name_and_plane(material: Material) -> str:
    """A sheet has but one plane, and a polycrystal many, so theirs go unsaid."""
    lattice = material.lattice
    if material.motif in FIVE_FOLD:  # no lattice runs through it
        return material.formula
    if material.layers:
        return sheet_name(material, counted=material.dimensionality < 2)
    if material.dimensionality != 2 or lattice is None or lattice.is_sheet or material.n_grains > 1:
        return material.name
    planes = [facet.family for facet in material.facets[:2]] + [interface.hkl for interface in material.interfaces]
    hkl = next(filter(None, planes), None)
    if hkl is None or lattice.crystal_system == "triclinic":  # no symmetry fixes its axes, and customs differ
        return material.name
    plane = plane_text(hkl, lattice.crystal_system)
    return f"{plane}-oriented {material.name}" if material.name.endswith(")") else f"{material.name} {plane}"


def is_fluid(material: Material) -> bool:
    """Made of molecules or chains that keep to no lattice."""
    return not material.phase.is_crystalline and 2 * _atoms_in_molecules(material) > material.n_atoms


def is_gas(material: Material) -> bool:
    """Large molecules do not evaporate: where they lie apart, a builder has spread them out."""
    n_molecules = sum(each.count for each in material.molecules)
    return material.shape == "gas" and _atoms_in_molecules(material) <= MAX_SMALL_MOLECULE_ATOMS * n_molecules


def _is_loose(material: Material) -> bool:
    """Molecules that touch here and there make no droplet and no column, whatever their outline."""
    if material.dimensionality > 1 or material.is_polymer or not is_fluid(material):
        return False
    area = material.surface_area + sum(interface.area for interface in material.interfaces)
    return material.volume < LOOSE * area * min(material.extents[material.dimensionality :])


def _atoms_in_molecules(material: Material) -> float:
    return sum(each.count * sum(formula_amounts(each.formula).values()) for each in material.molecules)


def nanometres(angstroms: float) -> str:
    return f"{angstroms / 10:.1f}"


def _size(material: Material) -> str:
    """A ribbon's width, a flake's sides, a rod's length, or else the thickness or diameter."""
    open_extents = sorted(material.extents[material.dimensionality :], reverse=True)
    widest, thickness = nanometres(open_extents[0]), nanometres(material.thickness or 0)
    if material.dimensionality == 1:
        return f"{widest if material.shape == 'ribbon' else thickness} nm wide"
    if material.motif == "cube":
        return f"{nanometres((material.thickness or 0) / CUBE_WIDTH)} nm"
    if material.shape in ("ribbon", "disk", "nanorod"):
        return f"{widest} × {nanometres(open_extents[1])} nm"
    return f"{widest} × {thickness} nm" if material.shape == "hollow_wire" else f"{thickness} nm"
