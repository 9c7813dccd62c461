"""Time `compare` against the two analyses that it needs: python -m benchmarks.comparison [N_ATOMS]."""

import sys
import time

import numpy as np

from cloud_comp import compare
from cloud_comp.warm_up import warm_up
from tests.structures import cubic, jittered, liquid, scrambled, sphere


def pairs(n_atoms):
    """Yield a name and two structures of about `n_atoms` each."""
    repeats = round((n_atoms / 4) ** (1 / 3))
    copper = cubic("Cu", "fcc", 3.61, repeats)
    kept = np.sort(np.random.default_rng(0).permutation(len(copper))[10:])
    yield "Cu, warmed", copper[kept], jittered(copper[kept], 0.08)
    yield "Cu with 10 vacancies, one more, scrambled", copper[kept], scrambled(jittered(copper[kept[1:]], 0.05), 0)[0]
    particle = sphere(cubic("Cu", "fcc", 3.61, round(1.3 * repeats)), 0.62 * 3.61 * repeats)
    yield "Cu particle, scrambled", particle, scrambled(jittered(particle, 0.05), 0)[0]
    water = liquid("H2O", np.full(3, 3.1 * round((n_atoms / 3) ** (1 / 3))), 3.1)
    yield "Water, scrambled", water, scrambled(jittered(water, 0.03), 0)[0]
    yield "fcc and bcc Cu, unmatched", copper, cubic("Cu", "bcc", 2.87, round((n_atoms / 2) ** (1 / 3)))


def main(n_atoms):
    warm_up()
    for name, before, after in pairs(n_atoms):
        clock = {}
        found = compare(
            before, after, progress=lambda stage, _, clock=clock: clock.update({stage: time.process_time()})
        )
        analyses, whole = (clock[stage] - clock["Reading the structures"] for stage in ("Matching the atoms", "Done"))
        print(f"{name}: {len(after):,} atoms, {whole:.1f} s of CPU, {whole / analyses:.2f} times the two analyses")
        print(f"    {found.sentence}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
