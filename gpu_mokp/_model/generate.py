"""Random instances by the recipe of Zitzler and Thiele (IEEE TEC 3(4), 1999)."""

import math
from fractions import Fraction
from numbers import Integral, Real
from statistics import NormalDist

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.free_memory import available_bytes
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.problem import Ints

_LOWEST, _HIGHEST = 10, 100
_BYTES_PER_NUMBER = 24


def generate(
    items: int,
    objectives: int = 2,
    constraints: int | None = None,
    *,
    seed: int = 0,
    correlation: float = 0.0,
    tightness: float = 0.5,
) -> Instance:
    """An instance whose profits and weights are uniform whole numbers from 10 to 100.

    There are as many constraints as objectives unless `constraints` says otherwise. Each
    capacity is `tightness` times its constraint's total weight, rounded down. `correlation` is
    that between the profits of any two objectives, from -1 / (objectives - 1) to 1: the lower
    it is, the more the objectives conflict and the larger the front.
    """
    constraints = objectives if constraints is None else constraints
    counts = {"items": items, "objectives": objectives, "constraints": constraints, "seed": seed}
    for what, count in counts.items():
        if not isinstance(count, Integral) or count < 0:
            raise InputError(f"{what} must be a whole number that is not negative, not {count!r}")
    check_size(items, objectives, constraints)
    lowest = -1 / max(1, objectives - 1)
    if not isinstance(correlation, Real) or not lowest <= correlation <= 1:
        raise InputError(
            f"correlation must be from {lowest:.4g} to 1 for {objectives} objectives, "
            f"not {correlation!r}"
        )
    if not isinstance(tightness, Real) or not 0 <= tightness <= 1:
        raise InputError(f"tightness must be from 0 to 1, not {tightness!r}")
    needed = int(items) * int(objectives + constraints) * _BYTES_PER_NUMBER
    if needed > available_bytes():
        raise InputError(
            f"this instance needs {needed / 1e9:.1f} GB, more memory than is free: "
            "lower the items or the constraints"
        )

    random = np.random.default_rng(seed)
    weights = random.integers(_LOWEST, _HIGHEST + 1, (constraints, items))
    if correlation == 0:
        profits = random.integers(_LOWEST, _HIGHEST + 1, (objectives, items))
    else:
        profits = _correlated_profits(random, objectives, items, correlation)
    share = Fraction(repr(float(tightness)))
    capacities = [math.floor(share * total) for total in weights.sum(axis=1).tolist()]
    name = f"generated-{items}x{objectives}x{constraints}-seed{seed}"
    return Instance(profits, weights, capacities, name=name)


def _correlated_profits(
    random: np.random.Generator, objectives: int, items: int, correlation: float
) -> Ints:
    """Uniform profits joined by a Gaussian copula."""
    # Normals must correlate by this much for their quantiles to correlate as asked.
    normal_correlation = 2 * math.sin(math.pi * correlation / 6)
    noise = random.standard_normal((objectives, items))
    shared = noise.mean(axis=0)
    own_scale = math.sqrt(max(0, 1 - normal_correlation))
    shared_scale = math.sqrt(max(0, 1 + (objectives - 1) * normal_correlation))
    normals = own_scale * (noise - shared) + shared_scale * shared
    levels = _HIGHEST - _LOWEST + 1
    edges = [NormalDist().inv_cdf(level / levels) for level in range(1, levels)]
    return _LOWEST + np.searchsorted(edges, normals)
