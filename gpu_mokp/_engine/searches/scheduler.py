"""Shares counted work among the default search's subsolvers, by what each achieves.

This is stride scheduling (Waldspurger and Weihl, 1995). Each subsolver has a clock, which its work
advances the more slowly the greater its weight. None may run far ahead of another, so none can hold
up the rest. Jobs are committed in the order in which they were planned, and nothing is timed.
"""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import sqrt

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.backends.covering import GivenUp
from gpu_mokp._engine.backends.pipeline import Job, Pipeline
from gpu_mokp._engine.searches.subsolver import SECOND, WORK_PER_ITERATION, Context, Outlook, Subsolver, Turn
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, Ints, StopCheck


def T(name, default): return float(os.environ.get(name, default))

# A turn is as long as the run so far, within these. Longer ones would lose more at a time limit.
_SHORTEST_TURN, _LONGEST_TURN = SECOND // 500, SECOND // 4
_TURNS_PER_RUN = 24  # but a long run affords longer ones
_LANES_PER_SECOND = 5000  # and so do many lanes

_FREE_WORK = SECOND // 50  # counts as next to no iterations, so that even a few give a front

# Weights, where the subsolver that finds the most points for its work has 1.
_LEAST_WEIGHTS = {Outlook.WHOLE_PROOF: T("FAV", 12), Outlook.TIGHTER_MARGINS: T("TM", 2), Outlook.UNCLEAR: 1 / 3}
_LEAST = 1 / 16  # so that one whose time comes late is noticed
_FADING = T("FADE", 0.3)  # of a pace, with each job that does no better
_SAMPLED_NEW, _SAMPLED_KNOWN = 8, 2048
_PATIENCE = 4  # times the run's work so far: a proof that needs no more may soon finish

_FIRST_WORK_PER_ITEM = 20_000  # on many items, early epochs are too short to show any growth
_SAMPLE_ITERATIONS = 32  # between two looks at the front's size
_GROWING, _FASTEST_GROWTH = T("GROW", 0.05), 0.2  # of the front, from one look to the next
_SMALL_FRONT = 200  # a smaller one's growth is counted as a share of this
_DEAR_FRONT = 5000  # with three objectives, merging so many points after each job is too slow
_GROWTH_PER_DOUBLING = 1.2  # of the work, which then stands in


@dataclass
class _Account:
    clock: float = 0
    pace: float = 0  # how far its latest points were beyond the front, for their work


@dataclass
class _Growth:
    """Whether the searches that prove nothing still make the front grow fast."""

    is_fast: bool = True
    rate: float = 0  # recent looks count most
    work: int = 0
    iterations: int = 0
    noted_size: int = 0  # at the last look, when those two were:
    noted_work: int = 0
    noted_iterations: int = 0


def _gain(known: Filter, points: Ints, model: Model) -> float:
    """About the area that the points add to a front, from how far a sample of them is beyond it."""
    if not len(known.points):
        return 1
    points = points[non_dominated(points)] if len(points) < _SAMPLED_KNOWN else points
    sample, near = points[:: len(points) // _SAMPLED_NEW + 1], known.points[:: len(known.points) // _SAMPLED_KNOWN + 1]
    leads = np.full((len(sample), len(near)), -np.inf)
    for j, scale in enumerate(model.profit_ranges):
        np.maximum(leads, (sample[:, j, None] - near[:, j]) / scale, out=leads)
    leads = leads.min(axis=1).clip(0)
    return float(np.mean(leads * leads if model.n_objectives > 1 else leads)) * len(points)


class Scheduler:
    def __init__(self, context: Context, pipeline: Pipeline, subsolvers: Sequence[Subsolver]) -> None:
        self._context, self._pipeline = context, pipeline
        self._accounts = {subsolver: _Account() for subsolver in subsolvers}
        self._owners: deque[Subsolver] = deque()  # of the pipeline's jobs
        self._growth = _Growth()
        self.iterations = 0

    @property
    def work(self) -> int:
        return sum(subsolver.work for subsolver in self._accounts)

    @property
    def _is_growing(self) -> bool:
        return self._growth.is_fast and not all(each.can_prove for each in self._accounts)

    def take_turn(self, should_stop: StopCheck) -> bool:
        """Commits a job and plans the next. False if there is none. It may raise `GivenUp`."""
        if not self._owners:
            self._plan(should_stop)
        if not self._owners:
            return False
        owner, archive = self._owners[0], self._context.archive
        work, is_prover, known = owner.work, owner.can_prove, archive.filter
        added = archive.n_added
        if (job := self._pipeline.commit_next(should_stop)) is None:
            raise GivenUp
        self._owners.popleft()
        work = owner.work - work
        counted = min(work, max(self.work - _FREE_WORK, 0))
        iterations = job.iterations or counted // (self._context.lanes * WORK_PER_ITERATION) + 1
        self.iterations += iterations
        account = self._accounts[owner]
        account.clock += work / self._weights()[owner]
        gain = _gain(known, archive.latest_points, self._context.model) if archive.n_added > added else 0
        account.pace = max(gain / (work + 1), account.pace * _FADING)
        if self._growth.is_fast and not is_prover:
            self._watch_growth(work, iterations)
        self._plan(lambda: False)
        for subsolver in self._accounts:
            subsolver.tidy(self._jobs_of(subsolver))
        return True

    def _weights(self) -> dict[Subsolver, float]:
        best, work, weights = max(each.pace for each in self._accounts.values()), self.work, {}
        for subsolver, account in self._accounts.items():
            least = _LEAST_WEIGHTS[subsolver.outlook(_PATIENCE * work, self._is_growing)] if subsolver.can_prove else _LEAST
            weights[subsolver] = max(sqrt(account.pace / best) if best else 1, least)
        return weights

    def _plan(self, should_stop: StopCheck) -> None:
        longest = max(self.work // _TURNS_PER_RUN, self._context.lanes * SECOND // _LANES_PER_SECOND)
        length = min(max(self.work, _SHORTEST_TURN), max(longest, _LONGEST_TURN))
        waiting = list(self._accounts)
        while waiting:
            weights = self._weights()
            stride = length / max(weights.values())
            ends = {subsolver: self._end(subsolver, weights) for subsolver in self._accounts}
            subsolver = min(waiting, key=ends.__getitem__)
            others = [ends[owner] for owner in self._owners if owner is not subsolver]
            if others and ends[subsolver] > min(others) + stride * T("AHEAD", 0.5):
                break
            budget = int(max(stride * weights[subsolver], length * T("MINB", 1 / 16)))
            own = self._jobs_of(subsolver)
            jobs = subsolver.plan(Turn(budget, own, self._is_growing, should_stop))
            for job in jobs:
                self._owners.append(subsolver)
                self._pipeline.add(job)
            if not jobs:
                waiting.remove(subsolver)
        # One that had nothing to do saves up no claim.
        now = min((self._accounts[owner].clock for owner in self._owners), default=0)
        for account in self._accounts.values():
            account.clock = max(account.clock, now)

    def _jobs_of(self, subsolver: Subsolver) -> list[Job]:
        pairs = zip(self._owners, self._pipeline.jobs, strict=True)
        return [job for owner, job in pairs if owner is subsolver]

    def _end(self, subsolver: Subsolver, weights: Mapping[Subsolver, float]) -> float:
        """Its clock, once its jobs under way are done."""
        work = sum(job.expected_work for job in self._jobs_of(subsolver))
        return self._accounts[subsolver].clock + work / weights[subsolver]

    def _watch_growth(self, work: int, iterations: int) -> None:
        growth, archive, model = self._growth, self._context.archive, self._context.model
        growth.work += work
        growth.iterations += iterations
        is_cheap = model.n_objectives <= 2 or len(archive.points) < _DEAR_FRONT
        if is_cheap and any(subsolver.can_prove for subsolver in self._accounts):
            archive.merge()
        size, before = len(archive.points), growth.noted_size
        if is_cheap and growth.iterations >= growth.noted_iterations + _SAMPLE_ITERATIONS:
            rate = min((size - before) / max(before, _SMALL_FRONT), _FASTEST_GROWTH)
            growth.rate = (growth.rate + rate) / 2
            is_fast = growth.rate > _GROWING
        elif not is_cheap and growth.work >= 2 * growth.noted_work:
            is_fast = size > _GROWTH_PER_DOUBLING * before
        else:
            return
        first_work = (model.n_objectives - 1) * model.n_items * _FIRST_WORK_PER_ITEM
        growth.is_fast = is_fast or growth.work < first_work
        growth.noted_size, growth.noted_work = size, growth.work
        growth.noted_iterations = growth.iterations

    def snapshot(self) -> dict[str, Array]:
        parts = prefixed("growth_", asdict(self._growth))
        parts |= prefixed("scheduler_", {"iterations": self.iterations})
        for subsolver, account in self._accounts.items():
            counts = {"work": subsolver.work, "evaluations": subsolver.evaluations}
            parts |= prefixed(f"account_{subsolver.name}_", asdict(account) | counts)
            parts |= prefixed(f"{subsolver.name}_", subsolver.snapshot())
        for place, (owner, job) in enumerate(zip(self._owners, self._pipeline.jobs, strict=True)):
            own = job.snapshot() | {"owner": owner.name}
            parts |= prefixed(f"job_{place}_", own)
        return parts

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._growth = _Growth(**scalars("growth_", snapshot))
        self.iterations = int(snapshot["scheduler_iterations"])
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
