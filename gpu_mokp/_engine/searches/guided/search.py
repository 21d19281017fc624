"""The guided search's epochs: choose anchors, set the lanes' limits, and take in what they find."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.guided.anchors import records_of
from gpu_mokp._engine.searches.guided.arguments import (
    BLOCK,
    GuidedAllowance,
    GuidedReports,
    LaneParameters,
)
from gpu_mokp._engine.searches.guided.cores import Group, lay_out
from gpu_mokp._engine.searches.guided.effort import SHORTEST_EPOCH, Effort, effort_for, epoch_length
from gpu_mokp._engine.searches.guided.epoch import GuidedEpoch
from gpu_mokp._engine.searches.guided.greedy import greedy_anchors
from gpu_mokp._engine.searches.guided.growth import GrowthMeter
from gpu_mokp._engine.searches.guided.memory import GROUP_BYTES
from gpu_mokp._engine.searches.guided.planning import AnchorRequests
from gpu_mokp._engine.searches.guided.pool import AnchorPool
from gpu_mokp._engine.searches.guided.pricing import Batch
from gpu_mokp._engine.searches.guided.steering import Steering
from gpu_mokp._engine.searches.subsolver import WORK_PER_ITERATION, Context, Growth, Subsolver, Turn
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Ints, StopCheck

_TIDY_EVERY = 8  # epochs, between two sweeps for anchors that nothing needs
_MOST_SEARCHES = 2  # under way: one runs while the host takes in the other
_SLOW_MERGE = 10_000  # points; such a merge waits until the lanes have their next jobs


@frozen
class _Pricing(Job):
    """A batch of new anchors."""

    search: "GuidedSearch"
    requests: AnchorRequests
    expected_work: int
    iterations = 1

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        batch = self.search.pool.pricer.make(self.requests, backend, should_stop)
        return batch and partial(self.search.take_in_batch, batch)

    def snapshot(self) -> dict[str, Array]:
        return prefixed("order_", self.requests.arrays())


@frozen
class _Search(Job):
    """One epoch of the lanes, at some directions."""

    search: "GuidedSearch"
    direction_ids: Ints
    numbers: Ints  # of their anchors at the time
    group: Group
    parameters: LaneParameters
    effort: Effort
    known: Filter
    iterations: int = 0
    expected_work: int = 0

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        epoch = GuidedEpoch(self.group.cores, self.parameters, self.effort.allowance, self.known)
        if (outcome := backend.run(epoch, should_stop)) is None:
            return None
        work = int(epoch.work(outcome).sum())
        return partial(self.search.take_in, self, outcome[0].in_order(), outcome[1], work)

    def snapshot(self) -> dict[str, Array]:
        own = {
            "direction_ids": self.direction_ids,
            "numbers": self.numbers,
            "known": self.known.points,
        }
        iterations, allowance, join_work = self.effort
        own |= prefixed("effort_", {"iterations": iterations, "join_work": join_work})
        own |= prefixed("allowance_", asdict(allowance))
        return own | prefixed("lane_", self.parameters.arrays())


class GuidedSearch(Subsolver):
    """An epoch is planned before the one ahead of it has ended, and so from older knowledge."""

    name = "guided"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.pool = pool = AnchorPool(context)
        context.read_records = pool.store.deltas
        self._steering = Steering(pool.size, are_alike=not pool.planner.dives)
        self._groups: dict[bytes, Group] = {}  # by their anchors' numbers, the oldest first
        self._iterations = self._epoch = 0
        self._meter = GrowthMeter()

    @classmethod
    def suits(cls, context: Context) -> bool:
        return is_dense(context.model)

    def plan(self, turn: Turn) -> Sequence[Job]:
        """New anchors are made beside an epoch, for the one after it."""
        searches = [job for job in turn.under_way if isinstance(job, _Search)]
        if len(searches) == _MOST_SEARCHES or len(searches) < len(turn.under_way):
            return []
        jobs: list[Job] = [self._pricing(requests)] if (requests := self.pool.order()) else []
        if self.pool.can_be_searched or not requests:
            affordable = turn.budget // (self.context.lanes * WORK_PER_ITERATION)
            length = min(epoch_length(self._iterations), max(affordable, SHORTEST_EPOCH))
            jobs.append(self._next_search(length, searches))
        return jobs

    def _pricing(self, requests: AnchorRequests) -> Job:
        return _Pricing(self, requests, len(requests) * self.pool.cost)

    def _next_search(self, length: int, under_way: Sequence[_Search]) -> Job:
        pool, archive = self.pool, self.archive
        direction_ids, fresh = pool.next_directions()
        numbers = pool.numbers[direction_ids]
        group = self._move_lanes(numbers)
        keys = lane_keys(self.context.seed, len(direction_ids), self._epoch)
        self._steering.forget(fresh)
        effort = effort_for(length, group, archive)
        parameters = self._steering.choose(direction_ids, group, keys, effort, archive)
        self._epoch += 1
        if self._epoch % _TIDY_EVERY == 0 and len(pool.store) > pool.size:
            held = np.concatenate([pool.numbers, *(job.numbers for job in under_way)])
            pool.store.keep_only(held, archive.snapshot()["archive_records"])
        return self._search_job(direction_ids, numbers, parameters, effort, archive.filter)

    def _search_job(
        self,
        direction_ids: Ints,
        numbers: Ints,
        parameters: LaneParameters,
        effort: Effort,
        known: Filter,
    ) -> Job:
        parts = direction_ids, numbers, self._move_lanes(numbers), parameters, effort, known
        work = len(direction_ids) * effort.iterations * WORK_PER_ITERATION
        return _Search(self, *parts, effort.iterations, work)

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        if requests := section("order_", snapshot):
            return self._pricing(AnchorRequests(**requests))
        allowance = GuidedAllowance(**scalars("allowance_", snapshot))
        effort = Effort(allowance=allowance, **scalars("effort_", snapshot))
        parameters, known = LaneParameters(**section("lane_", snapshot)), Filter(snapshot["known"])
        return self._search_job(
            snapshot["direction_ids"], snapshot["numbers"], parameters, effort, known
        )

    def take_in_batch(self, batch: Batch) -> None:
        self.pool.take_in(batch)
        self.work += batch.work
        self._merge_if_quick()

    def take_in(self, job: _Search, found: Found, reports: GuidedReports, work: int) -> None:
        archive, group, parameters = self.archive, job.group, job.parameters
        size = len(archive.points)
        archive.add(found.points, records_of(job.numbers[found.lanes], found.records))
        self._steering.learn(
            job.direction_ids, group, parameters, reports, job.effort, archive.thinned
        )
        self.pool.earn(work)
        self._iterations += job.iterations
        self.evaluations += int((reports.steps * np.minimum(group.cores.core_sizes, BLOCK)).sum())
        self.evaluations += int(reports.pairs.sum())
        self.work += work
        self._merge_if_quick()
        self._meter.after_epoch(self.model, archive, size, self.work, self.pool.planner.dives)

    @property
    def growth(self) -> Growth:
        return Growth(self._meter.stage)

    def tidy(self, under_way: Sequence[Job]) -> None:
        n_searches = sum(isinstance(job, _Search) for job in under_way)
        if n_searches > 1 or n_searches == len(under_way):
            self._merge_if_due()

    def _merge_if_quick(self) -> None:
        if self._meter.wants_merges(self.archive):
            self.archive.merge()
        elif len(self.archive.points) < _SLOW_MERGE:
            self._merge_if_due()

    def _merge_if_due(self) -> None:
        """While anchors are still being added, lanes gain little from each other's points."""
        size, is_spreading = len(self.archive.points), self.pool.n_ready < self.pool.size
        if not is_spreading or self.archive.n_waiting >= size:
            self.archive.merge_if_due()

    def _move_lanes(self, numbers: Ints) -> Group:
        """Where anchors stay, the same groups come round again, and may stay on the device."""
        pool, groups, key = self.pool, self._groups, numbers.tobytes()
        if key not in groups:
            group = lay_out(pool.relaxation, pool.store[numbers], self.model.dtype)
            affordable = GROUP_BYTES // (group.cores.row_bytes * len(numbers))
            most = 1 if pool.planner.dives else min(pool.size // len(numbers), affordable)
            for old in list(groups)[: max(len(groups) + 1 - most, 0)]:
                del groups[old]
            groups[key] = group
        return groups[key]

    def add_first_points(self, front: Archive) -> None:
        """By NumPy, because the run's own backend may have failed."""
        pool = self.pool
        if pool.pricer.is_quick and not pool.n_batches and (requests := pool.order()):
            batch = pool.pricer.make(requests, NumpyBackend(), lambda: False)
            assert batch is not None  # nothing asked it to stop
            pool.add_starts(batch, front)
        if front.is_empty:
            front.add(*pool.store[pool.store.add(greedy_anchors(pool.relaxation))].starts())

    def bounds(self) -> Bounds | None:
        return self.pool.bounds()

    def snapshot(self) -> dict[str, Array]:
        counts = prefixed("", {"iterations": self._iterations, "epoch": self._epoch})
        counts |= prefixed("growth_", asdict(self._meter))
        return self.pool.snapshot() | self._steering.snapshot() | counts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.pool.restore(snapshot)
        self._steering.restore(snapshot)
        self._iterations, self._epoch = int(snapshot["iterations"]), int(snapshot["epoch"])
        self._groups, self._meter = {}, GrowthMeter(**scalars("growth_", snapshot))
