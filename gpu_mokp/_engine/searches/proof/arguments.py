"""What proof lanes are given and hand back. The field names are those of `ProofArgs`."""

from dataclasses import dataclass

from gpu_mokp._engine.backends.rows import Found, PerLane, Stamped
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._model.problem import Array, Floats, Ints

HEADER = "proof/proof.h"
NODE_CORNERS, MASK_WORDS = constants(HEADER, "NODE_CORNERS", "MASK_WORDS")
WARPS, FEW_WARPS = 16, 4


@dataclass(frozen=True, eq=False)
class Goal:
    """What a pass is to close."""

    corners: Ints
    margins: Ints
    strides: Floats


@dataclass(frozen=True, eq=False)
class Room:
    """What each lane may hold and spend. Falling short of any leaves nodes open, never closed."""

    list_capacity: int
    stack_depth: int
    slots: int
    work_limit: int
    warps: int = WARPS  # on a GPU; it changes no answer


@dataclass(frozen=True, eq=False)
class Tasks(PerLane):
    node_items: Array
    node_corners: Array  # (lanes, at most NODE_CORNERS)
    corner_counts: Array
    boldnesses: Floats


@dataclass(frozen=True, eq=False)
class Unfinished(Stamped):
    """What lanes left on their stacks."""

    entries: Array  # a node's items, a mask over its lane's corners, and its branchings


@dataclass(frozen=True, eq=False)
class Reports(PerLane):
    works: Ints
    longest_warps: Ints  # the part of each lane's work that falls to its busiest warp on a GPU
    listed: Ints  # subsets
    next_boldnesses: Floats


Outcome = tuple[Found, Unfinished, Reports]
