"""The neighbourhood evaluator, for those who build a search of their own."""

from contextlib import closing
from typing import Any

import numpy as np

from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.backends.cupy_driver import CupyDriver
from gpu_mokp._engine.searches.tabu.flips import launch_flips
from gpu_mokp._engine.searches.tabu.scores import SCORES, item_weights
from gpu_mokp._engine.searches.tabu.twin.flips import feasible_flips, score_flips
from gpu_mokp._engine.settings import one_of
from gpu_mokp._model.choices import SCORE_NAMES
from gpu_mokp._model.errors import BackendError, InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array

_FLIPS_PER_THREAD = 1 << 20  # below this, starting a thread costs more than it saves


def evaluate_flips(
    instance: Instance, selections: Any, directions: Any, *, score: str = "tchebycheff"
) -> tuple[Any, Any]:
    """Score all n flips of each selection along its direction, and say which are feasible.

    `selections` is (lanes, items), of 0 and 1. `directions` is (lanes, objectives), or one
    direction for all. Returns scores (float64) and feasibility (bool), each (lanes, items): CuPy
    arrays, computed on the GPU, if `selections` is one, and NumPy arrays otherwise.

    `tchebycheff` is the paper's min over j of direction[j] * (change in objective j), in the
    instance's own units, where a fall in a minimised objective counts as a gain.
    `tchebycheff-ratio` divides that by the item's weight, the sum of its shares of the capacities,
    and `weighted-ratio` also takes the sum over j instead of the minimum.
    """
    per_weight, summed = SCORES[one_of("score", score, SCORE_NAMES)]
    problem = instance._problem
    gains = np.ascontiguousarray(instance.profits * instance._signs[:, None], np.float64)
    if per_weight:
        gains /= item_weights(problem.weights, problem.capacities)

    if hasattr(selections, "__cuda_array_interface__"):
        driver = CupyDriver()
        import cupy

        bits, shares = _checked(cupy, instance, selections, directions)
        inputs = driver.wrap(bits), driver.wrap(shares), len(bits)
        scores, feasible = launch_flips(CudaDevice(driver), problem, gains, summed, *inputs)
        return scores.owner, feasible.owner.view(bool)

    bits, shares = _checked(np, instance, selections, directions)
    try:
        device = CpuDevice(1 if bits.size < _FLIPS_PER_THREAD else None)
    except BackendError:
        signs = 1 - 2 * bits.astype(np.int8)
        slacks = problem.capacities - bits @ problem.weights.T
        return score_flips(gains, summed, signs, shares), feasible_flips(
            problem.weights, signs, slacks
        )
    with closing(device):
        inputs = device.upload(bits), device.upload(shares), len(bits)
        scores, feasible = launch_flips(device, problem, gains, summed, *inputs)
    return scores.owner, feasible.owner.view(bool)


def _checked(xp: Any, instance: Instance, selections: Any, directions: Any) -> tuple[Array, Array]:
    """Contiguous arrays of the module `xp`, because a kernel ignores strides."""
    try:
        bits, shares = xp.asarray(selections), xp.asarray(directions, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"selections and directions must be arrays of numbers: {error}") from error
    n, o = instance.n_items, instance.n_objectives
    if bits.ndim != 2 or bits.shape[1] != n:
        raise InputError(f"selections must have the shape (lanes, {n}), not {bits.shape}")
    if shares.shape not in ((o,), (1, o), (len(bits), o)):
        raise InputError(f"directions must have the shape ({len(bits)}, {o}), not {shares.shape}")
    if bits.dtype != bool and not ((bits == 0) | (bits == 1)).all():
        raise InputError("selections must hold only 0 and 1")
    if not xp.isfinite(shares).all():
        raise InputError("directions must be finite")
    shares = xp.broadcast_to(shares, (len(bits), o))
    return xp.ascontiguousarray(bits, dtype=np.uint8), xp.ascontiguousarray(shares)
