"""Bounds along directions, from which a certificate is made."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds import highs
from gpu_mokp._engine.bounds.arguments import Plans
from gpu_mokp._engine.bounds.epoch import run_dives
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sparse_lp import SparseLp
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._model.problem import Floats, Problem, StopCheck

MOST_DIRECTIONS = 256


class Bounds(NamedTuple):
    """No feasible point of the problem has `directions[k] @ point > heights[k]`."""

    directions: Floats
    heights: Floats


def find_bounds(problem: Problem, should_stop: StopCheck) -> Bounds:
    """Bounds for an algorithm that solves no LP of its own; always at least one."""
    relaxation, o = Relaxation(problem), problem.n_objectives
    count = 1 if o == 1 else int(np.clip(5_000_000 // problem.pricing_work, o + 1, 33))
    weightings = progressive_directions(count, o) / relaxation.profit_scales
    find = _sparse_heights if len(relaxation.rules) else _dense_heights
    if not (heights := find(relaxation, weightings, should_stop)):
        return unpriced_bounds(relaxation)
    weightings = weightings[: len(heights)]
    return Bounds(weightings, relaxation.raised(np.array(heights), weightings))


def unpriced_bounds(relaxation: Relaxation) -> Bounds:
    """Each objective with every item that adds to it: all that is known before an LP."""
    weightings = np.diag(1 / relaxation.profit_scales)
    heights = weightings.diagonal() * np.maximum(relaxation.profits, 0).sum(axis=1)
    return Bounds(weightings, relaxation.raised(heights, weightings))


def _dense_heights(
    relaxation: Relaxation, weightings: Floats, should_stop: StopCheck
) -> list[float]:
    table, heights = relaxation.table, list[float]()
    plans = Plans.without_dives(table, lane_keys(0, 1), weightings[:1].copy())
    for weighting in weightings:
        plans.weightings[0] = weighting
        if (dives := run_dives(NumpyBackend(), table, plans, should_stop)) is None:
            break
        if not heights:  # the middle direction is the best start for all the others
            plans.first_basis[:], plans.first_inverse[:] = dives.basis, dives.inverse
        heights.append(dives.heights[0])
    return heights


def _sparse_heights(
    relaxation: Relaxation, weightings: Floats, should_stop: StopCheck
) -> list[float]:
    lp = SparseLp(relaxation)
    values = np.array([weigh(weighting, relaxation.profits) for weighting in weightings])
    solutions = highs.solve_all(lp, values, should_stop) or []
    return [lp.height(weightings[k], solution.prices) for k, solution in enumerate(solutions)]
