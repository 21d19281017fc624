"""Selections from a few passes over the items, for a run that stops before its first LP."""

import numpy as np

from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.searches.guided.anchors import Anchors

_SAMPLE = 8192


def greedy_anchors(relaxation: Relaxation) -> Anchors:
    """Anchors with no core. They are feasible if the included items alone are.

    Items are taken by their value for the room that they use, down to a level that a sample
    suggests. Those that would burden a sparse rule are left out.
    """
    o, rules = len(relaxation.origin), relaxation.rules
    directions = progressive_directions(1 if o == 1 else min(o + 1, 5), o)
    anchors = Anchors.blank(relaxation, len(directions))
    if (rules.capacities < 0).any() or (relaxation.capacities < 0).any():
        return anchors
    table, n = relaxation.table, len(relaxation.free)
    profits, weights, capacities = table.profits[:, :n], table.weights[:, :n], table.capacities
    # These floats are whole numbers whose sums are exact.
    thrifts = table.nudges[:n] * relaxation.free / np.maximum(1 / (capacities + 1) @ weights, 1e-30)
    thrifts[rules.items[rules.weights > 0]] = 0
    sample = np.arange(0, n - 0.5, max(n / _SAMPLE, 1)).astype(np.intp)
    for k, direction in enumerate(directions):
        merits = direction / relaxation.profit_scales @ profits * thrifts
        ranked = sample[np.argsort(-merits[sample])]
        loads = np.maximum(weights[:, ranked], 0).cumsum(axis=1) * (n / len(sample))
        count, step = int((loads <= capacities[:, None]).all(axis=0).sum()), len(sample) // 200 + 1
        while True:
            least = merits[ranked[min(count, len(ranked) - 1)]] if count >= 0 else np.inf
            selected = merits > max(least, 0)
            if (weights @ selected <= capacities).all():
                break
            count, step = count - step, 2 * step
        anchors.selections[k] = np.packbits(selected | relaxation.included)
        anchors.points[k] = relaxation.origin + (profits @ selected).astype(np.int64)
    anchors.slacks[:] = 0
    return anchors
