"""The corners of a front: the least points that it does not weakly dominate.

Any point that the front lacks is at or above one of them. They are the local bounds of Klamroth,
Lacour and Vanderpooten (EJOR 245(3), 2015), for whole numbers.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from gpu_mokp._engine.archive.filter import Filter
from gpu_mokp._engine.random import draw, lane_keys
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Bools, Ints, StopCheck

# `Filter.covers` and `children_of`, or quicker ways to the same answers.
Covers = Callable[[Filter, Ints], Bools]
Children = Callable[[Ints, Ints, Ints, int], tuple[Ints, Ints]]

_STAGE = 3  # times the points so far, which come in at once: few enough for each corner
_SPARE_CHILDREN = 3  # times the most corners and the objectives: many children are dropped again


class TooManyCorners(Exception):
    """Their number grows steeply with the objectives."""


def all_corners(points: Ints, bottom: Ints, most: int) -> Ints:
    """The corners of a front. With three objectives, a few points above them may come too."""
    if points.shape[1] == 3:
        return _swept(points, bottom)
    return raise_corners(bottom[None], Filter(points[:0]), Filter(points), bottom, most)[0]


def _swept(points: Ints, bottom: Ints) -> Ints:
    """Down the third objective. A corner of the first two's staircase ends where it is covered."""
    x_bottom, y_bottom, z_bottom = bottom.tolist()
    xs, negated_ys, corners = [x_bottom], [-y_bottom], []
    for x, y, z in (points[np.argsort(-points[:, 2])] + 1).tolist():
        first, end = bisect_left(negated_ys, 1 - y), bisect_left(xs, x)
        if first >= end:
            continue
        corners += [(xs[k], -negated_ys[k], z) for k in range(first, end)]
        xs[first:end], negated_ys[first:end] = (xs[first], x), (-y, negated_ys[end - 1])
    return np.array(corners + [(x, -y, z_bottom) for x, y in zip(xs, negated_ys, strict=True)])


def children_of(
    corners: Ints, points: Ints, bottom: Ints, most: int, should_stop: StopCheck = lambda: False
) -> tuple[Ints, Ints]:
    """What some corners of the first `points` become as the others follow, and each one's parent.

    kernels/archive/corners.h says how. The answer means nothing once `should_stop()`.
    """
    o, front = len(bottom), Filter(points)
    timed = Filter(np.column_stack([points, -np.arange(len(points))]))
    parents, is_open = np.arange(len(corners)), np.ones(len(corners), bool)
    while is_open.any() and not should_stop():
        rows, firsts = np.flatnonzero(is_open), np.full(len(corners), len(points))
        asked, covering = front.covering(corners[rows])
        np.minimum.at(firsts, rows[asked], covering)
        is_open = firsts < len(points)
        counts = np.where(is_open, o, 1)
        if (~is_open).sum() > most or counts.sum() > _SPARE_CHILDREN * o * most:
            raise TooManyCorners
        corners, parents = corners.repeat(counts, axis=0), parents.repeat(counts)
        firsts, is_open = firsts.repeat(counts), is_open.repeat(counts)
        rows, is_kept = np.flatnonzero(is_open), np.ones(len(corners), bool)
        raised = np.arange(len(rows)) % o
        corners[rows, raised] = points[firsts[rows], raised] + 1
        for j in range(o):
            own = rows[is_kept[rows] & (raised != j) & (corners[rows, j] > bottom[j])]
            lowered = np.column_stack([corners[own] - (np.arange(o) == j), -firsts[own]])
            is_kept[own] = timed.covers(lowered)
        corners, parents, is_open = corners[is_kept], parents[is_kept], is_open[is_kept]
    return corners, parents


def raise_corners(
    corners: Ints,
    old: Filter,
    front: Filter,
    bottom: Ints,
    most: int,
    covers: Covers = Filter.covers,
    children: Children = children_of,
) -> tuple[Ints, Ints]:
    """The corners of `front`, from those of an `old` one that it covers.

    Also returns, ascending, an old corner at or under each new one.
    """
    parents = np.arange(len(corners))
    if not len(front.points):
        return corners, parents
    if corners.shape[1] <= 2:
        return _staircase(corners, front, bottom)
    fresh = front.points[~covers(old, front.points)]
    # In a random order, few corners are made only to be raised again.
    fresh = fresh[ascending(draw(lane_keys(0, 1), np.arange(len(fresh))))]
    points, done = np.concatenate([old.points, fresh]), len(old.points)
    while done < len(points):
        end = min(done + _STAGE * done + 1, len(points))
        is_covered = covers(Filter(points[done:end]), corners)
        if len(covered := np.flatnonzero(is_covered)):
            room = most - len(corners) + len(covered)
            raised, origins = children(corners.take(covered, axis=0), points[:end], bottom, room)
            counts = np.ones(len(corners), np.int64)
            counts[covered] = np.bincount(origins, minlength=len(covered))
            corners, parents = corners.repeat(counts, axis=0), parents.repeat(counts)
            corners[is_covered.repeat(counts)] = raised
        done = end
    return corners, parents


def _staircase(corners: Ints, front: Filter, bottom: Ints) -> tuple[Ints, Ints]:
    if len(bottom) == 1:
        return front.points.max(axis=0, keepdims=True) + 1, np.zeros(1, np.int64)
    steps = front.points.take(front.order, axis=0) + 1
    raised = np.column_stack([np.append(bottom[0], steps[:, 0]), np.append(steps[:, 1], bottom[1])])
    return raised, np.searchsorted(corners[:, 0], raised[:, 0], side="right") - 1


def neighbourly_order(corners: Ints, spans: Ints, size: int) -> Ints:
    """An order in which each run of `size` corners is a compact patch of the front."""
    order = np.arange(len(corners))
    if corners.shape[1] <= 2:
        return order
    scaled = corners / spans
    length = size << int(-(-len(corners) // size) - 1).bit_length()
    while length >= size:
        starts, patch = np.arange(0, len(corners), length), np.arange(len(corners)) // length
        own = scaled[order]
        spreads = np.maximum.reduceat(own, starts) - np.minimum.reduceat(own, starts)
        order = order[np.lexsort((own[np.arange(len(own)), spreads.argmax(axis=1)[patch]], patch))]
        length //= 2
    return order
