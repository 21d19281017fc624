"""Turns a selection that keeps the sparse rules into an anchor.

Moves that keep them stand for items in a small dense LP, whose dive says which to make. A selection
that is far from the best takes several rounds of that.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.bounds.arguments import SOLVED, Dives, Table
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.bounds.twin.dive import dive
from gpu_mokp._engine.random import draw
from gpu_mokp._engine.searches.guided.anchors import MOST_MEMBERS, Anchors
from gpu_mokp._engine.searches.guided.mending import Mender
from gpu_mokp._engine.searches.guided.moves import find_moves
from gpu_mokp._engine.searches.guided.planning import Orders
from gpu_mokp._model.problem import Bools, Floats, Ints, StopCheck

_MOST_ROUNDS = 12
_FEW_MOVES = 48  # a round that makes no more leaves little to gain
_DEARER, _LEAST_PRICE = 1.25, 0.05  # for a row that the moves could not bring within its capacity


class Start(NamedTuple):
    selected: Bools  # the free items that are taken; changed in place
    prices: Floats  # a guess, for the dense rows
    floors: Floats | float = -np.inf  # under the cost of any move that flips each item


class Settler:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self.mender = Mender(relaxation.rules, len(relaxation.free))
        self._work = 0

    @property
    def work(self) -> int:
        """So far, and roughly nanoseconds on one core."""
        return self._work + 400 * self.mender.steps

    def settle(self, start: Start, order: Orders, anchor: Anchors, should_stop: StopCheck) -> None:
        """Fills in `anchor`, which like `order` has one row."""
        relaxation, (selected, prices, floors) = self._relaxation, start
        n, scales = len(selected), relaxation.weight_scales
        weighting = order.directions[0] / relaxation.profit_scales + relaxation.table.tilts
        values, sizes = weigh(weighting, relaxation.profits), relaxation.table.sizes[:n]
        luck = 1 - order.whims[0] * draw(order.keys[0], n + np.arange(n)) / 2**32
        factors = np.maximum(order.knees[0] / (sizes + 1e-9), 1) * luck
        for _ in range(_MOST_ROUNDS):
            self.mender.hold(selected, values - weigh(prices, relaxation.weights))
            moves, floors = find_moves(self.mender, relaxation.free, floors, factors), -np.inf
            self._work += 300_000 + 40 * n + 30 * len(relaxation.rules.items) + 3000 * len(moves)
            if not moves or should_stop():
                break
            table = self._table(moves, selected)
            dives = self._dive(table, order)
            is_solved = dives.status[0] == SOLVED
            if is_solved:
                prices, is_made = dives.prices[0], np.unpackbits(dives.selections[0]) > 0
            else:
                prices = np.where(
                    table.capacities < 0, _DEARER * prices + _LEAST_PRICE / scales, prices
                )
                is_made = weigh(weighting, table.profits) > weigh(prices, table.weights)
            made = np.flatnonzero(is_made[: len(moves)])
            selected[[item for move in made for item in moves[move]]] ^= True
            if is_solved and len(made) <= _FEW_MOVES:
                break
        if moves and not should_stop():
            _set_core(anchor, [moves[move] for move in dives.cores[0, : dives.core_sizes[0]]])
        anchor.prices[0], anchor.slacks[0] = prices, self._slacks(selected)
        anchor.selections[0] = np.packbits(selected | relaxation.included)
        anchor.points[0] = relaxation.origin + np.einsum("ji,i->j", relaxation.profits, selected)

    def _slacks(self, selected: Bools) -> Ints:
        relaxation = self._relaxation
        return relaxation.capacities - np.einsum("li,i->l", relaxation.weights, selected)

    def _table(self, moves: list[list[int]], selected: Bools) -> Table:
        relaxation, items = self._relaxation, np.fromiter(chain(*moves), np.int64)
        firsts = np.cumsum([0] + [len(move) for move in moves[:-1]])
        signs = np.where(selected[items], -1, 1)
        profits, weights = (
            np.add.reduceat(rows[:, items] * signs, firsts, axis=1)
            for rows in (relaxation.profits, relaxation.weights)
        )
        scales, free = (
            (relaxation.profit_scales, relaxation.weight_scales),
            np.ones(len(moves), bool),
        )
        return Table.of(profits, weights, self._slacks(selected), free, *scales)

    def _dive(self, table: Table, order: Orders) -> Dives:
        dives = dive(table, order.plans(table, self._relaxation.profit_scales)[0], lambda: False)
        assert dives is not None
        self._work += 120_000 * int(8 + dives.pivots[0] + dives.decided[0])
        return dives


def _set_core(anchor: Anchors, moves: list[list[int]]) -> None:
    ends = np.cumsum([len(move) for move in moves])
    anchor.core_sizes[0] = size = int((ends <= MOST_MEMBERS).sum())
    members = list(chain(*moves[:size]))
    anchor.members[0, : len(members)], anchor.ends[0, :size] = members, ends[:size]
