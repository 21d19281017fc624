"""Tabu and guided lanes whose shards are on workers, with the answers of unsharded ones."""

import time
from typing import Any

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.protocol import (
    Aims,
    Allowance,
    Cores,
    Found,
    Reports,
    TabuJob,
    TabuState,
)
from gpu_mokp._engine.cluster.crew import Crew, Plan, Stranded
from gpu_mokp._engine.cluster.host import Host
from gpu_mokp._engine.cluster.link import Link, Step
from gpu_mokp._engine.cluster.waiting import Stopped
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Ints, StopCheck

SNAPSHOT_SECONDS = 2.0
SNAPSHOT_SHARE = 0.02  # of the run's time, at most: large lanes are fetched less often
PATIENCE_SECONDS = 10.0  # after an interrupt, for the tabu lanes that the checkpoint needs


class ShardedTabuLanes:
    """State stays on the workers. A recent snapshot, kept here, rebuilds any shard by replay."""

    def __init__(
        self, crew: Crew, job: TabuJob, state: TabuState, is_interrupted: StopCheck
    ) -> None:
        self._crew, self._job, self._is_interrupted = crew, job, is_interrupted
        self._mark = object()  # tells these lanes from others on the same backend
        self._iteration = int(state.iterations[0])
        self._snapshot = state
        self._replay: list[int] = []  # where each advance since the snapshot ended
        self._snapshot_due = time.monotonic() + SNAPSHOT_SECONDS
        self._fetch_seconds = float("inf")  # the quickest so far: others may include a replay
        self._n_shards = 0

    def advance(self, last_iteration: int, known: Filter, margins: Ints) -> tuple[Found, int]:
        if time.monotonic() >= self._snapshot_due:
            self.state()

        def plan(link: Link, shard: slice) -> list[Step]:
            steps = self._placing(link, shard) + _filtering(link, known)
            link.holds["tabu"] = self._mark, shard, last_iteration
            return [*steps, (Host.advance_tabu, last_iteration, margins)]

        answers = self._share(plan)
        self._iteration = last_iteration
        self._replay.append(last_iteration)
        found = Found.concatenate([found.from_lane(s.start) for s, (found, _) in answers])
        return found, sum(scans for _, (_, scans) in answers)

    def state(self) -> TabuState:
        if self._replay:
            started = time.monotonic()
            states = self._share(
                lambda link, shard: [*self._placing(link, shard), (Host.tabu_state,)]
            )
            self._snapshot, self._replay = TabuState.concatenate([s for _, s in states]), []
            now = time.monotonic()
            self._fetch_seconds = min(self._fetch_seconds, now - started)
            self._snapshot_due = now + max(SNAPSHOT_SECONDS, self._fetch_seconds / SNAPSHOT_SHARE)
        return self._snapshot

    def _placing(self, link: Link, shard: slice) -> list[Step]:
        steps: list[Step] = []
        if link.needs("job", self._mark):
            steps.append((Host.set_job, self._job))
        if link.needs("tabu", (self._mark, shard, self._iteration)):
            steps.append((Host.place_tabu, self._snapshot[shard], tuple(self._replay)))
        return steps

    def _share(self, plan: Plan) -> list[tuple[slice, Any]]:
        # A new worker waits for the next snapshot, when lanes move without a replay.
        lanes = len(self._snapshot)
        most = self._n_shards if self._replay else lanes
        try:
            answers = self._crew.share(lanes, most, plan, self._is_interrupted, PATIENCE_SECONDS)
        except Stopped:
            self._crew.failure = BackendError("interrupted while a worker was not answering")
            raise self._crew.failure from None
        self._n_shards = len(answers)
        return answers


class ShardedGuidedLanes:
    """Lanes keep nothing between epochs, so any worker can run any shard again."""

    def __init__(self, crew: Crew, cores: Cores, core_size: int, is_interrupted: StopCheck) -> None:
        self._crew, self._cores, self._core_size = crew, cores, core_size
        self._is_interrupted = is_interrupted
        self._mark = object()

    def advance(
        self, aims: Aims, allowance: Allowance, known: Filter, should_stop: StopCheck
    ) -> tuple[Found, Reports] | None:
        def plan(link: Link, shard: slice) -> list[Step]:
            steps = _filtering(link, known)
            if link.needs("cores", (self._mark, shard)):
                steps.append((Host.place_guided, self._cores[shard], self._core_size))
            return [*steps, (Host.advance_guided, aims[shard], allowance)]

        try:
            answers = self._crew.share(len(aims), len(aims), plan, should_stop)
        except Stranded:
            if self._is_interrupted():
                return None  # so that the checkpoint is still written
            raise
        except Stopped:
            return None
        found = Found.concatenate([found.from_lane(s.start) for s, (found, _) in answers])
        return found, Reports.concatenate([reports for _, (_, reports) in answers])


def _filtering(link: Link, known: Filter) -> list[Step]:
    return [(Host.set_filter, known.points)] if link.needs("filter", known) else []
