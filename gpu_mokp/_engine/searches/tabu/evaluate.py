"""The neighbourhood evaluator, for those who build a search of their own."""

from contextlib import closing
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.backends.cupy_driver import CupyDriver, current_gpu, import_cupy
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.searches.scope import as_constraints, check_score, check_size
from gpu_mokp._engine.searches.tabu.flips import FlipScorer
from gpu_mokp._engine.searches.tabu.scores import SCORES, item_weights
from gpu_mokp._engine.searches.tabu.twin.flips import feasible_flips, score_flips
from gpu_mokp._engine.settings import one_of
from gpu_mokp._model.choices import SCORE_NAMES
from gpu_mokp._model.errors import BackendError, InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Bools, Floats, Problem

_FLIPS_FOR_THREADS = 1 << 20  # below this, starting threads costs more than it saves
_scorers: WeakKeyDictionary[Problem, dict[tuple[str, int | None], FlipScorer]] = WeakKeyDictionary()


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
    and `weighted-ratio` also takes the sum over j instead of the minimum. These two need an
    instance of capacities alone. A flip is feasible if every limit and rule holds after it.
    """
    one_of("score", score, SCORE_NAMES)
    if hasattr(selections, "__cuda_array_interface__"):
        return _on_gpu(instance, selections, directions, score)

    values, shares = _shaped(np, instance, selections, directions)
    try:
        scorer = _scorer(instance, score, None)
    except BackendError:
        return _in_numpy(instance, *_checked(np, values, shares), score)
    if values.size < _FLIPS_FOR_THREADS:
        return _on_cpu(scorer, scorer.device, values, shares)
    with closing(CpuDevice()) as threads:  # any kept between calls would be missing after a fork
        return _on_cpu(scorer, threads, values, shares)


def _on_cpu(
    scorer: FlipScorer, device: Device, values: Array, shares: Floats
) -> tuple[Floats, Bools]:
    """The kernel vouches for ordinary values as it reads them, and NumPy judges any others."""
    if lanes := len(values):
        each = shares if shares.shape[:-1] == (lanes,) else shares.reshape(1, -1).repeat(lanes, 0)
        if outputs := scorer.unchecked(device, values, each):
            return outputs
    bits, shares = _checked(np, values, shares)
    scores, feasible = scorer(device.upload(bits), device.upload(shares), lanes, device)
    return scores.owner, feasible.owner.view(bool)


def _in_numpy(instance: Instance, bits: Array, shares: Floats, score: str) -> tuple[Floats, Bools]:
    problem, gains, summed = _prepared(instance, score)
    signs = 1 - 2 * bits.astype(np.int8)
    slacks = problem.capacities - bits @ problem.weights.T
    return score_flips(gains, summed, signs, shares), feasible_flips(problem.weights, signs, slacks)


def _on_gpu(instance: Instance, selections: Any, directions: Any, score: str) -> tuple[Any, Any]:
    cupy = import_cupy()
    scorer = _scorer(instance, score, current_gpu(cupy))
    bits, shares = _checked(cupy, *_shaped(cupy, instance, selections, directions))
    scores, feasible = scorer(CupyDriver.wrap(bits), CupyDriver.wrap(shares), len(bits))
    return scores.owner, feasible.owner.view(bool)


def _scorer(instance: Instance, score: str, gpu: int | None) -> FlipScorer:
    """Kept for as long as the instance lives."""
    problem = instance._problem
    if (scorer := _scorers.get(problem, {}).get((score, gpu))) is None:
        device = CpuDevice(1) if gpu is None else CudaDevice(CupyDriver())
        scorer = FlipScorer(device, *_prepared(instance, score))
        _scorers.setdefault(problem, {})[score, gpu] = scorer
    return scorer


def _prepared(instance: Instance, score: str) -> tuple[Problem, Floats, bool]:
    check_score(instance, score)
    check_size(instance, "evaluate_flips")
    problem = as_constraints(instance._problem)
    gains = np.ascontiguousarray(instance.profits * instance._signs[:, None], np.float64)
    if SCORES[score].per_weight:
        gains /= item_weights(problem.weights, problem.capacities)
    return problem, gains, SCORES[score].summed


def _shaped(xp: Any, instance: Instance, selections: Any, directions: Any) -> tuple[Array, Array]:
    """Arrays of the module `xp`, whose shapes are right."""
    try:
        bits, shares = xp.asarray(selections), xp.asarray(directions, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"selections and directions must be arrays of numbers: {error}") from error
    n, o = instance._problem.profits.shape[::-1]
    if bits.ndim != 2 or bits.shape[1] != n:
        raise InputError(f"selections must have the shape (lanes, {n}), not {bits.shape}")
    if shares.shape not in ((o,), (1, o), (len(bits), o)):
        raise InputError(f"directions must have the shape ({len(bits)}, {o}), not {shares.shape}")
    return bits, shares


def _checked(xp: Any, bits: Array, shares: Array) -> tuple[Array, Array]:
    """Bytes, and a direction for each lane. Contiguous, because a kernel ignores strides."""
    o = shares.shape[-1]
    if not _holds_bits(bits):
        raise InputError("selections must hold only 0 and 1")
    if xp.count_nonzero(xp.isfinite(shares)) < shares.size:
        raise InputError("directions must be finite")
    if shares.size != len(bits) * o:
        shares = xp.broadcast_to(shares, (len(bits), o))
    bits = bits.view(np.uint8) if bits.dtype == bool else bits
    return xp.ascontiguousarray(bits, np.uint8), xp.ascontiguousarray(shares)


def _holds_bits(values: Array) -> bool:
    kind = values.dtype.kind
    if kind == "b" or not values.size:
        return True
    if kind in "iu" and isinstance(values, np.ndarray):
        return 0 <= int(np.bitwise_or.reduce(values, None)) <= 1  # one pass, and no copy
    return bool(((values == 0) | (values == 1)).all())
