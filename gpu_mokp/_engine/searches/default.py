"""The default algorithm: the guided search and the proof take turns on one archive.

Their epochs are jobs in a pipeline, so that the host plans and merges while lanes run. Jobs count
in the order in which they were planned, so a seed and a number of iterations fix the result.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.pipeline import Job, Pipeline
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.finish.recipes import Recipes
from gpu_mokp._engine.searches.guided.effort import epoch_length
from gpu_mokp._engine.searches.guided.pool import Pricing
from gpu_mokp._engine.searches.guided.search import GuidedSearch, Visit
from gpu_mokp._engine.searches.proof.covering import GivenUp
from gpu_mokp._engine.searches.proof.search import Proof, Step
from gpu_mokp._engine.searches.turns import SECOND, Turns
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._engine.snapshots import prefixed, section
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_TINY_ITEMS, _TINY_WORK = 20, SECOND // 30
_SLOW_MERGE = 10_000  # points
_JOB_NAMES = {Pricing: "pricing", Visit: "visit", Step: "step"}  # in a snapshot


class DefaultSearch:
    """Epochs are never cut short: the one in which the last iteration falls is finished."""

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        self._problem, self._pipeline = problem, Pipeline(backend)
        backend = self._pipeline.backend
        self.guided = GuidedSearch(problem, settings, backend)
        self.archive = self._front = self.guided.archive
        self.proof = Proof(problem, self.archive, backend, settings.lanes)
        self.iterations = 0
        self._turns = Turns(problem, self.guided, self.proof, settings.lanes)

    @property
    def exact(self) -> bool:
        return self.guided.exact or self.proof.exact

    @property
    def evaluations(self) -> int:
        return self.guided.evaluations + self.proof.tally.listed

    @property
    def margins(self) -> Ints | None:
        is_whole = self.guided.exact and not self.archive.thinned
        return np.zeros(self._problem.n_objectives, np.int64) if is_whole else self.proof.margins

    @property
    def can_prove(self) -> bool:
        return self.exact or self.proof.can_go_on

    @property
    def is_moments_from_done(self) -> bool:
        is_tiny = self._problem.n_items <= _TINY_ITEMS and self.proof.tally.work < _TINY_WORK
        return is_tiny and self.proof.can_go_on and not self.exact

    @property
    def standing(self) -> str:
        if self.exact or not self.proof.can_go_on or not self.proof.tally.work:
            return "proved" if self.exact else ""
        goal = self.proof.goal_share
        aim = f"to within {100 * goal:.2g}%" if goal else "complete"
        return f"proving it {aim}: {1 - self.proof.share_open:.0%}"

    def start_from(self, points: Ints, selections: Bytes) -> None:
        self.archive.add_selections(points, selections)
        self.archive.merge()

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        """The next jobs are left running, unless the run is to stop."""
        goes_on = False
        try:
            with suppress(GivenUp):
                while self._turns.iterations <= self.iterations:
                    self._take_turn(should_stop)
                goes_on = self._turns.iterations < last_iteration
        finally:
            self.iterations = min(self._turns.iterations, last_iteration)
            if not goes_on:
                self.halt()

    def halt(self) -> None:
        self._pipeline.halt()

    def _take_turn(self, should_stop: StopCheck) -> None:
        guided, archive, turns = self.guided, self.archive, self._turns
        if guided.pool.is_refuted:
            guided.iterations += epoch_length(guided.iterations)
            return
        self._plan(should_stop)
        size, added, proof_work = len(archive.points), archive.n_added, self.proof.tally.work
        job = self._pipeline.commit_next((lambda: False) if self._must_start else should_stop)
        if job is None:
            raise GivenUp
        if turns.watches_growth:
            archive.merge()
        elif len(archive.points) < _SLOW_MERGE:
            guided.merge_if_due()
        if isinstance(job, Step):
            turns.after_step(self.proof.tally.work - proof_work, archive.n_added > added)
        elif isinstance(job, Visit):
            turns.after_epoch(size, archive.n_added > added)
        elif guided.iterations:  # new anchors change the front, and so must count
            guided.iterations += 1
        if not self.exact:
            self._plan(should_stop)
        if self._pipeline.count(Visit) > 1 or not self._pipeline.count(Pricing):
            guided.merge_if_due()  # a slow one waits until the lanes have their next jobs

    @property
    def _must_start(self) -> bool:
        """Whether the first anchors are still to come, and take so little that no limit counts."""
        pool = self.guided.pool
        return pool.is_quick and not pool.n_ready and not pool.is_refuted

    def _plan(self, should_stop: StopCheck) -> None:
        """Adds the jobs that are due. To call it again changes nothing."""
        pipeline, turns, pool = self._pipeline, self._turns, self.guided.pool
        is_free = not pipeline.count(Step) and self.proof.can_go_on and not self.exact
        if is_free and turns.is_step_due:
            pipeline.add(self.proof.step(turns.step_budget, should_stop))
        count, length = turns.epochs_due(
            next((job for job in pipeline.jobs if isinstance(job, Step)), None)
        )
        # New anchors are made beside an epoch, for the one after it.
        while pipeline.count(Visit) < count and not pipeline.count(Pricing):
            pipeline.add(pricing := pool.order())
            if pool.can_be_visited or not pricing:
                pipeline.add(self.guided.visit(length))

    def front(self) -> Archive:
        self.halt()
        if self._must_start:
            self._plan(lambda: False)
            self._pipeline.commit_next_on(NumpyBackend())
            self.archive.merge()
        self._front = self.guided.front()
        return self._front

    def bounds(self) -> Bounds:
        return self.guided.bounds()

    def selections(self, records: Bytes) -> Bytes:
        return self._front.selections(records, self.guided.selections)

    def recipes(self, records: Bytes) -> Recipes:
        return self.guided.recipes(records).with_whole(*self._front.shelved(records))

    def snapshot(self) -> dict[str, Array]:
        own = self._turns.snapshot() | {"iterations": np.array(self.iterations)}
        for place, job in enumerate(self._pipeline.jobs):
            own |= prefixed(f"job_{place}_{_JOB_NAMES[type(job)]}_", job.snapshot())
        return self.guided.snapshot() | self.proof.snapshot() | own

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.halt()
        self.guided.restore(snapshot)
        self.proof.restore(snapshot)
        self.iterations = int(snapshot.get("iterations", self.guided.iterations))
        self._turns.restore(snapshot)
        jobs = self._pipeline.jobs
        jobs.clear()
        while job := section(f"job_{len(jobs)}_", snapshot):  # there were none before version 3
            jobs.append(self._restored(job))

    def _restored(self, job: Mapping[str, Array]) -> Job:
        if step := section("step_", job):
            return self.proof.restored_step(step)
        if pricing := section("pricing_", job):
            return Pricing.restored(self.guided.pool, pricing)
        return self.guided.restored_visit(section("visit_", job))
