"""The LP with every row priced, for problems whose rules are too many to be dense."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sparse import stacked
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._model.problem import Array, Floats, StopCheck

_RESTART_EVERY = 40
_EAGERNESS = 3.0  # how much longer the levels' steps are, and shorter the prices'


class Solution(NamedTuple):
    levels: Floats  # per item, from 0 to 1
    prices: Floats  # per row, in its own scale; never negative
    work: int  # roughly nanoseconds on one core


class SparseLp:
    """The relaxation's dense rows and then its rules, each divided by its mean weight."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.n_items = relaxation, len(relaxation.free)
        rows = stacked(relaxation.weights, relaxation.capacities, relaxation.rules)
        self.starts, self.items, self.rows = rows.starts, rows.items, rows.rows
        lengths = np.diff(rows.starts)
        self.scales = np.maximum(rows.sums(np.abs(rows.weights)), 1) / np.maximum(lengths, 1)
        self.weights = rows.weights / self.scales[self.rows]
        self.capacities = rows.capacities / self.scales
        self._masses = lengths + np.abs(self.capacities)

    def values(self, weighting: Floats) -> Floats:
        return weigh(weighting, self.relaxation.profits)

    def charges(self, prices: Floats) -> Array:
        return np.bincount(self.items, prices[self.rows] * self.weights, self.n_items)

    def height(self, weighting: Floats, prices: Floats) -> float:
        """What the free items cannot exceed, for any prices that are not negative.

        It is raised by one epsilon of all the terms for each operation, which covers rounding.
        """
        gains = np.maximum(self.values(weighting) - self.charges(prices), 0)
        mass = (weighting * np.abs(self.relaxation.profits).sum(axis=1)).sum()
        mass += (prices * self._masses).sum()
        operations = self.n_items + 2 * len(prices) + len(weighting) + 16
        rent = (prices * self.capacities).sum()
        return rent + gains.sum() + 2 * operations * np.finfo(float).eps * mass

    def estimate_all(
        self, values: Floats, steps: int, should_stop: StopCheck
    ) -> list[Solution] | None:
        solutions = []
        for row in values:
            if (solution := self.estimate(row, steps, should_stop)) is None:
                return None
            solutions.append(solution)
        return solutions

    def estimate(self, values: Floats, steps: int, should_stop: StopCheck) -> Solution | None:
        """Steps of the primal-dual hybrid gradient method, each linear in the non-zeros.

        The step sizes are those of Pock and Chambolle (2011), and it restarts from its average.
        """
        n_rows, magnitudes = len(self.capacities), np.abs(self.weights)
        strides = 1 / (np.bincount(self.items, magnitudes, self.n_items) + 1e-3)
        price_strides = 1 / (np.bincount(self.rows, magnitudes, n_rows) + 1e-3)
        levels, prices = np.zeros(self.n_items), np.zeros(n_rows)
        level_sum, price_sum = levels.copy(), prices.copy()
        for step in range(1, steps + 1):
            if should_stop():
                return None
            moved = np.clip(levels + _EAGERNESS * strides * (values - self.charges(prices)), 0, 1)
            ahead = (2 * moved - levels)[self.items]
            overloads = np.bincount(self.rows, ahead * self.weights, n_rows) - self.capacities
            levels, prices = moved, np.maximum(prices + price_strides * overloads / _EAGERNESS, 0)
            level_sum += levels
            price_sum += prices
            if step % _RESTART_EVERY == 0:
                levels, prices = level_sum / _RESTART_EVERY, price_sum / _RESTART_EVERY
                level_sum, price_sum = np.zeros(self.n_items), np.zeros(n_rows)
        return Solution(levels, prices, steps * (25_000 + 8 * (len(self.items) + self.n_items)))
