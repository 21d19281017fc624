"""Crossover, greedy repair and greedy filling."""

import numpy as np

from gpu_mokp._engine.searches.baselines.generations import Poll
from gpu_mokp._model.problem import Bools, Ints, Problem


def draw_cuts(random: np.random.Generator, n_items: int, count: int) -> Ints:
    """Places for one-point crossover, each with an item on either side if there are two."""
    return random.integers(1, max(n_items, 2), count)


def crossed(heads: Bools, tails: Bools, cuts: Ints) -> Bools:
    """Each row has the items of `heads` before its cut, and those of `tails` from there on."""
    return np.where(np.arange(heads.shape[-1]) < cuts[..., None], heads, tails)


def repair(problem: Problem, selections: Bools, best_first: Ints) -> None:
    """Drop each row's items from the end of `best_first` until the row is feasible.

    `best_first` must hold every selected item that weighs anything.
    """
    ranked = selections[..., best_first]
    kept = ranked.copy()
    for weights, capacity in zip(problem.weights, problem.capacities, strict=True):
        kept &= (ranked * weights[best_first]).cumsum(axis=-1) <= capacity
    selections[..., best_first] = kept


def fill(problem: Problem, selection: Bools, best_first: Ints, poll: Poll) -> None:
    """Go through `best_first`, and add to a feasible selection each item that still fits."""
    slacks = (problem.capacities - problem.weights @ selection)[:, None]
    waiting = best_first[~selection[best_first]]
    while True:
        poll()
        waiting = waiting[(problem.weights.take(waiting, axis=1) <= slacks).all(axis=0)]
        if not len(waiting):
            return
        # A whole stretch goes in at once: as far as the first item that no longer fits.
        loads = problem.weights.take(waiting, axis=1).cumsum(axis=1)
        count = np.count_nonzero((loads <= slacks).all(axis=0))
        selection[waiting[:count]] = True
        slacks, waiting = slacks - loads[:, count - 1 : count], waiting[count:]
