"""Makes anchors where many rules are sparse.

It starts from the rounded LP or from a guide, and mends the rules. Moves that keep them then stand
for items in a small dense LP, whose dive gives the anchor.
"""

from itertools import chain

import numpy as np

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds import highs
from gpu_mokp._engine.bounds.arguments import Table
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sparse_lp import Solution, SparseLp
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.bounds.twin.dive import dive
from gpu_mokp._engine.random import draw
from gpu_mokp._engine.searches.guided.anchors import MOST_MEMBERS, Anchors
from gpu_mokp._engine.searches.guided.dense_pricing import Batch
from gpu_mokp._engine.searches.guided.mending import Mender
from gpu_mokp._engine.searches.guided.moves import find_moves
from gpu_mokp._engine.searches.guided.planning import Orders, nearest
from gpu_mokp._model.problem import Array, Bools, Floats, Ints, StopCheck

_ROUGH_STEPS = 80
_QUICK_ENTRIES = 100_000


class SparsePricing:
    """The first batch is rough, for an answer at once; its places are then made again."""

    is_rough = True

    def __init__(self, relaxation: Relaxation, directions: Floats) -> None:
        self._relaxation, self._lp = relaxation, SparseLp(relaxation)
        self._mender = Mender(relaxation.rules, len(relaxation.free))
        self._directions = directions[: MOST_DIRECTIONS if directions.shape[1] > 1 else 1]
        self.is_quick = len(self._lp.items) <= _QUICK_ENTRIES
        self.state: dict[str, Array] = {
            "prices": np.zeros((0, len(relaxation.weights))),  # of the places whose LP is solved
            "is_first": np.array(True),
        }

    def make(self, orders: Orders, backend: Backend, should_stop: StopCheck) -> Batch | None:
        relaxation, lp, count = self._relaxation, self._lp, len(orders.places)
        weightings = orders.directions / relaxation.profit_scales
        known, is_first = self.state["prices"], bool(self.state["is_first"])
        is_new = (orders.places >= len(known)) & (orders.places < len(self._directions))
        wanted = is_new | (orders.guides is None)
        solutions = self._solve(orders, np.flatnonzero(wanted), is_new, should_stop)
        if solutions is None:
            return None
        if not is_first:
            latest = [self._dense_prices(solutions[k]) for k in np.flatnonzero(is_new).tolist()]
            known = np.vstack([known, *latest])

        anchors, heights = Anchors.blank(relaxation, count), np.full(count, np.inf)
        anchors.directions[:] = orders.directions
        work, self._mender.steps = sum(solution.work for solution in solutions.values()), 0
        for k in range(count):
            values = lp.values(weightings[k] + relaxation.table.tilts)
            if k in solutions:
                heights[k] = lp.height(weightings[k], solutions[k].prices)
                prices = self._dense_prices(solutions[k])
                floors = self._round(solutions[k], values, orders.keys[k], should_stop)
            else:
                assert orders.guides is not None
                prices = known[
                    nearest(orders.directions[k, None], self._directions[: len(known)])[0]
                ]
                guide = np.unpackbits(orders.guides[k], count=lp.n_items).view(bool)
                floors = self._follow(guide & relaxation.free, values, should_stop)
            if floors is not None:
                self._mender.hold(self._mender.selected, values - weigh(prices, relaxation.weights))
                work += self._anchor(anchors, k, orders, floors)
            if should_stop():
                return None
        self.state = {"prices": known, "is_first": np.array(False)}
        work += 250 * self._mender.steps + count * (300_000 + 60 * len(lp.items))
        is_doubtful = not is_first and not (anchors.slacks >= 0).all(axis=1).any()
        return Batch(anchors, heights, work, is_doubtful)

    def _solve(
        self, orders: Orders, wanted: Ints, is_new: Bools, should_stop: StopCheck
    ) -> dict[int, Solution] | None:
        lp, relaxation = self._lp, self._relaxation
        wanted = wanted[np.argsort(orders.directions[wanted, 0], kind="stable")]
        values = np.zeros((len(wanted), lp.n_items))
        for row, k in zip(values, wanted, strict=True):
            row[:] = lp.values(orders.directions[k] / relaxation.profit_scales)
            if not is_new[k]:  # nothing feasible came of this LP before, so try another vertex
                row += orders.whims[k] * (draw(orders.keys[k], np.arange(len(row))) / 2**32 - 0.5)
        if self.state["is_first"]:
            solutions = lp.estimate_all(values, _ROUGH_STEPS, should_stop)
        else:
            solutions = highs.solve_all(lp, values, should_stop) if len(wanted) else []
        return None if solutions is None else dict(zip(wanted.tolist(), solutions, strict=True))

    def _dense_prices(self, solution: Solution) -> Floats:
        return (solution.prices / self._lp.scales)[: len(self._relaxation.weights)]

    def _round(
        self, solution: Solution, values: Floats, key: np.uint64, should_stop: StopCheck
    ) -> Floats | None:
        """Leaves the selection with the mender, and returns a floor under each item's moves."""
        reduced = values - self._lp.charges(solution.prices)
        leanings = solution.levels - 0.5 + (draw(key, np.arange(len(values))) / 2**32 - 0.5) / 100
        selected = (leanings > 0) & self._relaxation.free
        self._mender.hold(selected, leanings * (np.abs(reduced).mean() + 1e-9) + reduced)
        if not self._mender.mend(should_stop):
            return self._follow(np.zeros_like(selected), values, should_stop)
        costs = np.where(selected, reduced, -reduced)
        return np.where(costs > 0, costs, -np.inf)

    def _follow(self, selected: Bools, values: Floats, should_stop: StopCheck) -> Floats | None:
        self._mender.hold(selected, values)
        return np.full(len(values), -np.inf) if self._mender.mend(should_stop) else None

    def _anchor(self, anchors: Anchors, k: int, orders: Orders, floors: Floats) -> int:
        """Fills in anchor k from the mender's selection, and returns the work."""
        relaxation, selected = self._relaxation, self._mender.selected
        n, sizes = len(selected), relaxation.table.sizes
        luck = (draw(orders.keys[k], n + np.arange(n)) + 1) / 2**32
        factors = np.maximum(orders.knees[k] / (sizes[:n] + 1e-9), 1) * luck
        moves = find_moves(self._mender, relaxation.free, floors, factors)
        point = relaxation.origin + np.einsum("ji,i->j", relaxation.profits, selected)
        slacks = relaxation.capacities - np.einsum("li,i->l", relaxation.weights, selected)
        work = 0
        if moves:
            table = self._table(moves, slacks)
            plan = orders.plans(table, relaxation.profit_scales, slice(k, k + 1))[0]
            dives = dive(table, plan, lambda: False)
            assert dives is not None
            made = np.flatnonzero(np.unpackbits(dives.selections[0]))
            selected[[item for move in made for item in moves[move]]] ^= True
            point, slacks = point + dives.points[0], dives.slacks[0]
            core = [moves[move] for move in dives.cores[0, : dives.core_sizes[0]]]
            ends = np.cumsum([len(move) for move in core])
            size = int((ends <= MOST_MEMBERS).sum())
            members = list(chain(*core[:size]))
            anchors.members[k, : len(members)], anchors.ends[k, :size] = members, ends[:size]
            anchors.prices[k], anchors.core_sizes[k] = dives.prices[0], size
            work = 100_000 * int(8 + dives.pivots[0] + dives.decided[0]) + 3000 * len(moves)
        anchors.selections[k] = np.packbits(selected | relaxation.included)
        anchors.points[k], anchors.slacks[k] = point, slacks
        return work

    def _table(self, moves: list[list[int]], slacks: Ints) -> Table:
        relaxation, items = self._relaxation, np.fromiter(chain(*moves), np.int64)
        firsts = np.cumsum([0] + [len(move) for move in moves[:-1]])
        signs = np.where(self._mender.selected[items], -1, 1)
        profits, weights = (
            np.add.reduceat(rows[:, items] * signs, firsts, axis=1)
            for rows in (relaxation.profits, relaxation.weights)
        )
        scales = relaxation.profit_scales, relaxation.weight_scales
        return Table.of(profits, weights, slacks, np.ones(len(moves), bool), *scales)
