"""SH over a window of selections, in O(1) a move. kernels/tabu/diversity.h derives the method."""

import numpy as np

from gpu_mokp._engine.searches.tabu.arguments import TabuState
from gpu_mokp._model.problem import Bools, Ints

STEPS, SUM, DRIFT, DISTANCE = range(4)


def record_moves(state: TabuState, moves: Ints) -> None:
    """`moves` has item + 1 for an addition, its negative for a drop, and 0 for no move."""
    window, lanes = state.rings.shape[1], np.arange(len(moves))
    steps, total, drift, distance = state.diversities.T
    departing = np.where(steps >= window, state.rings[lanes, steps % window], 0)
    state.rings[lanes, steps % window] = moves
    for move in (moves, -departing):
        item, change = np.abs(move) - 1, np.sign(move)
        slope = state.slopes[lanes, item].astype(np.int64)
        count = (state.intercepts[lanes, item] + slope * steps).astype(np.int32)
        drift += change * (window - 2 * count)
        distance += (slope + change) ** 2 - slope**2
        state.slopes[lanes, item] = slope + change
        state.intercepts[lanes, item] -= (change * steps).astype(np.uint32)
    total += drift - distance
    drift -= 2 * distance
    steps += 1


def is_low(state: TabuState, least: int) -> Bools:
    """Judged only once the window holds nothing from before the last restart."""
    full = state.diversities[:, STEPS] >= state.rings.shape[1]
    return full & (state.diversities[:, SUM] < least)


def clear(state: TabuState, lanes: Bools) -> None:
    state.intercepts[lanes] = state.slopes[lanes] = state.diversities[lanes] = 0
