"""The twin of kernels/finish/fill.h.

Few selections have room for anything. Those are picked out from many at once, then filled singly.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._engine.finish.table import FillTable
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints, StopCheck

_MOST_SELECTIONS, _MOST_CELLS = 1024, 1 << 21  # in one batch
MOST_CELLS_OF_ONE_BASE = 1 << 24  # few of them vary
_CELLS_APART = 1 << 16  # a base's selections with more have a batch to themselves
_RANKS_AT_ONCE = 2048


def fill(table: FillTable, deltas: Deltas, order: Ints, should_stop: StopCheck) -> Ints | None:
    """(2, additions): the selections and the items."""
    filler, pairs = _Filler(table), list[tuple[int, int]]()
    for batch in _batches(table, deltas, order):
        if should_stop():
            return None
        for row, items in filler.fill_all(deltas.packed(batch)):
            pairs += [(batch[row], item) for item in items]
    return np.array(pairs, np.int64).reshape(-1, 2).T


def _batches(table: FillTable, deltas: Deltas, order: Ints) -> Iterator[Ints]:
    """Only the items in which a batch's selections differ are looked at for each of them."""
    width = table.weights.shape[1] + len(table.entry_rules)
    edges = np.flatnonzero(np.diff(deltas.base_numbers[order], prepend=-1, append=-1))
    is_apart = np.diff(edges) > max(_CELLS_APART // width, 1)
    cuts = np.unique([0, *edges[:-1][is_apart], *edges[1:][is_apart], len(order)])
    for first, end in pairwise(cuts):
        is_alike = deltas.base_numbers[order[first]] == deltas.base_numbers[order[end - 1]]
        cells = MOST_CELLS_OF_ONE_BASE if is_alike else _MOST_CELLS
        size = min(cells // width + 1, _MOST_SELECTIONS)
        yield from np.split(order[first:end], range(size, end - first, size))


class _Filler:
    def __init__(self, table: FillTable) -> None:
        self._table, self._m = table, table.n_constraints
        # Every sum of a row is a whole number under 2^53, so floats are exact in any order.
        self._weights = table.weights.astype(float)
        self._ranks = np.arange(table.n_ranked)
        by_rule, sizes = ascending(table.entry_rules), np.diff(table.entry_starts)
        self._entry_items = np.repeat(np.arange(len(sizes)), sizes)[by_rule]
        self._entry_rows = self._m + table.entry_rules[by_rule]
        self._entry_weights = table.entry_weights[by_rule]

    def fill_all(self, packed: Bytes) -> Iterator[tuple[int, list[int]]]:
        """The rows that gain, each with its new items."""
        table, m, width = self._table, self._m, self._weights.shape[1]
        always, ever = (
            np.unpackbits(combine.reduce(packed), count=width).view(bool)
            for combine in (np.bitwise_and, np.bitwise_or)
        )
        room, rows, slacks = self._slacks(packed, always, ever != always)
        room[rows] = slacks.max(axis=0)
        ranks = self._fitting(slice(table.n_ranked), always, room)
        if not len(ranks):
            return
        weights, items = table.ranked_weights.take(ranks, axis=1), table.ranked_items[ranks]
        able = np.flatnonzero((slacks[:, :m] >= weights.min(axis=1)).all(axis=1))
        fits, slacks = ~_bits(packed[able], items), slacks[able]
        for own, slack in zip(weights, slacks[:, :m].T.astype(weights.dtype), strict=True):
            fits &= own <= slack[:, None]
        if table.n_rules:
            column, entry = self._entries(items)
            place = np.full(len(room), -1)
            place[rows] = np.arange(len(rows))
            place = place[m + table.entry_rules[entry]]
            column, entry, place = (each[place >= 0] for each in (column, entry, place))
            is_over = slacks[:, place] < table.entry_weights[entry]
            blocked, over = np.nonzero(is_over & fits[:, column])
            fits[blocked, column[over]] = False
        for row in np.flatnonzero(fits.any(axis=1)).tolist():
            held, own = np.unpackbits(packed[able[row]]).view(bool), room.copy()
            own[rows] = slacks[row]
            yield int(able[row]), self._fill(held, own, ranks[fits[row]])

    def _slacks(self, packed: Bytes, always: Bools, varies: Bools) -> tuple[Ints, Ints, Ints]:
        """The slacks of `always`, the rows whose slacks may vary, and each selection's in those."""
        m, room = self._m, self._table.capacities.copy()
        room[:m] -= (self._weights @ always).astype(np.int64)
        np.subtract.at(room, self._entry_rows, self._entry_weights * always[self._entry_items])
        varying = np.flatnonzero(varies)
        loads = _bits(packed, varying).astype(float) @ self._weights.take(varying, axis=1).T
        entries = np.flatnonzero(varies[self._entry_items])
        firsts = np.flatnonzero(np.diff(self._entry_rows[entries], prepend=-1))
        terms = _bits(packed, self._entry_items[entries]) * self._entry_weights[entries]
        rows = np.append(np.arange(m), self._entry_rows[entries[firsts]])
        loads = np.hstack([loads.astype(np.int64), np.add.reduceat(terms, firsts, axis=1)])
        return room, rows, room[rows] - loads

    def _entries(self, items: Array) -> tuple[Ints, Ints]:
        starts = self._table.entry_starts
        return unroll(starts[items], starts[items + 1] - starts[items])

    def _fitting(self, ranks: Ints | slice, held: Bools, room: Ints) -> Ints:
        table, m = self._table, self._m
        most = room[:m, None].astype(table.weights.dtype)
        ranks = self._ranks[ranks][(table.ranked_weights[:, ranks] <= most).all(axis=0)]
        ranks = ranks[~held[table.ranked_items[ranks]]]
        if not table.n_rules:
            return ranks
        owner, entry = self._entries(table.ranked_items[ranks])
        is_over = table.entry_weights[entry] > room[m + table.entry_rules[entry]]
        return np.delete(ranks, owner[is_over])

    def _fill(self, held: Bools, room: Ints, ranks: Ints) -> list[int]:
        """`ranks` are those that fit at first."""
        table, added, goes_on = self._table, [], False
        while len(ranks) or goes_on:
            if not len(ranks):
                ranks, goes_on = self._ranks, False
            some, ranks = ranks[:_RANKS_AT_ONCE], ranks[_RANKS_AT_ONCE:]
            waiting = self._fitting(some, held, room)
            for turn, rank in enumerate(waiting.tolist()):
                item = int(table.ranked_items[rank])
                if not self._take(item, room):
                    ranks = np.append(waiting[turn + 1 :], ranks)
                    break
                held[item] = True
                added.append(item)
                if table.makes_room[item]:
                    ranks, goes_on = self._ranks[rank + 1 :], True
                    break
        return added

    def _take(self, item: int, room: Ints) -> bool:
        """Takes the item's weights from `room`, if they fit."""
        table, m = self._table, self._m
        entries = slice(*table.entry_starts[item : item + 2]) if table.n_rules else slice(0)
        rows, weights = m + table.entry_rules[entries], table.entry_weights[entries]
        if (table.weights[:, item] > room[:m]).any() or (weights > room[rows]).any():
            return False
        room[:m] -= table.weights[:, item]
        room[rows] -= weights
        return True


def _bits(packed: Bytes, items: Array) -> Bools:
    return (packed.take(items >> 3, axis=1) & (128 >> (items & 7)).astype(np.uint8)) > 0
