"""Few points that stand for many. One stands for those that beat it by no more than a margin."""

import heapq
from bisect import bisect_left, bisect_right

import numpy as np

from gpu_mokp._engine.archive.archive import staircase
from gpu_mokp._engine.archive.corners import Covers
from gpu_mokp._engine.archive.curve import spans
from gpu_mokp._engine.archive.filter import Filter
from gpu_mokp._engine.archive.thinning import thin
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Floats, Ints

_FIRST_SAMPLE, _SAMPLE_PER_CHOSEN = 512, 8  # so that a point covers only some tens of its sample
MOST_BEST = 500  # points that `best_few` chooses in about a tenth of a second
_MOST_PAIRS = 1_000_000  # of a point and a representative, in one round of `_centred`
_ROUNDS = 16  # of those: later ones gain under a hundredth
_HALVINGS = 24  # of a bisection


def extremes(points: Ints) -> Ints:
    """The best and the worst point of each objective, which give a front its spans."""
    return np.unique([pick(column) for column in points.T for pick in (np.argmax, np.argmin)])


def within(points: Ints, margins: Ints, covers: Covers = Filter.covers) -> Ints:
    """Few of a front's points, with its extremes, that stand for them all."""
    ends, targets = extremes(points), points - margins
    left = np.flatnonzero(~covers(Filter(points[ends]), targets))
    if points.shape[1] == 2:
        return np.union1d(ends, cover(points, targets[left]))
    return np.union1d(ends, left[cover(points[left], targets[left], covers)])


def cover(points: Ints, targets: Ints, covers: Covers = Filter.covers) -> Ints:
    """Few points that cover all the targets. With two objectives, the fewest.

    With more, each target must be covered by the point in its own row.
    """
    if points.shape[1] == 2:
        return _Staircase(points).cover(targets)
    chosen, left = np.zeros(0, np.int64), np.arange(len(points))
    while len(left):
        sample = left[:: len(left) // (_FIRST_SAMPLE + _SAMPLE_PER_CHOSEN * len(chosen)) + 1]
        new = sample[_set_cover(points[sample], targets[sample])]
        chosen = np.append(chosen, new)
        left = left[~covers(Filter(points[new]), targets[left])]
    return chosen


def _set_cover(points: Ints, targets: Ints) -> Ints:
    """Greedily. A point's gain only falls, so it is counted again only when it leads."""
    covered, by = Filter(points).covering(targets)
    counts = np.bincount(by, minlength=len(points))
    listed, ends = covered[ascending(by)].tolist(), counts.cumsum().tolist()
    members = [listed[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    merits = (points / spans(points).clip(1)).sum(axis=1)
    heap = list(zip((-counts).tolist(), (-merits).tolist(), range(len(points)), strict=True))
    heapq.heapify(heap)
    left, chosen = set(range(len(targets))), []
    while left:
        claim, merit, point = heapq.heappop(heap)
        if (gain := len(own := left.intersection(members[point]))) == -claim:
            left -= own
            chosen.append(point)
        elif gain:
            heapq.heappush(heap, (-gain, merit, point))
    return np.array(chosen, np.int64)


class _Staircase:
    """The best points of two objectives, as the first falls and the second rises."""

    def __init__(self, points: Ints) -> None:
        self._rows = staircase(points)
        self._negated_xs = (-points[self._rows, 0]).tolist()
        self._ys = points[self._rows, 1].tolist()

    def cover(self, targets: Ints) -> Ints:
        """The first target left takes the last point that covers it."""
        steps = targets[staircase(targets)]
        xs, ys = steps[:, 0].tolist(), steps[:, 1].tolist()
        chosen, target = [], 0
        while target < len(xs):
            chosen.append(bisect_right(self._negated_xs, -xs[target]) - 1)
            target = bisect_right(ys, self._ys[chosen[-1]], target + 1)
        return self._rows[chosen]

    def ends_and_cover(self, margins: Floats, most: int) -> Ints | None:
        """The fewest, with both ends, that stand for all its own points. None if over `most`."""
        chosen, last = [0], len(self._ys) - 1
        while chosen[-1] < last:
            if len(chosen) == most:
                return None
            target = min(bisect_left(self._ys, self._ys[chosen[-1]] + int(margins[1]) + 1), last)
            reach = self._negated_xs[target] + int(margins[0])
            chosen.append(bisect_right(self._negated_xs, reach) - 1)
        return self._rows[chosen]


def best_few(points: Ints, count: int) -> Ints:
    """`count` of a front's points, whose margins are the least share of its spans that we can find.

    With two objectives no choice is better. The best point of each objective stays, if it can.
    """
    ranges = spans(points).clip(1)
    kept = np.array(list(dict.fromkeys(points.argmax(axis=0).tolist()))[:count])
    if points.shape[1] == 2 and count > 2:
        stairs, low, high = _Staircase(points), 0.0, 1.0
        for _ in range(_HALVINGS):
            if (rows := stairs.ends_and_cover(ranges * (low + high) / 2, count)) is None:
                low = (low + high) / 2
            else:
                high, kept = (low + high) / 2, rows
    sample = np.union1d(kept, thin(points, min(_MOST_PAIRS // count, len(points)))[0])
    cube = ((points[sample] - points.min(axis=0)) / ranges).T.copy()
    return np.sort(sample[_centred(cube, np.searchsorted(sample, kept), count)])


def _centred(cube: Floats, fixed: Ints, count: int) -> Ints:
    """Adds the farthest point again and again, then moves each to the middle of its cell."""

    def beyond(point: int) -> Floats:
        return (cube - cube[:, point, None]).max(axis=0)

    rows = [beyond(point) for point in fixed]
    chosen, nearest = fixed.tolist(), np.min(rows, axis=0)
    while len(chosen) < count:
        nearest[chosen] = -1
        chosen.append(int(nearest.argmax()))
        rows.append(beyond(chosen[-1]))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows)
    for _ in range(_ROUNDS):
        cells = distances.argmin(axis=0)
        cells[chosen] = np.arange(count)
        order, ends = ascending(cells), np.bincount(cells).cumsum()
        for cell in range(len(fixed), count):
            own = cube[:, order[ends[cell - 1] : ends[cell]]]
            middle = order[ends[cell - 1] + (own.max(axis=1)[:, None] - own).max(axis=0).argmin()]
            if middle != chosen[cell]:
                chosen[cell], distances[cell] = int(middle), beyond(middle)
    return np.array(chosen)
