"""What proof lanes are given and hand back. The field names are those of `ProofArgs`."""

from gpu_mokp._engine.backends.rows import Found, PerLane, Stamped
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Floats, Ints

HEADER = "proof/proof.h"
NODE_CORNERS, MASK_WORDS = constants(HEADER, "NODE_CORNERS", "MASK_WORDS")
WARPS = 16  # of a lane on a GPU: as many as its registers allow
FEW_WARPS = 4  # where nodes are small, so that a multiprocessor runs five at once
# By so much a lane's last node may overrun its work limit. Shared by 512 threads, that is half a
# million loads each: well under MOST_SERIAL_LOADS, which keeps clear of a display's watchdog.
MOST_OVERRUN = 256_000_000


@frozen
class Goal:
    """What a pass is to close."""

    corners: Ints
    margins: Ints
    strides: Floats
    is_sparse: bool = False  # the corners are of a few representatives: see sparse.py


@frozen
class Room:
    """What each lane may hold and spend. Falling short of any leaves nodes open, never closed."""

    list_capacity: int
    stack_depth: int
    slots: int
    work_limit: int
    warps: int = WARPS  # on a GPU; it changes no answer

    @property
    def work_ceiling(self) -> int:
        """A lane starts no node past `work_limit`, and makes no pivot past this."""
        return self.work_limit + MOST_OVERRUN


@frozen
class Tasks(PerLane):
    node_items: Array
    node_corners: Array  # (lanes, at most NODE_CORNERS)
    corner_counts: Array
    plan_ratios: Floats


@frozen
class Unfinished(Stamped):
    """What lanes left on their stacks."""

    entries: Array  # a node's items, a mask over its lane's corners, and its branchings


@frozen
class ProofReports(PerLane):
    works: Ints
    longest_warps: Ints  # the part of each lane's work that falls to its busiest warp on a GPU
    listed: Ints  # subsets
    next_plan_ratios: Floats


Outcome = tuple[Found, Unfinished, ProofReports]
