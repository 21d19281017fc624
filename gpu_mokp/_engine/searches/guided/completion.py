"""Adds to each selection the items that still fit and that worsen no objective."""

import numpy as np

from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._model.problem import Bools, Bytes, Floats, Ints, Problem

_MOST_SELECTIONS, _MOST_CELLS = 1024, 1 << 21  # in one block
_MOST_VARYING = 1 << 16  # to gather more items' numbers takes longer than to sum them all


def complete(problem: Problem, packed: Bytes) -> tuple[Bytes, Ints]:
    """Feasible selections, filled in place until no single item improves them, and their points.

    Only items in which neighbours differ are looked at twice, so it is quickest on a front that is
    sorted. Filled selections may dominate or equal each other.
    """
    filler = _Filler(problem, packed)
    everything = np.arange(len(packed))
    blocks = [everything[k : k + _MOST_SELECTIONS] for k in everything[::_MOST_SELECTIONS]]
    while blocks:
        blocks += filter(len, filler.fill(blocks.pop()))
    return filler.packed, filler.points


class _Filler:
    def __init__(self, problem: Problem, packed: Bytes) -> None:
        self._problem, self.packed = problem, packed
        self.points = np.zeros((len(packed), problem.n_objectives), np.int64)
        # Every sum of a row is a whole number under 2^53, so floats are exact in any order.
        self._numbers: Floats = np.vstack([problem.profits, problem.weights], dtype=float)
        self._is_helpful = (problem.profits >= 0).all(axis=0) & problem.profits.any(axis=0)
        self._rule_rows = problem.rules.rows
        self._shares = 1 / np.array([np.abs(row).sum() + 1 for row in self._numbers])

    def fill(self, block: Ints) -> list[Ints]:
        """One round. Returns the blocks that need another: its halves, or those that changed."""
        problem, o, rows = self._problem, self._problem.n_objectives, self.packed[block]
        always, ever = (
            np.unpackbits(combine.reduce(rows), count=problem.n_items).view(bool)
            for combine in (np.bitwise_and, np.bitwise_or)
        )
        varying = np.flatnonzero(ever != always)
        if _is_too_large(block, len(varying)) or (len(block) > 1 and len(varying) > _MOST_VARYING):
            return np.array_split(block, 4)
        sums = _bits(rows, varying).astype(float) @ self._numbers[:, varying].T
        sums = (sums + self._numbers @ always).astype(np.int64)
        self.points[block], slacks = sums[:, :o], problem.capacities - sums[:, o:]

        may_fit = self._is_helpful & ~always
        for weights, most in zip(problem.weights, slacks.max(axis=0), strict=True):
            may_fit &= weights <= most
        items = np.flatnonzero(may_fit)
        if _is_too_large(block, len(items)):
            return np.array_split(block, 4)
        fits = ~_bits(rows, items)
        for weights, slack in zip(problem.weights, slacks.T, strict=True):
            fits &= weights[items] <= slack[:, None]
        able, wanted = fits.any(axis=1), np.flatnonzero(fits.any(axis=0))
        if not len(wanted):
            return []
        wanted = wanted[np.argsort(self._dullness(items[wanted]), kind="stable")]
        block, items, fits, slacks = block[able], items[wanted], fits[able][:, wanted], slacks[able]

        if len(problem.rules) and not self._obey_rules(block, always, varying, items, fits):
            return np.array_split(block, 4)
        # Each item leaves room for all the better ones that fit, so the first is always taken.
        for weights, slack in zip(problem.weights, slacks.T, strict=True):
            fits &= (np.maximum(weights[items], 0) * fits).cumsum(axis=1) <= slack[:, None]
        row, column = np.nonzero(fits)
        bits = (128 >> (items[column] & 7)).astype(np.uint8)
        np.bitwise_or.at(self.packed, (block[row], items[column] >> 3), bits)
        return [block[fits.any(axis=1)]]

    def _dullness(self, items: Ints) -> Floats:
        """The room that each item takes for its worth."""
        is_profit, numbers = (
            np.arange(len(self._shares)) < self.points.shape[1],
            self._numbers[:, items],
        )
        return weigh(self._shares * ~is_profit, numbers) / weigh(self._shares * is_profit, numbers)

    def _obey_rules(
        self, block: Ints, always: Bools, varying: Ints, items: Ints, fits: Bools
    ) -> bool:
        """Narrows `fits` to items that keep the rules together. False if the block is too large."""
        rules, rows = self._problem.rules, self._rule_rows
        columns, is_varying = np.full(len(always), -1), np.zeros(len(always), bool)
        columns[items], is_varying[varying] = np.arange(len(items)), True
        burdens = np.flatnonzero((columns[rules.items] >= 0) & (rules.weights > 0))
        burdens = burdens[np.lexsort((columns[rules.items[burdens]], rows[burdens]))]
        is_burdened = np.bincount(rows[burdens], minlength=len(rules)) > 0
        loads = np.flatnonzero(is_burdened[rows] & is_varying[rules.items])
        if _is_too_large(block, len(burdens) + len(loads)):
            return False

        def sums(terms: Ints, firsts: Ints, ends: Ints) -> Ints:
            """The running total may wrap around; differences are right."""
            totals = np.pad(terms.cumsum(axis=1), [(0, 0), (1, 0)])
            return totals[:, ends] - totals[:, firsts]

        own, weights, column = rows[burdens], rules.weights[burdens], columns[rules.items[burdens]]
        held = _bits(self.packed[block], rules.items[loads]) * rules.weights[loads]
        spans = np.searchsorted(rows[loads], own), np.searchsorted(rows[loads], own, "right")
        slacks = (rules.capacities - rules.loads(always))[own] - sums(held, *spans)

        def refuse(needs: Ints) -> None:
            selection, entry = np.nonzero((needs > slacks) & fits[:, column])
            fits[selection, column[entry]] = False

        refuse(weights)
        refuse(sums(weights * fits[:, column], np.searchsorted(own, own), np.arange(len(own)) + 1))
        return True


def _is_too_large(block: Ints, width: int) -> bool:
    return len(block) > 1 and len(block) * width > _MOST_CELLS


def _bits(packed: Bytes, items: Ints) -> Bools:
    return (packed.take(items >> 3, axis=1) & (128 >> (items & 7)).astype(np.uint8)) > 0
