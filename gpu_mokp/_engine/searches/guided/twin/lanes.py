"""One epoch of the guided lanes: walks, then a join."""

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.searches.guided.arguments import Aims, Allowance, Cores, Reports
from gpu_mokp._engine.searches.guided.twin.join import Join
from gpu_mokp._engine.searches.guided.twin.walk import walk
from gpu_mokp._model.problem import StopCheck


def run_lanes(
    cores: Cores,
    aims: Aims,
    allowance: Allowance,
    known: Filter,
    should_stop: StopCheck,
) -> tuple[Found, Reports] | None:
    walked = walk(cores, aims, allowance, known, should_stop)
    if walked is None:
        return None
    found, steps = [walked[0]], walked[1]
    joins = np.zeros((len(aims), 6), np.int64)
    for lane in np.flatnonzero(aims.list_sizes).tolist():
        if should_stop():
            return None
        join = Join(cores.bases[lane], cores.flips[lane, : cores.core_sizes[lane]], aims[lane])
        found.append(join.run(allowance, known).from_lane(lane))
        n_left, n_right = len(join.left.rows), len(join.right.rows)
        joins[lane] = join.pairs, join.work, n_left, join.joined, n_right, join.rounds
    finds = Found.concatenate(found).in_order()
    counts = np.bincount(finds.lanes, minlength=len(aims))
    by_lane = np.split(np.argsort(finds.lanes, kind="stable"), counts.cumsum()[:-1])
    kept = [own[non_dominated(finds.points[own])] if len(own) else own for own in by_lane]
    return finds[np.concatenate(kept)], Reports(steps, counts, *joins.T)
