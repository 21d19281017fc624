"""From rules to the solver's rows, which all say "at most"."""

from collections.abc import Sequence

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.problem import Ints, Problem, SparseRows
from gpu_mokp._model.rules.rule import Rule
from gpu_mokp._model.sets import ranges, starts_of

MAX_DENSE_ROWS = 1024


def build_problem(profits: Ints, weights: Ints, capacities: Ints, rules: Sequence[Rule]) -> Problem:
    """Rules on whole columns go below `weights` while there is room; the rest stay sparse."""
    dense: list[Rule] = []
    sparse: list[Rule] = []
    free = MAX_DENSE_ROWS - len(weights)
    for rule in rules:
        sides = int(np.isfinite([rule.least, rule.most]).sum()) if rule.whole else 0
        if 0 < sides <= free:
            dense.append(rule)
            free -= sides
        else:
            sparse.append(rule)
    if dense:
        rows = _one_sided(dense)
        added = np.zeros((len(rows), profits.shape[1]), np.int64)
        added[rows.rows, rows.items] = rows.weights
        weights, capacities = np.vstack([weights, added]), np.append(capacities, rows.capacities)
    problem = Problem(profits, weights, capacities, _one_sided(sparse))
    for array in (weights, capacities, *vars(problem.rules).values()):
        array.flags.writeable = False
    return problem


def _one_sided(rules: Sequence[Rule]) -> SparseRows:
    """Each row's most value and then its least, negated."""
    if not rules:
        return SparseRows.none()
    items, weights, least, most = (
        np.concatenate([getattr(rule, part) for rule in rules])
        for part in ("items", "weights", "least", "most")
    )
    sizes = np.concatenate([rule.starts[1:] - rule.starts[:-1] for rule in rules])
    places = np.repeat([rule.places for rule in rules], list(map(len, rules)))
    bounds = np.column_stack([most, -least])
    rows, sides = np.nonzero(np.isfinite(bounds))

    starts = starts_of(sizes[rows])
    entries = ranges(starts_of(sizes)[rows], sizes[rows])
    weights = weights[entries] * np.repeat(1 - 2 * sides, sizes[rows])
    capacities = decimals.floor_units(bounds[rows, sides], places[rows])
    result = SparseRows(starts, items[entries], weights, capacities)
    lowest, highest = result.sums(np.minimum(weights, 0)), result.sums(np.maximum(weights, 0))
    np.clip(capacities, lowest - 1, highest, out=capacities)
    return result
