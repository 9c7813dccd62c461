"""A stretch of dislocation line between two nodes, and its smoothed path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cloud_comp.core.arrays import Floats, Ints

LINE_SMOOTHING_WIDTH = 1.5  # atomic spacings; a path zigzags within its core on this scale
MAX_END_GAP = 0.1  # Å between two ends that coincide; those in different periodic images are a period apart
_MIN_PATH_STEPS = 4  # along the shortest path, so that it can be smoothed


@dataclass(frozen=True)
class Curve:
    """A dislocation line from node `start` to node `end`, with one Burgers vector."""

    start: int
    end: int
    burgers: Floats  # (3,) as indices on the shared axes
    points: Floats  # (n, 3) unwrapped
    domains: Ints  # of the atoms beside it
    spacing: float  # Å, the atomic spacing of its crystal

    def reversed(self) -> "Curve":
        return Curve(self.end, self.start, -self.burgers, self.points[::-1], self.domains, self.spacing)

    @property
    def span(self) -> Floats:
        return self.points[-1] - self.points[0]

    @property
    def is_loop(self) -> bool:
        """Whether it returns to its start, and not to a periodic image of that."""
        return self.start == self.end and bool(np.linalg.norm(self.span) < MAX_END_GAP)

    @cached_property
    def path(self) -> Floats:
        """The smoothed points, about one atomic spacing apart. The ends of an open line stay at their nodes."""
        path = self.points
        for _ in range(2):  # the first pass takes out the zigzag, which had lengthened every step
            path = _smoothed(resampled(path, self.spacing / 2), 2 * LINE_SMOOTHING_WIDTH, self.start == self.end)
        return resampled(path, self.spacing)

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum())


def resampled(points: Floats, step: float) -> Floats:
    """Return points along a polyline at even intervals of about `step` Å."""
    arc = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    even = np.linspace(0, arc[-1], max(round(arc[-1] / step), _MIN_PATH_STEPS) + 1)
    return np.column_stack([np.interp(even, arc, column) for column in points.T])


def _smoothed(points: Floats, width: float, repeats: bool) -> Floats:
    """Return the path after a Gaussian filter of `width` points; `repeats` if it is a loop or periodic.

    What a first pass removes is filtered and added back, so that a loop does not shrink.
    """
    chord = np.linspace(points[0], points[-1], len(points))
    bow = (points - chord)[:-1]
    period = bow if repeats else np.vstack([bow, np.zeros(3), -bow[:0:-1]])
    blurred = gaussian_filter1d(period, width, axis=0, mode="wrap")
    blurred += gaussian_filter1d(period - blurred, width, axis=0, mode="wrap")
    return chord + blurred[np.arange(len(points)) % len(period)]
