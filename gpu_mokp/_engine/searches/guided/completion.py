"""Adds to each selection the items that still fit and that worsen no objective."""

import numpy as np

from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._model.problem import Bools, Bytes, Floats, Ints, Problem

_MOST_SELECTIONS, _MOST_CELLS = 1024, 1 << 21  # in one block
_LEVELS = 16
_MOST_TRIES = 1 << 15  # for a row in one round, times the constraints squared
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
        sums = _bits(rows, varying).astype(float) @ self._numbers.take(varying, axis=1).T
        sums = (sums + self._numbers @ always).astype(np.int64)
        self.points[block], slacks = sums[:, :o], problem.capacities - sums[:, o:]

        may_fit = self._is_helpful & ~always
        for weights, most in zip(problem.weights, slacks.max(axis=0), strict=True):
            may_fit &= weights <= most
        items = np.flatnonzero(may_fit)
        if _is_too_large(block, len(items)):
            return np.array_split(block, 4)
        items = items[np.argsort(self._dullness(items), kind="stable")]
        pairs = self._fitting(rows, items, slacks)
        (able, row), (wanted, column) = (np.unique(each, return_inverse=True) for each in pairs)
        if not len(wanted):
            return []
        fits = np.zeros((len(able), len(wanted)), bool)
        fits[row, column] = True
        block, items, slacks = block[able], items[wanted], slacks[able]

        if len(problem.rules) and not self._obey_rules(block, always, varying, items, fits):
            return np.array_split(block, 4)
        # Each item leaves room for all the better ones that fit, so the first is always taken.
        row, column = np.nonzero(fits)
        for weights, slack in zip(problem.weights, slacks.T, strict=True):
            loads = np.append(0, np.maximum(weights[items[column]], 0).cumsum())
            starts = np.searchsorted(row, np.arange(len(block)))
            has_room = loads[1:] - loads[starts][row] <= slack[row]
            row, column = row[has_room], column[has_room]
        bits = (128 >> (items[column] & 7)).astype(np.uint8)
        np.bitwise_or.at(self.packed, (block[row], items[column] >> 3), bits)
        return [block[np.unique(row)]]

    def _fitting(self, rows: Bytes, items: Ints, slacks: Ints) -> Ints:
        """(2, pairs): rows, and the places of the first items that each lacks and has room for.

        Slacks are first rounded up to a few levels, each with a bit for every item within it.
        """
        weights, may_fit = (
            self._problem.weights.take(items, axis=1),
            np.packbits(~_bits(rows, items), axis=1),
        )
        for sizes, slack in zip(weights, slacks.T, strict=True):
            tight = np.flatnonzero(slack < sizes.max(initial=slack.min()))
            levels = np.sort(slack[tight])[:: -(len(tight) // _LEVELS + 1)][::-1]
            within = np.packbits(sizes <= levels[:, None], axis=1)
            may_fit[tight] &= within[np.searchsorted(levels, slack[tight])]
        able = np.flatnonzero(may_fit.any(axis=1))
        untried, pairs = np.unpackbits(may_fit[able], axis=1).view(bool), [np.zeros((2, 0), int)]
        most = (
            len(items) if len(self._problem.rules) else _MOST_TRIES // (len(weights) ** 2 + 1) + 8
        )
        while len(able):
            tried = untried & (untried.cumsum(axis=1, dtype=np.int32) <= most)
            row, column = np.nonzero(tried)
            for sizes, slack in zip(weights, slacks[able].T, strict=True):
                has_room = sizes[column] <= slack[row]
                row, column = row[has_room], column[has_room]
            pairs.append(np.array([able[row], column]))
            untried ^= tried
            untried[row] = False  # a row that gains an item has another round
            is_left, most = untried.any(axis=1), 8 * most
            able, untried = able[is_left], untried[is_left]
        return np.hstack(pairs)

    def _dullness(self, items: Ints) -> Floats:
        """The room that each item takes for its worth."""
        is_profit, numbers = (
            np.arange(len(self._shares)) < self.points.shape[1],
            self._numbers.take(items, axis=1),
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
