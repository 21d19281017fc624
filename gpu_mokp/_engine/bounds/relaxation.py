"""What is left of a problem to be priced, once the items that need no search are settled."""

from functools import cached_property

import numpy as np

from gpu_mokp._engine.bounds.arguments import Table
from gpu_mokp._engine.bounds.propagation import Propagation
from gpu_mokp._engine.bounds.sparse import restricted
from gpu_mokp._model.problem import Floats, Ints, Problem, SparseRows

_FEW_ROWS = 32  # so many rows can all be dense
_MOST_LONG_RULES = 16
_LONG_RULE = 16  # it holds one in so many of the free items, or more
_DENSE_CELLS = 20_000_000


class Relaxation:
    """The rows that can bind, over the free items. Items keep their numbers.

    A few rules, or the longest of many, join the dense `weights`; the rest stay in `rules`. There
    is at least one dense row. Every Pareto point has a selection that holds the `included` items,
    and otherwise only `free` ones.
    """

    def __init__(self, problem: Problem) -> None:
        settled, rules = Propagation(problem), problem.rules
        self.contradicted, self.included = settled.contradicted, settled.included
        is_useful = (problem.profits.max(axis=0) > 0) | (problem.weights.min(axis=0, initial=0) < 0)
        is_useful[rules.items[rules.weights < 0]] = True
        self.free = free = settled.free & is_useful & (not self.contradicted)
        self.n_free = int(free.sum())

        self.origin: Ints = problem.profits[:, self.included].sum(axis=1)
        self.profits, weights = problem.profits, problem.weights
        capacities = problem.capacities - weights[:, self.included].sum(axis=1)
        if self.n_free < problem.n_items:
            self.profits, weights = self.profits * free, weights * free
        can_bind = np.maximum(weights, 0).sum(axis=1) > capacities
        if not can_bind.all():
            weights, capacities = weights[can_bind], capacities[can_bind]

        rests = rules.capacities - rules.loads(self.included)
        can_bind = rules.sums(np.maximum(rules.weights, 0) * free[rules.items]) > rests
        rules = restricted(rules, can_bind, free, rests)
        self.weights, self.capacities, self.rules = self._made_dense(weights, capacities, rules)
        self.profit_scales = _mean_sizes(self.profits, self.n_free)
        self.weight_scales = _mean_sizes(self.weights, self.n_free)

    def _made_dense(
        self, weights: Ints, capacities: Ints, rules: SparseRows
    ) -> tuple[Ints, Ints, SparseRows]:
        n, lengths = len(self.free), np.diff(rules.starts)
        chosen = np.argsort(-lengths, kind="stable")
        if len(weights) + len(rules) > _FEW_ROWS:
            chosen = chosen[:_MOST_LONG_RULES]
            chosen = chosen[lengths[chosen] >= max(self.n_free // _LONG_RULE, _LONG_RULE)]
        chosen = np.sort(chosen[: _DENSE_CELLS // n])
        if len(weights) and not len(chosen):
            return weights, capacities, rules
        extra = np.zeros((max(len(chosen), 1), n + 1), np.int64)
        for dense, row in zip(extra, chosen, strict=False):
            entries = slice(rules.starts[row], rules.starts[row + 1])
            dense[rules.items[entries]], dense[n] = rules.weights[entries], rules.capacities[row]
        stays = np.ones(len(rules), bool)
        stays[chosen] = False
        rest = restricted(rules, stays, self.free, rules.capacities)
        return np.vstack([weights, extra[:, :n]]), np.append(capacities, extra[:, n]), rest

    @cached_property
    def table(self) -> Table:
        """The dense rows alone."""
        rows = self.profits, self.weights, self.capacities
        return Table.of(*rows, self.free, self.profit_scales, self.weight_scales)

    def raised(self, heights: Floats, weightings: Floats) -> Floats:
        """Heights over the free items, with what the included ones add, rounded up."""
        terms = weightings * self.origin
        error = (np.abs(terms).sum(axis=1) + np.abs(heights)) * np.finfo(float).eps
        return heights + terms.sum(axis=1) + 2 * (len(self.origin) + 2) * error


def _mean_sizes(rows: Ints, count: int) -> Floats:
    return np.maximum(np.abs(rows).sum(axis=1), 1) / max(count, 1)
