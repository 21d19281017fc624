"""The twin of kernels/violation/violation.h."""

from typing import Any

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.random import below, draw
from gpu_mokp._engine.searches.violation.arguments import HEADER, Allowance, Reports, Rows, Starts
from gpu_mokp._model.problem import Array, Floats, Ints, StopCheck

_SHORTEST_TENURE, _TENURE_SPREAD = constants(HEADER, "SHORTEST_TENURE", "TENURE_SPREAD")
_STEP_WORK, _ROW_WORK, _ENTRY_WORK = constants(HEADER, "STEP_WORK", "ROW_WORK", "ENTRY_WORK")


def run_lanes(
    rows: Rows, starts: Starts, allowance: Allowance, known: Filter, should_stop: StopCheck
) -> tuple[Found, Reports] | None:
    finds, reports = [], []
    for number in range(len(starts)):
        lane = _Lane(rows, starts[number], known)
        while lane.goes_on(allowance):
            if should_stop():
                return None
            lane.take_step()
        finds += [(number, *find) for find in lane.finds]
        reports.append((lane.work, lane.step))
    shapes = (), (), (rows.n_objectives,), starts.starts.shape[1:]
    columns = (
        np.array([find[k] for find in finds], dtype).reshape(-1, *shape)
        for k, (shape, dtype) in enumerate(zip(shapes, ["i8", "i8", "i8", "u1"], strict=True))
    )
    return Found(*columns), Reports(*np.array(reports).T)


class _Lane:
    def __init__(self, rows: Rows, start: Starts, known: Filter) -> None:
        self.rows, self.key, self.known = rows, start.keys, known
        n, self.o = rows.n_items, rows.n_objectives
        self.signs = 1 - 2.0 * np.unpackbits(start.starts, count=n)
        self.free_from = -(draw(self.key, np.arange(n)) >> 12)
        self.lower = np.append(start.floors, rows.lower[self.o :])
        self.weights = rows.units.copy()
        items = np.repeat(np.arange(n), np.diff(rows.item_starts))
        signs, own = self.signs[items], rows.item_rows
        self.activities: Array = np.bincount(own, rows.item_values * (signs < 0), rows.n_rows) * 1.0
        reliefs = self._reliefs(own, self.activities[own], signs * rows.item_values)
        self.scores = np.bincount(items, self.weights[own] * reliefs, n) * 1.0
        self.is_broken = self._violations(slice(None), self.activities) > 0
        self.finds: list[tuple[int, Ints, Array]] = []
        self.step, self.work = 0, 6 * len(items) + 8 * (n + rows.n_rows)

    def _violations(self, row: Any, activities: Array) -> Floats:
        excess = np.maximum(self.lower[row] - activities, activities - self.rows.upper[row])
        return np.maximum(excess, 0)

    def _reliefs(self, row: Any, activities: Array, changes: Floats) -> Floats:
        return self._violations(row, activities) - self._violations(row, activities + changes)

    def _changes(self, row: Any) -> tuple[Array, Floats]:
        """The row's items, and what each one's flip would add to it."""
        entries = slice(*self.rows.row_starts[row : row + 2])
        items = self.rows.row_items[entries]
        self.work += _ROW_WORK + _ENTRY_WORK * len(items)
        return items, self.signs[items] * self.rows.row_values[entries]

    def goes_on(self, allowance: Allowance) -> bool:
        if not self.is_broken[self.o :].any():
            point = self.activities[: self.o].astype(np.int64)
            self.work += 40 + self.o * len(self.finds)
            is_old = any((other >= point).all() for _, other, _ in self.finds)
            if not is_old and not self.known.covers(point[None])[0]:
                self.finds.append((self.step, point, np.packbits(self.signs < 0)))
                self.work += 1000 + self.rows.n_items
        return len(self.finds) < allowance.slots and self.work < allowance.work_limit

    def take_step(self) -> None:
        draws = draw(self.key, self.rows.n_items + 3 * self.step + np.arange(3))
        row: Any
        if not self.is_broken.any():
            row = int(below(draws[2], self.o))
            items, changes = self._changes(row)
            before = self._reliefs(row, self.activities[row], changes)
            self.lower[row], self.is_broken[row] = self.activities[row] + 1, True
            after = self._reliefs(row, self.activities[row], changes)
            self.scores[items] += self.weights[row] * (after - before)
        is_free = self.free_from <= self.step
        items = np.flatnonzero((self.scores > 0) & is_free)
        self.work += _STEP_WORK + self.rows.n_items
        if not len(items):
            broken = np.flatnonzero(self.is_broken)
            broken = broken[broken >= self.o] if broken[-1] >= self.o else broken
            for row in broken.tolist():
                items, changes = self._changes(row)
                unit = self.rows.units[row]
                self.scores[items] += unit * self._reliefs(row, self.activities[row], changes)
                self.weights[row] += unit
            self.work += 2 * (self.rows.n_rows // 64 + 1)
            row = broken[below(draws[1], len(broken))]
            items, changes = self._changes(row)
            items = items[changes > 0 if self.activities[row] < self.lower[row] else changes < 0]
        if len(items):
            scores = np.where(is_free[items], self.scores[items], -np.inf)
            items = items[scores == scores.max()]
            item = items[self.free_from[items].argmin()]
            self._flip(item)
            self.free_from[item] = self.step + _SHORTEST_TENURE + below(draws[0], _TENURE_SPREAD)
        self.step += 1

    def _flip(self, item: int) -> None:
        rows, score = self.rows, self.scores[item]
        entries = slice(*rows.item_starts[item : item + 2])
        own = rows.item_rows[entries]
        before = self.activities[own]
        after = self.activities[own] = before + self.signs[item] * rows.item_values[entries]
        self.is_broken[own] = self._violations(own, after) > 0
        is_near = np.minimum(before, after) - rows.largest[own] < self.lower[own]
        is_near |= np.maximum(before, after) + rows.largest[own] > rows.upper[own]
        for k in np.flatnonzero(is_near).tolist():
            items, changes = self._changes(row := own[k])
            gains = self._reliefs(row, after[k], changes) - self._reliefs(row, before[k], changes)
            self.scores[items] += self.weights[row] * gains
        self.work += _ROW_WORK // 2 * len(own)
        self.signs[item], self.scores[item] = -self.signs[item], -score
