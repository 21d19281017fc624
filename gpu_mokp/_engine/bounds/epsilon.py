"""How far, as a share of each objective's span, a feasible point can be beyond a front."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.archive.corners import TooManyCorners, all_corners
from gpu_mokp._engine.archive.thinning import thin
from gpu_mokp._engine.bounds.grid_corners import SIDE, grid_corners
from gpu_mokp._model.problem import Bools, Floats, Ints

# By objectives: the points whose corners can be listed in a few hundredths of a second.
_MOST_POINTS = {1: 1, 2: 1_000_000, 3: 10_000, 4: 200, 5: 60, 6: 30, 7: 20, 8: 14}
_MOST_CORNERS = 50_000  # more would take too long to list at a run's end
_FEWEST_FOR_A_GRID = 3000  # points; from here a grid's corners are fewer than the front's
_LEAST_FROM_A_GRID = 10 / SIDE  # a grid adds at most 1 / SIDE to epsilon
_CELLS_AT_ONCE = 1 << 15  # so that the arithmetic stays in the cache
# A sample's epsilon, and each few bounds, rule out most corners.
_FIRST_CORNERS, _DIRECTIONS_AT_ONCE = 256, 32
_SAFELY = 1 + 1e-9  # well above rounding errors
_HALVINGS = 12  # of a bisection: finer than epsilon is ever shown


class Proved(NamedTuple):
    """Every feasible point, less `margins`, is weakly dominated by one of `points`."""

    points: Ints | None  # None if the front that is returned covers them all
    margins: Ints


def spans_of(points: Ints, worst: Ints) -> Ints:
    """Best less worst on the front. Where those are equal, the value's own size stands in.

    That size is at least one unit, and no more than the value's height above the `worst` possible.
    """
    best = points.max(axis=0)
    spans = best - points.min(axis=0)
    return np.where(spans > 0, spans, np.maximum(np.minimum(np.abs(best), best - worst), 1))


def lacks_scale(points: Ints) -> Bools:
    """A share is of the spans or, for one objective, of the best value. Where is that zero?"""
    best = points.max(axis=0)
    return np.equal(best, points.min(axis=0) if len(best) > 1 else 0)


def epsilon_by_proof(points: Ints, spans: Ints, proved: Proved) -> float:
    """`points` may be a thinned part of those for which the proof was made."""
    share = float((proved.margins / spans).max()) * _SAFELY
    if proved.points is None:
        return share
    front, left = Filter(points), proved.points + proved.margins

    def uncovered(epsilon: float) -> Ints:
        return left[~front.covers(left - (spans * epsilon).astype(np.int64))]

    if not len(left := uncovered(share)):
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


def is_beyond_bounds(points: Ints) -> bool:
    """Whether `epsilon_by_bounds` would look at so few of them that any proof says more."""
    return points.shape[1] > 3 and len(points) > _MOST_POINTS.get(points.shape[1], 0)


def epsilon_by_bounds(
    points: Ints, worst: Ints, spans: Ints, directions: Floats, heights: Floats
) -> float:
    """From bounds `directions @ point <= heights`, whose directions are not negative."""
    count, o = points.shape
    if o not in _MOST_POINTS or not len(heights):
        return np.inf
    epsilon = np.inf
    if o == 3 and count >= _FEWEST_FOR_A_GRID:
        epsilon = _beyond(grid_corners(points, worst), worst, spans, directions, heights)
        if epsilon >= _LEAST_FROM_A_GRID:
            return epsilon
    if count > _MOST_POINTS[o]:
        points = points[thin(points, _MOST_POINTS[o])[0]]
    with suppress(TooManyCorners):
        corners = all_corners(points, worst, _MOST_CORNERS)
        return min(epsilon, _beyond(corners, worst, spans, directions, heights))
    return epsilon


def _beyond(corners: Ints, worst: Ints, spans: Ints, directions: Floats, heights: Floats) -> float:
    """The least epsilon at which some bound rules out each corner.

    A point beyond the front by epsilon is, for some corner, more than that above the corner less
    one. In an objective where the corner has no limit, it is at least the worst that is possible.
    """
    columns = np.ascontiguousarray(corners.T)
    is_limited = columns > worst[:, None]
    starts, steps = (columns - is_limited).astype(float), is_limited * spans[:, None].astype(float)
    sizes, rounding = np.maximum(starts.max(axis=1), -starts.min(axis=1)), 64 * np.finfo(float).eps
    tops = heights + rounding * (np.abs(heights) + directions @ sizes)

    def most_needed(chosen: Ints) -> float:
        epsilon = 0.0
        for some in np.array_split(chosen, len(chosen) * len(tops) // _CELLS_AT_ONCE + 1):
            rooms, paces = tops[:, None] - directions @ starts[:, some], directions @ steps[:, some]
            with np.errstate(divide="ignore", invalid="ignore"):
                needs = np.fmin.reduce(rooms / paces, initial=np.inf)  # 0 / 0 proves nothing
            epsilon = float(needs.max(initial=epsilon))
        return epsilon

    # What a sample needs is enough for most corners, and the first few bounds show it.
    epsilon = most_needed(np.arange(0, len(corners), len(corners) // _FIRST_CORNERS + 1))
    if np.isfinite(epsilon):
        epsilon = max(epsilon, most_needed(_within(starts + epsilon * steps, directions, tops)))
    return epsilon * _SAFELY


def _within(columns: Floats, directions: Floats, tops: Floats) -> Ints:
    """The points, of (objectives, points), that no bound rules out."""
    left, step = np.arange(columns.shape[1]), _CELLS_AT_ONCE // _DIRECTIONS_AT_ONCE
    bounds, columns = np.column_stack([directions, -tops]), np.vstack([columns, np.ones(len(left))])
    for first in range(0, len(bounds), _DIRECTIONS_AT_ONCE):
        some, excesses = bounds[first : first + _DIRECTIONS_AT_ONCE], np.empty(len(left))
        for k in range(0, len(left), step):
            (some @ columns[:, k : k + step]).max(axis=0, out=excesses[k : k + step])
        stays = np.flatnonzero(excesses <= 0)
        left, columns = left[stays], columns.take(stays, axis=1)
    return left
