"""Bounds for an algorithm that solves no LP of its own."""

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.libraries import has_kernels
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.arguments import Plans
from gpu_mokp._engine.bounds.epoch import run_dives
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.bounds.relaxation import Relaxation, is_dense
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve import presolve
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.subsolver import SECOND, Context, Growth, Turn
from gpu_mokp._engine.searches.tree.search import TreeProof
from gpu_mokp._model.problem import Problem, StopCheck

_MOST_LPS, _PRICING_WORK = 33, 5_000_000  # the latter in all, in `Problem.pricing_work`'s steps
_TREE_WORK = SECOND // 4


def find_bounds(problem: Problem, should_stop: StopCheck) -> Bounds:
    """Always at least one."""
    model, postsolve, _ = presolve(Model.of(problem))
    bounds = None
    if is_dense(model):
        count = int(
            np.clip(_PRICING_WORK // problem.pricing_work, model.n_objectives + 1, _MOST_LPS)
        )
        bounds = _by_dives(model, 1 if model.n_objectives == 1 else count, should_stop)
    elif has_kernels():
        bounds = _by_the_tree(model, should_stop)
    offset = problem.profits[:, postsolve.ones].sum(axis=1)
    return (bounds or Bounds.unpriced(model)).shifted(offset)


def _by_dives(model: Model, count: int, should_stop: StopCheck) -> Bounds | None:
    relaxation, heights = Relaxation(model), list[float]()
    weightings = progressive_directions(count, model.n_objectives) / relaxation.profit_scales
    plans = Plans.without_dives(relaxation.table, lane_keys(0, 1), weightings[:1].copy())
    for weighting in weightings:
        plans.weightings[0] = weighting
        if (dives := run_dives(NumpyBackend(), relaxation.table, plans, should_stop)) is None:
            break
        if not heights:  # the middle direction is the best start for all the others
            plans.first_basis[:], plans.first_inverse[:] = dives.basis, dives.inverse
        heights.append(dives.heights[0])
    return Bounds(weightings[: len(heights)], np.array(heights)) if heights else None


def _by_the_tree(model: Model, should_stop: StopCheck) -> Bounds | None:
    """From the roots of its first passes."""
    backend = NumpyBackend()
    tree = TreeProof(Context(model, Archive(model.n_objectives, 8, 100_000), backend, 1, 0))
    turn = Turn(_TREE_WORK, [], Growth.SETTLED, lambda: False)
    while tree.work < _TREE_WORK and (jobs := tree.plan(turn)):
        if not (commit := jobs[0].run(backend, should_stop)):
            break
        commit()
    return tree.bounds()
