"""How far, as a share of each objective's span, a feasible point can be beyond a front."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.archive.corners import TooManyCorners, all_corners
from gpu_mokp._engine.archive.thinning import thin
from gpu_mokp._model.problem import Floats, Ints, Problem

# By objectives: the points whose corners can be listed in a few hundredths of a second.
_MOST_POINTS = {1: 1, 2: 20_000, 3: 10_000, 4: 200, 5: 60, 6: 30, 7: 20, 8: 14}
_MOST_CORNERS, _CORNERS_AT_ONCE = 50_000, 256
_SAFELY = 1 + 1e-9
_HALVINGS = 12


class Proved(NamedTuple):
    """Every feasible point, less `margins`, is weakly dominated by one of `points`."""

    points: Ints
    margins: Ints


def spans_of(problem: Problem, points: Ints) -> Ints:
    """Best less worst on the front; where those are equal, less the worst that is possible."""
    spans = np.ptp(points, axis=0)
    return np.where(spans > 0, spans, points.max(axis=0) - problem.reference_point)


def epsilon_by_proof(points: Ints, spans: Ints, proved: Proved) -> float:
    """`points` may be a thinned part of those for which the proof was made."""
    if (proved.margins[spans == 0] > 0).any():
        return np.inf
    share = float((proved.margins / np.maximum(spans, 1)).max()) * _SAFELY
    front, left = Filter(points), proved.points + proved.margins

    def uncovered(epsilon: float) -> Ints:
        return left[~front.covers(left - (spans * epsilon).astype(np.int64))]

    if proved.points is points or not len(left := uncovered(share)):
        return share
    low, high = share, 4.0
    if len(uncovered(high)):
        return np.inf
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(max(low, 1e-9) * high))
        if len(still := uncovered(middle)):
            low, left = middle, still
        else:
            high = middle
    return high * _SAFELY


def epsilon_by_bounds(
    problem: Problem, points: Ints, spans: Ints, directions: Floats, heights: Floats
) -> float:
    """From bounds `directions @ point <= heights`, whose directions are not negative.

    A point beyond the front by epsilon is, for some corner, more than that above the corner less
    one. In an objective where the corner has no limit, it is at least the worst that is possible.
    """
    if problem.n_objectives not in _MOST_POINTS or not len(heights):
        return np.inf
    if len(points) > (most := _MOST_POINTS[problem.n_objectives]):
        points = points[thin(points, most)[0]]
    worst = problem.reference_point
    with suppress(TooManyCorners):
        corners = all_corners(points, worst, _MOST_CORNERS).T
        is_limited = corners > worst[:, None]
        starts, steps = (corners - is_limited).astype(float), is_limited * spans[:, None] + 0.0
        sizes, rounding = np.abs(starts).max(axis=1), 64 * np.finfo(float).eps
        tops = heights + rounding * (np.abs(heights) + directions @ sizes)
        epsilon = 0.0
        for first in range(0, corners.shape[1], _CORNERS_AT_ONCE):
            some = slice(first, first + _CORNERS_AT_ONCE)
            rooms, paces = tops[:, None] - directions @ starts[:, some], directions @ steps[:, some]
            with np.errstate(divide="ignore", invalid="ignore"):
                needs = np.fmin.reduce(rooms / paces, initial=np.inf)  # 0 / 0 proves nothing
            epsilon = max(epsilon, float(needs.max()))
        return epsilon * _SAFELY
    return np.inf
