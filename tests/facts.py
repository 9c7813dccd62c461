"""A report condensed to its claims, so that a test can compare all of them with `==`.

An extra false claim then fails the test. Measured sizes and angles are left out: compare those with `pytest.approx`.
"""

from collections import Counter, defaultdict

# Shapes that say more than the dimensionality, the voids and the aspect ratios do.
_NOTABLE_SHAPES = {"bridged_slabs", "disk", "gas", "hollow_sphere", "hollow_wire", "perforated_slab", "ribbon"}
OVERLAP = "atoms overlap another"  # the warning, as `facts` gives it


def facts(analysis):
    """Return each material's claims under its dimensionality and name, then the model's voids and warnings.

    For example `{"2D fcc Pt": {"planes": "111", "atomic_layers": 4, "adsorbate": {"CO": 1}, "sites": "top"}}`.
    Bodies of one dimensionality and name are taken together. What is empty is left out, and so is what the name says
    already: usually the phase and the formula. Several distinct values come as a set, and a single one bare.
    """
    bodies = defaultdict(list)
    for material in analysis.materials:
        bodies[f"{material.dimensionality}D {material.name}"].append(material)
    spaces, porosity = analysis.components[len(analysis.materials) :], analysis.summary.porosity
    model = {
        "voids": _counts(space.shape for space in spaces if space.shape != "surface_vacuum"),
        "channel_directions": porosity and porosity.channel_dimensionality,
        "warnings": _distinct(map(_first_words, analysis.summary.warnings)),
    }
    return {title: _claims(alike, analysis) for title, alike in bodies.items()} | _without_empty(model)


def slab_facts(plane, atomic_layers, **others):
    """Return the claims expected of a slab with this plane on its faces."""
    return {"planes": plane, "atomic_layers": atomic_layers} | others


def sheet_facts(**others):
    """Return the claims expected of a monolayer."""
    return {"sheets": 1, "planes": "001"} | others


def graphene_facts(**others):
    """Return the claims expected of a monolayer of graphene."""
    return sheet_facts(formula="C") | others


def molecular_facts(species, count, **others):
    """Return the claims expected of like molecules that form no crystal."""
    return {"crystalline": False, "molecules": {species: count}} | others


def point_defects(analysis):
    """Count the point defects of all materials by kind and element."""
    return Counter((each.kind, each.element) for material in analysis.materials for each in material.point_defects)


def guests(material):
    """Count a material's guests by kind and formula."""
    return {(group.kind, group.formula): group.count for group in material.guests}


def _claims(bodies, analysis):
    def values(field):
        return [value for body in bodies if (value := getattr(body, field)) is not None]

    def members(field):
        return [member for value in values(field) for member in value]

    labels, facets, defects = analysis.labels, members("facets"), members("point_defects")
    molecules, guests_by_kind = Counter(), defaultdict(Counter)
    for species in members("molecules"):
        molecules[species.formula] += species.count
    for group in members("guests"):
        guests_by_kind[group.kind][group.formula] += group.count
    stated_formulas = {*bodies[0].name.split(), *molecules}
    elemental = {formula for formula in values("formula") if formula in bodies[0].composition}
    claims = {
        "bodies": len(bodies) if len(bodies) > 1 else None,
        "formula": _distinct(set(values("formula")) - stated_formulas),
        "shape": _distinct(set(values("shape")) & _NOTABLE_SHAPES),
        "molecules": dict(molecules),
        "touches": _distinct(analysis.components[each.with_].name for each in members("interfaces")),
        "motif": _distinct(values("motif")),
        "tubes": [tube.indices for tube in members("tubes")],
        "edges": _distinct(values("edges")),
        "sheets": sum(layers.count for layers in values("layers")),
        "stacking": _distinct(layers.stacking for layers in values("layers")),
        "twisted": any(any(layers.twists) for layers in values("layers")),
        "atomic_layers": _distinct(values("atomic_layers")),
        "planes": _distinct("".join(map(str, facet.family)) for facet in facets if facet.family),
        "terminations": _distinct({facet.termination for facet in facets} - elemental),
        "reconstructions": [facet.reconstruction.name for facet in facets if facet.reconstruction],
        "adatoms": _counts(labels.element[list({atom for facet in facets for atom in facet.adatoms})].tolist()),
        **{kind: dict(counts) for kind, counts in guests_by_kind.items()},
        "sites": _distinct(_site_name(site, labels) for group in members("guests") for site in group.sites),
        "defects": _counts(map(_defect_name, defects)),
        "complexes": _counts({each.group: each.group_name for each in defects if each.group_name}.values()),
        "grains": sum(count for count in values("n_grains") if count > 1),
        "boundaries": _counts(f"Σ{each.sigma} {each.kind}" for each in members("grain_boundaries")),
        "stacking_faults": sum(values("n_stacking_faults")),
        "dislocations": _counts(f"{line.family} {line.form}" for line in members("dislocations")),
        "mobile": _distinct(members("mobile")),
        "segregation": {each.element: each.place for each in members("segregation")},
        "unexplained": len(members("unexplained")),
    }
    is_crystalline = all(phase.is_crystalline for phase in values("phase"))
    return _without_empty(claims) | ({} if is_crystalline else {"crystalline": False})


def _site_name(site, labels):
    """Return the kind of an adsorption site, and the element of any guest that holds it: "fcc", "top on Fe"."""
    holders = sorted({labels.element[atom] for atom in site.bonded_to if labels.guest[atom]})
    return " on ".join([site.kind, *holders])


def _defect_name(defect):
    """Return a name such as "O vacancy", "Fe on Mg" or "tetrahedral H interstitial"."""
    if defect.replaces:
        return f"{defect.element} on {defect.replaces}"
    return " ".join(word for word in (defect.site, defect.element, defect.kind) if word not in (None, "other"))


def _first_words(warning):
    """Return the first three words of a warning, without its numbers."""
    return " ".join([word.strip(",;") for word in warning.split() if word[0].isalpha()][:3])


def _counts(items):
    return dict(Counter(items))


def _distinct(items):
    found = set(items) - {None}
    return found.pop() if len(found) == 1 else found


def _without_empty(claims):
    return {key: value for key, value in claims.items() if value}
