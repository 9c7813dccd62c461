"""Limits that tell a real event from a flicker: how long it must last, and how many atoms it must involve."""

from collections import Counter
from collections.abc import Container, Sequence

from cloud_comp.analysis.chemistry.molecules import MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.trajectory.story import Frame

_MAX_FLICKER_FRAMES = 2  # in a short run
_MAX_FLICKER_FRACTION = 0.02  # of a long run, as closely spaced frames resolve a flicker into more of them
_MAX_FRAGMENT_FRACTION = 0.2  # of all atoms; in a tiny system, even a small cluster is a body


def max_flicker_frames(n_frames: int) -> int:
    """Return the number of frames within which a change that is undone was only a flicker, in a run of `n_frames`."""
    return max(_MAX_FLICKER_FRAMES, round(_MAX_FLICKER_FRACTION * n_frames))


def min_body_size(n_atoms: int) -> float:
    """Return the fewest atoms that make a body, in a frame of `n_atoms`. Molecules and fragments cause no events."""
    return max(min(MAX_SMALL_MOLECULE_ATOMS, _MAX_FRAGMENT_FRACTION * n_atoms), 2)


def main_formulas(frames: Sequence[Frame], tracks: Container[int]) -> list[str]:
    """Return the formulas that the `tracks` have in the `frames`, the one with the most atoms first."""
    weights: Counter[str] = Counter()
    for material in (material for frame in frames for material in frame.materials if material.track in tracks):
        weights[material.formula] += material.n_atoms
    return [formula for formula, _ in weights.most_common()]
