"""Flips items until sparse rules hold: in a whole selection, or after one flip of it."""

import numpy as np

from gpu_mokp._engine.bounds.sparse import Columns
from gpu_mokp._model.problem import Bools, Floats, SparseRows, StopCheck

_LONGEST_CHAIN = 24
_MOST_TRIED = 12  # of a long row's items, the cheapest
_TENURE = 4


class Mender:
    """Holds a selection and its slacks. It reads arrays through views, which give plain numbers."""

    def __init__(self, rules: SparseRows, n_items: int) -> None:
        self.rules, self.rows = rules, rules.rows
        self._starts, self._items, self._weights = (
            rules.starts.data,
            rules.items.data,
            rules.weights.data,
        )
        columns = Columns.of(rules, n_items)
        self._column_starts, self._column_rows, self._column_weights = (a.data for a in columns)
        masses = np.maximum(rules.sums(np.abs(rules.weights)), 1)
        self._unit_penalties = np.diff(rules.starts) / masses
        self.steps = 0  # entries looked at

    def hold(self, selected: Bools, gains: Floats) -> None:
        """`selected` is changed in place. `gains` are what taking each item is worth."""
        self.selected, self.gains = selected, gains
        self.slacks = self.rules.capacities - self.rules.loads(selected)
        self._selected, self._slacks = selected.data, self.slacks.data
        # Under one in size, so that a broken rule outweighs them, but in the same order.
        magnitudes = np.abs(gains)
        self._appeals = gains / (magnitudes + magnitudes[self.rules.items].mean() + 1e-100)
        self._appeal, self._penalties = self._appeals.data, self._unit_penalties.data

    def _flip(self, item: int, broken: list[int]) -> None:
        slacks, rows, weights = self._slacks, self._column_rows, self._column_weights
        sign = -1 if self._selected[item] else 1
        self._selected[item] = sign > 0
        for k in range(self._column_starts[item], self._column_starts[item + 1]):
            row = rows[k]
            slacks[row] = slack = slacks[row] - sign * weights[k]
            if slack < 0:
                broken.append(row)
        self.steps += 4

    def _helpers(self, row: int) -> list[int]:
        """The items whose flips would lighten the row."""
        first, end = self._starts[row], self._starts[row + 1]
        if end - first <= 4 * _MOST_TRIED:
            items, weights, selected = self._items, self._weights, self._selected
            self.steps += end - first
            return [items[k] for k in range(first, end) if (weights[k] > 0) == selected[items[k]]]
        members = self.rules.items[first:end]
        members = members[(self.rules.weights[first:end] > 0) == self.selected[members]]
        costs = self._appeals[members] * np.where(self.selected[members], 1, -1)
        self.steps += 60 + (end - first) // 8
        return members[np.argsort(costs, kind="stable")[:_MOST_TRIED]].tolist()

    def _best(self, items: list[int]) -> int:
        return items[0] if len(items) == 1 else min(items, key=self._harm)

    def _harm(self, item: int) -> float:
        slacks, rows, weights = self._slacks, self._column_rows, self._column_weights
        sign = -1 if self._selected[item] else 1
        harm = -sign * self._appeal[item]
        for k in range(self._column_starts[item], self._column_starts[item + 1]):
            before = slacks[rows[k]]
            after = before - sign * weights[k]
            if before < 0 or after < 0:
                harm += (min(before, 0) - min(after, 0)) * self._penalties[rows[k]]
            self.steps += 2
        return harm

    def mend(self, should_stop: StopCheck) -> bool:
        """Whether all rules came to hold. A rule weighs more each time that it is mended."""
        broken = np.flatnonzero(self.slacks < 0).tolist()
        self._penalties = penalties = self._unit_penalties.copy().data
        flipped_at: dict[int, int] = {}
        patience, step = 1000 + 10 * len(broken), 0
        for row in broken:  # which grows
            while self._slacks[row] < 0:
                helpers, step = self._helpers(row), step + 1
                if not helpers or step > patience or (step % 1024 == 0 and should_stop()):
                    return False
                allowed = [i for i in helpers if flipped_at.get(i, -_TENURE) <= step - _TENURE]
                item = self._best(allowed or helpers)
                flipped_at[item] = step
                self._flip(item, broken)
                penalties[row] += self._unit_penalties[row] / 2
        self._penalties = self._unit_penalties.data
        return True

    def chain(self, item: int) -> list[int]:
        """The item, and others to flip with it so that all rules hold. Empty if none are found."""
        items, broken, holds = [item], list[int](), True
        self._flip(item, broken)
        while broken and holds:
            row = broken.pop()
            if self._slacks[row] < 0:
                helpers = [i for i in self._helpers(row) if i not in items]
                if holds := bool(helpers) and len(items) < _LONGEST_CHAIN:
                    items.append(self._best(helpers))
                    self._flip(items[-1], broken)
        for flipped in items:
            self._flip(flipped, broken)
        return items if holds else []

    def loads(self, items: list[int]) -> dict[int, int]:
        """What flipping the items would add to each row."""
        loads: dict[int, int] = {}
        for item in items:
            sign = -1 if self._selected[item] else 1
            for k in range(self._column_starts[item], self._column_starts[item + 1]):
                row = self._column_rows[k]
                loads[row] = loads.get(row, 0) + sign * self._column_weights[k]
                self.steps += 2
        return loads
