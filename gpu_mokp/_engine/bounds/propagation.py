"""Finds the items that every feasible selection holds, and those that none does."""

from functools import cached_property

import numpy as np

from gpu_mokp._engine.bounds.sparse import Columns
from gpu_mokp._engine.bounds.sums import unroll
from gpu_mokp._model.problem import Ints, Problem

_MOST_ROUNDS = 20_000  # a chain of links takes one for each; to stop early is only to fix less


class Propagation:
    """A row's room is its capacity less the least load that it can have.

    An item whose weight would take more than the room is forced the other way. All arithmetic is
    exact, so `contradicted` proves that nothing is feasible.
    """

    def __init__(self, problem: Problem) -> None:
        self._weights, self._rules = weights, rules = problem.weights, problem.rules
        self.free = np.ones(problem.n_items, bool)
        self.included = np.zeros(problem.n_items, bool)
        self._dense_room = problem.capacities - np.minimum(weights, 0).sum(axis=1)
        self._room = rules.capacities - rules.sums(np.minimum(rules.weights, 0))
        # No free item weighs more than this in a row, so a row with that much room forces none.
        self._dense_most = np.maximum(weights.max(axis=1), -weights.min(axis=1))
        self._most = np.zeros(len(rules), np.int64)
        np.maximum.at(self._most, rules.rows, np.abs(rules.weights))
        self.contradicted = not self._run()

    @cached_property
    def _columns(self) -> Columns:
        return Columns.of(self._rules, len(self.free))

    def _run(self) -> bool:
        changed = np.arange(len(self._rules))
        for _ in range(_MOST_ROUNDS):
            if (self._dense_room < 0).any() or (self._room[changed] < 0).any():
                return False
            items, weights = np.hstack([self._forced_by_rules(changed), *self._forced_by_dense()])
            if not len(items):
                break
            # An item that is forced both ways goes one way, and the other row then has no room.
            items, first = np.unique(items, return_index=True)
            self.free[items], self.included[items] = False, weights[first] < 0
            changed = self._take_room(items)
        return True

    def _forced_by_dense(self) -> list[Ints]:
        forced = []
        for row in np.flatnonzero(self._dense_most > self._dense_room):
            sizes = np.abs(self._weights[row]) * self.free
            items = np.flatnonzero(sizes > self._dense_room[row])
            sizes[items] = 0
            self._dense_most[row] = sizes.max()
            forced.append(np.array([items, self._weights[row, items]]))
        return forced

    def _forced_by_rules(self, rows: Ints) -> Ints:
        rules, rows = self._rules, rows[self._most[rows] > self._room[rows]]
        owners, entries = unroll(rules.starts[rows], rules.starts[rows + 1] - rules.starts[rows])
        items, weights = rules.items[entries], rules.weights[entries]
        sizes = np.abs(weights) * self.free[items]
        is_forced = sizes > self._room[rows[owners]]
        self._most[rows] = 0
        np.maximum.at(self._most, rows[owners], sizes * ~is_forced)
        return np.array([items[is_forced], weights[is_forced]])

    def _take_room(self, items: Ints) -> Ints:
        """Charge the rows for items that were just fixed, and return the sparse ones touched."""
        signs, columns = np.where(self.included[items], 1, -1), self._columns
        self._dense_room -= np.maximum(self._weights[:, items] * signs, 0).sum(axis=1)
        starts = columns.starts[items]
        owners, entries = unroll(starts, columns.starts[items + 1] - starts)
        rows = columns.rows[entries]
        np.subtract.at(self._room, rows, np.maximum(columns.weights[entries] * signs[owners], 0))
        return np.unique(rows)
