"""Proofs that nothing is feasible."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.bounds import highs
from gpu_mokp._engine.bounds.arguments import INFEASIBLE, Plans
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sparse_lp import SparseLp
from gpu_mokp._engine.bounds.twin.tableau import Tableau
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._model.problem import Floats, Problem, StopCheck

_FIRST_ORDER_STEPS = 200


def refuted(problem: Problem, should_stop: StopCheck = lambda: False) -> bool:
    """True only if propagation or the LP proves that no selection obeys every row."""
    return has_refutation(Relaxation(problem), should_stop)


def has_refutation(relaxation: Relaxation, should_stop: StopCheck) -> bool:
    if relaxation.contradicted:
        return True
    if (relaxation.capacities >= 0).all() and (relaxation.rules.capacities >= 0).all():
        return False
    lp = SparseLp(relaxation)
    if not len(relaxation.rules):
        return _is_proof(lp, _dense_ray(lp, should_stop))
    if not highs.is_affordable(lp):
        # Where the LP is infeasible, the prices of this method grow along a ray.
        estimate = lp.estimate(np.zeros(lp.n_items), _FIRST_ORDER_STEPS, should_stop)
        if estimate is not None and _is_proof(lp, estimate.prices):
            return True
    return _is_proof(lp, highs.find_ray(lp, should_stop))


def _dense_ray(lp: SparseLp, should_stop: StopCheck) -> Floats | None:
    table = lp.relaxation.table
    # Any values will do, but zeros would tie everywhere.
    values = -table.sizes[None] * (np.arange(table.n_columns) < table.n_items)
    table = replace(table, profits=values, tilts=np.zeros(1), most_pivots=1000 + 50 * table.n_rows)
    tableau = Tableau(table, Plans.without_dives(table, lane_keys(0, 1), np.ones((1, 1)))[0])
    return tableau.ray * lp.scales if tableau.solve(should_stop) == INFEASIBLE else None


def _is_proof(lp: SparseLp, ray: Floats | None) -> bool:
    """With no profit at all, a feasible selection would be worth zero: a lower bound refutes it."""
    if ray is None or not np.isfinite(ray).all():
        return False
    nothing = np.zeros(len(lp.relaxation.origin))
    return any(lp.height(nothing, np.maximum(sign * ray, 0)) < 0 for sign in (1, -1))
