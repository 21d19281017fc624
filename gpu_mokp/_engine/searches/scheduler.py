"""Shares counted work among the default search's subsolvers, by what each achieves.

This is weighted fair queueing. A subsolver's *lead* is the work that it has had beyond its share,
and one that is far in the lead waits, so none can hold up the rest. Jobs are committed in the order
in which they were planned, and nothing is timed: a seed and a number of iterations fix the result.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import sqrt

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.covering import GivenUp
from gpu_mokp._engine.backends.pipeline import Job, Pipeline
from gpu_mokp._engine.searches.subsolver import (
    SECOND,
    WORK_PER_ITERATION,
    Context,
    Growth,
    Outlook,
    Subsolver,
    Turn,
)
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, Ints, StopCheck

# A turn is as long as the run so far, within these. Longer ones would lose more at a time limit.
_SHORTEST_TURN, _LONGEST_TURN = SECOND // 500, SECOND // 4
_TURNS_PER_RUN = 24  # but a long run affords longer ones
_LANES_PER_SECOND = 5000  # and so do many lanes
_LEAST_PART = 16  # of a turn: a subsolver of little weight had better wait than get less
_FREE_WORK = SECOND // 50  # counts as next to no iterations, so that even a few give a front

# The subsolver that gains the most for its work has a weight of 1. None has less than these.
_LEAST_WEIGHT = 1 / 16  # so that one whose time comes late is noticed
_PROOF_WEIGHTS = {Outlook.UNCLEAR: 1 / 3, Outlook.TIGHTER_MARGINS: 2, Outlook.WHOLE_PROOF: 12}
_PATIENCE = 4  # times the run's work so far: what a proof's outlook may count on
_FADING = 0.3  # of a subsolver's pace, with each job that does no better
_SAMPLED_NEW, _SAMPLED_KNOWN = 8, 2048  # points, which measure a gain in a tenth of a millisecond


@dataclass
class _Account:
    weight: float = 1
    lead: float = 0
    pace: float = 0  # its latest gains, for their work


class Scheduler:
    def __init__(
        self, context: Context, pipeline: Pipeline, subsolvers: Sequence[Subsolver]
    ) -> None:
        self._context, self._pipeline = context, pipeline
        self._accounts = {subsolver: _Account() for subsolver in subsolvers}
        self._owners: deque[Subsolver] = deque()  # of the pipeline's jobs
        self.iterations = 0
        self._length = _SHORTEST_TURN  # of the turns that are still to be planned; 0 once they are

    @property
    def work(self) -> int:
        return sum(subsolver.work for subsolver in self._accounts)

    @property
    def _growth(self) -> Growth:
        return min(subsolver.growth for subsolver in self._accounts)

    def take_turn(self, should_stop: StopCheck) -> bool:
        """Commits a job and plans the next. False if there is none. It may raise `GivenUp`."""
        if self._accounts and self._length:
            self._plan(should_stop)
        if not self._owners:
            return False
        owner, archive = self._owners[0], self._context.archive
        before, known, n_added = owner.work, archive.filter, archive.n_added
        if (job := self._pipeline.commit_next(should_stop)) is None:
            raise GivenUp
        account, work = self._accounts[self._owners.popleft()], owner.work - before
        counted = min(work, max(self.work - _FREE_WORK, 0))
        self.iterations += (
            job.iterations or counted // (self._context.lanes * WORK_PER_ITERATION) + 1
        )
        gain = self._gain(known, archive.latest_points) if archive.n_added > n_added else 0
        account.lead += work
        account.pace = max(gain / (work + 1), account.pace * _FADING)
        self._weigh()
        self._plan(should_stop)
        return True

    def _gain(self, known: Filter, points: Ints) -> float:
        """About the area that points add to a front, from how far a sample is beyond it."""
        if not len(known.points):
            return 1
        points = points[non_dominated(points)] if len(points) < _SAMPLED_KNOWN else points
        new = points[:: len(points) // _SAMPLED_NEW + 1]
        old = known.points[:: len(known.points) // _SAMPLED_KNOWN + 1]
        margins = np.full((len(new), len(old)), -np.inf)
        for j, scale in enumerate(self._context.model.profit_ranges):
            np.maximum(margins, (new[:, j, None] - old[:, j]) / scale, out=margins)
        beyond = margins.min(axis=1).clip(0)
        return float(np.mean(beyond * beyond if points.shape[1] > 1 else beyond)) * len(points)

    def _weigh(self) -> None:
        """The root keeps one lucky job from starving all the others."""
        best, work = max(account.pace for account in self._accounts.values()), self.work
        for subsolver, account in self._accounts.items():
            least = _LEAST_WEIGHT
            if subsolver.can_prove:
                least = _PROOF_WEIGHTS[subsolver.outlook(_PATIENCE * work, self._growth)]
            account.weight = max(sqrt(account.pace / best) if best else 1, least)
        for_lanes = self._context.lanes * SECOND // _LANES_PER_SECOND
        longest = max(_LONGEST_TURN, work // _TURNS_PER_RUN, for_lanes)
        self._length = min(max(work, _SHORTEST_TURN), longest)

    def _plan(self, should_stop: StopCheck) -> None:
        """If it is given up, to call it again plans the same jobs."""
        weights = {subsolver: account.weight for subsolver, account in self._accounts.items()}
        waiting, length = list(weights), self._length
        stride = length / max(weights.values())

        def due(subsolver: Subsolver) -> float:
            """Its lead once its jobs are done, in the time that its weight takes to earn that."""
            work = sum(job.expected_work for job in self._jobs_of(subsolver))
            return (self._accounts[subsolver].lead + work) / weights[subsolver]

        while waiting:
            subsolver = min(waiting, key=due)
            others = [due(owner) for owner in self._owners if owner is not subsolver]
            if others and due(subsolver) > min(others) + stride / 2:
                break
            budget = int(max(stride * weights[subsolver], length / _LEAST_PART))
            jobs = subsolver.plan(Turn(budget, self._jobs_of(subsolver), self._growth, should_stop))
            for job in jobs:
                self._owners.append(subsolver)
                self._pipeline.add(job)
            if not jobs:
                waiting.remove(subsolver)
            if subsolver not in self._owners:  # one that has finished must not set the pace
                self._accounts[subsolver].pace = 0
        # All catch up with the hindmost of those at work. An idle one thus saves up no claim.
        time = min(
            (self._accounts[owner].lead / weights[owner] for owner in self._owners), default=0
        )
        for subsolver, account in self._accounts.items():
            account.lead = max(account.lead - time * weights[subsolver], 0)
            subsolver.tidy(self._jobs_of(subsolver))
        self._length = 0

    def _jobs_of(self, subsolver: Subsolver) -> list[Job]:
        pairs = zip(self._owners, self._pipeline.jobs, strict=True)
        return [job for owner, job in pairs if owner is subsolver]

    def snapshot(self) -> dict[str, Array]:
        parts = prefixed("scheduler_", {"iterations": self.iterations, "length": self._length})
        for subsolver, account in self._accounts.items():
            counts = {"work": subsolver.work, "evaluations": subsolver.evaluations}
            parts |= prefixed(f"account_{subsolver.name}_", asdict(account) | counts)
            parts |= prefixed(f"{subsolver.name}_", subsolver.snapshot())
        for place, (owner, job) in enumerate(zip(self._owners, self._pipeline.jobs, strict=True)):
            parts |= prefixed(f"job_{place}_", job.snapshot() | {"owner": owner.name})
        return parts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.iterations = int(snapshot["scheduler_iterations"])
        self._length = int(snapshot["scheduler_length"])
        by_name = {subsolver.name: subsolver for subsolver in self._accounts}
        for name, subsolver in by_name.items():
            account = scalars(f"account_{name}_", snapshot)
            subsolver.work, subsolver.evaluations = account.pop("work"), account.pop("evaluations")
            self._accounts[subsolver] = _Account(**account)
            subsolver.restore(section(f"{name}_", snapshot))
        self._owners.clear()
        self._pipeline.jobs.clear()
        while job := section(f"job_{len(self._owners)}_", snapshot):
            self._owners.append(by_name[str(job.pop("owner"))])
            self._pipeline.jobs.append(self._owners[-1].restored_job(job))
