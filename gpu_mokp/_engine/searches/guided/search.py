"""The guided search's epochs: move the lanes, aim them, and take in what they find."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.finish.recipes import Recipes
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.guided.anchors import RECORD_BYTES, records_of
from gpu_mokp._engine.searches.guided.arguments import BLOCK, Aims, Allowance, Reports
from gpu_mokp._engine.searches.guided.cores import Group, lay_out
from gpu_mokp._engine.searches.guided.effort import Effort, effort_for
from gpu_mokp._engine.searches.guided.epoch import GuidedEpoch
from gpu_mokp._engine.searches.guided.greedy import greedy_anchors
from gpu_mokp._engine.searches.guided.memory import GROUP_BYTES
from gpu_mokp._engine.searches.guided.planning import LARGEST_SWEEP
from gpu_mokp._engine.searches.guided.pool import AnchorPool
from gpu_mokp._engine.searches.guided.steering import Steering
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_COUNTS = {  # by their keys in a snapshot
    "iterations": "iterations",
    "evaluations": "evaluations",
    "exact": "_has_swept",
    "epoch": "_epoch",
    "lane_work": "_lane_work",
}
_TIDY_EVERY = 8  # epochs


@dataclass(frozen=True, eq=False)
class Visit(Job):
    """One epoch of the lanes, at some places."""

    search: "GuidedSearch"
    places: Ints
    numbers: Ints  # of their anchors at the time
    group: Group
    aims: Aims
    effort: Effort
    known: Filter
    sweeps: bool

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        epoch = GuidedEpoch(self.group.cores, self.aims, self.effort.allowance, self.known)
        if (outcome := backend.run(epoch, should_stop)) is None:
            return None
        work = int(epoch.work(outcome).sum())
        return partial(self.search.take_in, self, outcome[0].in_order(), outcome[1], work)

    def snapshot(self) -> dict[str, Array]:
        own = {"places": self.places, "numbers": self.numbers, "known": self.known.points}
        own |= {"sweeps": np.array(self.sweeps)}
        iterations, allowance, join_work = self.effort
        own |= prefixed("effort_", {"iterations": iterations, "join_work": join_work})
        own |= prefixed("allowance_", asdict(allowance))
        return own | prefixed("aim_", self.aims.arrays())


class GuidedSearch:
    """An epoch is aimed before the one ahead of it has ended, and so from older knowledge."""

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        self._settings, self._dtype = settings, problem.dtype
        self.archive = Archive(
            problem.n_objectives, RECORD_BYTES, settings.archive_capacity, backend.non_dominated
        )
        self.pool = pool = AnchorPool(problem, settings.lanes, settings.seed, self.archive)
        self._steering = Steering(pool.size, are_alike=not pool.planner.dives)
        self._groups: dict[bytes, Group] = {}  # by their anchors' numbers, the oldest first
        self._under_way: list[tuple[Ints, bool]] = []  # each visit's `numbers` and `sweeps`
        self.iterations = self.evaluations = self._epoch = self._lane_work = 0
        self._has_swept = False

    @property
    def exact(self) -> bool:
        return self._has_swept or self.pool.is_refuted

    @property
    def work(self) -> int:
        """Counted, and roughly nanoseconds on one core."""
        return self._lane_work + self.pool.work

    def visit(self, length: int) -> Visit:
        """The next epoch, of so many iterations. Some place must have an anchor."""
        pool, archive = self.pool, self.archive
        places, fresh = pool.visit()
        numbers = pool.numbers[places]
        group = self._move_lanes(numbers)
        keys = lane_keys(self._settings.seed, len(places), self._epoch)
        sweeps = not self.exact and not archive.thinned and not len(pool.relaxation.rules)
        sweeps &= group.cores.core_sizes[0] == pool.relaxation.n_free <= LARGEST_SWEEP
        sweeps &= not any(other for _, other in self._under_way)
        self._steering.forget(fresh)
        effort = effort_for(length, group, archive)
        aims = self._steering.aim(places, group, keys, effort, archive, sweeps)
        self._epoch += 1
        self._under_way.append((numbers, bool(sweeps)))
        if self._epoch % _TIDY_EVERY == 0 and len(pool.store) > pool.size:
            held = np.concatenate([pool.numbers, *(numbers for numbers, _ in self._under_way)])
            pool.store.keep_only(held, archive.snapshot()["archive_records"])
        return Visit(self, places, numbers, group, aims, effort, archive.filter, bool(sweeps))

    def restored_visit(self, snapshot: Mapping[str, Array]) -> Visit:
        places, numbers = snapshot["places"], snapshot["numbers"]
        allowance = Allowance(**scalars("allowance_", snapshot))
        effort = Effort(allowance=allowance, **scalars("effort_", snapshot))
        aims, known = Aims(**section("aim_", snapshot)), Filter(snapshot["known"])
        group, sweeps = self._move_lanes(numbers), bool(snapshot["sweeps"])
        self._under_way.append((numbers, sweeps))
        return Visit(self, places, numbers, group, aims, effort, known, sweeps)

    def take_in(self, visit: Visit, found: Found, reports: Reports, work: int) -> None:
        archive, group, aims = self.archive, visit.group, visit.aims
        del self._under_way[0]
        archive.add(found.points, records_of(visit.numbers[found.lanes], found.records))
        self._steering.learn(visit.places, group, aims, reports, visit.effort, archive.thinned)
        self.pool.earn(work)
        if visit.sweeps and not archive.thinned:
            n_free = self.pool.relaxation.n_free
            self._has_swept = self._steering.saw_everything(aims, reports, n_free)
        self.iterations += visit.effort.iterations
        self.evaluations += int((reports.steps * np.minimum(group.cores.core_sizes, BLOCK)).sum())
        self.evaluations += int(reports.pairs.sum())
        self._lane_work += work

    def merge_if_due(self) -> None:
        """While places are still being added, the lanes gain little from each other's points."""
        is_spreading = self.pool.n_ready < self.pool.size
        if not is_spreading or self.archive.n_waiting >= len(self.archive.points):
            self.archive.merge_if_due()

    def _move_lanes(self, numbers: Ints) -> Group:
        """Where anchors stay, the same groups come round again, and may stay on the device."""
        pool, groups, key = self.pool, self._groups, numbers.tobytes()
        if key not in groups:
            group = lay_out(pool.relaxation, pool.store[numbers], self._dtype)
            affordable = GROUP_BYTES // (group.cores.row_bytes * len(numbers))
            most = 1 if pool.planner.dives else min(pool.size // len(numbers), affordable)
            for old in list(groups)[: max(len(groups) + 1 - most, 0)]:
                del groups[old]
            groups[key] = group
        return groups[key]

    def front(self) -> Archive:
        """It may be empty, unless the problem is plain."""
        pool, front = self.pool, self.archive.copy()
        if front.is_empty and not pool.is_refuted:
            front.add(*pool.store[pool.store.add(greedy_anchors(pool.relaxation))].starts())
        return front

    def bounds(self) -> Bounds:
        """From the LPs solved so far; call `front` first."""
        return self.pool.bounds()

    def selections(self, records: Bytes) -> Bytes:
        return self.pool.store.selections(records)

    def recipes(self, records: Bytes) -> Recipes:
        return self.pool.store.recipes(records)

    def snapshot(self) -> dict[str, Array]:
        counts = prefixed("guided_", {key: getattr(self, name) for key, name in _COUNTS.items()})
        parts = self.archive.snapshot() | self.pool.snapshot() | self._steering.snapshot()
        return parts | counts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        pool = self.pool
        self.archive.restore(snapshot)
        if "anchor_cores" in snapshot:  # version 1: its points stay, and anchors are made anew
            pool.store.adopt(
                pool.relaxation, snapshot["anchor_selections"], snapshot["anchor_cores"]
            )
            snapshot = {**snapshot, "guided_lane_work": np.array(0)}
        else:
            pool.restore(snapshot)
            self._steering.restore(snapshot)
        if "pool_is_doubted" in snapshot:  # version 2 archived an anchor at its first visit
            self.archive.add(*pool.store[pool.numbers[pool.fresh]].starts())
        for key, name in _COUNTS.items():
            setattr(self, name, snapshot[f"guided_{key}"].item())
        self._groups, self._under_way = {}, []
