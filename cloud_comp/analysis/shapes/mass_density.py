"""Measure a material's mass density, from its interior."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, random_sample
from cloud_comp.core.elements import MASSES
from cloud_comp.core.formulas import formula_shares
from cloud_comp.core.voronoi import voronoi_volumes
from cloud_comp.result import Material

GRAMS_PER_CM3 = 1.66053907  # in one u/Å³
MAX_FREE_VOLUME = 100.0  # Å³; a smaller cavity is a solid's own, as a vacancy is
MIN_BOX_FILL = 0.995  # share of the box that a material takes up if it fills it
MIN_FRAMEWORK_PORE_SHARE = 0.05  # of a crystal's unit cell that is vacuum, from which it is an open framework
MIN_DISORDERED_ATOMS = 30  # in the interior; their mean volume is then good to a few percent
# Atoms whose Voronoi cells are cut, which gives the density to about 0.3%. A crystal's cells differ less.
MAX_CRYSTAL_SAMPLE, MAX_DISORDERED_SAMPLE = 800, 3000


def mass_density(system: System, material: Material, atoms: Ints, interior: Ints) -> float | None:
    """Return a material's density in g/cm³; None for a sheet, a molecule, a gas, or too small an interior.

    `atoms` are all its atoms, and `interior` those at no surface or interface. Pores that repeat with its lattice, as
    a zeolite's do, count as part of it, and other pores do not.
    """
    is_molecule = material.dimensionality < 3 and sum(each.count for each in material.molecules) == 1
    is_sheet = material.dimensionality < 3 and bool(material.tubes or (material.layers and material.layers.count == 1))
    if material.shape == "gas" or is_molecule or is_sheet:
        return None
    mass, box_volume = float(MASSES[system.numbers[atoms]].sum()) * GRAMS_PER_CM3, system.box.volume
    lattice_volume = 0.0
    if material.lattice and not material.lattice.is_sheet:
        lattice_volume = sum(np.pi / 6 * grain.diameter**3 for grain in material.grains)
    solid_volume = material.volume + sum(each for each in material.cavity_volumes if each < MAX_FREE_VOLUME)
    is_alone_in_box = material.dimensionality == 3 and len(atoms) == len(system)
    if is_alone_in_box and max(solid_volume, lattice_volume) >= MIN_BOX_FILL * box_volume:
        return mass / box_volume
    # A film of two layers fixes no third lattice vector, and the one that is guessed may not even fit in it.
    is_framework = material.volume < (1 - MIN_FRAMEWORK_PORE_SHARE) * lattice_volume < np.prod(material.extents)
    return mass / lattice_volume if is_framework else _interior_density(system, material, interior)


def _interior_density(system: System, material: Material, interior: Ints) -> float | None:
    """Return the mass of the interior atoms over the volume of their Voronoi cells, or None if they are too few."""
    sample = random_sample(interior, MAX_CRYSTAL_SAMPLE if material.phase.is_crystalline else MAX_DISORDERED_SAMPLE)
    volumes = voronoi_volumes(system.tree, system.positions, system.neighbours.vector, sample)
    numbers, volumes = system.numbers[sample][np.isfinite(volumes)], volumes[np.isfinite(volumes)]
    if len(numbers) < (1 if material.phase.is_crystalline else MIN_DISORDERED_ATOMS):
        return None
    weights = np.ones(len(numbers))
    if material.phase.is_crystalline:
        # The interior of a thin slab may hold one more plane of SrO than of TiO2, so the formula sets the proportions.
        shares = formula_shares(material.formula)
        n_hosts = np.isin(numbers, list(shares)).sum()
        for number, share in shares.items():
            if not (is_element := numbers == number).any():
                return None
            weights[is_element] = share * n_hosts / is_element.sum()
    return GRAMS_PER_CM3 * float(weights @ MASSES[numbers] / (weights @ volumes))
