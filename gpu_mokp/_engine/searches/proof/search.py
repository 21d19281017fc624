"""The proof for a few dense rows: its lanes close most nodes by a join."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property

import numpy as np

from gpu_mokp._engine.backends.libraries import has_kernels
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.searches.proof.arguments import FEW_WARPS, NODE_CORNERS, Outcome, Room
from gpu_mokp._engine.searches.proof.epoch import ProofEpoch, footprint
from gpu_mokp._engine.searches.proof.passes import FIRST_LANE_WORK, OPEN_BYTES, SLIGHT_WORK, Passes
from gpu_mokp._engine.searches.proof.rows import (
    MOST_NUMBERS,
    MOST_ROWS,
    Rows,
    can_lay_out,
    has_small_joins,
    lay_out,
)
from gpu_mokp._engine.searches.subsolver import Context, EpochJob, Growth, Outlook, Turn
from gpu_mokp._engine.snapshots import prefixed, scalars
from gpu_mokp._model.problem import Array, Floats, Ints, Problem

MOST_LANES, _WARPS_WANTED = 8192, 2048  # of a step; the latter fill a large GPU
_FEWEST_LANES = 8  # so that a few threads stay busy
STACK_DEPTH, SLOTS = 48, 128  # of a lane; one that needs more hands its nodes back
LONGEST_LIST, _SHORT_LIST = 1 << 16, 1 << 11  # of subsets: past the first, branching is quicker
LIST_BYTES = 4 << 20  # for the rows of one list
OUTPUT_BYTES = 128 << 20  # for all lanes of an epoch
_MOST_LANE_WORK, _SMALL_LANE = 4_000_000, 200_000  # the first keeps a GPU's launch short
_FEWEST_CORNERS = (64, 20)  # of a root node: in a pass with margins, and in the last
_ROOTS_PER_LANE = 3  # in one step
_PIECES_PER_LANE, _FEWEST_PIECES = 8, 16  # of a step's work
_ENDING = 8  # a pass with under this part of its corners open is near its end


def _most_subsets(n_items: int) -> int:
    """What a list may have to hold."""
    return min(LONGEST_LIST, 4 << min(n_items // 2, 30))


def thread_bytes(problem: Problem) -> int:
    """About the most scratch memory that one lane touches."""
    rows = min(problem.n_objectives + problem.n_constraints + len(problem.rules), MOST_ROWS)
    subsets = _most_subsets(problem.n_items)
    return min(subsets * 40 * (rows + 4), 4 * LIST_BYTES) + 8 * rows**2 + 24 * problem.n_items


class JoinProof(Passes):
    """With more lanes, the work is cut finer: more runs at once, and less of it is shared."""

    name = "join"

    @classmethod
    def suits(cls, context: Context) -> bool:
        model = context.model
        return can_lay_out(model) and (
            is_dense(model) or has_small_joins(model) or not has_kernels()
        )

    @cached_property
    def _rows(self) -> Rows:
        return lay_out(self.model)

    def plan(self, turn: Turn) -> Sequence[Job]:
        """While the front grows, a pass with margins is cheap, unless its corners are dear."""
        is_dear = self.model.n_objectives > 2 or self._is_at_last_pass
        is_dear &= not (self.tally.is_sparse or self._needs_sparse_passes)
        if turn.growth is Growth.STARTING or (turn.growth is Growth.FAST and is_dear):
            return []
        return super().plan(turn)

    def outlook(self, work: int, growth: Growth) -> Outlook:
        """Its passes with margins are short and find little, so the sooner they end the better."""
        if self.context.tolerance:
            return Outlook.WHOLE_PROOF
        if self.tally.is_sparse:  # with two objectives, LP bounds mostly say more
            return Outlook.TIGHTER_MARGINS if self.model.n_objectives > 2 else Outlook.UNCLEAR
        is_unclear = (
            growth is not Growth.SETTLED or super().outlook(work, growth) is Outlook.UNCLEAR
        )
        return Outlook.UNCLEAR if is_unclear else Outlook.WHOLE_PROOF

    @property
    def _node_size(self) -> int:
        """A lane may solve an LP for each of its corners before it can stop."""
        affordable = MOST_NUMBERS // 2 // (len(self._rows.item_rows) + 1)
        even = len(self._goal.corners) // self.context.lanes
        wanted = max(even, _FEWEST_CORNERS[self._is_at_last_pass])
        return int(np.clip(min(wanted, affordable), 1, NODE_CORNERS))

    def _strides(self, spans: Ints) -> Floats:
        strides = spans * self._rows.scales[: len(spans)]
        return strides / strides.max()

    def _step(self, budget: int) -> Job:
        return self._step_with(*self._allot(budget))

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        return self._step_with(Room(**scalars("room_", snapshot)), int(snapshot["lanes"]))

    def _step_with(self, room: Room, count: int) -> Job:
        epoch = ProofEpoch(self._rows, self._lanes_goal, room, self._last_nodes(count).tasks())
        plan = prefixed("room_", asdict(room)) | {"lanes": count}
        return EpochJob(epoch, self._commit, count * self.tally.lane_work, plan)

    def _commit(self, outcome: Outcome) -> None:
        found, unfinished, reports = outcome
        self.evaluations += int(reports.listed.sum())
        self._take_in(found, unfinished, reports.works, reports.next_plan_ratios[unfinished.lanes])

    def _allot(self, budget: int) -> tuple[Room, int]:
        rows, tally, lanes = self._rows, self.tally, self.context.lanes
        capacity = min(_most_subsets(rows.n_items), LIST_BYTES // rows.columns[0].nbytes)
        if tally.is_sparse:
            capacity = min(capacity, _SHORT_LIST)
        room = Room(capacity, STACK_DEPTH, SLOTS, 0)
        # The last step's lanes may have been easy, so whole roots come only so many at a time.
        held = self._nodes.counts[::-1].cumsum()
        most = int(np.searchsorted(held, _ROOTS_PER_LANE * lanes * self._node_size, "right"))
        most = min(most, MOST_LANES, OUTPUT_BYTES // footprint(rows, room).output_bytes)
        if self._nodes.items.nbytes > OPEN_BYTES:
            most = _FEWEST_LANES
        count = min(budget // (tally.lane_work + 1), most)
        count = min(max(count, _FEWEST_LANES), len(self._nodes))
        # Lanes stop soon, so that there are many nodes to share out. That only adds steps near the
        # end of a pass, and at the start of one that follows a slight one.
        is_ending = _ENDING * len(self._nodes.corners) <= len(self._goal.corners)
        is_promising = not tally.pass_work and tally.last_pass_work < SLIGHT_WORK
        is_heavy = self._is_at_last_pass or max(tally.pass_work, tally.last_pass_work) > SLIGHT_WORK
        is_spread = is_heavy and not is_ending and not is_promising
        pieces = max(count, lanes * _PIECES_PER_LANE if is_spread else _FEWEST_PIECES)
        work_limit = int(np.clip(budget // pieces, FIRST_LANE_WORK, _MOST_LANE_WORK))
        if count * FEW_WARPS < _WARPS_WANTED or tally.lane_work > _SMALL_LANE:
            return Room(capacity, STACK_DEPTH, SLOTS, work_limit), count
        # Many small nodes fill a GPU by themselves, and one long join would hold them all up. But
        # short lists breed nodes, so they last only while most lanes end well within their limit.
        if 4 * tally.lane_work < 3 * work_limit:
            capacity = min(capacity, _SHORT_LIST)
        return Room(capacity, STACK_DEPTH, SLOTS, work_limit, FEW_WARPS), count
