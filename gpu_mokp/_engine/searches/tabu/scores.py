"""The three scores of the tabu searches. Each weighs per-item gains by a direction."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._model.problem import Array, Floats


class Score(NamedTuple):
    per_weight: bool  # gains are profits over the item's weight, not profits
    summed: bool  # the weighted gains are added up, not reduced to their minimum


SCORES = {
    "tchebycheff": Score(per_weight=False, summed=False),
    "tchebycheff-ratio": Score(per_weight=True, summed=False),
    "weighted-ratio": Score(per_weight=True, summed=True),
}


def item_weights(weights: Array, capacities: Array) -> Floats:
    """Each item's total weight, in capacities, so that unlike constraints can be added."""
    total = (weights / np.where(capacities > 0, capacities, 1)[:, None]).sum(axis=0)
    # A weightless item ranks above the lightest real one, instead of dividing by zero.
    return np.where(total > 0, total, total[total > 0].min(initial=1) / 2)
