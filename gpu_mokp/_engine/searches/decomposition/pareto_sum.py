"""The non-dominated sums of a point of one set and a point of another, without trying every pair.

Both sets are cut into blocks of neighbours. A pair of blocks is dropped once a known sum covers
the sum of their maxima, and is otherwise cut in four.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.covering import covers_on
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._model.problem import Bools, Ints

_FIRST_PAIRS = 4096  # so few are all tried: pruning would cost more in calls
_PAIRS_AT_ONCE = 1 << 17  # a few hundredths of a second, after which the run can stop
_EXACT_FLOAT = 1 << 53  # moocore compares floats
_CALL_WORK, _NUMBER_WORK = 250_000, 25  # for a batch of pairs, and for each of their numbers
_DEAR_NUMBER_WORK = 60  # with more than two columns, the filter is a tree


class TooLarge(Exception):
    """The sums are too many to keep."""


class Groups(NamedTuple):
    """Points in groups, within each of which neighbours come together."""

    points: Ints
    starts: Ints


class Sums(NamedTuple):
    firsts: Ints  # the two points of each
    seconds: Ints
    groups: Ints


def pareto_sum(
    a: Groups, b: Groups, pairs: Sums, floors: Ints, compared: Ints, backend: Backend, most: int
) -> Generator[int, None, Sums]:
    """Yields its work as it goes.

    `pairs` says which groups are added, and the group that their sums are in. A sum must reach
    `floors`, and competes only within its group and in the `compared` columns.
    """
    spread = int((np.ptp(a.points, axis=0) + np.ptp(b.points, axis=0))[compared[:2]].max()) + 1
    reach = int(np.abs(a.points).max()) + int(np.abs(b.points).max())
    if spread * int(pairs.groups.max()) + reach * bool(pairs.groups.any()) >= _EXACT_FLOAT:
        raise TooLarge
    limited = np.flatnonzero(floors > a.points.min(axis=0) + b.points.min(axis=0))

    def rivals(first: Ints, second: Ints, some: Ints) -> tuple[Ints, Bools]:
        """Groups are moved apart along a line on which neither dominates the other."""
        sums = first.take(some[0], axis=0) + second.take(some[1], axis=0)
        is_feasible = (sums[:, limited] >= floors[limited]).all(axis=1)
        if len(compared) != sums.shape[1] or len(compared) == 1:
            sums = sums[:, compared if len(compared) > 1 else compared[[0, 0]]]
        if pairs.groups.any():
            sums[:, 0] += some[2] * spread
            sums[:, 1] -= some[2] * spread
        return sums, is_feasible

    top, blocks = _first_blocks(a, b, pairs)
    (a_maxima, a_ends), (b_maxima, b_ends) = _maxima(a, top), _maxima(b, top)
    kept, front = blocks[:, :0], Filter(np.zeros((0, max(len(compared), 2)), np.int64))
    stack = [(top, blocks)]
    while stack:
        level, blocks = stack.pop()
        if blocks.shape[1] > _PAIRS_AT_ONCE:
            stack += [(level, half) for half in np.array_split(blocks, 2, axis=1)]
            continue
        sums, is_new = rivals(a.points, b.points, blocks)
        if len(front.points):
            is_new &= ~covers_on(backend, lambda: False, front, sums)
        if is_new.any():
            sums = np.concatenate([front.points, sums[is_new]])
            is_best = backend.non_dominated(sums, front)
            kept, front = np.hstack([kept, blocks[:, is_new]])[:, is_best], Filter(sums[is_best])
        if len(front.points) > most:
            raise TooLarge
        numbers = blocks.shape[1] * (1 + bool(level)) + len(front.points)
        rate = _NUMBER_WORK if len(compared) <= 2 else _DEAR_NUMBER_WORK
        yield _CALL_WORK + numbers * (2 * rate + rate * len(compared))
        if level:
            ideals, is_open = rivals(a_maxima[level], b_maxima[level], blocks)
            if len(front.points):
                is_open &= ~covers_on(backend, lambda: False, front, ideals)
            blocks = blocks[:, is_open]
            for side, ends in enumerate((a_ends, b_ends)):
                halves = blocks[:, blocks[side] + (1 << level - 1) < ends[blocks[side]]]
                halves[side] += 1 << level - 1
                blocks = np.hstack([blocks, halves])
            stack.append((level - 1, blocks))
    return Sums(*kept)


def _first_blocks(a: Groups, b: Groups, pairs: Sums) -> tuple[int, Ints]:
    """The blocks have 2^level points. A pair of them is their first points, and its group."""
    sizes = np.diff(a.starts)[pairs.firsts], np.diff(b.starts)[pairs.seconds]
    for level in range(64):
        across, down = (-(-size >> level) for size in sizes)
        if (across * down).sum() <= max(_FIRST_PAIRS, len(across)):
            break
    pair, place = unroll(np.zeros_like(across), across * down)
    first, second = np.divmod(place, down[pair])
    firsts = a.starts[pairs.firsts[pair]] + (first << level)
    seconds = b.starts[pairs.seconds[pair]] + (second << level)
    return level, np.array([firsts, seconds, pairs.groups[pair]])


def _maxima(groups: Groups, top: int) -> tuple[list[Ints], Ints]:
    """For each level, of the block that starts at each point; and where that point's group ends."""
    ends, levels = np.repeat(groups.starts[1:], np.diff(groups.starts)), [groups.points]
    for level in range(top):
        ahead = np.minimum(np.arange(len(ends)) + (1 << level), ends - 1)
        levels.append(np.maximum(levels[-1], levels[-1].take(ahead, axis=0)))
    return levels, ends
