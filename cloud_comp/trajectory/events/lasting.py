"""What tells an episode from a flicker."""

from collections import Counter
from collections.abc import Container, Sequence

from cloud_comp.analysis.chemistry.molecules import MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.trajectory.story import Frame

_BRIEF_FRAMES, _BRIEF_SHARE = 2, 0.02  # of the run: closely spaced frames resolve a flicker into more of them
_TELLING_SHARE = 0.2  # of all atoms: in a tiny system, a cluster of any size is a body


def brief(n_frames: int) -> int:
    """A state that is undone within this many frames was a flicker."""
    return max(_BRIEF_FRAMES, round(_BRIEF_SHARE * n_frames))


def fewest_in_body(n_atoms: int) -> float:
    """Fewer atoms are a molecule or a fragment, whose comings and goings are no events."""
    return max(min(MAX_SMALL_MOLECULE_ATOMS, _TELLING_SHARE * n_atoms), 2)


def main_formulas(frames: Sequence[Frame], tracks: Container[int]) -> list[str]:
    """The formulas that these tracks have in some frames, by their number of atoms."""
    weights: Counter[str] = Counter()
    for material in (material for frame in frames for material in frame.materials if material.track in tracks):
        weights[material.formula] += material.n_atoms
    return [formula for formula, _ in weights.most_common()]
