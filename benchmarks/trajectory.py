"""The time of `analyze_trajectory` over that of a loop over `analyze`, on frames of 1,000 atoms.

The calling process has analysed a frame before either is timed. The start of the workers is counted.
"""

import argparse
import time

from ase import Atoms
from ase.build import bulk

from cloud_comp import analyze, analyze_trajectory
from cloud_comp.runtime.threads import usable_cores
from tests.structures import jittered, laid_on


def film_frames(count: int) -> list[Atoms]:
    """A warm film of copper on nickel, with a vacancy."""
    nickel, copper = (bulk(metal, "fcc", a=3.56, cubic=True).repeat(5) for metal in ("Ni", "Cu"))
    film = laid_on(nickel, copper, 1.78)
    del film[250]
    return [jittered(film, 0.08, seed) for seed in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[25, 100, 400], help="of frames")
    counts = parser.parse_args().counts
    frames = film_frames(max(counts))
    analyze_trajectory(frames[:2], workers=1)
    for count in counts:
        start = time.perf_counter()
        for frame in frames[:count]:
            analyze(frame)
        middle = time.perf_counter()
        analyze_trajectory(frames[:count])
        loop, own = middle - start, time.perf_counter() - middle
        print(f"{count} frames on {usable_cores()} cores: {own:.2f} s, against {loop:.2f} s; ratio {own / loop:.2f}")


if __name__ == "__main__":
    main()
