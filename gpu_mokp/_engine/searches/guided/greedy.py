"""Selections from a few passes over the items, for a run that stops before its first LP."""

import numpy as np

from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.searches.guided.anchors import Anchors
from gpu_mokp._model.problem import Array, Bools, Floats, Ints

_SAMPLE = 8192  # items: quick to sort, and it places the cut to about a percent


def greedy_anchors(relaxation: Relaxation) -> Anchors:
    """Anchors with no core. They are feasible if the empty selection is.

    Items are taken by their value for the room that they use.
    """
    o = len(relaxation.profits)
    directions = progressive_directions(1 if o == 1 else min(o + 1, 5), o)
    anchors = Anchors.blank(relaxation, len(directions))
    if (relaxation.capacities < 0).any():
        return anchors
    table, n = relaxation.table, relaxation.n_items
    profits, weights, capacities = table.profits[:, :n], table.weights[:, :n], table.capacities
    # These floats are whole numbers whose sums are exact.
    per_room = table.perturbations[:n] / np.maximum(1 / (capacities + 1) @ weights, 1e-30)
    for k, direction in enumerate(directions):
        merits = direction / relaxation.profit_scales @ profits * per_room
        selected = _best_that_fit(merits, weights, capacities)
        anchors.selections[k] = np.packbits(selected)
        anchors.points[k] = profits @ selected
    anchors.slacks[:] = 0
    return anchors


def _best_that_fit(merits: Floats, weights: Floats, capacities: Ints) -> Bools:
    """A sample says where the capacities run out, and only the items near there are sorted."""
    n = len(merits)
    sample = np.arange(0, n - 0.5, max(n / _SAMPLE, 1)).astype(np.intp)
    sample = sample[np.argsort(-merits[sample])]
    levels = np.concatenate([[np.inf], np.maximum(merits[sample], 0), [0]])
    count = _longest_prefix(weights[:, sample] * (n / len(sample)), capacities)
    doubt = len(sample) // 50 + 1
    while True:
        selected = merits > levels[max(count - doubt, 0)]
        if ((slacks := capacities - weights @ selected) >= 0).all():
            break
        doubt *= 2
    near = np.flatnonzero(~selected & (merits > levels[min(count + doubt, len(levels) - 1)]))
    near = near[np.argsort(-merits[near])]
    selected[near[: _longest_prefix(weights[:, near], slacks)]] = True
    return selected


def _longest_prefix(weights: Floats, room: Array) -> int:
    return int((np.maximum(weights, 0).cumsum(axis=1) <= room[:, None]).all(axis=0).sum())
