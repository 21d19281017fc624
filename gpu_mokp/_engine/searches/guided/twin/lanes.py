"""One epoch of the guided lanes: walks, then a join."""

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.searches.guided.arguments import (
    Cores,
    GuidedAllowance,
    GuidedReports,
    LaneParameters,
)
from gpu_mokp._engine.searches.guided.twin.join import CoreJoin
from gpu_mokp._engine.searches.guided.twin.walk import walk
from gpu_mokp._model.problem import StopCheck


def run_lanes(
    cores: Cores,
    parameters: LaneParameters,
    allowance: GuidedAllowance,
    known: Filter,
    should_stop: StopCheck,
) -> tuple[Found, GuidedReports] | None:
    walked = walk(cores, parameters, allowance, known, should_stop)
    if walked is None:
        return None
    found, steps = [walked[0]], walked[1]
    joins = np.zeros((len(parameters), 6), np.int64)
    for lane in np.flatnonzero(parameters.list_sizes).tolist():
        if should_stop():
            return None
        join = CoreJoin(
            cores.bases[lane], cores.flips[lane, : cores.core_sizes[lane]], parameters[lane]
        )
        found.append(join.run(allowance, known).from_lane(lane))
        n_left, n_right = len(join.left.rows), len(join.right.rows)
        joins[lane] = join.pairs, join.work, n_left, join.joined, n_right, join.rounds
    finds = Found.concatenate(found).in_order()
    counts = np.bincount(finds.lanes, minlength=len(parameters))
    by_lane = np.split(np.argsort(finds.lanes, kind="stable"), counts.cumsum()[:-1])
    kept = [own[non_dominated(finds.points[own])] if len(own) else own for own in by_lane]
    return finds[np.concatenate(kept)], GuidedReports(steps, counts, *joins.T)
