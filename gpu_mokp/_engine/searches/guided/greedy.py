"""A few feasible selections at the cost of a sort, for a run that stops before its first LP."""

import numpy as np

from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.searches.guided.anchors import Anchors


def greedy_anchors(relaxation: Relaxation) -> Anchors:
    """Anchors with no core. They are feasible if the included items alone are.

    Items are taken by their value for the room that they use, while all dense rows hold. Those
    that would burden a sparse rule are left out.
    """
    o, rules = len(relaxation.origin), relaxation.rules
    directions = progressive_directions(1 if o == 1 else min(o + 1, 5), o)
    anchors = Anchors.blank(relaxation, len(directions))
    if (rules.capacities < 0).any() or (relaxation.capacities < 0).any():
        return anchors
    is_safe = relaxation.free.copy()
    is_safe[rules.items[rules.weights > 0]] = False
    sizes = np.maximum(weigh(1 / (relaxation.capacities + 1), relaxation.weights), 1e-100)
    for k, direction in enumerate(directions):
        values = weigh(direction / relaxation.profit_scales, relaxation.profits)
        items = np.flatnonzero(is_safe & (values > 0))
        items = items[np.argsort(-values[items] / sizes[items])]
        for weights, capacity in zip(relaxation.weights, relaxation.capacities, strict=True):
            is_over = np.maximum(weights[items], 0).cumsum() > capacity
            items = items[: len(items) - is_over.sum()]
        selected = np.zeros(len(sizes), bool)
        selected[items] = True
        anchors.selections[k] = np.packbits(selected | relaxation.included)
        anchors.points[k] = relaxation.origin + np.einsum("ji,i->j", relaxation.profits, selected)
    anchors.slacks[:] = 0
    return anchors
