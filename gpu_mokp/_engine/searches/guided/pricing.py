"""Makes anchors in lanes, by an LP and a dive for each."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.epoch import dive_work, run_dives
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.searches.guided.anchors import Anchors
from gpu_mokp._engine.searches.guided.planning import Orders, nearest
from gpu_mokp._model.problem import Array, Floats, StopCheck

_INVERSE_CELLS = 1 << 20
_QUICK_CELLS = 3_000_000


class Batch(NamedTuple):
    anchors: Anchors
    heights: Floats  # infinite where no LP was solved
    work: int  # roughly nanoseconds on one core
    state: dict[str, Array]  # the pricing's, once the batch counts


class Pricer:
    """Each LP starts from the basis of the nearest direction that has been solved."""

    def __init__(self, relaxation: Relaxation, directions: Floats) -> None:
        self._relaxation, self._table = relaxation, relaxation.table
        m = self._table.n_rows
        self._directions = directions[: min(MOST_DIRECTIONS, max(_INVERSE_CELLS // m**2, 1))]
        self.is_quick = self._table.n_columns * m * (m + 4) <= _QUICK_CELLS
        self.state: dict[str, Array] = {
            "basis": np.zeros((0, m), np.int64),
            "inverse": np.zeros((0, m, m)),
        }

    def make(self, orders: Orders, backend: Backend, should_stop: StopCheck) -> Batch | None:
        relaxation, table = self._relaxation, self._table
        plans = orders.plans(table, relaxation.profit_scales)
        if n_known := len(self.state["basis"]):
            sources = nearest(orders.directions, self._directions[:n_known])
            plans.first_basis[:] = self.state["basis"][sources]
            plans.first_inverse[:] = self.state["inverse"][sources]
        plans.guides[:] = orders.guides if orders.guides.size else 0
        if (dives := run_dives(backend, table, plans, should_stop)) is None:
            return None

        is_new = (orders.places >= n_known) & (orders.places < len(self._directions))
        state = {
            name: np.concatenate([known, getattr(dives, name)[is_new]])
            for name, known in self.state.items()
        }
        anchors = Anchors(
            numbers=orders.places,
            directions=orders.directions,
            prices=dives.prices,
            selections=dives.selections,
            points=dives.points,
            slacks=dives.slacks,
            core_sizes=dives.core_sizes,
            cores=dives.cores,
        )
        work = int(dive_work(table, dives.pivots + dives.decided).sum())
        return Batch(anchors, dives.heights, work, state)
