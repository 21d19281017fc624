"""Turns LP bounds into a proof of how far a front can be from the exact one."""

import moocore
import numpy as np

from gpu_mokp._engine.bounds.epsilon import Proved, epsilon_by_bounds, epsilon_by_proof, spans_of
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Floats, Ints, Problem
from gpu_mokp._model.result import Certificate

_SAFETY = 1e-9  # far above the rounding of the few float operations that follow the bounds
_ROUNDING = 32 * np.finfo(float).eps
_POINTS_AT_ONCE = 1024


def certify(
    instance: Instance,
    problem: Problem,
    units: Ints,
    bounds: Bounds,
    points: Ints,
    proved: Proved | None,
) -> Certificate:
    """All but `instance` is in lowest terms; `units` undoes that."""
    points, worst = np.asfortranarray(points), problem.reference_point  # short rows are slow
    spans = spans_of(points, worst)
    epsilon = epsilon_by_proof(points, spans, proved) if proved else np.inf
    exact = epsilon == 0
    if not exact:
        epsilon = min(epsilon, epsilon_by_bounds(points, worst, spans, *bounds))
    if proved and problem.n_objectives == 1:
        height = np.nextafter(float(points.max() + proved.margins[0]), np.inf)
        bounds = Bounds(np.vstack([bounds.directions, [1]]), np.append(bounds.heights, height))
    share = None
    if problem.n_objectives == 2:
        share = 1.0 if exact else hypervolume_share(problem, bounds, points)
    directions = bounds.directions / instance._user_objectives(units[None])
    lengths = np.abs(directions).sum(axis=1)
    return Certificate(
        gap=0.0 if exact else worst_gap(bounds, points, worst),
        hypervolume_share=share,
        exact=exact,
        epsilon=float(epsilon) if np.isfinite(epsilon) else None,
        directions=directions / lengths[:, None] + 0.0,  # no negative zeros
        bounds=bounds.heights / lengths,
    )


def worst_gap(bounds: Bounds, points: Ints, worst: Ints) -> float:
    """The largest shortfall from a bound, as a share of its height above the worst point.

    A bound is dropped once some point is nearer to it than the whole front is to another.
    """
    columns = (points - worst).T.astype(float)
    possible = bounds.heights - bounds.directions @ worst
    directions = bounds.directions[possible > 0] / possible[possible > 0, None]
    shares, least, stride = np.zeros(len(directions)), 1.0, len(points) // _POINTS_AT_ONCE + 1
    for turn in range(stride):
        if not len(shares):
            break
        shares = np.maximum(shares, (directions @ columns[:, turn::stride].copy()).max(axis=1))
        if turn.bit_count() <= 1:
            lowest = shares.argmin()
            shares[lowest] = (directions[lowest] @ columns).max()
            least = min(least, shares[lowest])
        directions, shares = directions[shares < least], shares[shares < least]
    return float(np.clip(1 - shares.min(initial=least) + _SAFETY, 0, 1))


def hypervolume_share(problem: Problem, bounds: Bounds, points: Ints) -> float:
    """For two objectives: the front's hypervolume over the area that the bounds leave possible."""
    reference = problem.reference_point
    area = _area_within(bounds, reference, np.abs(problem.profits).sum(axis=1))
    if not area:
        return 1.0
    reached = moocore.hypervolume(points - reference, ref=[0, 0], maximise=True)
    return float(min(reached / area * (1 - _SAFETY), 1))


def _area_within(bounds: Bounds, corner: Ints, extent: Ints) -> float:
    """At least the area of the box from `corner` that is under all bounds.

    Each stretch is measured under one bound. Any bound would be safe there, so rounding in the
    choice of the lowest does no harm.
    """
    rooms = bounds.heights - bounds.directions @ corner
    rooms += _ROUNDING * (np.abs(bounds.heights) + bounds.directions @ np.abs(corner))
    rooms, (across, up) = np.append(rooms, extent), np.vstack([bounds.directions, np.eye(2)]).T
    width = (rooms[across > 0] / across[across > 0]).min()
    slopes, intercepts = -across[up > 0] / up[up > 0], rooms[up > 0] / up[up > 0]
    starts, slopes, intercepts = _lowest_lines(slopes, intercepts, width)
    ends = np.append(starts[1:], width)
    heights = intercepts * (1 + _ROUNDING) + slopes * (starts + ends) / 2
    return float(((ends - starts) * heights).sum())


def _lowest_lines(slopes: Floats, intercepts: Floats, width: float) -> Floats:
    """(3, lines): the x from which each is the lowest, before `width`, its slope and intercept."""
    lines: list[tuple[float, float, float]] = []
    order = np.lexsort((intercepts, -slopes))
    for slope, intercept in zip(slopes[order].tolist(), intercepts[order].tolist(), strict=True):
        if lines and slope == lines[-1][1]:
            continue
        start = 0.0
        while lines:
            crossing = (intercept - lines[-1][2]) / (lines[-1][1] - slope)
            if crossing > lines[-1][0]:
                start = crossing
                break
            lines.pop()
        if start < width:
            lines.append((start, slope, intercept))
    return np.array(lines).reshape(-1, 3).T
