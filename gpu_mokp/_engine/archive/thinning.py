"""Chooses an evenly spread part of a front that is too large to keep."""

from itertools import combinations

import numpy as np

from gpu_mokp._engine.archive.curve import bits_per_axis, morton_codes, unit_cube
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Floats, Ints

_PAIR_SHARE = 0.25  # of the count; the rest must still cover the whole surface


def thin(points: Ints, count: int) -> tuple[Ints, float]:
    """The indices of `count` points, and their spacing as a share of each objective's range.

    The best point of each objective stays. With three or more objectives, part of the count goes
    to the fronts of each two objectives: nearly all of the hypervolume rests on those.
    """
    cube = unit_cube(points)
    extremes = list(dict.fromkeys(cube.argmax(axis=1).tolist()))[:count]
    if len(cube) == 2 and count >= 2:
        return _along_curve(cube, count), 1 / count
    kept = np.zeros(len(points), bool)
    kept[extremes] = True
    kept[_on_pair_fronts(points, cube, int((count - len(extremes)) * _PAIR_SHARE))] = True
    rest = np.flatnonzero(~kept)
    chosen, spacing = _over_surface(cube.take(rest, axis=1), count - int(kept.sum()))
    kept[rest[chosen]] = True
    return np.flatnonzero(kept), spacing


def _along_curve(cube: Floats, count: int) -> Ints:
    """`count` points of a two-objective front, as near to equal steps as they come."""
    if cube.shape[1] <= count:
        return np.arange(cube.shape[1])
    order = np.argsort(cube[0] - cube[1], kind="stable")
    steps = np.hypot(*np.diff(cube[:, order]))
    # A hole in the front counts as one step, or the points beside it would crowd together.
    longest = np.inf
    for _ in range(8):
        longest = np.minimum(steps, longest).sum() / (count - 1)
    distance = np.concatenate([[0], np.minimum(steps, longest).cumsum()])
    rank = np.arange(count)
    nearest = np.interp(np.linspace(0, distance[-1], count), distance, np.arange(len(order)))
    skipped = np.maximum.accumulate(np.rint(nearest).astype(np.int64) - rank)  # no point twice
    return np.sort(order[rank + np.minimum(skipped, len(order) - count)])


def _on_pair_fronts(points: Ints, cube: Floats, count: int) -> Ints:
    pairs = list(combinations(range(len(cube)), 2))
    each = count // len(pairs)
    if each < 2:
        return np.empty(0, np.int64)
    descending = [ascending(-column) for column in points.T[:-1]]
    chosen = []
    for first, second in pairs:
        record = np.maximum.accumulate(cube[second].take(descending[first]))
        front = descending[first][np.diff(record, prepend=-1) > 0]
        chosen.append(front[_along_curve(cube[:, front][[first, second]], each)])
    return np.concatenate(chosen)


def _over_surface(cube: Floats, count: int) -> tuple[Ints, float]:
    """Halve space, axis by axis, until `count` cells hold points; keep each cell's best."""
    if count == 0:
        return np.empty(0, np.int64), 1.0
    codes = morton_codes(cube)
    order = ascending(codes)
    # The higher the first bit in which neighbours differ, the earlier a wall comes between them.
    heights = np.frexp(codes[order[1:]] ^ codes[order[:-1]])[1]
    lowest = np.sort(heights)[-max(count - 1, 1)]
    walls = heights > lowest
    marginal = np.flatnonzero(heights == lowest)
    missing = count - 1 - int(walls.sum())
    walls[marginal[np.arange(missing) * len(marginal) // max(missing, 1)]] = True

    cell = np.concatenate([[0], walls.cumsum()])
    merit = cube.sum(axis=0)[order]
    cell_best = np.maximum.reduceat(merit, np.flatnonzero(np.diff(cell, prepend=-1)))
    best = np.flatnonzero(merit == cell_best[cell])
    best = best[np.diff(cell[best], prepend=-1) > 0]
    return order[best], 2.0 ** ((lowest - 0.5) / len(cube) - bits_per_axis(len(cube)))
