"""A problem as kernels/finish/fill.h reads it."""

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints, Problem

HEADER = "finish/fill.h"
(BLOCK,) = constants("team/common.h", "BLOCK")
_AT_ONCE = 1 << 14  # items, so that the arithmetic stays in the cache


@frozen
class FillTable:
    """Only items that help some objective and worsen none have a rank."""

    n_constraints: int
    n_rules: int
    n_blocks: int
    n_ranked: int
    capacities: Ints
    shares: Floats
    weights: Array
    ranked_weights: Array
    ranked_items: Array
    makes_room: Bytes
    entry_starts: Ints
    entry_rules: Array
    entry_weights: Ints

    @classmethod
    def of(cls, problem: Problem) -> "FillTable":
        n, rules, n_blocks = problem.n_items, problem.rules, -(-problem.n_items // BLOCK)
        rows = np.flatnonzero(problem.weights.max(axis=1) > 0)  # the others stop no item
        worths, sizes = _sizes(problem.profits), _sizes(problem.weights)
        items = _ranked_items(problem, 1 / (worths + 1), 1 / (sizes + 1))
        dtype = np.int32 if sizes.max(initial=0) < 2**29 else np.int64
        weights, ranked = np.zeros((2, len(rows), n_blocks * BLOCK), dtype)
        for own, by_rank, row in zip(weights, ranked, rows, strict=True):
            own[:n] = problem.weights[row]
            by_rank[: len(items)] = own.take(items)
        makes_room = weights[:, :n].min(axis=0, initial=0) < 0
        makes_room[rules.items[rules.weights < 0]] = True
        # No selection has a greater load, and slacks then fit the weights' own type.
        capacities = np.minimum(problem.capacities[rows], sizes[rows])
        entries = ascending(rules.items)
        return cls(
            n_constraints=len(rows),
            n_rules=len(rules),
            n_blocks=n_blocks,
            n_ranked=len(items),
            capacities=np.append(capacities, rules.capacities),
            shares=1 / sizes[rows],
            weights=weights,
            ranked_weights=ranked,
            ranked_items=items,
            makes_room=makes_room.view(np.uint8),
            entry_starts=np.bincount(rules.items + 1, minlength=n + 1 if rules else 0).cumsum(),
            entry_rules=rules.rows[entries].astype(np.int32),
            entry_weights=rules.weights[entries],
        )


def _sizes(rows: Ints) -> Ints:
    return np.array([(row if row.min() >= 0 else np.abs(row)).sum() for row in rows], np.int64)


def _ranked_items(problem: Problem, profit_shares: Floats, weight_shares: Floats) -> Array:
    """By the room that each takes for its worth. Those that take none come first."""
    keys = []
    for first in range(0, problem.n_items, _AT_ONCE):
        profits, weights = (
            rows[:, first : first + _AT_ONCE] for rows in (problem.profits, problem.weights)
        )
        worths = weigh(profit_shares, profits)
        rooms = weigh(weight_shares, weights) if len(weights) else np.zeros_like(worths)
        items = np.flatnonzero((profits.min(axis=0) >= 0) & (worths > 0))
        # The bits of floats that are not negative are in the floats' own order.
        ratios = np.maximum((rooms[items] / worths[items]).astype(np.float32).view(np.int32), 0)
        keys.append(ratios.astype(np.int64) << 32 | first + items)
    return np.sort(np.concatenate(keys)).astype(np.int32)
