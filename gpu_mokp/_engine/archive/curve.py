"""A space-filling order, in which points that are close together mostly stay together."""

from functools import cache

import numpy as np

from gpu_mokp._model.problem import Floats, Ints


def spans(points: Ints) -> Ints:
    """Each objective's best less its worst. NumPy is slow to reduce along the other axis."""
    return np.array([np.ptp(column) for column in points.T])


def unit_cube(points: Ints) -> Floats:
    """(objectives, points): each objective scaled to run from 0 to 1."""
    columns = np.ascontiguousarray(points.T)
    columns = columns - columns.min(axis=1, keepdims=True)
    return columns / np.maximum(columns.max(axis=1, keepdims=True), 1)


def bits_per_axis(n_axes: int) -> int:
    return min(14, 52 // n_axes)  # 52, so that a float holds a code exactly


def morton_codes(cube: Floats) -> Ints:
    """Interleave the bits of each point's coordinates, the highest first."""
    spread = _spread_bits(len(cube))
    codes = np.zeros(cube.shape[1], np.int64)
    for column in cube:
        codes = codes << 1 | spread[(column * (len(spread) - 1)).astype(np.intp)]
    return codes


@cache
def _spread_bits(n_axes: int) -> Ints:
    places = np.arange(bits_per_axis(n_axes))
    values = np.arange(1 << len(places))[:, None]
    return ((values >> places & 1) << places * n_axes).sum(axis=1)
