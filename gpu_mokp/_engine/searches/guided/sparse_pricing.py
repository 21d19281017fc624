"""Makes anchors where many rules are sparse: from the rounded and mended LP, or from a guide."""

import numpy as np

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds import highs
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sparse_lp import Solution, SparseLp
from gpu_mokp._engine.random import draw
from gpu_mokp._engine.searches.guided.anchors import Anchors
from gpu_mokp._engine.searches.guided.dense_pricing import Batch
from gpu_mokp._engine.searches.guided.planning import Orders, nearest
from gpu_mokp._engine.searches.guided.settling import Settler, Start
from gpu_mokp._model.problem import Array, Bools, Floats, Ints, StopCheck

_ROUGH_STEPS = 80
_QUICK_ENTRIES = 100_000


class SparsePricing:
    """The first batch is rough, for an answer at once; its places are then made again.

    That is worth it only with HiGHS, which also gains from longer batches.
    """

    def __init__(self, relaxation: Relaxation, directions: Floats) -> None:
        self._relaxation, self._lp = relaxation, SparseLp(relaxation)
        self._settler = Settler(relaxation)
        self._directions = directions[: MOST_DIRECTIONS if directions.shape[1] > 1 else 1]
        self.is_rough = highs.is_affordable(self._lp)
        self.smallest_batch = 8 if self.is_rough else 1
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
        wanted = is_new | (not orders.guides.size)
        solutions = self._solve(orders, np.flatnonzero(wanted), is_new, should_stop)
        if solutions is None:
            return None
        if not (is_first and self.is_rough):
            latest = [self._dense_prices(solutions[k]) for k in np.flatnonzero(is_new).tolist()]
            known = np.vstack([known, *latest])

        anchors, heights = Anchors.blank(relaxation, count), np.full(count, np.inf)
        anchors.directions[:] = orders.directions
        work = sum(solution.work for solution in solutions.values()) - self._settler.work
        for k in range(count):
            if k in solutions:
                heights[k] = lp.height(weightings[k], solutions[k].prices)
                start = self._rounded(solutions[k], weightings[k], orders.keys[k], should_stop)
            else:
                guide = np.unpackbits(orders.guides[k], count=lp.n_items).view(bool)
                source = nearest(orders.directions[k, None], self._directions[: len(known)])[0]
                start = Start(guide & relaxation.free, known[source])
            if start:
                self._settler.settle(start, orders[k : k + 1], anchors[k : k + 1], should_stop)
            if should_stop():
                return None
        state = {"prices": known, "is_first": np.array(False)}
        work += self._settler.work + count * (200_000 + 30 * len(lp.items))
        is_doubtful = not is_first and not (anchors.slacks >= 0).all(axis=1).any()
        return Batch(anchors, heights, work, is_doubtful, state)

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

    def _rounded(
        self, solution: Solution, weighting: Floats, key: np.uint64, should_stop: StopCheck
    ) -> Start | None:
        lp, mender, prices = self._lp, self._settler.mender, self._dense_prices(solution)
        reduced = lp.values(weighting) - lp.charges(solution.prices)
        leanings = solution.levels - 0.5 + (draw(key, np.arange(lp.n_items)) / 2**32 - 0.5) / 100
        selected = (leanings > 0) & self._relaxation.free
        mender.hold(selected, leanings * (np.abs(reduced).mean() + 1e-9) + reduced)
        if not mender.mend(should_stop):
            selected = np.zeros_like(selected)  # which obeys most rules
            mender.hold(selected, reduced)
            return Start(selected, prices) if mender.mend(should_stop) else None
        costs = np.where(selected, reduced, -reduced)
        return Start(selected, prices, np.where(costs > 0, costs, -np.inf))
