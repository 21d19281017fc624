"""Decides how much each epoch may spend, and how it is split between walks and joins."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.searches.guided.arguments import GuidedAllowance
from gpu_mokp._engine.searches.guided.cores import FEW_PRICES, Group
from gpu_mokp._engine.searches.guided.epoch import step_work
from gpu_mokp._engine.searches.subsolver import WORK_PER_ITERATION

SHORTEST_EPOCH = 32  # iterations
FEWEST_SLOTS, MOST_SLOTS = 512, 4096  # finds of a lane; each takes memory, and the host's time
_SHORTEST_WALK, _MOST_WALKS = 256, 16  # one for each warp of a lane
_MOST_WALKED = 0.9  # of the work, so that the joins always get some
_PRICES_TO_WALK = 6  # so many priced rows past FEW_PRICES leave a join's grid next to useless
_SLOTS_PER_ITERATION = 16  # so that a short epoch's output is small
_OFFER_WORK = 20  # for each objective, to look a point up in the filter
# An epoch is one in so many of the iterations so far, up to a length: early on, and later.
_EARLY_PART, _EARLY_LONGEST, _LATE_PART, _LONGEST_EPOCH = 4, 2048, 24, 8192


class Effort(NamedTuple):
    iterations: int
    allowance: GuidedAllowance
    join_work: int  # of the average lane


def epoch_length(iterations: int) -> int:
    """A longer epoch affords longer lists, which pair up better; but a time limit loses the last.

    So epochs grow quickly while they are short, and slowly after that.
    """
    early = min(max(iterations // _EARLY_PART, SHORTEST_EPOCH), _EARLY_LONGEST)
    return max(early, min(iterations // _LATE_PART, _LONGEST_EPOCH))


def effort_for(iterations: int, group: Group, archive: Archive) -> Effort:
    """A join's grid covers two rows, so the more rows have a price, the more the walks get."""
    n_priced = (group.rates > 0).sum(axis=1).mean()
    walked = float(np.clip((n_priced - FEW_PRICES) / _PRICES_TO_WALK, 0, _MOST_WALKED))
    work = iterations * WORK_PER_ITERATION
    steps = iterations + int(walked * work / step_work(group.rates.shape[1]))
    n_walks = min(max(steps // _SHORTEST_WALK, 1), _MOST_WALKS)
    # Most of a front can lie with a few anchors. But a thinned one needs spread, not numbers.
    slots = min(
        max(_SLOTS_PER_ITERATION * iterations, FEWEST_SLOTS),
        FEWEST_SLOTS if archive.thinned else MOST_SLOTS,
    )
    allowance = GuidedAllowance(
        n_walks=n_walks,
        walk_length=steps // n_walks,
        offer_work=_OFFER_WORK * archive.points.shape[1],
        walk_slots=int(slots * (1 / 8 + walked / 2)) // n_walks,
        join_slots=slots,
    )
    return Effort(iterations, allowance, int((1 - walked) * work))
