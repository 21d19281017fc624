"""Jobs overlap, yet what a search does never depends on when they end."""

import random
import threading
import time
from dataclasses import dataclass, field

import pytest
from lanes import advanced, answer, new_search, random_problem

from gpu_mokp import BackendError, generate, solve
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.pipeline import Job, Pipeline
from gpu_mokp._engine.searches.proof.passes import Passes

PATIENCE = 60  # seconds; only a fault takes so long


@dataclass
class Note(Job):
    """Waits for its event, and when it is committed adds itself to the list."""

    committed: list
    may_end: threading.Event = field(default_factory=threading.Event)
    has_run: threading.Event = field(default_factory=threading.Event)
    error: Exception | None = None

    def run(self, backend, should_stop):
        while not self.may_end.wait(0.001):
            if should_stop():
                return None
        self.has_run.set()
        if self.error:
            raise self.error
        return lambda: self.committed.append(id(self))

    def snapshot(self):
        return {}


def with_notes(count):
    pipeline, committed = Pipeline(open_backend("numpy")), []
    notes = [Note(committed) for _ in range(count)]
    for note in notes:
        pipeline.add(note)
    return pipeline, notes, committed


def test_a_later_job_runs_meanwhile_but_counts_in_its_turn():
    pipeline, (first, second), committed = with_notes(2)
    second.may_end.set()
    assert pipeline.commit_next(second.has_run.is_set) is None and not committed
    first.may_end.set()
    assert [pipeline.commit_next(lambda: False) for _ in range(2)] == [first, second]
    assert committed == [id(first), id(second)]


def test_a_failed_or_halted_job_stays_and_is_run_again():
    pipeline, (first, second), committed = with_notes(2)
    first.error = BackendError("lost")
    first.may_end.set()
    with pytest.raises(BackendError):
        pipeline.commit_next(lambda: False)
    pipeline.halt()
    assert not committed and not second.has_run.is_set()
    first.error = None
    second.may_end.set()
    while pipeline.jobs:
        pipeline.commit_next(lambda: False)
    assert committed == [id(first), id(second)]


class Erratic:
    """A backend that dawdles at random, and counts the epochs that it holds at once."""

    description = name = "erratic"

    def __init__(self, epochs_at_once, seed=0):
        self._cpu, self.epochs_at_once = open_backend("cpu", 2), epochs_at_once
        self.non_dominated, self._random = self._cpu.non_dominated, random.Random(seed)
        self._held, self.most_held = [], 0

    def run(self, epoch, should_stop):
        self._held.append(epoch)
        self.most_held = max(self.most_held, len(self._held))
        time.sleep(self._random.uniform(0, 0.01))
        outcome = self._cpu.run(epoch, should_stop)
        self._held.pop()
        return outcome


PROBLEMS = {
    "even": random_problem(1, 150),
    "uneven": generate(90, shape="heavy", seed=1)._problem.in_lowest_terms()[0],
    "three objectives": random_problem(1, 40, 3),
    "rules": generate(80, shape="requires", seed=1)._problem.in_lowest_terms()[0],
}
every_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


@every_problem
def test_the_order_in_which_epochs_end_changes_nothing(problem):
    one, several = Erratic(1), Erratic(3)
    searches = [advanced(new_search(problem, each, lanes=16), 1500) for each in (one, several)]
    assert answer(searches[0]) == answer(searches[1])
    assert (one.most_held, several.most_held > 1) == (1, True)


@every_problem
def test_a_snapshot_holds_the_jobs_under_way(problem):
    backend, kinds = open_backend("cpu", 2), set()
    search = new_search(problem, backend, lanes=16)
    while search.iterations < 1500:
        search.advance(1500, lambda: False)
        snapshot = search.snapshot()
        kinds |= {type(job).__name__ for job in search._pipeline.jobs}
        search.halt()
        search = new_search(problem, backend, lanes=16)
        search.restore(snapshot)
    whole = advanced(new_search(problem, backend, lanes=16), 1500)
    assert (answer(search), search.work) == (answer(whole), whole.work)
    by_name = {subsolver.name: subsolver for subsolver in search.subsolvers}
    for subsolver in whole.subsolvers:
        if isinstance(subsolver, Passes):
            assert by_name[subsolver.name].tally == subsolver.tally
    assert "EpochJob" in kinds
    if "guided" in by_name:
        assert "_Search" in kinds
        assert "_Pricing" in kinds or not by_name["guided"].pool.planner.dives


def test_no_thread_outlives_a_run():
    before = set(threading.enumerate())
    solve(generate(300, 3, seed=1), time_limit=0.2, backend="cpu")
    for thread in set(threading.enumerate()) - before:
        thread.join(PATIENCE)
        assert not thread.is_alive()
