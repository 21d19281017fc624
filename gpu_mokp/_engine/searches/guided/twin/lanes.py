"""One epoch of the guided lanes: a walk, then a join."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.protocol import Aims, Allowance, Cores, Found, Reports
from gpu_mokp._engine.searches.guided.twin.join import Join
from gpu_mokp._engine.searches.guided.twin.walk import walk
from gpu_mokp._model.problem import StopCheck


class GuidedLanes:
    def __init__(self, cores: Cores, core_size: int) -> None:
        self._cores, self._core_size = cores, core_size

    def advance(
        self, aims: Aims, allowance: Allowance, known: Filter, should_stop: StopCheck
    ) -> tuple[Found, Reports] | None:
        cores = self._cores
        walked = walk(cores, self._core_size, aims, allowance, known, should_stop)
        if walked is None:
            return None
        found, steps = [walked[0]], walked[1]
        n_found = np.bincount(walked[0].lanes, minlength=len(aims))
        joins = np.zeros((len(aims), 5), np.int64)
        for lane in np.flatnonzero(aims.list_sizes).tolist():
            if should_stop():
                return None
            join = Join(cores.bases[lane], cores.flips[lane, : self._core_size], aims[lane])
            found.append(join.run(allowance, known, int(n_found[lane])).from_lane(lane))
            n_left, n_right = len(join.left.rows), len(join.right.rows)
            joins[lane] = join.pairs, join.work, n_left, join.joined, n_right
        return Found.concatenate(found), Reports(steps, *joins.T)
