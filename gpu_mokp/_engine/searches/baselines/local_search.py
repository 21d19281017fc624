"""MOGLS's local search, which SPEA borrows for `repair="fill"`."""

import numpy as np

from gpu_mokp._engine.searches.baselines.generations import Poll
from gpu_mokp._engine.searches.baselines.operators import fill, repair
from gpu_mokp._engine.searches.tabu.scores import item_weights
from gpu_mokp._model.problem import Array, Bools, Floats, Ints, Problem


class LocalSearch:
    """`units` holds one for each objective, in which a direction weighs it."""

    def __init__(self, problem: Problem, units: Ints) -> None:
        self._problem, self._units = problem, units
        self._ratios = problem.profits / item_weights(problem.weights, problem.capacities)

    def directions(self, random: np.random.Generator, count: int) -> Floats:
        """Uniform over the simplex."""
        return random.dirichlet(np.ones(self._problem.n_objectives), count) / self._units

    def improve(self, selection: Bools, direction: Floats, poll: Poll) -> None:
        """Repair, then fill, both by profit along `direction` per weight."""
        merits = scalarised(self._ratios, direction)
        best_first = np.argsort(-merits, kind="stable")
        repair(self._problem, selection, best_first)
        fill(self._problem, selection, best_first[: np.count_nonzero(merits > 0)], poll)


def scalarised(rows: Array, direction: Floats) -> Floats:
    # Not a matrix product, whose rounding differs between machines and between shapes.
    total = rows[0] * direction[0]
    for row, share in zip(rows[1:], direction[1:], strict=True):
        total += row * share
    return total
