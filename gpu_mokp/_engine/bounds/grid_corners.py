"""The corners of a large front of three objectives, once its points are lowered onto a grid."""

import numpy as np

from gpu_mokp._model.problem import Ints

SIDE = 1024  # lines across each of the first two objectives
_LEVELS = 2**16 - 2  # of the third


def grid_corners(points: Ints, bottom: Ints) -> Ints:
    """Any point at or above `bottom` that the front does not cover is at or above one of these."""
    (x, xs), (y, ys), (z, zs) = map(_lowered, points.T, bottom, (SIDE, SIDE, _LEVELS))
    tops = np.zeros((len(xs), len(ys)), np.uint16)  # of the points from each cell on; 0 for none
    np.maximum.at(tops.reshape(-1), x * len(ys) + y, (z + 1).astype(np.uint16))
    for row in range(len(xs) - 2, -1, -1):  # `accumulate` would go column by column
        np.maximum(tops[row], tops[row + 1], out=tops[row])
    np.maximum.accumulate(tops[:, ::-1], axis=1, out=tops[:, ::-1])
    is_least = np.ones(tops.shape, bool)
    is_least[1:] = tops[1:] < tops[:-1]
    is_least[:, 1:] &= tops[:, 1:] < tops[:, :-1]
    cells = np.flatnonzero(is_least)
    rows = cells // len(ys)
    return np.array([xs[rows], ys[cells - rows * len(ys)], zs[tops.take(cells)]]).T


def _lowered(values: Ints, bottom: int, most_lines: int) -> tuple[Ints, Ints]:
    """The line at or under each value; and for each k, the least value above the first k lines."""
    low = values.min()
    step = (values.max() - low) // most_lines + 1
    lines = (values - low) // step
    return lines, np.append(bottom, low + 1 + step * np.arange(lines.max() + 1))
