"""Counter-based random numbers: the twin of `draw` and `below` in kernels/team/common.h."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_mokp._model.problem import Ints

Keys = NDArray[np.uint64]


def derive_keys(key: ArrayLike, counters: ArrayLike) -> Keys:
    """64 random bits for each counter, by SplitMix64's mixer."""
    keys, steps = (np.array(x, ndmin=1).astype(np.uint64) for x in (key, counters))
    mixed = keys + steps * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return mixed ^ mixed >> np.uint64(32)  # leaves the high half, which is a draw, as it is


def lane_keys(seed: int, n_lanes: int, epoch: int = 0) -> Keys:
    return derive_keys(derive_keys(derive_keys(seed, 1), epoch + 1), np.arange(n_lanes) + 1)


def draw(key: ArrayLike, counters: ArrayLike) -> Ints:
    """32 random bits for each counter."""
    return (derive_keys(key, counters) >> np.uint64(32)).astype(np.int64)


def below(random: Ints, count: ArrayLike) -> Ints:
    """Scale draws to 0 .. count - 1, for counts under 2^31."""
    return random * np.asarray(count, np.int64) >> 32
