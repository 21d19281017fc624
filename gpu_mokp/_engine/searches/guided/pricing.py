"""Makes anchors in lanes, by an LP and a dive for each."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.epoch import dive_work, run_dives
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.searches.guided.anchors import Anchors
from gpu_mokp._engine.searches.guided.planning import AnchorRequests, nearest
from gpu_mokp._model.problem import Array, Floats, StopCheck

_INVERSE_CELLS = 1 << 20  # 8 MB of inverses are kept for warm starts
_QUICK_CELLS = 3_000_000  # so small an LP is solved even after a time limit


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

    def make(
        self, requests: AnchorRequests, backend: Backend, should_stop: StopCheck
    ) -> Batch | None:
        relaxation, table = self._relaxation, self._table
        plans = requests.plans(table, relaxation.profit_scales)
        if n_known := len(self.state["basis"]):
            sources = nearest(requests.directions, self._directions[:n_known])
            plans.first_basis[:] = self.state["basis"][sources]
            plans.first_inverse[:] = self.state["inverse"][sources]
        plans.guides[:] = requests.guides if requests.guides.size else 0
        if (dives := run_dives(backend, table, plans, should_stop)) is None:
            return None

        is_new = (requests.direction_ids >= n_known) & (
            requests.direction_ids < len(self._directions)
        )
        state = {
            name: np.concatenate([known, getattr(dives, name)[is_new]])
            for name, known in self.state.items()
        }
        anchors = Anchors(
            numbers=requests.direction_ids,
            directions=requests.directions,
            prices=dives.prices,
            selections=dives.selections,
            points=dives.points,
            slacks=dives.slacks,
            core_sizes=dives.core_sizes,
            cores=dives.cores,
        )
        work = int(dive_work(table, dives.pivots + dives.decided).sum())
        return Batch(anchors, dives.heights, work, state)
