"""Dual prices of a knapsack LP. HiGHS sees only the items whose fate is in doubt.

Its simplex takes time quadratic in the number of items, so the work here goes into a good guess
of the prices: the better the guess, the fewer items are in doubt.
"""

from typing import NamedTuple

import highspy
import numpy as np

from gpu_mokp._model.problem import Bools, Floats, Ints

_SAMPLE_EVERY = 8
_MOST_FOR_SIMPLEX = 6000  # past this many items the interior-point method is quicker
_TOLERANCE = 1e-7


class Knapsack(NamedTuple):
    """Maximise `values @ x` where `weights @ x <= room`, and 0 <= x <= 1. Weights average one."""

    values: Floats
    weights: Floats
    room: Floats
    sizes: Floats  # each item's total weight, never zero


class Solution(NamedTuple):
    prices: Floats  # per constraint
    reduced: Floats  # per item: value less priced weight
    taken: Bools  # per item: wholly in the knapsack


def weigh(factors: Floats, rows: Floats) -> Floats:
    """`factors @ rows` without BLAS, whose rounding depends on the machine and its threads."""
    total = factors[0] * rows[0]
    for factor, row in zip(factors[1:], rows[1:], strict=True):
        if factor:
            total += factor * row
    return total


def smallest(keys: Floats, count: int) -> Ints:
    """Ascending indices of the `count` smallest keys; the same with any partition algorithm."""
    if count >= len(keys):
        return np.arange(len(keys))
    threshold = np.partition(keys, count - 1)[count - 1]
    chosen = np.flatnonzero(keys <= threshold)
    if surplus := len(chosen) - count:
        tied = np.flatnonzero(keys[chosen] == threshold)
        chosen = np.delete(chosen, tied[np.arange(surplus) * len(tied) // surplus])
    return chosen


class PriceFinder:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")

    def solve(self, lp: Knapsack, guess: Floats | None) -> Solution:
        """Fix the items that the guess leaves in no doubt, solve for the rest, and check."""
        m, n = lp.weights.shape
        fewest = 48 + 8 * m + int(n**0.5)
        start, misfit = _at_prices(lp, np.zeros(m) if guess is None else guess)
        if misfit > fewest / 2 and n > _SAMPLE_EVERY * fewest:
            start, misfit = _at_prices(lp, self.solve(_sample(lp), guess).prices)

        doubts = np.maximum(np.abs(start.reduced), _TOLERANCE) / lp.sizes
        count = fewest + int(6 * misfit)
        while n:
            working = smallest(doubts, count)
            solution = self._solve_for(lp, working, start.taken)
            if solution or count >= n:
                return solution or start  # any prices that are not negative are valid
            count *= 2
        return start

    def _solve_for(self, lp: Knapsack, working: Ints, taken: Bools) -> Solution | None:
        """The optimum, if the items outside `working` were rightly fixed as in `taken`."""
        taken = taken.copy()
        taken[working] = False
        room = lp.room - np.einsum("li,i->l", lp.weights, taken)
        if (room < 0).any() or not self._run(lp.values[working], lp.weights[:, working], room):
            return None
        optimum = self._highs.getSolution()
        prices = np.maximum(optimum.row_dual, 0)
        reduced = lp.values - weigh(prices, lp.weights)
        misplaced = ((reduced > 0) != taken) & (np.abs(reduced) > _TOLERANCE)
        misplaced[working] = False
        taken[working] = np.array(optimum.col_value) > 1 - _TOLERANCE
        return None if misplaced.any() else Solution(prices, reduced, taken)

    def _run(self, values: Floats, weights: Floats, room: Floats) -> bool:
        m, n = weights.shape
        self._highs.setOptionValue("solver", "simplex" if n <= _MOST_FOR_SIMPLEX else "ipm")
        self._highs.passModel(
            *(n, m, m * n, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMaximize, 0.0),
            *(values, np.zeros(n), np.ones(n), np.full(m, -np.inf), room),
            np.arange(m, dtype=np.int32) * n,
            np.tile(np.arange(n, dtype=np.int32), m),
            weights.ravel(),
            np.zeros(n, np.int32),  # no integer columns
        )
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _at_prices(lp: Knapsack, prices: Floats) -> tuple[Solution, float]:
    """What the prices would take, and by how many items' weight that misses the capacities."""
    reduced = lp.values - weigh(prices, lp.weights)
    taken = reduced > _TOLERANCE
    spare = lp.room - np.einsum("li,i->l", lp.weights, taken)
    # Where profits follow weights, thousands of items can break even. They fill what is left.
    tied = np.flatnonzero(np.abs(reduced) <= _TOLERANCE)
    tied = tied[(lp.weights[:, tied].cumsum(axis=1) <= spare[:, None]).all(axis=0)]
    taken[tied] = True
    spare -= lp.weights[:, tied].sum(axis=1)
    misfit = np.where(prices > 0, np.abs(spare), -spare).max(initial=0)
    return Solution(prices, reduced, taken), misfit


def _sample(lp: Knapsack) -> Knapsack:
    """Every few items, with as large a share of their own weight for room."""
    # An irrational step, because a table of items may repeat itself with any whole period.
    some = np.arange(0, len(lp.values) - 1, _SAMPLE_EVERY * 1.0618034).astype(np.intp)
    weights = lp.weights.take(some, axis=1)
    shares = weights.sum(axis=1) / np.maximum(lp.weights.sum(axis=1), _TOLERANCE)
    return Knapsack(lp.values[some], weights, lp.room * shares, lp.sizes[some])
