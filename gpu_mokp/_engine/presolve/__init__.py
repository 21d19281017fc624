"""Makes a model smaller and tighter before any search sees it. Every reduction keeps the front.

A reduction is a function from a model to a model, or to a `Substitution` of its items, or to None
if it changes nothing. One that finds no selection feasible leaves a row whose sides have crossed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve import cliques, items, rows, sums
from gpu_mokp._engine.presolve.substitution import Substitution

Reduction = Callable[[Model], Model | Substitution | None]

# Each is a few passes over the entries, and they go round until nothing changes.
CHEAP: tuple[Reduction, ...] = (
    items.fix_forced,
    rows.drop_redundant,
    items.fix_dominated,
    rows.tighten_coefficients,
    rows.divide_out,
    rows.merge_parallel,
)
# These add rows or loop in Python, and get one turn each.
DEAR: tuple[Reduction, ...] = (
    items.merge_equal,
    cliques.merge_cliques,
    cliques.drop_wider_covers,
    rows.add_implied_links,
    sums.add_counts,
    sums.tighten_sides,
)
_MOST_ROUNDS = 20  # later ones seldom remove more than a leaf of some chain
_MOST_VISITS = 1_000_000  # of entries and items in all later rounds: a few tenths of a second


class Presolved(NamedTuple):
    model: Model
    postsolve: Substitution  # gives the original items from the model's
    is_infeasible: bool


def presolve(model: Model) -> Presolved:
    state = _settled(Presolved(model, Substitution.identity(model.n_items), False))
    for reduction in DEAR:
        if (reduced := apply(reduction, state)) is not state:
            state = _settled(reduced)
    if state.model.n_items and not state.is_infeasible:
        return state
    # No search is left to do, but each expects an item: it gets one that stands for nothing.
    profits, sides = np.zeros((model.n_objectives, 1), np.int64), np.zeros(0, np.int64)
    empty = Model(profits, Matrix.from_dense(profits[:0]), sides, sides)
    fixed = Substitution(np.full(model.n_items, -1), state.postsolve.ones, 1)
    return Presolved(empty, fixed, state.is_infeasible)


def apply(reduction: Reduction, state: Presolved) -> Presolved:
    """The same state if the reduction changes nothing."""
    model, postsolve, is_infeasible = state
    if is_infeasible or not model.n_items:
        return state
    reduced = model if (model.lower > model.upper).any() else reduction(model)
    if reduced is None:
        return state
    if isinstance(reduced, Substitution):
        postsolve = postsolve.then(reduced)
        reduced = reduced.applied_to(model)
    return Presolved(reduced, postsolve, bool((reduced.lower > reduced.upper).any()))


def _settled(state: Presolved) -> Presolved:
    size = state.model.n_entries + state.model.n_items
    for _ in range(1 + min(_MOST_ROUNDS, _MOST_VISITS // (size + 1))):
        before = state
        for reduction in CHEAP:
            state = apply(reduction, state)
        if state is before:
            break
    return apply(rows.drop_redundant, state)
