"""What guided lanes are given and report, by the names in kernels/guided/core.h."""

from dataclasses import dataclass

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Ints

HEADER = "guided/guided.h"
# The sizes of the walk's core and of the join's, and a lane's gap limit in its lists' units.
BLOCK, CORE, LEVELS = constants(HEADER, "BLOCK", "CORE", "LEVELS")
(LONGEST_ROUND,) = constants(HEADER, "LONGEST_ROUND")  # subsets that a join pairs up at once


@frozen
class Cores(PerLane):
    """Where guided lanes search. The dtype of `bases` is the width of the arithmetic."""

    bases: Array  # (lanes, row)
    flips: Array  # (lanes, CORE, row)
    core_sizes: Ints
    walk_costs: Array  # (lanes, BLOCK)
    walk_loads: Array  # (lanes, constraints, BLOCK)
    walk_overloads: Array  # (lanes, constraints)


@frozen
class LaneParameters(PerLane):
    """How guided lanes search in one epoch."""

    keys: Array
    noises: Array
    spare_shifts: Array  # (lanes, constraints)
    walk_gap_limits: Array
    gap_limits: Ints
    windows: Ints  # (lanes, 2)
    list_sizes: Ints
    list_levels: Ints
    work_limits: Ints
    first_rounds: Ints
    margins: Array  # (lanes, objectives)


@dataclass(frozen=True)
class GuidedAllowance:
    """What each guided lane may spend in one epoch."""

    n_walks: int
    walk_length: int
    offer_work: int
    walk_slots: int
    join_slots: int

    @property
    def slots(self) -> int:
        return self.n_walks * (self.walk_slots + BLOCK) + self.join_slots


@frozen
class GuidedReports(PerLane):
    """What each guided lane did in one epoch, in the order of `Report` in kernels/guided/core.h."""

    steps: Ints
    finds: Ints  # before the lane dropped those that its others beat
    pairs: Ints  # pairs of subsets scored
    work: Ints
    listed: Ints  # subsets of the left half
    joined: Ints  # those of them that were paired up
    partners: Ints  # subsets of the right half
    rounds: Ints
