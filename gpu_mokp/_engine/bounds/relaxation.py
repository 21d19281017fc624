"""The LP relaxation of a problem along one direction at a time, and the bound that it gives."""

import numpy as np

from gpu_mokp._engine.bounds.prices import Knapsack, PriceFinder, Solution, smallest, weigh
from gpu_mokp._model.problem import Floats, Ints, Problem


class Relaxation:
    """Rows are divided by their mean size, so directions and prices do not depend on units.

    Only useful items take part: those that fit on their own and have some positive profit.
    """

    def __init__(self, problem: Problem) -> None:
        fits = (problem.weights <= problem.capacities[:, None]).all(axis=0)
        self.items: Ints = np.flatnonzero(fits & (problem.profits > 0).any(axis=0))
        self._profits, self.profit_scales = _normalised(problem.profits.take(self.items, axis=1))
        self._weights, self.weight_scales = _normalised(problem.weights.take(self.items, axis=1))
        self._capacities = problem.capacities / self.weight_scales
        self._sizes = self._weights.sum(axis=0) + 1e-9
        self._profit_mass = np.abs(self._profits).sum(axis=1)
        self._weight_mass = self._weights.sum(axis=1) + self._capacities
        self._finder = PriceFinder()

    def solve(
        self, direction: Floats, known_directions: Floats, known_prices: Floats
    ) -> tuple[Solution, float]:
        """The LP's solution, and a weighted profit that no feasible selection exceeds.

        Prices known for other directions make this quicker.
        """
        lp = Knapsack(weigh(direction, self._profits), self._weights, self._capacities, self._sizes)
        solution = self._finder.solve(lp, _interpolated(direction, known_directions, known_prices))
        # Any prices that are not negative give a bound, so HiGHS's tolerances cannot spoil it.
        # That leaves rounding, which is at most one epsilon of all the terms for each operation.
        prices = solution.prices
        bound = (prices * lp.room).sum() + np.maximum(solution.reduced, 0).sum()
        mass = (direction * self._profit_mass).sum() + (prices * self._weight_mass).sum()
        operations = len(self.items) + len(direction) + len(prices) + 16
        return solution, bound + 2 * operations * np.finfo(float).eps * mass


def _normalised(rows: Ints) -> tuple[Floats, Floats]:
    scales = np.maximum(np.abs(rows).sum(axis=1), 1) / max(rows.shape[1], 1)
    return rows / scales[:, None], scales


def _interpolated(direction: Floats, directions: Floats, prices: Floats) -> Floats | None:
    """A guess from the nearest known directions, the nearer counting for more."""
    if not len(directions):
        return None
    offsets = directions - direction
    distances = np.sqrt(np.einsum("kj,kj->k", offsets, offsets)) + 1e-12
    nearest = smallest(distances, len(direction))
    closeness = 1 / distances[nearest]
    return weigh(closeness / closeness.sum(), prices[nearest])
