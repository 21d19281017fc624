"""What tabu lanes are given, by the names of the argument struct in kernels/tabu/arguments.h."""

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Ints

HEADER = "tabu/tabu.h"
(BLOCK,) = constants(HEADER, "BLOCK")  # items are padded to a multiple of this


@frozen
class TabuJob:
    """What all tabu lanes share. The dtype of `profits` is the width of the arithmetic."""

    profits: Array  # (objectives, padded items)
    weights: Array  # (constraints, padded items)
    capacities: Array
    gains: Array  # (objectives, padded items)
    largest_profits: Array
    largest_weights: Array
    profit_shifts: Ints
    profit_factors: Ints
    sum_score: bool
    tenure: int
    aspiration: bool
    redirect_every: int
    spread: int
    walk_threshold: int
    window: int
    least_diversity: int
    long_tenure: int


@frozen
class TabuState(PerLane):
    """All that tabu lanes carry from one iteration to the next, alike on every backend."""

    keys: Array
    origins: Array  # the corner of the lane's patch of directions
    iterations: Ints
    scans: Ints  # iterations in which the neighbourhood was scored
    selected: Bytes
    tabu_until: Ints
    points: Array
    slacks: Array
    directions: Array
    bests: Array
    # Without diversity control these have no columns. kernels/tabu/diversity.h explains them.
    frequencies: Array
    rings: Array
    intercepts: Array
    slopes: Array
    diversities: Ints


@frozen
class Scans(PerLane):
    """Iterations in which each lane has scored its neighbourhood, since the search began."""

    scans: Ints
