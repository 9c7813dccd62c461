"""Line lengths by Burgers family, and times, beside OVITO's DXA."""

import argparse
import resource
import time
from collections import defaultdict
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms

from benchmarks.deformed import CASES, METALS, simulate
from cloud_comp import analyze

SAME_FAMILY = 0.06  # relative difference between the sizes of two Burgers vectors
TANGLE, TILES, MOST_TILES = "Cu voids, 300 K", (2, 2, 3), (5, 5, 5)

Lines = list[tuple[float, float]]  # the size of each Burgers vector, and the line's length


def ours(atoms: Atoms) -> tuple[Lines, float, str]:
    start = time.process_time()
    found = analyze(atoms)
    lines = [(float(np.linalg.norm(line.burgers)), line.length) for m in found.materials for line in m.dislocations]
    return lines, time.process_time() - start, found.summary.sentence


def dxa(atoms: Atoms, lattice: str, with_three_steps: bool = False) -> tuple[Lines, float]:
    from ovito import modifiers
    from ovito.io.ase import ase_to_ovito
    from ovito.pipeline import Pipeline, StaticSource

    start = time.process_time()
    pipeline = Pipeline(source=StaticSource(data=ase_to_ovito(atoms)))
    if with_three_steps:
        matching = modifiers.PolyhedralTemplateMatchingModifier(output_orientation=True)
        for structure in matching.structures:
            structure.enabled = True
        pipeline.modifiers.extend(
            [matching, modifiers.GrainSegmentationModifier(), modifiers.ConstructSurfaceModifier()]
        )
    structure = getattr(modifiers.DislocationAnalysisModifier.Lattice, lattice.upper())
    pipeline.modifiers.append(modifiers.DislocationAnalysisModifier(input_crystal_structure=structure))
    found = pipeline.compute().dislocations.lines
    return [
        (float(np.linalg.norm(each.spatial_burgers_vector)), each.length) for each in found
    ], time.process_time() - start


def by_family(first: Lines, second: Lines) -> dict[float, list[float]]:
    """Both lengths, for each size of Burgers vector."""
    totals: dict[float, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for side, lines in enumerate((first, second)):
        for size, length in sorted(lines, key=lambda line: -line[1]):
            nearest = min(totals, key=lambda known: abs(known - size), default=np.inf)
            totals[nearest if abs(nearest / size - 1) < SAME_FAMILY else size][side] += length
    return totals


def compare(name: str, atoms: Atoms, lattice: str, with_three_steps: bool = False) -> None:
    (lines, seconds, sentence), (theirs, their_seconds) = ours(atoms), dxa(atoms, lattice, with_three_steps)
    totals = by_family(lines, theirs)
    error = sum(abs(a - b) for a, b in totals.values()) / max(sum(b for _, b in totals.values()), 1e-9)
    lengths = ", ".join(f"b {size:.2f}: {a:.0f} / {b:.0f} Å" for size, (a, b) in sorted(totals.items()))
    print(f"{name}, {len(atoms):,} atoms: off by {error:.0%} ({lengths}); {seconds:.2f} / {their_seconds:.2f} s")
    print(f"    {sentence}", flush=True)


def growth(atoms: Atoms) -> None:
    """The smallest first, as peak memory only rises."""
    for tiles in (TILES, MOST_TILES):
        lines, seconds, _ = ours(tiled := atoms.repeat(tiles))
        peak, length = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, sum(length for _, length in lines)
        print(
            f"{len(tiled):,} atoms: {seconds:.0f} s, {peak:.1f} GB, {length / np.prod(tiles):.0f} Å a tile", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the simulated structures are kept between runs")
    parser.add_argument("--large", action="store_true", help="time one tangle, tiled to 100,000 atoms, instead")
    parser.add_argument("--growth", action="store_true", help="time it at that size and at a million, without OVITO")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for place, name in enumerate([TANGLE] if options.large or options.growth else CASES):
        path, lattice = options.folder / f"{name}.extxyz", METALS[CASES[name].metal][0]
        if not path.exists():
            ase.io.write(path, simulate(CASES[name]))
        atoms = ase.io.read(path)
        if options.growth:
            ours(atoms)
            return growth(atoms)
        if place == 0:  # both load their code
            ours(atoms), dxa(atoms, lattice)
        compare(name, atoms.repeat(TILES) if options.large else atoms, lattice, options.large)


if __name__ == "__main__":
    main()
