"""The proof's passes. Each raises the front's corners by a margin and closes them all.

A finished pass proves that no feasible point is better than the front by more than its margins.
They shrink from pass to pass, and at zero the front is exact. Lanes add the points that they
find on the way, and a front that only grows leaves closed what was closed.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.archive.corners import TooManyCorners, neighbourly_order, raise_corners
from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.searches.proof.arguments import (
    FEW_WARPS,
    NODE_CORNERS,
    Goal,
    Reports,
    Room,
    Unfinished,
)
from gpu_mokp._engine.searches.proof.covering import GivenUp, covers_on
from gpu_mokp._engine.searches.proof.epoch import ProofEpoch, footprint
from gpu_mokp._engine.searches.proof.nodes import Nodes
from gpu_mokp._engine.searches.proof.rows import MOST_ROWS, Rows, count_rows, lay_out
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, Ints, Problem, StopCheck

FIRST_SHARE = 16  # the first margins are this part of the front's spans
MOST_CORNERS = 500_000
MOST_LANES, _WARPS_WANTED = 8192, 2048
STACK_DEPTH, SLOTS = 48, 128
LONGEST_LIST, _SHORT_LIST = 1 << 16, 1 << 11
LIST_BYTES = 4 << 20  # for the rows of one list
OUTPUT_BYTES = 128 << 20  # for all lanes of an epoch
OPEN_BYTES = 256 << 20  # past this, lanes are few, so that the search goes depth first
_MOST_NUMBERS = 1 << 22  # items times dense rows: past this one LP takes a good part of a second
_LANE_WORK, _SMALL_LANE = (100_000, 4_000_000), 200_000
_FEWEST_CORNERS = (64, 20)  # of a root node: in a pass with margins, and in the last
_ROOTS_PER_LANE = 3
_PIECES_PER_LANE, _FEWEST_PIECES = 8, 16  # of a step's work
_SLIGHT_WORK = 30_000_000
_STEEP = (6, 40)  # a pass's work over the one before: while it still finds much, and after
_WORK_PER_CORNER = 1000  # times objectives squared, to find a new one
_MIRRORED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little"))


@dataclass
class Tally:
    """Work is counted, never timed: it is roughly nanoseconds on one core."""

    work: int = 0
    listed: int = 0
    share: float = 1 / FIRST_SHARE  # of the spans: this pass's margins
    pass_work: int = 0
    pass_finds: int = 0
    last_pass_work: int = 0
    lane_work: int = _LANE_WORK[0]  # the mean in the last epoch
    is_out_of_reach: bool = False


def _most_subsets(n_items: int) -> int:
    """What a list may have to hold."""
    return min(LONGEST_LIST, 4 << min(n_items // 2, 30))


def thread_bytes(problem: Problem) -> int:
    """About the most scratch memory that one lane touches."""
    rows = min(count_rows(problem), MOST_ROWS)
    subsets = _most_subsets(problem.n_items)
    return min(subsets * 40 * (rows + 4), 4 * LIST_BYTES) + 8 * rows**2 + 24 * problem.n_items


class Proof:
    """With more `lanes`, the work is cut finer: more runs at once, and less of it is shared."""

    def __init__(self, problem: Problem, archive: Archive, backend: Backend, lanes: int) -> None:
        self._lanes = lanes
        self._problem, self._archive, self._backend = problem, archive, backend
        dense_numbers = problem.n_items * (problem.n_objectives + problem.n_constraints)
        is_large = count_rows(problem) > MOST_ROWS or dense_numbers > _MOST_NUMBERS
        self.tally = Tally(is_out_of_reach=is_large)
        self._proved: Ints | None = None
        self._masses = np.maximum(np.abs(problem.profits).sum(axis=1), 1)
        # An outer corner has no lower limit in some objective. No margin may give it one.
        self._bottom = problem.reference_point - self._masses // FIRST_SHARE - 1
        self._goal = Goal(self._bottom[None], np.zeros_like(self._bottom), np.ones(0))
        self._nodes = Nodes.roots(problem.n_items, 0, 1)
        self._front: Filter | None = None  # whose corners the goal has

    @property
    def margins(self) -> Ints | None:
        """No feasible point, less these, is missing from the archive and its backlog."""
        return None if self._archive.thinned else self._proved

    @property
    def exact(self) -> bool:
        return self.margins is not None and not self.margins.any()

    @property
    def can_go_on(self) -> bool:
        return not (self.exact or self.tally.is_out_of_reach or self._archive.thinned)

    @property
    def share_open(self) -> float:
        """A guess at what is left of this pass."""
        return min(float(self._nodes.shares.cumsum()[-1]), 1) if len(self._nodes) else 1

    @property
    def goal_share(self) -> float:
        """About this pass's margins, as a share of the front's spans."""
        return self.tally.share if self._goal.margins.any() else 0

    @property
    def is_at_last_pass(self) -> bool:
        """Whether the next step has no margins."""
        if len(self._nodes) or self._proved is None:
            return len(self._nodes) > 0 and not self._goal.margins.any()
        return not self._next_margins().any()

    @cached_property
    def _rows(self) -> Rows:
        return lay_out(self._problem)

    def step(self, budget: int, should_stop: StopCheck) -> "Step | None":
        """The next epoch, of about this much work, unless the proof has come to its end.

        The last one must have been committed. Raises `GivenUp` once `should_stop()`.
        """
        self._archive.merge()
        try:
            if self.can_go_on:
                self._follow_front(should_stop)
        except TooManyCorners:
            self.tally.is_out_of_reach = True
        if not self.can_go_on:
            return None
        if not len(self._nodes):
            self._begin_pass()
        return self._step(*self._allot(budget))

    def restored_step(self, snapshot: Mapping[str, Array]) -> "Step":
        return self._step(Room(**scalars("room_", snapshot)), int(snapshot["lanes"]))

    def _step(self, room: Room, count: int) -> "Step":
        nodes = self._nodes.split(len(self._nodes) - count)[1]
        return Step(self, ProofEpoch(self._rows, self._goal, room, nodes.tasks()))

    def advance(self, budget: int, should_stop: StopCheck) -> bool:
        """Take a step here and now. False if it was given up."""
        try:
            step = self.step(budget, should_stop)
        except GivenUp:
            return False
        if commit := step and step.run(self._backend, should_stop):
            commit()
        return not step or bool(commit)

    def take_in(self, found: Found, unfinished: Unfinished, reports: Reports) -> None:
        tally, count, work = self.tally, len(reports), int(reports.works.sum())
        waiting, nodes = self._nodes.split(len(self._nodes) - count)
        self._archive.add_selections(found.points, _packed(found.records, self._problem.n_items))
        self._nodes = waiting + nodes.children(unfinished, reports.next_boldnesses)
        tally.work += work
        tally.pass_work += work
        tally.pass_finds += len(found)
        tally.listed += int(reports.listed.sum())
        tally.lane_work = work // count
        if not len(self._nodes):
            self._end_pass()

    def _follow_front(self, should_stop: StopCheck) -> None:
        front, goal = self._archive.filter, self._goal
        if front is self._front:
            return
        covers = partial(covers_on, self._backend, should_stop)
        corners, parents = raise_corners(goal.corners, front, self._bottom, MOST_CORNERS, covers)
        if not np.array_equal(corners, goal.corners):
            if corners.shape[1] > 2:
                is_new = (corners != goal.corners[parents]).any(axis=1)
                self.tally.work += int(is_new.sum()) * _WORK_PER_CORNER * corners.shape[1] ** 2
            was_open = len(self._nodes) > 0
            self._nodes = self._nodes.inherited(parents, len(goal.corners), self._node_size)
            self._goal = Goal(corners, goal.margins, goal.strides)
            if was_open and not len(self._nodes):
                self._end_pass()
        self._front = front

    @property
    def _node_size(self) -> int:
        """A lane may solve an LP for each of its corners before it can stop."""
        affordable = _MOST_NUMBERS // 2 // (len(self._rows.item_rows) + 1)
        wanted = max(len(self._goal.corners) // self._lanes, _FEWEST_CORNERS[self.is_at_last_pass])
        return int(np.clip(min(wanted, affordable), 1, NODE_CORNERS))

    @property
    def _spans(self) -> Ints:
        front = self._archive.filter
        if not len(front.points):
            return self._masses
        return np.where(front.spans > 0, front.spans, self._masses)

    def _next_margins(self) -> Ints:
        margins = (self._spans * self.tally.share).astype(np.int64)
        return margins if self._proved is None else np.minimum(margins, self._proved // 2)

    def _begin_pass(self) -> None:
        spans, margins = self._spans, self._next_margins()
        strides = spans * self._rows.scales[: len(spans)]
        corners, size = self._goal.corners, self._node_size
        corners = corners[neighbourly_order(corners, spans, size)]
        self._goal = Goal(corners, margins, strides / strides.max())
        self._nodes = Nodes.roots(self._problem.n_items, len(corners), size)

    def _end_pass(self) -> None:
        tally, archive = self.tally, self._archive
        self._proved = self._goal.margins * (not archive.is_empty)  # nothing is feasible at all
        is_settled = 8 * tally.pass_finds <= len(archive.points)
        # Work grows about exponentially as the margins fall, so going to zero multiplies it by less
        # than the last step did. Where that is steep, small steps prove more.
        if tally.pass_work < _SLIGHT_WORK:
            tally.share /= 8 if is_settled else 4
        elif tally.pass_work < _STEEP[is_settled] * tally.last_pass_work:
            tally.share = 0
        else:
            tally.share /= 2 if is_settled else 4
        tally.last_pass_work, tally.pass_work, tally.pass_finds = tally.pass_work, 0, 0

    def _allot(self, budget: int) -> tuple[Room, int]:
        rows, tally = self._rows, self.tally
        capacity = min(_most_subsets(rows.n_items), LIST_BYTES // rows.columns[0].nbytes)
        room = Room(capacity, STACK_DEPTH, SLOTS, 0)
        # The last step's lanes may have been easy, so whole roots come only so many at a time.
        held = self._nodes.counts[::-1].cumsum()
        most = int(np.searchsorted(held, _ROOTS_PER_LANE * self._lanes * self._node_size, "right"))
        most = min(most, MOST_LANES, OUTPUT_BYTES // footprint(rows, room).output_bytes)
        if self._nodes.items.nbytes > OPEN_BYTES:
            most = 8
        count = min(max(min(budget // (tally.lane_work + 1), most), 8), len(self._nodes))
        # Lanes stop soon, so that there are many nodes to share out. That only adds steps near the
        # end of a pass, and at the start of one that follows a slight one.
        is_ending = 8 * len(self._nodes.corners) <= len(self._goal.corners)
        is_promising = not tally.pass_work and tally.last_pass_work < _SLIGHT_WORK
        is_heavy = self.is_at_last_pass or max(tally.pass_work, tally.last_pass_work) > _SLIGHT_WORK
        is_spread = is_heavy and not is_ending and not is_promising
        pieces = max(count, self._lanes * _PIECES_PER_LANE if is_spread else _FEWEST_PIECES)
        work_limit = int(np.clip(budget // pieces, *_LANE_WORK))
        if count * FEW_WARPS < _WARPS_WANTED or tally.lane_work > _SMALL_LANE:
            return Room(capacity, STACK_DEPTH, SLOTS, work_limit), count
        # Many small nodes fill a GPU by themselves, and one long join would hold them all up. But
        # short lists breed nodes, so they last only while most lanes end well within their limit.
        if 4 * tally.lane_work < 3 * work_limit:
            capacity = min(capacity, _SHORT_LIST)
        return Room(capacity, STACK_DEPTH, SLOTS, work_limit, FEW_WARPS), count

    def snapshot(self) -> dict[str, Array]:
        parts = prefixed("tally_", asdict(self.tally)) | prefixed("goal_", vars(self._goal))
        parts |= prefixed("node_", self._nodes.arrays())
        return prefixed(
            "proof_", parts | ({} if self._proved is None else {"proved": self._proved})
        )

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        if tally := scalars("proof_tally_", snapshot):  # a checkpoint of version 1 has no proof
            tally.pop("lanes", None)  # version 2 kept the last epoch's
            self.tally, self._goal = Tally(**tally), Goal(**section("proof_goal_", snapshot))
            self._nodes = Nodes(**section("proof_node_", snapshot))
            self._proved, self._front = snapshot.get("proof_proved"), None


@dataclass(frozen=True, eq=False)
class Step(Job):
    """One epoch of a proof, whose lanes take its last nodes."""

    proof: Proof
    epoch: ProofEpoch

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        if (outcome := backend.run(self.epoch, should_stop)) is None:
            return None
        return partial(self.proof.take_in, outcome[0].in_order(), outcome[1].in_order(), outcome[2])

    def snapshot(self) -> dict[str, Array]:
        return prefixed("room_", asdict(self.epoch.room)) | {"lanes": np.array(len(self.epoch))}


def _packed(words: Array, n_items: int) -> Array:
    """From the lanes' order of bits to that of `numpy.packbits`."""
    return _MIRRORED.take(words[:, : -(-n_items // 8)])
