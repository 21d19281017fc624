"""The guided search's epochs: move the lanes, aim them, run them, and merge what they find."""

from collections.abc import Mapping

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.finish.recipes import Recipes
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.guided.anchors import RECORD_BYTES, records_of
from gpu_mokp._engine.searches.guided.arguments import BLOCK
from gpu_mokp._engine.searches.guided.cores import Group, lay_out
from gpu_mokp._engine.searches.guided.effort import effort_for, epoch_length
from gpu_mokp._engine.searches.guided.epoch import GuidedEpoch
from gpu_mokp._engine.searches.guided.greedy import greedy_anchors
from gpu_mokp._engine.searches.guided.planning import LARGEST_SWEEP
from gpu_mokp._engine.searches.guided.pool import AnchorPool
from gpu_mokp._engine.searches.guided.steering import Steering
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_COUNTS = ("iterations", "evaluations", "exact", "_epoch", "_lane_work")
_TIDY_EVERY = 8  # epochs


class GuidedSearch:
    """Lanes keep nothing between epochs, so an epoch can be given up and run again later."""

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        self._settings, self._backend, self._dtype = settings, backend, problem.dtype
        self._pool = pool = AnchorPool(problem, settings.lanes, settings.seed)
        self._steering = Steering(pool.size, are_alike=not pool.planner.dives)
        self._placed: tuple[Ints, Group] | None = None
        self.archive = Archive(
            problem.n_objectives, RECORD_BYTES, settings.archive_capacity, backend.non_dominated
        )
        self.iterations = self.evaluations = self._epoch = self._lane_work = 0
        self.exact = pool.is_refuted

    @property
    def infeasible(self) -> bool:
        """Whether it has proved that no selection obeys every row."""
        return self.exact and self.archive.is_empty

    @property
    def work(self) -> int:
        """Counted, and roughly nanoseconds on one core."""
        return self._lane_work + self._pool.work

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        pool, archive = self._pool, self.archive
        if not pool.is_refuted and not pool.prepare(self._backend, archive, should_stop):
            return
        length = min(epoch_length(self.iterations), last_iteration - self.iterations)
        if pool.is_refuted:
            self.exact, self.iterations = True, self.iterations + length
            return

        places = pool.visit()
        group, n_free = self._move_lanes(pool.numbers[places]), pool.relaxation.n_free
        keys = lane_keys(self._settings.seed, len(places), self._epoch)
        sweeps = not self.exact and not archive.thinned and not len(pool.relaxation.rules)
        sweeps &= group.cores.core_sizes[0] == n_free <= LARGEST_SWEEP
        self._steering.forget(pool.fresh)
        effort = effort_for(length, group, archive)
        aims = self._steering.aim(places, group, keys, effort, archive, sweeps)
        epoch = GuidedEpoch(group.cores, aims, effort.allowance, archive.filter)
        if (outcome := self._backend.run(epoch, should_stop)) is None:
            return

        found, reports, work = outcome[0].in_order(), outcome[1], int(epoch.work(outcome).sum())
        self._add_fresh_anchors(archive)
        archive.add(found.points, records_of(pool.numbers[places[found.lanes]], found.records))
        self._steering.learn(places, group, aims, reports, effort, archive.thinned)
        pool.leave(places, work)
        archive.merge_if_due()
        if sweeps and not archive.thinned:
            self.exact = self._steering.saw_everything(aims, reports, n_free)
        self.iterations += length
        self.evaluations += int((reports.steps * np.minimum(group.cores.core_sizes, BLOCK)).sum())
        self.evaluations += int(reports.pairs.sum())
        self._lane_work += work
        self._epoch += 1
        if self._epoch % _TIDY_EVERY == 0 and len(pool.store) > pool.size:
            pool.store.keep_only(pool.numbers, archive.snapshot()["archive_records"])

    def _move_lanes(self, numbers: Ints) -> Group:
        if self._placed is None or not np.array_equal(self._placed[0], numbers):
            anchors = self._pool.store[numbers]
            self._placed = numbers, lay_out(self._pool.relaxation, anchors, self._dtype)
        return self._placed[1]

    def _add_fresh_anchors(self, archive: Archive) -> None:
        archive.add(*self._pool.store[self._pool.numbers[self._pool.fresh]].starts())

    def front(self) -> Archive:
        """It may be empty, unless the problem is plain."""
        pool, front = self._pool, self.archive.copy()
        if pool.is_refuted:
            return front
        if not pool.n_ready and pool.is_quick:  # stopped during set-up
            pool.start(NumpyBackend(), self.archive, lambda: False)
        self._add_fresh_anchors(front)
        if front.is_empty:
            front.add(*pool.store[pool.store.add(greedy_anchors(pool.relaxation))].starts())
        return front

    def bounds(self) -> Bounds:
        """From the LPs solved so far; call `front` first."""
        return self._pool.bounds()

    def selections(self, records: Bytes) -> Bytes:
        return self._pool.store.selections(records)

    def recipes(self, records: Bytes) -> Recipes:
        return self._pool.store.recipes(records)

    def snapshot(self) -> dict[str, Array]:
        counts = {f"guided_{name.strip('_')}": np.array(getattr(self, name)) for name in _COUNTS}
        parts = self.archive.snapshot() | self._pool.snapshot() | self._steering.snapshot()
        return parts | counts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        pool = self._pool
        self.archive.restore(snapshot)
        if "anchor_cores" in snapshot:  # version 1: its points stay, and anchors are made anew
            pool.store.adopt(
                pool.relaxation, snapshot["anchor_selections"], snapshot["anchor_cores"]
            )
            snapshot = {**snapshot, "guided_lane_work": np.array(0)}
        else:
            pool.restore(snapshot)
            self._steering.restore(snapshot)
        for name in _COUNTS:
            setattr(self, name, snapshot[f"guided_{name.strip('_')}"].item())
        self._placed = None
