"""Every flip's score and feasibility, for a batch of selections."""

import numpy as np

from gpu_mokp._model.problem import Array, Bools


def score_flips(gains: Array, summed: bool, signs: Array, directions: Array) -> Array:
    """(lanes, items). `signs` is 1 where a flip adds the item, and -1 where it drops it."""
    combine = np.add if summed else np.minimum
    scores = directions[:, :1] * gains[0] * signs
    for j in range(1, len(gains)):
        combine(scores, directions[:, j, None] * gains[j] * signs, out=scores)
    return scores


def feasible_flips(weights: Array, signs: Array, slacks: Array) -> Bools:
    """(lanes, items): whether every constraint holds after the flip."""
    feasible = np.ones(signs.shape, bool)
    for row, slack in zip(weights, slacks.T, strict=True):
        feasible &= row * signs <= slack[:, None]
    return feasible
