"""Random instances, shaped like the literature's benchmarks or like people's tables."""

from numbers import Integral, Real

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.names import find_name
from gpu_mokp._model.shapes import SHAPES
from gpu_mokp._model.shapes.draw import Draw
from gpu_mokp._system.free_memory import available_bytes

_BYTES_PER_NUMBER = 24
_BYTES_PER_SHAPED_NUMBER = 64  # the other recipes work in floating point, and name their items


def generate(
    items: int,
    objectives: int | None = None,
    constraints: int | None = None,
    *,
    seed: int = 0,
    correlation: float = 0.0,
    tightness: float | None = None,
    shape: str = "uniform",
) -> Instance:
    """A random instance. By default, profits and weights are uniform whole numbers from 10 to 100.

    `shape` names another recipe, such as "money" or "years". Each has its own defaults for
    `objectives`, `constraints` and `tightness`; those of "uniform" are 2, as many as objectives,
    and 0.5. Each capacity is `tightness` times its constraint's total weight, rounded down.

    `correlation`, for "uniform", is that between the profits of any two objectives, from
    -1 / (objectives - 1) to 1: the lower it is, the more they conflict and the larger the front.
    """
    shape = list(SHAPES)[find_name(shape, list(SHAPES), "shape")]
    usual = SHAPES[shape]
    objectives = usual.objectives if objectives is None else objectives
    if constraints is None:
        constraints = objectives if usual.constraints is None else usual.constraints
    tightness = usual.tightness if tightness is None else tightness
    counts = {"items": items, "objectives": objectives, "constraints": constraints, "seed": seed}
    for what, count in counts.items():
        if not isinstance(count, Integral) or count < 0:
            raise InputError(f"{what} must be a whole number that is not negative, not {count!r}")
    check_size(items, objectives, constraints)
    for what, fewest in ("items", usual.fewest_items), ("constraints", usual.fewest_constraints):
        if counts[what] < fewest:
            raise InputError(f"{counts[what]} {what}: the shape {shape} needs at least {fewest}")
    lowest = -1 / max(1, objectives - 1)
    if not isinstance(correlation, Real) or not lowest <= correlation <= 1:
        raise InputError(
            f"correlation must be from {lowest:.4g} to 1 for {objectives} objectives, "
            f"not {correlation!r}"
        )
    if correlation and shape != "uniform":
        raise InputError(f"correlation is for the shape uniform, not {shape}")
    if not isinstance(tightness, Real) or not 0 <= tightness <= 1:
        raise InputError(f"tightness must be from 0 to 1, not {tightness!r}")
    each = _BYTES_PER_NUMBER if shape == "uniform" else _BYTES_PER_SHAPED_NUMBER
    needed = int(items) * int(objectives + constraints) * each
    if needed > available_bytes():
        raise InputError(
            f"this instance needs {needed / 1e9:.1f} GB, more memory than is free: "
            "lower the items or the constraints"
        )

    random = np.random.default_rng(seed)
    draw = Draw(random, items, objectives, constraints, tightness, correlation)
    parts = vars(usual.recipe(draw))
    if parts["capacities"] is None:
        parts = parts | {"capacities": draw.capacities(parts["weights"])}
    kind = "generated" if shape == "uniform" else shape
    return Instance(**parts, name=f"{kind}-{items}x{objectives}x{constraints}-seed{seed}")
