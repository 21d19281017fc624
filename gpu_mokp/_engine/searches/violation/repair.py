"""Makes selections feasible: each is a lane's start, and it ends at its first feasible one."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.violation.arguments import Allowance, Rows, Starts
from gpu_mokp._engine.searches.violation.epoch import ViolationEpoch
from gpu_mokp._model.problem import Bytes
from gpu_mokp._model.totals import totals

_WORK = 500_000_000  # past which no more selections are begun: under a second
_LANE_WORK, _LANE_WORK_PER_NUMBER = 300_000, 2000  # a few hundred flips, where rows are dense
_FIRST_LANES = 4  # each later epoch has as many as all before it


def repair(model: Model, packed: Bytes, backend: Backend) -> Bytes:
    """Those that could be repaired. Of very many, an even sample is tried.

    A selection's own point is its corner, so it gives up as little of that as it can.
    """
    repaired, work, done = [packed[:0]], 0, 0
    if not len(packed):
        return packed
    rows, nothing = Rows.of(model), Filter(np.zeros((0, model.n_objectives), np.int64))
    size = model.n_items + model.n_entries
    allowance = Allowance(1, min(_LANE_WORK + _LANE_WORK_PER_NUMBER * size, _WORK // _FIRST_LANES))
    packed = packed[np.argsort(np.arange(len(packed)) * (5**0.5 - 1) / 2 % 1)]
    while done < len(packed) and work < _WORK:
        some = packed[done : done + max(done, _FIRST_LANES)]
        starts = Starts(lane_keys(0, len(some), done), some, totals(model.profits, some))
        outcome = backend.run(ViolationEpoch(rows, starts, allowance, nothing), lambda: False)
        assert outcome is not None  # nothing asked it to stop
        repaired.append(outcome[0].in_order().records)
        work, done = work + int(outcome[1].works.sum()), done + len(some)
    return np.concatenate(repaired)
