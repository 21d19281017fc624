"""Quality indicators. Every function takes points, (points, objectives), that are maximised."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._model.problem import Array, Bools, Floats

# By number of objectives, the most points whose exact hypervolume takes about 0.1 s and about
# 15 s. The cost grows so steeply that with more objectives only a handful is affordable.
_EXACT_QUICK = {4: 15_000, 5: 2_500, 6: 350, 7: 120, 8: 60, 9: 40, 10: 30}
_EXACT_PATIENT = {4: 250_000, 5: 30_000, 6: 2_000, 7: 400, 8: 160, 9: 90, 10: 60}
_FEW_QUICK, _FEW_PATIENT = 12, 18

# Coordinates that an estimate may visit, over all its rays.
_WORK_QUICK, _WORK_PATIENT = 3 * 10**8, 10**10


def hypervolume(points: Array, reference: ArrayLike, *, quick: bool = False) -> tuple[float, bool]:
    """The paper's S, the volume between `reference` and the points, and whether it is an estimate.

    It is exact where that takes seconds or, with `quick`, a fraction of a second.
    """
    heights = np.subtract(points, reference, dtype=np.float64)
    heights = heights[(heights > 0).all(axis=1)]
    n_points, n_objectives = heights.shape
    if n_points == 0:
        return 0.0, False
    limits, few = (_EXACT_QUICK, _FEW_QUICK) if quick else (_EXACT_PATIENT, _FEW_PATIENT)
    if n_objectives <= 3 or n_points <= limits.get(n_objectives, few):
        return float(moocore.hypervolume(heights, ref=0, maximise=True)), False
    return _estimate_hypervolume(heights, _WORK_QUICK if quick else _WORK_PATIENT), True


def _estimate_hypervolume(heights: Floats, work: int) -> float:
    # moocore casts a fixed sequence of rays, evenly over a sphere. They only suit a front whose
    # objectives are alike in size, so scale it into the unit box first.
    top = heights.max(axis=0)
    n_rays = min(max(work // heights.size, 64), work // 10_000)
    share = moocore.hv_approx(heights / top, ref=0, maximise=True, nsamples=n_rays)
    return float(share * top.prod())


def is_covered(a: Array, b: Array) -> Bools:
    """For each point of `b`, whether some point of `a` is at least as good in every objective."""
    if len(a) == 0 or len(b) == 0:
        return np.zeros(len(b), np.bool_)
    # One more objective turns this into a single non-dominance filter, with no all-pairs loop.
    # It falls as b's points rise, so they cannot dominate each other, and a's points win it.
    distinct, positions = np.unique(b, axis=0, return_inverse=True)
    extra = np.concatenate([np.ones(len(a)), -np.arange(len(distinct))])
    both = np.column_stack([np.concatenate([a, distinct]), extra])
    return ~moocore.is_nondominated(both, maximise=True)[len(a) :][positions.ravel()]


def coverage(a: Array, b: Array) -> float:
    """The paper's C(A, B): the share of `b` that `a` weakly dominates, and 1 if `b` is empty."""
    return float(is_covered(a, b).mean()) if len(b) else 1.0


def igd_plus(points: Array, reference_front: Array) -> float:
    """The mean distance by which the nearest point falls short of a reference point."""
    # Covered points are at distance 0, and a good front covers most of them.
    missed = reference_front[~is_covered(points, reference_front)]
    if len(missed) == 0:
        return 0.0
    if len(points) == 0:  # moocore would answer 0, or crash
        return np.inf
    mean = moocore.igd_plus(points, ref=missed, maximise=True)
    return float(mean * len(missed) / len(reference_front))


def additive_epsilon(points: Array, reference_front: Array) -> float:
    """The least amount that, added to every objective, makes the points cover the reference."""
    if len(points) == 0 or len(reference_front) == 0:
        return np.inf if len(reference_front) else -np.inf
    return float(moocore.epsilon_additive(points, ref=reference_front, maximise=True))
