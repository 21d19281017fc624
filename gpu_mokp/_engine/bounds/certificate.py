"""Turns LP bounds into a proof of how far a front can be from the exact one."""

from fractions import Fraction
from itertools import pairwise

import moocore
import numpy as np

from gpu_mokp._engine.bounds.epsilon import Proved, epsilon_by_bounds, epsilon_by_proof, spans_of
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Ints, Problem
from gpu_mokp._model.result import Certificate

_SAFETY = 1e-9  # far above the rounding of the few float operations that follow the bounds


def certify(
    instance: Instance,
    problem: Problem,
    units: Ints,
    bounds: Bounds,
    points: Ints,
    proved: Proved | None,
) -> Certificate:
    """All but `instance` is in lowest terms; `units` undoes that."""
    spans = spans_of(problem, points)
    epsilon = epsilon_by_proof(points, spans, proved) if proved else np.inf
    exact = epsilon == 0
    if not exact:
        epsilon = min(epsilon, epsilon_by_bounds(problem, points, spans, *bounds))
    if proved and problem.n_objectives == 1:
        height = np.nextafter(float(points.max() + proved.margins[0]), np.inf)
        bounds = Bounds(np.vstack([bounds.directions, [1]]), np.append(bounds.heights, height))
    share = None
    if problem.n_objectives == 2:
        share = 1.0 if exact else hypervolume_share(problem, bounds, points)
    directions = bounds.directions / instance._user_objectives(units[None])
    lengths = np.abs(directions).sum(axis=1)
    return Certificate(
        gap=0.0 if exact else worst_gap(problem, bounds, points),
        hypervolume_share=share,
        exact=exact,
        epsilon=float(epsilon) if np.isfinite(epsilon) else None,
        directions=directions / lengths[:, None] + 0.0,  # no negative zeros
        bounds=bounds.heights / lengths,
    )


def worst_gap(problem: Problem, bounds: Bounds, points: Ints) -> float:
    """The largest shortfall from a bound, as a share of its height above the worst point."""
    columns = (points - problem.reference_point).T.astype(float)
    reached = np.array([(direction @ columns).max() for direction in bounds.directions])
    possible = bounds.heights - bounds.directions @ problem.reference_point
    shares = np.divide(reached, possible, out=np.ones_like(reached), where=possible > 0)
    return float(np.clip(1 - shares.min() + _SAFETY, 0, 1))


def hypervolume_share(problem: Problem, bounds: Bounds, points: Ints) -> float:
    """For two objectives: the front's hypervolume over the area that the bounds leave possible."""
    reference = problem.reference_point
    area = _area_within(bounds, reference.tolist(), np.abs(problem.profits).sum(axis=1).tolist())
    if not area:
        return 1.0
    reached = moocore.hypervolume(points - reference, ref=[0, 0], maximise=True)
    return float(min(reached / area * (1 - _SAFETY), 1))


def _area_within(bounds: Bounds, corner: list[int], extent: list[int]) -> float:
    """The area of the box from `corner` that is under all bounds, in exact arithmetic."""
    lines = []  # y <= intercept + slope * x, with the corner as the origin
    width = Fraction(extent[0])
    rows = zip(bounds.directions.tolist(), bounds.heights.tolist(), strict=True)
    for direction, height in [*rows, ([0, 1], corner[1] + extent[1])]:
        across, up = map(Fraction, direction)
        room = Fraction(height) - across * corner[0] - up * corner[1]
        if across:
            width = min(width, room / across)
        if up:
            lines.append((-across / up, room / up))

    envelope: list[tuple[Fraction, Fraction, Fraction]] = []  # (from x, slope, intercept)
    for slope, intercept in sorted(lines, key=lambda line: (-line[0], line[1])):
        if envelope and slope == envelope[-1][1]:
            continue
        start = Fraction(0)
        while envelope:
            crossing = (intercept - envelope[-1][2]) / (envelope[-1][1] - slope)
            if crossing > envelope[-1][0]:
                start = crossing
                break
            envelope.pop()
        if start < width:
            envelope.append((start, slope, intercept))
    ends = [start for start, _, _ in envelope] + [width]
    return sum(
        float((right - left) * (intercept + slope * (left + right) / 2))
        for (left, right), (_, slope, intercept) in zip(pairwise(ends), envelope, strict=True)
    )
