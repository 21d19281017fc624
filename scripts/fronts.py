"""Fronts in the solver's terms, whole numbers that are all maximised, and how they compare."""

from collections.abc import Iterable

import moocore
import numpy as np

from gpu_mokp import Instance, Result
from gpu_mokp._analysis.metrics import is_covered
from gpu_mokp._model.problem import Array, Ints


def in_units(instance: Instance, points: Array) -> Ints:
    """From the user's units and signs."""
    scale = 10.0 ** np.array(instance._profit_places)
    return np.rint(points * scale).astype(np.int64) * instance._signs


def is_proved(result: Result) -> bool:
    return result.certificate is not None and result.certificate.exact


def is_beaten(front: Ints, others: Iterable[Ints]) -> bool:
    """Whether it lacks a feasible point, which makes a proof of it false."""
    return not all(is_covered(front, other).all() for other in others)


def shortfall(front: Ints, known: Ints) -> float:
    """The most by which a known point beats the front, as a share of the known points' span.

    Where they have no span, as with one objective, it is a share of their value.
    """
    if not len(front):
        return np.inf
    missed = known[~is_covered(front, known)]
    if not len(missed):
        return 0.0
    span = np.ptp(known, axis=0)
    scale = np.where(span > 0, span, np.maximum(np.abs(known[0]), 1))
    if len(scale) == 1:
        return float((missed.max() - front.max()) / scale[0])
    return float(moocore.epsilon_additive(front / scale, missed / scale, maximise=True))


def best_of(fronts: Iterable[Ints]) -> Ints:
    points = np.vstack(list(fronts))
    if points.shape[1] == 1 or not len(points):
        return np.sort(points, axis=0)[-1:]
    return points[moocore.is_nondominated(points, maximise=True)]


def as_share(share: float) -> str:
    if share == np.inf:
        return "no selection"
    return "under 0.01%" if 0 < share < 1e-4 else f"{share:.2%}" if share else "0"
