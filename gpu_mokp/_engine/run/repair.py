"""Makes infeasible selections feasible by a few greedy flips, many selections at a time."""

import numpy as np

from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.problem import Array, Bools, Bytes, Floats, Ints, Problem, SparseRows
from gpu_mokp._model.totals import reduce_rows, sparse_totals, totals

_WORK = 10**7  # entries visited, past which no more selections are begun: under a second
_MOST_STEPS = 60
_TABU_STEPS = 3


def are_feasible(problem: Problem, packed: Bytes) -> Bools:
    feasible = np.asarray((totals(problem.weights, packed) <= problem.capacities).all(axis=1))
    rules = problem.rules
    for block, loads in sparse_totals(rules.starts, rules.items, rules.weights, packed):
        feasible[block] &= (loads <= rules.capacities).all(axis=1)
    return feasible


def repair(problem: Problem, packed: Bytes) -> Bytes:
    """Those that could be repaired. Of very many, an even sample is tried."""
    repaired = [packed[:0]]
    if len(packed):
        descent, directions = _Descent(problem), _directions(problem, packed)
        order = np.argsort(np.arange(len(packed)) * (5**0.5 - 1) / 2 % 1)
        for block in row_blocks(len(packed), 8 * descent.size):
            rows = order[block]
            selections = np.unpackbits(packed[rows], axis=1, count=problem.n_items).view(np.bool_)
            values = sum(
                d[:, None] * p for d, p in zip(directions[rows].T, problem.profits, strict=True)
            )
            repaired.append(np.packbits(descent.run(selections, np.asarray(values)), axis=1))
            if descent.work > _WORK:
                break
    return np.concatenate(repaired)


def _directions(problem: Problem, packed: Bytes) -> Floats:
    """Each selection favours the objectives that it is good at, so that they stay spread out."""
    points = totals(problem.profits, packed)
    places = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1)
    return (places + 0.05) / np.maximum(np.abs(problem.profits).sum(axis=1), 1)


class _Descent:
    """Flips the items that remove the most excess for the least value.

    Where no flip gains, the broken rows come to weigh more, and a flip cannot be undone at once.
    That leads through swaps, which an equality needs.
    """

    def __init__(self, problem: Problem) -> None:
        self.rows = rows = _as_sparse(problem)
        by_item = np.argsort(rows.items, kind="stable")
        self.entry_rows, self.entry_items = rows.rows[by_item], rows.items[by_item]
        self.entry_weights = rows.weights[by_item].astype(np.float64)
        self.item_starts = np.searchsorted(self.entry_items, np.arange(problem.n_items + 1))
        sizes = reduce_rows(np.add, np.abs(rows.weights), rows.starts, 1)
        self.scales = np.maximum(np.diff(rows.starts), 1) / sizes
        self.size, self.work = len(rows.items) + problem.n_items + len(rows), 0

    def run(self, selections: Bools, values: Floats) -> Bools:
        """The selections that become feasible. `values` is each item's worth to each of them."""
        rows, done = self.rows, [selections[:0]]
        values = values / (np.abs(values).mean(axis=1, keepdims=True) + 1e-300)
        penalties = np.tile(self.scales, (len(selections), 1))
        tabu_until: Array = np.zeros(selections.shape, np.int8)
        for step in range(_MOST_STEPS):
            loads = reduce_rows(
                np.add, selections.take(rows.items, axis=1) * rows.weights, rows.starts, 0
            )
            excess = loads - rows.capacities
            broken = (excess > 0).any(axis=1)
            done.append(selections[~broken])
            if not broken.any():
                break
            selections, values, excess = selections[broken], values[broken], excess[broken]
            penalties, tabu_until = penalties[broken], tabu_until[broken]
            self.work += len(selections) * self.size
            flips, is_stuck = self._choose(
                selections, values, penalties, excess, tabu_until <= step
            )
            selections ^= flips
            tabu_until[flips] = step + 1 + _TABU_STEPS
            penalties += self.scales * (is_stuck & (excess > 0))
        return np.concatenate(done)

    def _choose(
        self, selections: Bools, values: Floats, penalties: Floats, excess: Ints, allowed: Bools
    ) -> tuple[Bools, Bools]:
        """The flips, and in a column, which selections have none that gains."""
        signs = np.where(selections, -1.0, 1.0)
        before = excess.astype(np.float64).take(self.entry_rows, axis=1)
        after = before + signs.take(self.entry_items, axis=1) * self.entry_weights
        reliefs = (before.clip(0) - after.clip(0)) * penalties.take(self.entry_rows, axis=1)
        gains = reduce_rows(np.add, reliefs, self.item_starts, 0)
        allowed &= reduce_rows(np.logical_or, reliefs > 0, self.item_starts, False)
        scores = np.where(gains > 0, gains / ((-signs * values).clip(0) + 0.05), gains)
        order = np.argsort(np.where(allowed, -scores, np.inf), axis=1, kind="stable")
        # The best flip, and those after it that gain, until they would remove half of the excess.
        ranked = np.take_along_axis(gains * allowed, order, axis=1)
        needed = (excess.clip(0) * penalties).sum(axis=1, keepdims=True)
        taken = (ranked > 0) & (2 * ranked.cumsum(axis=1) <= needed)
        taken[:, 0] = True
        flips = np.empty_like(taken)
        np.put_along_axis(flips, order, taken, axis=1)
        return flips & allowed, ranked[:, :1] <= 0


def _as_sparse(problem: Problem) -> SparseRows:
    rules, (rows, items) = problem.rules, problem.weights.nonzero()
    starts = np.searchsorted(rows, np.arange(problem.n_constraints))
    return SparseRows(
        np.concatenate([starts, rules.starts + len(rows)]),
        np.concatenate([items, rules.items]),
        np.concatenate([problem.weights[rows, items], rules.weights]),
        np.concatenate([problem.capacities, rules.capacities]),
    )
