"""The guided search's epochs: move the lanes, aim them, run them, and merge what they find."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.certificate import MOST_DIRECTIONS, Bounds
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.guided.anchors import AnchorPool
from gpu_mokp._engine.searches.guided.arguments import BLOCK, CORE
from gpu_mokp._engine.searches.guided.cores import Group, lay_out
from gpu_mokp._engine.searches.guided.epoch import GuidedEpoch
from gpu_mokp._engine.searches.guided.steering import Steering, allowance_for, epoch_length
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_ANCHOR_BYTES = 4  # a record is its anchor's number, then one bit for each core item
_COUNTS = ("iterations", "evaluations", "exact", "_epoch", "_n_visited", "_revisit")
_MOST_ANCHORS = 2048
_ANCHOR_BITS = 1 << 30  # what the anchors' selections may take
# What pricing may take, in the steps of `Problem.pricing_work`: at once, and for each iteration of
# a lane, where it comes to about a fifth of the lanes' own work.
_PRICING_AT_ONCE, _PRICING_PER_ITERATION = 50_000_000, 20


def count_anchors(problem: Problem, lanes: int) -> int:
    """Enough that neighbouring anchors differ by a few items, in whole groups of lanes."""
    n, o = problem.n_items, problem.n_objectives
    wanted = min(max(n // 6, 1) ** (o - 1), _ANCHOR_BITS // n, _MOST_ANCHORS)
    return max(1, round(wanted / lanes)) * lanes


class GuidedSearch:
    """Lanes keep nothing between epochs, so an epoch can be given up and run again later."""

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        self._settings, self._backend = settings, backend
        self._pool = AnchorPool(problem, count_anchors(problem, settings.lanes))
        self._steering = Steering(len(self._pool.anchors), self._pool.core_size)
        self._placed: tuple[slice, Group] | None = None
        record_bytes = _ANCHOR_BYTES + CORE // 8
        self.archive = Archive(
            problem.n_objectives, record_bytes, settings.archive_capacity, backend.non_dominated
        )
        self.iterations = self.evaluations = self._epoch = 0
        self._n_visited = self._revisit = 0  # anchors that have had a lane; the next to have again
        self.exact = False
        self._last_whole_epoch: dict[str, Array] | None = None

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        if self._last_whole_epoch:
            self.restore(self._last_whole_epoch)
        pool, n_lanes = self._pool, self._settings.lanes
        is_new = self._can_afford_new_anchors()
        first = self._n_visited if is_new else self._revisit
        which = slice(first, first + n_lanes)
        if not pool.prepare(which.stop, should_stop):
            return
        group = self._move_lanes(which)

        length = epoch_length(self.iterations)
        is_cut_short = self.iterations + length > last_iteration
        allowance = allowance_for(min(length, last_iteration - self.iterations), self.archive)
        keys = lane_keys(self._settings.seed, n_lanes, self._epoch)
        wants_proof = not self.exact and not self.archive.thinned
        aims = self._steering.aim(which, group, keys, allowance, self.archive, wants_proof)
        epoch = GuidedEpoch(group.cores, pool.core_size, aims, allowance, self.archive.filter)
        outcome = self._backend.run(epoch, should_stop)
        if outcome is None:
            return
        if is_cut_short:  # a longer run must go on from before this epoch
            self._last_whole_epoch = deepcopy(self.snapshot())

        found, reports = outcome[0].in_order(), outcome[1]
        if is_new:
            self._add_anchors(self.archive, which)
            self._n_visited = which.stop
        else:
            self._revisit = which.stop % self._n_visited
        self.archive.add(found.points, _records(first + found.lanes, found.records))
        finds = np.bincount(found.lanes, minlength=n_lanes)
        self._steering.learn(which, group, aims, reports, finds, self.archive.thinned)
        self.archive.merge_if_due()
        if pool.core_size == len(pool.relaxation.items):
            self.exact |= self._steering.saw_everything(aims, reports) and not self.archive.thinned
        self.iterations += allowance.walk_length
        self.evaluations += int(reports.steps.sum()) * min(pool.core_size, BLOCK)
        self.evaluations += int(reports.pairs.sum())
        self._epoch += 1

    def _can_afford_new_anchors(self) -> bool:
        lane_iterations = self.iterations * self._settings.lanes
        budget = _PRICING_AT_ONCE + _PRICING_PER_ITERATION * lane_iterations
        affordable = max(128, budget // self._pool.problem.pricing_work)
        return self._n_visited < min(affordable, len(self._pool.anchors))

    def _move_lanes(self, which: slice) -> Group:
        if self._placed is None or self._placed[0] != which:
            self._placed = which, lay_out(self._pool, which)
        return self._placed[1]

    def _add_anchors(self, archive: Archive, which: slice) -> None:
        anchors = np.arange(which.start, which.stop)
        no_flips = np.zeros((len(anchors), CORE // 8), np.uint8)
        archive.add(self._pool.anchors.points[which], _records(anchors, no_flips))

    def front(self) -> Archive:
        front = self.archive.copy()
        if not self._epoch:  # stopped during set-up
            self._pool.prepare(1, lambda: False)
            self._add_anchors(front, slice(0, self._pool.n_ready))
        return front

    def bounds(self) -> Bounds:
        """From the anchors that lanes have visited; call `front` first."""
        visited = self._n_visited or self._pool.n_ready
        anchors = self._pool.anchors[: min(visited, MOST_DIRECTIONS)]
        return Bounds(anchors.directions / self._pool.relaxation.profit_scales, anchors.bounds)

    def selections(self, records: Bytes) -> Bytes:
        anchors = records[:, :_ANCHOR_BYTES].copy().view("<u4")[:, 0]
        return self._pool.selections(anchors, records[:, _ANCHOR_BYTES:])

    def snapshot(self) -> dict[str, Array]:
        if self._last_whole_epoch:
            return self._last_whole_epoch
        counts = {f"guided_{name.strip('_')}": np.array(getattr(self, name)) for name in _COUNTS}
        parts = self.archive.snapshot() | self._pool.snapshot() | self._steering.snapshot()
        return parts | counts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        for part in (self.archive, self._pool, self._steering):
            part.restore(snapshot)
        for name in _COUNTS:
            setattr(self, name, snapshot[f"guided_{name.strip('_')}"].item())
        self._last_whole_epoch = None


def _records(anchors: Ints, flips: Bytes) -> Bytes:
    return np.hstack([anchors.astype("<u4")[:, None].view(np.uint8), flips])
