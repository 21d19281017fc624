"""Turns LP bounds into a proof of how far a front can be from the exact one."""

import moocore
import numpy as np

from gpu_mokp._engine.bounds.epsilon import (
    Proved,
    epsilon_by_bounds,
    epsilon_by_proof,
    is_beyond_bounds,
    lacks_scale,
    spans_of,
)
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.certificate.looser import bounds_of, gain_from_slack
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Floats, Ints, Problem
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
    *,
    is_looser_proved: bool = False,
) -> Certificate:
    """All but `instance` is in lowest terms; `units` undoes that.

    `bounds` and `proved` are about the numbers as rounded, and the certificate about the user's.
    `is_looser_proved` says that the looser problem has no point that these lack.
    """
    points, worst = np.asfortranarray(points), problem.reference_point  # short rows are slow
    user_units = instance._user_objectives(units[None])
    allowance = profit_allowance(instance, units)
    blur = allowance.copy()  # and by so much the front's own points may be worse
    if not is_looser_proved and (looser := instance._looser_problem):
        if (gain := gain_from_slack(instance._problem, looser)) is None:
            bounds, proved = bounds_of(looser), None
        else:
            allowance += gain / units

    spans = spans_of(points, worst)
    epsilon, margins = _margins(points, worst, spans, bounds, proved)
    epsilon, margins = epsilon + (allowance / spans).max() * (1 + _SAFETY), margins + allowance
    exact = not margins.any()
    is_flat = points.max(axis=0) == points.min(axis=0)
    has_epsilon = np.isfinite(epsilon) and not margins[lacks_scale(points)].any()
    if allowance.any():
        heights = bounds.heights + bounds.directions @ allowance
        bounds = Bounds(bounds.directions, heights + _ROUNDING * np.abs(heights))
    if is_flat.any() and np.isfinite(margins).all() and (not exact or len(margins) == 1):
        # Without a span there is no epsilon to carry the margins, so they become bounds.
        heights = points.max(axis=0) + margins
        heights += 4 * np.finfo(float).eps * np.abs(heights)
        bounds = Bounds(
            np.vstack([bounds.directions, np.eye(len(margins))]), np.append(bounds.heights, heights)
        )
    share = None
    if problem.n_objectives == 2:
        share = 1.0 if exact else hypervolume_share(problem, bounds, points, blur)
        if not exact and np.isfinite(margins).all() and not allowance.any():
            share = max(share, _share_by_margins(points - worst, margins))
    directions = bounds.directions / user_units
    lengths = np.abs(directions).sum(axis=1)
    return Certificate(
        gap=0.0 if exact else worst_gap(bounds, points, worst),
        hypervolume_share=share,
        exact=exact,
        epsilon=0.0 if exact else float(epsilon) if has_epsilon else None,
        directions=directions / lengths[:, None] + 0.0,  # no negative zeros
        bounds=bounds.heights / lengths,
    )


def profit_allowance(instance: Instance, units: Ints) -> Floats:
    """By so much a selection may be better, in the user's numbers, than is proved of ours."""
    return instance._profit_slack / np.abs(instance._user_objectives(units[None])[0])


def _margins(
    points: Ints, worst: Ints, spans: Ints, bounds: Bounds, proved: Proved | None
) -> tuple[float, Floats]:
    """How far a feasible point can be beyond the front: as a share of `spans`, and in units."""
    by_proof = epsilon_by_proof(points, spans, proved) if proved else np.inf
    is_best = not by_proof or (np.isfinite(by_proof) and is_beyond_bounds(points))
    if proved and proved.points is None and (is_flat := lacks_scale(points)).any():
        is_best |= not proved.margins[is_flat].any()  # bounds would leave a margin, so no epsilon
    by_bounds = np.inf if is_best else epsilon_by_bounds(points, worst, spans, *bounds)
    if proved and proved.points is None and by_proof <= by_bounds:
        return by_proof, proved.margins.astype(np.float64)
    epsilon = min(by_proof, by_bounds)
    margins: Floats = epsilon * spans.astype(np.float64)
    # Values are whole, so a best value that is less than one from its bound is optimal.
    return epsilon, np.floor(margins) if len(spans) == 1 else margins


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


def hypervolume_share(
    problem: Problem, bounds: Bounds, points: Ints, blur: Floats | int = 0
) -> float:
    """For two objectives: the front's hypervolume over the area that the bounds leave possible.

    Any sum may be off by `blur`.
    """
    reference = problem.reference_point
    extent = np.abs(problem.profits).sum(axis=1) + 2 * blur
    area = _area_within(bounds, reference - blur, extent)
    if not area:
        return 1.0
    reached = moocore.hypervolume(points - reference - blur, ref=[0, 0], maximise=True)
    return float(min(reached / area * (1 - _SAFETY), 1))


def _share_by_margins(points: Ints, margins: Floats) -> float:
    """Every feasible point is under one of these, once they are raised by the margins."""
    reached, possible = (
        moocore.hypervolume(front, ref=[0, 0], maximise=True)
        for front in (points, points + margins)
    )
    return float(reached / possible * (1 - _SAFETY)) if possible else 0


def _area_within(bounds: Bounds, corner: Array, extent: Array) -> float:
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
