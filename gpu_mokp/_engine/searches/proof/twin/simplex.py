"""The dual simplex of kernels/proof/simplex.h."""

import numpy as np

from gpu_mokp._engine.searches.proof.twin import const
from gpu_mokp._engine.searches.proof.twin.node import Node, highest, keys_of, weigh
from gpu_mokp._model.problem import Floats, Ints


class Simplex:
    def __init__(self, node: Node, strides: Floats, work_ceiling: int) -> None:
        self._node, self._rows, self._strides = node, node.rows, strides
        self._n, self._age = node.rows.n_items, const.RESET_EVERY
        self._work_ceiling = work_ceiling
        self.shifts = np.zeros(node.rows.n_rows)

    def solve(self, corner: Ints) -> bool:
        node, rows = self._node, self._rows
        if self._age >= const.RESET_EVERY:
            self._reset()
        self._read_prices()
        self.follow_prices()
        self._count_pivot()
        floors = np.append(corner + node.margins, rows.floors[len(corner) :])
        for _ in range(const.LEAST_PIVOTS + const.PIVOTS_PER_ROW * rows.n_rows):
            self.shifts = weigh((floors - node.sums) * rows.scales, self._inverse)
            weights = (self._inverse * self._inverse).cumsum(axis=0)[-1]
            if not ((weights > 0) & (weights < const.ILL_CONDITIONED)).all():
                break
            if self.shifts[0] < -const.TOLERANCE:
                return False
            violations = self._violations()
            merits = violations * violations / weights
            violated = np.flatnonzero(merits > const.TOLERANCE * const.TOLERANCE)
            if not len(violated):
                return True
            if node.work.total > self._work_ceiling:
                return False
            self._count_pivot()
            place = highest(merits[violated], violated)
            ray = -np.sign(violations[place]) * self._inverse[:, place]
            entering = self._choose_entering(place, float(violations[place]), ray)
            if entering is None:
                self.prices = _cleaned(ray * rows.scales)
                return False
            self._pivot(place, entering)
            self._read_prices()
        self._age = const.RESET_EVERY
        return False

    def follow_prices(self) -> Floats:
        """Returns what it would cost to flip each free item."""
        node, free = self._node, np.flatnonzero(self._node.free)
        reduced = weigh(self.prices, node.matrix.values[:, free])
        node.flip(free[node.selected[free] != (reduced > 0)])
        costs = np.zeros(self._n)
        costs[free] = np.abs(reduced)
        return costs

    def free_basics(self) -> Ints:
        """The places of the basic items that are free."""
        places = np.flatnonzero(self.basis < self._n)
        return places[self._node.free[self.basis[places]]]

    def _count_pivot(self) -> None:
        work, rows, n_free = self._node.work, self._rows, int(self._node.free.sum())
        work.serial(const.PIVOT_WORK)
        work.shared(rows.n_rows**2, rows.n_rows)
        per_item = const.ITEM_WORK + const.ENTRY_WORK * len(rows.item_rows) // self._n
        work.shared(n_free * per_item, n_free, self._n)

    def _reset(self) -> None:
        size, strides = self._rows.n_rows, self._strides
        self._inverse = -np.eye(size)
        self._inverse[0, : len(strides)] = np.append(-1, strides[1:]) / strides[0]
        self._is_basic = np.arange(self._n + size) > self._n
        self.basis, self._age = self._n + np.arange(size), 0

    def _read_prices(self) -> None:
        prices = _cleaned(-self._inverse[:, 0] * self._rows.scales)
        self.prices = np.where(self._is_basic[self._n :], 0, prices)

    def _violations(self) -> Floats:
        lows, highs = np.zeros(len(self.basis)), np.where(self.basis < self._n, 0, np.inf)
        places = self.free_basics()
        signs = self._node.signs(self.basis[places])
        lows[places], highs[places] = np.minimum(signs, 0), np.maximum(signs, 0)
        lows[0] = -np.inf
        return np.clip(self.shifts, lows, highs) - self.shifts

    def _choose_entering(self, place: int, amount: float, ray: Floats) -> int | None:
        node, n, leaving = self._node, self._n, self.basis[place]
        if leaving < n and node.free[leaving] and node.selected[leaving] == (amount > 0):
            node.flip(self.basis[place : place + 1])
        least, ray = np.abs(ray).max() * const.TOLERANCE, ray * self._rows.scales

        items = np.flatnonzero(node.free & ~self._is_basic[:n])
        slopes = weigh(ray, node.matrix.values[:, items])
        helps = slopes * node.signs(items) > least
        items, slopes = items[helps], slopes[helps]
        ratios = -weigh(self.prices, node.matrix.values[:, items]) / slopes
        steps = np.abs(slopes) * (const.WHOLE_STEP / abs(amount))
        steps = np.minimum(steps, const.WHOLE_STEP).astype(np.int64)
        rows = np.flatnonzero((-ray > least * self._rows.scales) & ~self._is_basic[n:])

        variables = np.append(items, n + rows)
        order = np.argsort(keys_of(np.append(ratios, self.prices[rows] / -ray[rows]), variables))
        totals = (np.append(steps, np.full(len(rows), const.WHOLE_STEP)) + 1)[order].cumsum()
        n_sooner = int((totals < const.WHOLE_STEP).sum())
        if n_sooner == len(order):
            return None
        node.flip(variables[order[:n_sooner]])
        return int(variables[order[n_sooner]])

    def _pivot(self, place: int, entering: int) -> None:
        if entering >= self._n:
            column = -self._inverse[entering - self._n]
        else:
            column = weigh(self._node.matrix.values[:, entering] * self._rows.scales, self._inverse)
        factors = self._inverse[:, place] / column[place]
        self._inverse -= factors[:, None] * column
        self._inverse[:, place] = factors
        self._is_basic[self.basis[place]], self._is_basic[entering] = False, True
        self.basis[place] = entering
        self._age += 1


def _cleaned(prices: Floats) -> Floats:
    return np.where((prices > 0) & (prices < const.ILL_CONDITIONED), prices, 0)
