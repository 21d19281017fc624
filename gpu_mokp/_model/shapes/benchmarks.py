"""The literature's recipes, in which all items are of about one size."""

import math
from statistics import NormalDist

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Ints
from gpu_mokp._model.shapes.draw import Draw, Drawn, positive

_LOWEST, _HIGHEST = 10, 100


def uniform(draw: Draw) -> Drawn:
    """Zitzler and Thiele (IEEE TEC 3(4), 1999)."""
    weights = draw.whole(_LOWEST, _HIGHEST, draw.constraints)
    if draw.correlation == 0:
        return Drawn(draw.whole(_LOWEST, _HIGHEST, draw.objectives), weights)
    return Drawn(_correlated_profits(draw), weights)


def _correlated_profits(draw: Draw) -> Ints:
    """Uniform profits joined by a Gaussian copula."""
    # Normals must correlate by this much for their quantiles to correlate as asked.
    normal_correlation = 2 * math.sin(math.pi * draw.correlation / 6)
    noise = draw.random.standard_normal((draw.objectives, draw.items))
    shared = noise.mean(axis=0)
    own_scale = math.sqrt(max(0, 1 - normal_correlation))
    shared_scale = math.sqrt(max(0, 1 + (draw.objectives - 1) * normal_correlation))
    normals = own_scale * (noise - shared) + shared_scale * shared
    levels = _HIGHEST - _LOWEST + 1
    edges = [NormalDist().inv_cdf(level / levels) for level in range(1, levels)]
    return _LOWEST + np.searchsorted(edges, normals)


def weak(draw: Draw) -> Drawn:
    """Weakly correlated: each objective is within 10 of one constraint, taken in turn."""
    weights = draw.whole(_LOWEST, _HIGHEST, draw.constraints)
    followed = weights[np.arange(draw.objectives) % draw.constraints]
    return Drawn(positive(followed + draw.whole(-10, 10, draw.objectives)), weights)


def bazgan_a(draw: Draw) -> Drawn:
    return Drawn(draw.whole(1, 1000, draw.objectives), draw.whole(1, 1000, draw.constraints))


def bazgan_c(draw: Draw) -> Drawn:
    return Drawn(_conflicting_profits(draw), draw.whole(1, 1000, draw.constraints))


def bazgan_d(draw: Draw) -> Drawn:
    profits = _conflicting_profits(draw)
    return Drawn(profits, profits.sum(axis=0) + draw.whole(-200, 200, draw.constraints))


def _conflicting_profits(draw: Draw) -> Ints:
    """Two profits from 1 to 1,000 that sum to between 900 and 1,100."""
    if draw.objectives != 2:
        raise InputError(f"this shape has 2 objectives, not {draw.objectives}")
    first = draw.whole(1, 1000)
    lowest, highest = np.maximum(900 - first, 1), np.minimum(1100 - first, 1000)
    return np.array([first, draw.random.integers(lowest, highest + 1)])


def chu_beasley(draw: Draw) -> Drawn:
    """A profit is the item's mean weight, and up to 500 more."""
    weights = draw.whole(1, 1000, draw.constraints)
    return Drawn(positive(weights.mean(axis=0) + draw.whole(0, 500, draw.objectives)), weights)
