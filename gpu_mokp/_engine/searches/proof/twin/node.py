"""A lane's node: its selection, free items and corners. See kernels/proof/node.h and corners.h."""

from functools import cached_property

import numpy as np

from gpu_mokp._engine.searches.proof.arguments import Goal, Room
from gpu_mokp._engine.searches.proof.rows import Rows
from gpu_mokp._engine.searches.proof.twin import const
from gpu_mokp._engine.searches.proof.twin.work import Work
from gpu_mokp._model.problem import Array, Bools, Floats, Ints


def keys_of(values: Floats, indices: Ints) -> Ints:
    """The kernel's order for floats: by all but their lowest bits, then by index."""
    return np.where(values > 0, values, 0.0).view(np.int64) & ~const.INDEX_MASK | indices


def highest(values: Floats, indices: Ints) -> int:
    return int(keys_of(values, indices).max()) & const.INDEX_MASK


def weigh(factors: Floats, rows: Array) -> Floats:
    """`factors @ rows`, added row by row."""
    used = np.flatnonzero(factors)
    if not len(used):
        return np.zeros(rows.shape[1:])
    return (factors[used, None] * rows[used]).cumsum(axis=0)[-1]


class LaneMatrix:
    """All rows, dense."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.values: Ints = np.zeros((rows.n_rows, rows.n_items), np.int64)
        items = np.repeat(np.arange(rows.n_items), np.diff(rows.item_starts))
        self.values[rows.item_rows, items] = rows.item_values
        self.dense, self.narrow = self.values[: rows.n_dense], self.values[rows.n_dense :]

    @cached_property
    def is_ruled(self) -> Bools:
        return np.count_nonzero(self.narrow, axis=0) > 0


class Node:
    def __init__(self, matrix: LaneMatrix, corners: Ints, goal: Goal, room: Room) -> None:
        self.matrix, self.rows, self.o = matrix, matrix.rows, matrix.rows.n_objectives
        self.free, self.selected = np.zeros((2, self.rows.n_items), bool)
        self.sums: Ints = np.zeros(self.rows.n_rows, np.int64)
        self.work = Work(room.warps)

        self.margins, self.is_sparse, self._slots = goal.margins, goal.is_sparse, room.slots
        self.start_over(corners)
        self.found: Ints = np.empty((0, self.o), np.int64)
        self.selections: list[Bools] = []
        self.is_full = False

    def start_over(self, corners: Ints) -> None:
        self.corners = corners
        self.gaps = (np.arange(len(corners)) == len(corners) // 2).astype(float)
        self.open, self.beaten = np.zeros((2, len(corners)), bool)

    def signs(self, items: Ints) -> Ints:
        return np.where(self.selected[items], -1, 1)

    def flip(self, items: Ints) -> None:
        self.sums += self.matrix.values[:, items] @ self.signs(items)
        self.selected[items] ^= True

    @property
    def widest_gap(self) -> float:
        return float(self.gaps[self.open].max(initial=0))

    def close_by_bound(self, prices: Floats) -> None:
        common = 0.0
        surpluses = (self.sums - self.rows.floors).tolist()
        for row, (price, rounding) in enumerate(zip(prices, self.rows.roundings, strict=False)):
            common += price * rounding
            if row >= self.o:
                common += price * float(surpluses[row])
        corners = np.flatnonzero(self.open)
        self.work.shared(2 * self.o * len(corners), len(corners))
        gaps = np.full(len(corners), common)
        for j in range(self.o):
            gaps += prices[j] * (self.sums[j] - self.corners[corners, j] - self.margins[j])
        self.gaps[corners], self.open[corners] = gaps, gaps >= 0

    def offer_selection(self) -> None:
        point = self.sums[: self.o]
        is_new = (point >= self.corners[self.open]).all(axis=1).any()
        if is_new and (self.sums >= self.rows.floors)[self.o :].all():
            self.offer(point, [])

    def offer(self, point: Ints, flips: list[int]) -> None:
        self.work.serial(const.OFFER_WORK)
        self.work.shared(self.found.size, len(self.found))
        if (self.found >= point).all(axis=1).any():
            return
        slot = int(np.append((point >= self.found).all(axis=1), True).argmax())
        if slot == self._slots:
            self.is_full = True
            return
        selection = self.selected.copy()
        selection[flips] ^= True
        self.found = np.vstack([self.found[:slot], point, self.found[slot + 1 :]])
        self.selections[slot : slot + 1] = [selection]
        self.beaten |= (point >= self.corners + self.margins * (not self.is_sparse)).all(axis=1)
