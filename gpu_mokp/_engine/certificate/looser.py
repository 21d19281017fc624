"""What is known of the user's problem, where the one that was solved is stricter by rounding."""

import time

import numpy as np

from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.certificate.lp_bounds import find_bounds
from gpu_mokp._model.problem import Ints, Problem

# From here on one item is too small a share of an objective to be worth new LPs.
_MANY_ITEMS = 2000
_MOST_SECONDS = 0.25  # half of what a run may take past its time limit


def gain_from_slack(problem: Problem, looser: Problem) -> Ints | None:
    """The most that each objective gains in `looser`, where that is quick to tell, and small.

    Both have only capacities, in the same units. A selection that is over one holds an item of at
    least an n-th of it, and fits again without that item.
    """
    if problem.n_items < _MANY_ITEMS or not problem.is_plain or not looser.is_plain:
        return None
    extra = looser.capacities - problem.capacities
    if (extra > problem.capacities // problem.n_items).any():
        return None
    return np.count_nonzero(extra) * np.maximum(problem.profits.max(axis=1), 0)


def bounds_of(looser: Problem) -> Bounds:
    deadline = time.perf_counter() + _MOST_SECONDS
    return find_bounds(looser.in_lowest_terms()[0], lambda: time.perf_counter() > deadline)
