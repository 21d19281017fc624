"""One guided lane's meet-in-the-middle pass. kernels/guided/join.h describes it."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.random import draw
from gpu_mokp._engine.searches.guided.arguments import (
    HEADER,
    LEVELS,
    LONGEST_ROUND,
    GuidedAllowance,
    LaneParameters,
)
from gpu_mokp._engine.searches.guided.twin.grid import JoinGrid
from gpu_mokp._engine.searches.guided.twin.subsets import SubsetList, levels_of, list_subsets
from gpu_mokp._model.problem import Array, Ints

(FIRST_JOIN_STAMP,) = constants(HEADER, "FIRST_JOIN_STAMP")
LISTING_WORK, LINE_WORK, PAIRS_PER_WORK = constants(
    HEADER, "LISTING_WORK", "LINE_WORK", "PAIRS_PER_WORK"
)
_PAIRS_AT_ONCE = 1 << 16  # so that NumPy's temporaries stay small


class CoreJoin:
    """`parameters` is one lane's row of `LaneParameters`. `run` fills in its report."""

    def __init__(self, base: Array, flips: Array, parameters: LaneParameters) -> None:
        self._o, self._m = len(parameters.margins), len(parameters.spare_shifts)
        self._parameters, gap_limit = parameters, int(parameters.gap_limits)
        cost_column = self._o + self._m + 1
        self.left, self.right = self._list_halves(flips.astype(np.int64), cost_column)
        self.left.rows[:] += base
        keys = slice(self._o, self._o + 2)
        self._grid = JoinGrid(self.right.rows[:, keys], parameters.windows)

        # What a subset's cost leaves of the gap limit is all that spare room may take.
        costs = np.minimum(self.left.rows[:, cost_column], gap_limit)
        spent = costs * ((LEVELS << 32) // gap_limit) >> 32
        room = -self.left.rows[:, keys]
        self._runs = self._grid.runs(
            room - parameters.windows * (LEVELS - spent[:, None]) // LEVELS, room
        )
        self.pairs = self.joined = self.rounds = 0
        self.work = LISTING_WORK * (len(self.left.rows) + len(self.right.rows)) * (len(base) // 8)

    def _list_halves(self, flips: Ints, cost_column: int) -> list[SubsetList]:
        parameters, pairs = self._parameters, np.arange((len(flips) + 1) // 2)
        coins = draw(parameters.keys, pairs) >> 31
        halves = []
        for half in (0, 1):
            items = 2 * pairs + (coins ^ half)
            items = items[items < len(flips)]
            levels = levels_of(flips[items, cost_column], int(parameters.gap_limits))
            top, most = int(parameters.list_levels), int(parameters.list_sizes)
            halves.append(list_subsets(flips, items, levels, top, most))
        return halves

    def run(self, allowance: GuidedAllowance, known: Filter) -> Found:
        """Pair up round by round, while work and slots last."""
        subset, starts, ends = self._runs
        edges = [0]  # of the rounds
        while edges[-1] < len(self.left.rows):
            length = min(max(edges[-1], int(self._parameters.first_rounds)), LONGEST_ROUND)
            edges.append(min(edges[-1] + length, len(self.left.rows)))
        n_rounds = len(edges) - 1
        rounds = np.repeat(np.arange(n_rounds), np.diff(edges))
        lines = np.bincount(rounds[subset], minlength=n_rounds)
        pairs = np.bincount(rounds[subset], ends - starts, n_rounds).astype(np.int64)
        offers, finds = np.zeros((2, n_rounds), np.int64)
        matches = [np.empty((2, 0), np.int64)]
        listing, effort, matched, n_found = self.work, 0, 0, 0
        for round_ in range(n_rounds):
            if self.work >= self._parameters.work_limits or n_found >= allowance.join_slots // 2:
                break
            if round_ == matched:  # NumPy needs many rounds at once to be quick
                matched += 1 + int(np.searchsorted(pairs[round_:].cumsum(), _PAIRS_AT_ONCE))
                offered, new = self._match(edges[round_], edges[min(matched, n_rounds)], known)
                offers += np.bincount(rounds[offered], minlength=n_rounds)
                finds += np.bincount(rounds[new[0]], minlength=n_rounds)
                matches.append(new)
            self.pairs += int(pairs[round_])
            self.rounds += 1
            dear_work = lines[round_] * LINE_WORK + offers[round_] * allowance.offer_work
            effort += int(pairs[round_] + dear_work * PAIRS_PER_WORK)
            self.work = listing + effort // PAIRS_PER_WORK
            n_found += int(finds[round_])
            if n_found > allowance.join_slots:
                break
            self.joined = edges[round_ + 1]

        match = np.hstack(matches)
        left, right = match[:, match[0] < self.joined]
        marks = self.left.marks(left) | self.right.marks(right)
        return Found(
            lanes=np.zeros_like(left),
            stamps=FIRST_JOIN_STAMP + left * len(self.right.rows) + right,
            points=self._points(left, right),
            records=np.packbits(marks, axis=1, bitorder="little"),
        )

    def _match(self, first: int, end: int, known: Filter) -> tuple[Ints, Ints]:
        """The left subset of each pair that is offered, and (2, pairs) for those that are new."""
        some = slice(*np.searchsorted(self._runs[0], [first, end]))
        subset, starts, ends = (column[some] for column in self._runs)
        run, place = unroll(starts, ends - starts)
        left, right = subset[run], self._grid.subsets[place]
        gap_column = self._o + self._m
        for column in range(gap_column, self._o - 1, -1):
            limit = self._parameters.gap_limits if column == gap_column else 0
            within = self.left.rows[left, column] + self.right.rows[right, column] <= limit
            left, right = left[within], right[within]
        new = ~known.covers(self._points(left, right) - self._parameters.margins)
        return left, np.array([left[new], right[new]])

    def _points(self, left: Ints, right: Ints) -> Ints:
        return self.left.rows[left, : self._o] + self.right.rows[right, : self._o]
