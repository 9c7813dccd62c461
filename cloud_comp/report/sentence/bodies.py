"""One material in words: its size, its form, its name and its plane."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from cloud_comp.core.elements import IS_METAL
from cloud_comp.core.formulas import formula_amounts, formula_terms
from cloud_comp.report.details import facet_family
from cloud_comp.report.phrase import Phrase, bracketed, formula, indices, refer, spaced
from cloud_comp.report.sentence.forms import FIVE_FOLD, form_words, sheet_name
from cloud_comp.report.sentence.names import chain_name, gas_name, name_of
from cloud_comp.report.words import FIRST_IN_DIGITS, in_words, indefinite, listed, number_word, plane_text, plural
from cloud_comp.result import Material, Molecules

MIN_SLAB_THICKNESS = 6.0  # Å; a thinner body is a layer
MIN_PARTICLE_ATOMS = 30  # a smaller body with no phase is a cluster
MIN_BLOCK_ATOMS = 1000  # a smaller heap of molecules is a cluster
MAX_LISTED_MOLECULES = 12  # a drop needs a thirteenth to have an inside
MAX_VOLATILE_ATOMS = 30  # in a molecule; larger ones do not evaporate
MAX_TERMINATION_ATOMS = 3  # in the formula of a termination that people name, such as TiO2
MAX_COUNTED_PLANES = 30  # the atomic layers of a thicker slab go uncounted
MAX_LOOSE_FILLING = 0.05  # volume over area and width: a dense ball has 1/6, and a column 1/4
CUBE_MEAN_WIDTH = 1.5  # edges, in the mean over all directions
_OBLONG = ("ribbon", "disk", "nanorod")  # the shapes whose size takes two numbers
_NOUNS = {
    "hollow_wire": "tube",
    "ribbon": "ribbon",
    "hollow_sphere": "hollow particle",
    "nanorod": "rod",
    "disk": "flake",
}

Setting = Literal["bubble", "shell"]  # what a body is by its place in or around another


def body_words(alike: Sequence[Material], setting: Setting | None = None, *, with_sizes: bool = True) -> Phrase:
    """Describe one body, "a 2.1 nm particle of fcc Au", or several alike, "three 2.1 nm particles of fcc Au"."""
    material, copies = alike[0], len(alike)
    if setting == "bubble":  # of CH4, and not of "liquid methane"
        molecules = tuple(replace(m, name=None) if m.name == material.name else m for m in material.molecules)
        material = replace(material, name=material.formula, molecules=molecules)
    words = _unsized_words(material, copies, setting)
    if not words and copies > 1:
        words = _several_bodies(material, alike, setting, with_sizes=with_sizes)
    return (words or _one_body(material, setting)).of(alike)


def _unsized_words(material: Material, copies: int, setting: Setting | None) -> Phrase:
    """Describe what is given no size: a gas, a few molecules or atoms, a tube, a few sheets, or a bulk."""
    n_molecules = sum(each.count for each in material.molecules)
    is_finite = material.dimensionality == 0
    if is_gas(material):
        return gas_name(material)
    if material.shape == "gas":
        noun = "separate chain" if material.is_polymer else "separate molecule"
        return spaced(in_words(n_molecules, noun), "of", name_of(material))
    if is_finite and n_molecules == 1 and material.is_polymer:
        return in_words(copies, chain_name(material) + " chain")
    if is_finite and n_molecules == 1 and material.molecules[0].formula == material.formula:
        return in_words(copies, name_of(material) + " molecule")
    if copies == 1 and _is_loose(material):
        return spaced(in_words(n_molecules, "loosely packed molecule"), "of", name_of(material))
    if words := form_words(material, copies):
        return words
    if material.thickness is None:
        name = sheet_name(material)
        return "bulk " + name if copies == 1 else spaced(name, bracketed(in_words(copies, "network")))
    n_atoms = material.n_atoms - sum(len(group.atoms) for group in material.guests)
    if is_finite and not (material.phase.is_crystalline or material.motif or material.is_polymer):
        if copies == 1 and _atoms_in_molecules(material) == n_atoms and n_molecules <= MAX_LISTED_MOLECULES:
            return listed([in_words(each.count, _molecule_noun(each)) for each in material.molecules])
        if n_atoms < MIN_PARTICLE_ATOMS and not is_fluid(material):
            noun = "atom" if n_atoms == 1 else "bubble" if setting == "bubble" else "cluster"
            return in_words(copies, spaced(name_of(material, material.formula), noun))
    return Phrase()


def _molecule_noun(species: Molecules) -> Phrase:
    return refer(spaced(species.name or formula(species.formula), "molecule"), "molecule", [species.formula])


def _one_body(material: Material, setting: Setting | None) -> Phrase:
    if material.shape == "bridged_slabs":
        return spaced("two slabs of", name_and_plane(material), "that are bridged across a gap")
    size = _size(material) + (" wide" if setting == "shell" and material.dimensionality == 0 else "")
    if _is_plain_slab(material) and 1 < (material.atomic_layers or 0) <= MAX_COUNTED_PLANES and not material.interfaces:
        # Where the planes differ, people count repeats of several as one layer.
        size += f" ({material.atomic_layers}-{'atomic-layer' if _outer_planes(material) else 'layer'})"
    return spaced(indefinite(size), noun_of(material, setting), "of", name_and_plane(material), _terminations(material))


def _several_bodies(
    material: Material, alike: Sequence[Material], setting: Setting | None, *, with_sizes: bool
) -> Phrase:
    """Describe bodies of one kind with their range of sizes, which goes last if the count is in digits too."""
    if setting == "shell" and material.motif not in (None, "cube"):  # several polyhedra keep their name
        setting = None
    count, nouns, name = number_word(len(alike)), plural(noun_of(material, setting)), name_and_plane(material)
    if not with_sizes or material.shape in _OBLONG:
        return spaced(count, nouns, "of", name)
    thicknesses = [each.thickness or 0 for each in alike]
    low, high = nanometres(min(thicknesses)), nanometres(max(thicknesses))
    size = f"{low} nm" if low == high else f"{low} to {high} nm"
    if len(alike) >= FIRST_IN_DIGITS:
        return spaced(count, nouns, "of", name, bracketed(size))
    return spaced(count, size, "wide" if setting == "shell" else "", nouns, "of", name)


def _outer_planes(material: Material) -> list[str]:
    """Return the formulas of a slab's outermost planes; none if they hold what the whole does, as in MgO (100)."""
    planes = sorted({facet.termination or "" for facet in material.facets[:2]})
    is_alloy = has_mixed_sites(material) and is_metal(material.formula)
    return [] if not all(planes) or planes == [material.formula] or is_alloy else planes


def _terminations(material: Material) -> Phrase:
    """Name the planes that end a free slab, if they are simple. Other formulas are those of rough or relaxed faces."""
    if material.dimensionality != 2 or material.layers or material.interfaces or material.n_grains > 1:
        return Phrase()
    planes = _outer_planes(material)
    are_simple = all(sum(formula_amounts(plane).values()) <= MAX_TERMINATION_ATOMS for plane in planes)
    if not planes or not are_simple or has_mixed_sites(material):
        return Phrase()
    return "terminated by " + listed([formula(plane) for plane in planes])


def layer_words(material: Material) -> Phrase:
    """Describe a material as one layer of a stack: "1.2 nm of fcc Al (100)"."""
    if material.dimensionality != 2:
        words = body_words([material]) if material.shape == "ribbon" and material.layers else name_of(material)
    else:
        words = form_words(material) or f"{nanometres(material.thickness or 0)} nm of " + name_and_plane(material)
    return words.of([material])


def noun_of(material: Material, setting: Setting | None = None) -> str:
    """Return what a body of this shape is called: "slab", "droplet", "truncated octahedron"."""
    if setting == "shell":
        return "shell"
    if material.motif or material.edges:
        return material.motif.replace("_", " ") if material.motif else f"{material.edges} ribbon"
    if material.dimensionality == 2:
        noun = "layer" if _is_layer(material) else "slab"
        return f"perforated {noun}" if material.shape == "perforated_slab" else noun
    if material.dimensionality == 0 and is_fluid(material) and sum(each.count for each in material.molecules) > 1:
        if material.phase.name == "amorphous":
            return setting or ("particle" if material.is_polymer else "droplet")
        return (setting or "cluster") if material.n_atoms < MIN_BLOCK_ATOMS else "block"
    if material.dimensionality == 1 and is_fluid(material) and not material.is_polymer:
        return "column"
    if material.shape == "nanorod" and material.is_polymer:
        return "strand"
    if setting == "bubble" and material.shape not in (*_OBLONG, "hollow_wire"):
        return "bubble"
    return _NOUNS.get(material.shape, ("particle", "wire")[material.dimensionality])


def _is_layer(material: Material) -> bool:
    """Whether a film is too thin to be called a slab, or is of molecules on no lattice."""
    return (material.thickness or 0) < MIN_SLAB_THICKNESS or (bool(material.molecules) and material.lattice is None)


def _is_plain_slab(material: Material) -> bool:
    return material.dimensionality == 2 and material.shape != "perforated_slab" and not _is_layer(material)


def name_and_plane(material: Material) -> Phrase:
    """Return the name, and a slab's plane: "fcc Pt (111)". A sheet has only one plane and a polycrystal many."""
    lattice = material.lattice
    if material.motif in FIVE_FOLD:  # no lattice runs through it
        return name_of(material, material.formula)
    if material.layers:
        return sheet_name(material, counted=material.dimensionality < 2)
    name = name_of(material)
    if material.dimensionality != 2 or lattice is None or lattice.is_sheet or material.n_grains > 1:
        return name
    facet = next((facet for facet in material.facets[:2] if facet.family), None)
    hkl = facet.family if facet else next((each.hkl for each in material.interfaces if each.hkl), None)
    if hkl is None or lattice.crystal_system == "triclinic":  # no symmetry fixes its axes, and customs differ
        return name
    plane = indices(plane_text(hkl, lattice.crystal_system))
    plane = refer(plane, "facet", [facet_family(vars(facet))]) if facet else plane
    ends_in_brackets = str(name).endswith(")")  # a second pair would read as part of the first
    return plane + "-oriented " + name if ends_in_brackets else spaced(name, plane)


def is_metal(formula: str) -> bool:
    return bool(IS_METAL[list(formula_amounts(formula))].all())


def has_mixed_sites(material: Material) -> bool:
    """Whether its formula has fractions, as those of a solid solution and of partly filled sites do."""
    return any(amount % 1 for _, amount in formula_terms(material.formula))


def is_fluid(material: Material) -> bool:
    """Whether it is mostly molecules or chains that keep to no lattice."""
    return not material.phase.is_crystalline and 2 * _atoms_in_molecules(material) > material.n_atoms


def is_gas(material: Material) -> bool:
    """Whether it is small molecules far apart. Where large ones lie apart, a builder has spread them out."""
    n_molecules = sum(each.count for each in material.molecules)
    return material.shape == "gas" and _atoms_in_molecules(material) <= MAX_VOLATILE_ATOMS * n_molecules


def _is_loose(material: Material) -> bool:
    """Whether its molecules touch only here and there, and so make no droplet or column, whatever their outline."""
    if material.dimensionality > 1 or material.is_polymer or not is_fluid(material):
        return False
    area = material.surface_area + sum(interface.area for interface in material.interfaces)
    return material.volume < MAX_LOOSE_FILLING * area * min(material.extents[material.dimensionality :])


def _atoms_in_molecules(material: Material) -> float:
    return sum(each.count * sum(formula_amounts(each.formula).values()) for each in material.molecules)


def nanometres(angstroms: float) -> str:
    return f"{angstroms / 10:.1f}"


def _size(material: Material) -> str:
    """Return a ribbon's width, a flake's sides, a rod's length, or else the thickness or diameter."""
    open_extents = sorted(material.extents[material.dimensionality :], reverse=True)
    widest, thickness = nanometres(open_extents[0]), nanometres(material.thickness or 0)
    if material.dimensionality == 1:
        return f"{widest if material.shape == 'ribbon' else thickness} nm wide"
    if material.motif == "cube":
        return f"{nanometres((material.thickness or 0) / CUBE_MEAN_WIDTH)} nm"
    if material.shape in _OBLONG:
        return f"{widest} × {nanometres(open_extents[1])} nm"
    return f"{widest} × {thickness} nm" if material.shape == "hollow_wire" else f"{thickness} nm"
