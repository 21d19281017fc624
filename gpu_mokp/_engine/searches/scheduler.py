"""Shares counted work among the default search's subsolvers, by what each achieves.

This is stride scheduling (Waldspurger and Weihl, 1995). Each subsolver has a clock, which its work
advances the more slowly the greater its weight. None may run far ahead of another, so none can hold
up the rest. Jobs are committed in the order in which they were planned, and nothing is timed.
"""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from gpu_mokp._engine.backends.covering import GivenUp
from gpu_mokp._engine.backends.pipeline import Job, Pipeline
from gpu_mokp._engine.searches.subsolver import SECOND, WORK_PER_ITERATION, Context, Subsolver, Turn
from gpu_mokp._engine.snapshots import prefixed, scalars, section
from gpu_mokp._model.problem import Array, StopCheck


def T(name, default): return float(os.environ.get(name, default))

# A turn is as long as the run so far, within these. Longer ones would lose more at a time limit.
_SHORTEST_TURN, _LONGEST_TURN = SECOND // 500, SECOND // 4
_TURNS_PER_RUN = 24  # but a long run affords longer ones
_LANES_PER_SECOND = 5000  # and so do many lanes

# Weights, where the subsolver that finds the most points for its work has 1.
_FAVOURED = T("FAV", 12)  # for a proof that may soon finish
_LEAST_FOR_A_PROOF = 1 / 3
_LEAST = 1 / 16  # so that one whose time comes late is noticed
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
    # The points that it added, and its work. Both fade as the run goes on.
    recent_finds: float = 0
    recent_work: float = 0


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

    def take_turn(self, should_stop: StopCheck) -> bool:
        """Commits a job and plans the next. False if there is none. It may raise `GivenUp`."""
        if not self._owners:
            self._plan(should_stop)
        if not self._owners:
            return False
        owner, archive = self._owners[0], self._context.archive
        work, added, is_prover = owner.work, archive.n_added, owner.can_prove
        if (job := self._pipeline.commit_next(should_stop)) is None:
            raise GivenUp
        self._owners.popleft()
        work = owner.work - work
        iterations = job.iterations or work // (self._context.lanes * WORK_PER_ITERATION) + 1
        self.iterations += iterations
        self._charge(owner, work, archive.n_added - added)
        if self._growth.is_fast and not is_prover:
            self._watch_growth(work, iterations)
        self._plan(lambda: False)
        for subsolver in self._accounts:
            subsolver.tidy(self._jobs_of(subsolver))
        return True

    def _charge(self, owner: Subsolver, work: int, finds: int) -> None:
        self._accounts[owner].clock += work / self._weights()[owner]
        fading = 1 - min(T("FADE", 2) * work / (self.work + 1), 1 / 2)
        for account in self._accounts.values():
            account.recent_finds *= fading
            account.recent_work *= fading
        self._accounts[owner].recent_finds += finds
        self._accounts[owner].recent_work += work

    def _weights(self) -> dict[Subsolver, float]:
        # All start from a slight yield, which a subsolver that finds nothing wears down.
        yields = {
            subsolver: (account.recent_finds + 0.1) / (account.recent_work + self.work / 10 + 1)
            for subsolver, account in self._accounts.items()
        }
        best, weights = max(yields.values()), {}
        for subsolver, own in yields.items():
            least = _LEAST_FOR_A_PROOF if subsolver.can_prove else _LEAST
            may_finish = subsolver.may_finish(_PATIENCE * self.work)
            weights[subsolver] = _FAVOURED if may_finish else max(own / best, least)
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
            budget, own = int(stride * weights[subsolver]), self._jobs_of(subsolver)
            jobs = subsolver.plan(Turn(budget, own, self._growth.is_fast, should_stop))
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
