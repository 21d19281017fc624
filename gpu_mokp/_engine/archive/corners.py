"""The corners of a front: the least points that it does not weakly dominate.

Any point that the front lacks is at or above one of them. They are the local bounds of Klamroth,
Lacour and Vanderpooten (EJOR 245(3), 2015), for whole numbers.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from gpu_mokp._engine.archive.filter import Filter
from gpu_mokp._model.problem import Bools, Ints

Covers = Callable[[Filter, Ints], Bools]  # `Filter.covers`, or a quicker way to the same answer


class TooManyCorners(Exception):
    """Their number grows steeply with the objectives."""


def all_corners(points: Ints, bottom: Ints, most: int) -> Ints:
    """The corners of a front. With three objectives, a few points above them may come too."""
    if points.shape[1] == 3:
        return _swept(points, bottom)
    return raise_corners(bottom[None], Filter(points), bottom, most)[0]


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


def raise_corners(
    corners: Ints, front: Filter, bottom: Ints, most: int, covers: Covers = Filter.covers
) -> tuple[Ints, Ints]:
    """The corners of `front`, from those of a front that it covers, or from `bottom` alone.

    Also returns, ascending, an old corner at or under each new one.
    """
    if not len(front.points):
        return corners, np.arange(len(corners))
    if corners.shape[1] <= 2:
        return _staircase(corners, front, bottom)
    is_covered = covers(front, corners)
    covered = np.flatnonzero(is_covered)
    if not len(covered):
        return corners, np.arange(len(corners))
    lows, origins = _uncovered_boxes(corners[covered], front, 8 * most, covers)
    for j in range(len(bottom)):  # a corner cannot be lowered in any objective
        lowered = lows - (np.arange(len(bottom)) == j)
        is_least = (lows[:, j] == bottom[j]) | covers(front, lowered)
        lows, origins = lows[is_least], origins[is_least]
    order = np.lexsort((origins, *lows.T))
    is_first = np.diff(lows[order], axis=0, prepend=bottom[None] - 1).any(axis=1)
    raised = np.vstack([corners[~is_covered], lows[order[is_first]]])
    if len(raised) > most:
        raise TooManyCorners
    parents = np.concatenate([np.flatnonzero(~is_covered), covered[origins[order[is_first]]]])
    order = np.argsort(parents, kind="stable")
    return raised[order], parents[order]


def _staircase(corners: Ints, front: Filter, bottom: Ints) -> tuple[Ints, Ints]:
    if len(bottom) == 1:
        return front.points.max(axis=0, keepdims=True) + 1, np.zeros(1, np.int64)
    steps = front.points.take(front.order, axis=0) + 1
    raised = np.column_stack([np.append(bottom[0], steps[:, 0]), np.append(steps[:, 1], bottom[1])])
    return raised, np.searchsorted(corners[:, 0], raised[:, 0], side="right") - 1


def _uncovered_boxes(corners: Ints, front: Filter, most: int, covers: Covers) -> tuple[Ints, Ints]:
    """Cuts what is above each corner into boxes, until the front covers no box's low end.

    A box is cut at the point that covers most of it, into disjoint parts that each exceed that
    point in one objective. Returns the low ends, and the corner that each came from.
    """
    points, o = front.points.T.copy(), corners.shape[1]
    boxes, members = front.covering(corners)
    lows, origins = corners.T.copy(), np.arange(len(corners))
    highs = np.repeat(points.max(axis=1, keepdims=True) + 1, len(corners), axis=1)
    done_lows, done_origins, n_done = [], [], 0
    while len(boxes):
        if n_done + len(boxes) > most:
            raise TooManyCorners
        volumes = np.ones(len(boxes))
        for j in range(o):
            volumes *= np.minimum(points[j, members], highs[j, boxes]) - lows[j, boxes] + 1
        largest = np.maximum.reduceat(volumes, np.flatnonzero(np.diff(boxes, prepend=-1)))
        best = np.flatnonzero(volumes == largest[boxes])
        pivots = points[:, members[best[np.diff(boxes[best], prepend=-1) > 0]]]

        parts, n_parts = [], 0
        for j in range(o):
            covers(front, corners[:0])  # with no query, it only lets the caller give up
            exists = pivots[j] < highs[j]
            stays = np.flatnonzero(exists[boxes] & (points[j, members] > pivots[j, boxes]))
            is_open = np.zeros(len(exists), bool)
            is_open[boxes[stays]] = True
            raised = lows.copy()
            raised[j] = pivots[j] + 1
            done_lows.append(raised[:, exists & ~is_open])
            done_origins.append(origins[exists & ~is_open])
            n_done += len(done_origins[-1])
            numbers = n_parts + is_open.cumsum() - 1
            own = raised[:, is_open], highs[:, is_open], origins[is_open]
            parts.append((*own, numbers[boxes[stays]], members[stays]))
            n_parts += int(is_open.sum())
            highs[j] = np.minimum(highs[j], pivots[j])
        lows, highs, origins, boxes, members = (
            np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)
        )
    return np.hstack(done_lows).T.copy(), np.concatenate(done_origins)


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
