"""g(r), Voronoi volumes and elastic strain beside OVITO's, on the same atoms; and the cost of `measure`."""

import argparse
import resource
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk

from cloud_comp import analyze, measure
from cloud_comp.measurements.rdf import BIN_WIDTH, MAX_DISTANCE
from tests.dislocated import straight
from tests.structures import cubic, jittered, polycrystal, si_gaas

IRON = 2.87  # Å


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """Return what `work` returns, and the least CPU time of two runs."""
    times = []
    for _ in range(2):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def ovito(atoms: Atoms, name: str, **options: Any) -> tuple[Any, float]:
    """Return the output of one of OVITO's modifiers, and its time."""
    from ovito import modifiers
    from ovito.io.ase import ase_to_ovito

    def apply() -> Any:
        data = ase_to_ovito(atoms)
        data.apply(getattr(modifiers, name)(**options))
        return data

    return timed(apply)


def silica() -> Atoms:
    """Return a periodic block of disordered SiO2: cristobalite, shaken until no two atoms have the same cell."""
    silicon = cubic("Si", "diamond", 7.16, 1)
    bonds = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) * 7.16 / 8
    oxygen = (silicon.positions[::2, None] + bonds).reshape(-1, 3)
    return jittered((silicon + Atoms(["O"] * len(oxygen), oxygen)).repeat(8), 0.12)


def ours(atoms: Atoms, **options: Any) -> tuple[Any, float]:
    return timed(partial(measure, analyze(atoms), **options))


def compare_shells(name: str, atoms: Atoms) -> None:
    """Compare g(r) and the Voronoi volumes of a periodic bulk."""
    found, seconds = ours(atoms)
    bins = {"cutoff": MAX_DISTANCE, "number_of_bins": round(MAX_DISTANCE / BIN_WIDTH), "partial": True}
    data, rdf_seconds = ovito(atoms, "CoordinationAnalysisModifier", **bins)
    table, (material,) = data.tables["coordination-rdf"].y, found.materials
    theirs = dict(zip(table.component_names, np.reshape(table[...], (len(table), -1)).T, strict=True))
    g_error = max(np.abs(g - material.rdf.pairs["-".join(sorted(pair.split("-")))]).max() for pair, g in theirs.items())
    data, cell_seconds = ovito(atoms, "VoronoiAnalysisModifier")
    volume_error = np.abs(found.atoms.volume / data.particles["Atomic Volume"][...] - 1)
    print(
        f"{name}, {len(atoms):,} atoms: g(r) differs by at most {g_error:.1e}, and volumes by "
        f"{np.nanmax(volume_error):.1e} of themselves ({np.isnan(volume_error).sum()} have none). All of measure takes "
        f"{seconds:.2f} s; OVITO takes {rdf_seconds:.2f} s for g(r) and {cell_seconds:.2f} s for volumes."
    )


def edge_dislocation() -> Atoms:
    return straight(bulk("Fe", "bcc", IRON, cubic=True), (0.5, 0.5, 0.5), (4, 4, -8), radius=45.0)


def compare_strain() -> None:
    """Compare the strain around an edge dislocation in iron with that of OVITO's elastic strain calculation."""
    from ovito.modifiers import ElasticStrainModifier

    atoms = edge_dislocation()
    found, seconds = ours(atoms, reference={"Fe": IRON})
    lattice = {"input_crystal_structure": ElasticStrainModifier.Lattice.BCC, "lattice_constant": IRON}
    options = {"calculate_deformation_gradients": True, "push_strain_tensors_forward": False}
    data, their_seconds = ovito(atoms, "ElasticStrainModifier", **lattice, **options)
    has_theirs = data.particles["Structure Type"][...] != 0
    xx, yy, zz, xy, xz, yz = data.particles["Elastic Strain"][...].T
    shear = np.sqrt(xy**2 + xz**2 + yz**2 + ((xx - yy) ** 2 + (xx - zz) ** 2 + (yy - zz) ** 2) / 6)
    volume = np.linalg.det(data.particles["Elastic Deformation Gradient"][...].reshape(-1, 3, 3)) - 1
    has_ours = np.isfinite(found.atoms.shear_strain)
    both = has_ours & has_theirs
    shear_error = np.abs(found.atoms.shear_strain - shear)[both].max()
    volume_error = np.abs(found.atoms.volumetric_strain - volume)[both].max()
    print(
        f"Edge dislocation in Fe, {len(atoms):,} atoms: {has_ours.sum():,} have a strain, and {has_theirs.sum():,} in "
        f"OVITO. On the {both.sum():,} with both, shear (up to {shear[both].max():.3f}) differs by at most "
        f"{shear_error:.1e} and volume by {volume_error:.1e}. All of measure takes {seconds:.2f} s; OVITO takes "
        f"{their_seconds:.2f} s."
    )


def large_structures() -> dict[str, Callable[[], Atoms]]:
    example = files("cloud_comp.assets").joinpath("data/si-silica.xyz.gz")
    return {
        "Si|GaAs slab": lambda: jittered(si_gaas((16, 16, 24)), 0.05),
        "Si|SiO2 example, tiled": lambda: ase.io.read(str(example)).repeat((9, 9, 1)),
        "Cu polycrystal": lambda: polycrystal(bulk("Cu", cubic=True), 106.0, 8, seed=0)[0],
        "Cu crystal": lambda: jittered(cubic("Cu", "fcc", 3.61, 29), 0.05),
    }


def cost() -> None:
    """Time `measure` beside `analyze`, on about 100,000 atoms."""
    for name, make in large_structures().items():
        atoms = make()
        analysis, analysis_seconds = timed(partial(analyze, atoms))
        _, seconds = timed(partial(measure, analysis))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{name}, {len(atoms):,} atoms: analyze {analysis_seconds:.1f} s, measure {seconds:.1f} s "
            f"({seconds / analysis_seconds:.1f} times); peak so far {peak:.2f} GB",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cost", action="store_true", help="time it beside the analysis, without OVITO")
    if parser.parse_args().cost:
        return cost()
    compare_shells("Shaken SiO2", silica())
    compare_shells("Cu polycrystal", jittered(polycrystal(bulk("Cu", cubic=True), 60.0, 4, seed=0)[0], 0.08))
    compare_strain()


if __name__ == "__main__":
    main()
