"""A proof's passes. Each raises the front's corners by a margin and closes them all.

A finished pass proves that no feasible point is better than the front by more than its margins.
They shrink from pass to pass, and at zero the front is exact. Lanes add the points that they
find on the way, and a front that only grows leaves closed what was closed.

A front that is too large, or larger than a tolerance needs, gets sparse passes: see sparse.py.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.archive.corners import TooManyCorners, neighbourly_order, raise_corners
from gpu_mokp._engine.backends.covering import covers_on
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.backends.raising import children_on
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.proof import sparse
from gpu_mokp._engine.searches.proof.arguments import Goal, Unfinished
from gpu_mokp._engine.searches.proof.nodes import Nodes
from gpu_mokp._engine.searches.subsolver import Context, Growth, Outlook, Subsolver, Turn
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints, StopCheck

FIRST_SHARE = 16  # the first margins are this part of the front's spans
MOST_CORNERS = 3_000_000  # with six objectives, a copy of them takes 144 MB
_LARGE_FRONT = (30_000, 10_000)  # of three objectives, and of more: sparse passes then pay
OPEN_BYTES = 256 << 20  # past this, lanes are few, so that the search goes depth first
SLIGHT_WORK = 30_000_000  # of a pass, which then says little about the next
FIRST_LANE_WORK = 100_000  # a guess, until a step has shown it
_STEEP = (6, 40)  # a pass's work over the one before: while it still finds much, and after
_SETTLED = 8  # a pass that adds under this part of the front has found little
_WORK_PER_CORNER = 200  # times objectives squared, to find a new one
_WORK_PER_QUERY = 100  # to ask whether a corner or a point is covered
# A sparse pass has about so many times the points of the one before. Where only the last pass
# matters, or the work is slight, long strides waste less. Otherwise they leave more unfinished.
_SHORT_STRIDE, _LONG_STRIDE = 4, 8
_NEARLY = 1.3  # times the tolerance: a pass with margins under this would be followed by its like
_RETRY = 0.98  # of the margins, for a pass after one whose spans shrank while it ran
_MIRRORED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8), bitorder="little"))


@dataclass
class Tally:
    share: float = 1 / FIRST_SHARE  # of the spans: this pass's margins
    pass_work: int = 0
    pass_finds: int = 0
    last_pass_work: int = 0
    lane_work: int = FIRST_LANE_WORK  # the mean in the last step
    is_out_of_reach: bool = False
    is_sparse: bool = False


def lowest_corner(model: Model) -> Ints:
    """An outer corner has no lower limit in some objective. No margin may give it one."""
    return model.worst_point - model.profit_ranges // FIRST_SHARE - 1


def spans_of(front: Filter, model: Model) -> Ints:
    if not len(front.points):
        return model.profit_ranges
    return np.where(front.spans > 0, front.spans, model.profit_ranges)


def mirrored(rows: Array) -> Bytes:
    """Between the lanes' order of bits and that of `numpy.packbits`."""
    return _MIRRORED.take(rows)


def add_found(archive: Archive, found: Found, n_items: int) -> None:
    archive.add_selections(found.points, mirrored(found.records[:, : -(-n_items // 8)]))


class Passes(Subsolver):
    """A step is one epoch, whose lanes take the last open nodes. One is under way at a time."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tally = Tally()
        self._bottom = lowest_corner(self.model)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._proved: Ints | None = None
        self._goal = Goal(self._bottom[None], np.zeros_like(self._bottom), np.ones(0))
        self._nodes = self._roots(self._goal.corners[:0], 1)
        self._front = Filter(self._goal.corners[:0])  # whose corners the goal has
        self._represented: Filter | None = None  # a front for which the pinned points stand

    @property
    @abstractmethod
    def _node_size(self) -> int:
        """The most corners that a node is to hold."""

    @abstractmethod
    def _strides(self, spans: Ints) -> Floats:
        """The direction in which the LP pushes a corner, as the lanes want it."""

    @abstractmethod
    def _step(self, budget: int) -> Job: ...

    def _roots(self, corners: Ints, size: int) -> Nodes:
        return Nodes.roots(self.model.n_items, len(corners), size)

    @property
    def margins(self) -> Ints | None:
        return None if self.archive.thinned and not self.tally.is_sparse else self._proved

    @property
    def representatives(self) -> Ints | None:
        return self.archive.pinned.points if self.tally.is_sparse else None

    @property
    def can_prove(self) -> bool:
        is_done = (margins := self.margins) is not None and not margins.any()
        is_full = len(self.archive.pinned.points) > self.archive.capacity
        return not (is_done or is_full or self.tally.is_out_of_reach)

    @property
    def _needs_sparse_passes(self) -> bool:
        archive, o = self.archive, self.model.n_objectives
        if archive.thinned or (self.context.tolerance and o > 1):
            return True
        is_large = o > 2 and len(archive.points) > _LARGE_FRONT[o > 3]
        return is_large and self._proved is None and not len(self._nodes)

    @property
    def _lanes_goal(self) -> Goal:
        return sparse.for_lanes(self._goal) if self.tally.is_sparse else self._goal

    @property
    def _share_open(self) -> float:
        """A guess at what is left of this pass."""
        return min(float(self._nodes.shares.cumsum()[-1]), 1) if len(self._nodes) else 1

    def outlook(self, work: int, growth: Growth) -> Outlook:
        left = self._share_open
        if not self.can_prove or self.tally.pass_work * left > work * (1 - left):
            return Outlook.UNCLEAR
        is_slight = max(self.tally.pass_work, self.tally.last_pass_work) < SLIGHT_WORK
        if is_slight or self._is_at_last_pass:
            return Outlook.WHOLE_PROOF
        return Outlook.TIGHTER_MARGINS

    @property
    def standing(self) -> str:
        if not self.can_prove or not self.work:
            return ""
        aim = f"to within {100 * self.tally.share:.2g}%" if self._goal.margins.any() else "complete"
        return f"proving it {aim}: {1 - self._share_open:.0%}"

    @property
    def _is_at_last_pass(self) -> bool:
        """Whether the next step has no margins."""
        if len(self._nodes) or self._proved is None:
            return len(self._nodes) > 0 and not self._goal.margins.any()
        return not self._next_margins().any()

    def plan(self, turn: Turn) -> Sequence[Job]:
        if turn.under_way or not self.can_prove:
            return []
        try:
            self._follow_front(turn.should_stop)
            if not len(self._nodes) and self.can_prove:
                self._follow_front(turn.should_stop)  # a pass may have ended just now
                if self._is_within_tolerance:
                    return []
                self._begin_pass()
        except TooManyCorners:
            self.tally.is_out_of_reach = True
        return [self._step(turn.budget)] if self.can_prove else []

    @property
    def _is_within_tolerance(self) -> bool:
        tolerance, front = self.context.tolerance, self.archive.filter
        if not tolerance or self._proved is None or not len(front.points):
            return False
        return bool((self._proved <= tolerance(front)).all())

    def _last_nodes(self, count: int) -> Nodes:
        return self._nodes.split(len(self._nodes) - count)[1]

    def _take_in(self, found: Found, unfinished: Unfinished, works: Ints, hints: Floats) -> None:
        tally, count, work = self.tally, len(works), int(works.sum())
        waiting, nodes = self._nodes.split(len(self._nodes) - count)
        add_found(self.archive, found, self.model.n_items)
        children = nodes.children(unfinished, hints)
        self._nodes = waiting + children
        if tally.is_sparse:
            self._pin_for(found.points, np.unique(children.corners))
        self.work += work
        tally.pass_work += work
        tally.pass_finds += len(found)
        tally.lane_work = work // count
        if not len(self._nodes):
            self._end_pass()

    def _pin_for(self, finds: Ints, still_open: Ints) -> None:
        covers = partial(covers_on, self.context.backend, lambda: False)
        sparse.pin_for_finds(self.archive, finds, self._goal, still_open, covers)

    def _follow_front(self, should_stop: StopCheck) -> None:
        archive, tally = self.archive, self.tally
        if tally.is_sparse and len(self._nodes):
            archive.merge_if_due()
        else:
            archive.merge()
        if not tally.is_sparse and self._needs_sparse_passes:
            self.tally = tally = Tally(is_sparse=True)
            self._start_afresh()
        if tally.is_sparse and not len(self._nodes) and self._can_do_with_plain_passes:
            tally.is_sparse = False
            archive.unpin()
        if not self.can_prove or (not len(self._nodes) and self._is_within_tolerance):
            return
        if tally.is_sparse and not (len(self._nodes) and archive.filter is self._represented):
            margins = self._goal.margins if len(self._nodes) else self._next_margins()
            covers = partial(covers_on, self.context.backend, should_stop)
            sparse.pin_for_archive(archive, margins, covers)
            self._represented = archive.filter
        self._raise_corners(archive.pinned if tally.is_sparse else archive.filter, should_stop)

    @property
    def _can_do_with_plain_passes(self) -> bool:
        archive = self.archive
        if self._needs_sparse_passes:
            return False
        return 2 * len(archive.pinned.points) > len(archive.points) or self._is_at_last_pass

    def _raise_corners(self, front: Filter, should_stop: StopCheck) -> None:
        if front is self._front:
            return
        goal, backend = self._goal, self.context.backend
        ways = partial(covers_on, backend, should_stop), partial(children_on, backend, should_stop)
        corners, parents = raise_corners(
            goal.corners, self._front, front, self._bottom, MOST_CORNERS, *ways
        )
        if not np.array_equal(corners, goal.corners):
            if (o := corners.shape[1]) > 2:
                is_new = (corners != goal.corners.take(parents, axis=0)).any(axis=1)
                self.work += int(is_new.sum()) * _WORK_PER_CORNER * o * o
                self.work += len(corners) * _WORK_PER_QUERY
            was_open = len(self._nodes) > 0
            self._nodes = self._nodes.inherited(parents, len(goal.corners), self._node_size)
            self._goal = replace(goal, corners=corners)
            if was_open and not len(self._nodes):
                self._end_pass()
        self._front = front

    def _next_margins(self) -> Ints:
        archive, proved, tolerance = self.archive, self._proved, self.context.tolerance
        margins = (spans_of(archive.filter, self.model) * self.tally.share).astype(np.int64)
        if proved is not None:
            margins = np.minimum(margins, proved if self.tally.is_sparse else proved // 2)
        if not tolerance or not len(archive.points):
            return margins
        wanted = np.minimum(tolerance(archive.filter), self.model.profit_ranges // FIRST_SHARE)
        if proved is not None and (proved < _NEARLY * wanted).all():
            wanted = (wanted * _RETRY).astype(np.int64)
        return wanted if (margins <= _NEARLY * wanted).all() else np.maximum(margins, wanted)

    def _begin_pass(self) -> None:
        spans, margins = spans_of(self.archive.filter, self.model), self._next_margins()
        corners, size = self._goal.corners, self._node_size
        corners = corners[neighbourly_order(corners, spans, size)]
        self._goal = Goal(corners, margins, self._strides(spans))
        self._nodes = self._roots(corners, size)

    def _end_pass(self) -> None:
        tally, archive = self.tally, self.archive
        self._proved = self._goal.margins * (not archive.is_empty)  # nothing is feasible at all
        is_settled = _SETTLED * tally.pass_finds <= len(archive.points)
        is_level = SLIGHT_WORK // 4 < tally.pass_work < 2 * tally.last_pass_work
        # Work grows about exponentially as the margins fall, so going to zero multiplies it by less
        # than the last step did. Where that is steep, small steps prove more.
        if tally.is_sparse:
            is_long = self.context.tolerance or tally.pass_work < SLIGHT_WORK
            stride = _LONG_STRIDE if is_long else _SHORT_STRIDE
            tally.share /= stride ** (1 / max(self.model.n_objectives - 1, 1))
        elif tally.pass_work < SLIGHT_WORK and not (is_settled and is_level):
            tally.share /= 8 if is_settled else 4
        elif tally.pass_work < _STEEP[is_settled] * tally.last_pass_work:
            tally.share = 0
        else:
            tally.share /= 2 if is_settled else 4
        tally.last_pass_work, tally.pass_work, tally.pass_finds = tally.pass_work, 0, 0

    def snapshot(self) -> dict[str, Array]:
        goal = {name: getattr(self._goal, name) for name in ("corners", "margins", "strides")}
        parts = prefixed("tally_", asdict(self.tally)) | prefixed("goal_", goal)
        parts |= prefixed("node_", self._nodes.arrays()) | {"front": self._front.points}
        return parts | ({} if self._proved is None else {"proved": self._proved})

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.tally = Tally(**scalars("tally_", snapshot))
        self._goal = Goal(
            snapshot["goal_corners"], snapshot["goal_margins"], snapshot["goal_strides"]
        )
        self._nodes = Nodes(**section("node_", snapshot))
        self._proved, self._front = snapshot.get("proved"), Filter(snapshot["front"])
        self._represented = None
