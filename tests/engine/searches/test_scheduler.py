"""Subsolvers plug into the default search, share its work, and stop and resume anywhere."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from ruled_problems import ruled_problem
from structures import case, checked_points, new_search, only, structured_problem, turns

from gpu_mokp import Instance, generate, solve, verify
from gpu_mokp._engine.backends import libraries, open_backend
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.searches import default
from gpu_mokp._engine.searches.subsolver import Subsolver
from gpu_mokp._engine.searches.tree.lagrangian import LagrangianSearch
from gpu_mokp._engine.searches.tree.search import TreeProof
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.totals import totals


@dataclass
class Guess(Job):
    guesser: "Guesser"
    expected_work: int

    def run(self, backend, should_stop):
        return partial(self.guesser.take_in, self.expected_work)

    def snapshot(self):
        return {"work": np.array(self.expected_work)}


class Guesser(Subsolver):
    """A toy finder: it offers random selections, and counts all of its turn as work."""

    name = "guesser"

    @classmethod
    def suits(cls, context):
        return True

    def plan(self, turn):
        return [] if turn.under_way else [Guess(self, turn.budget)]

    def restored_job(self, snapshot):
        return Guess(self, int(snapshot["work"]))

    def take_in(self, work):
        guesses = np.random.default_rng(self.work).random((50, self.model.n_items)) < 0.3
        packed = np.packbits(guesses, axis=1)
        packed = packed[self.model.are_feasible(packed)]
        self.archive.add_selections(totals(self.model.profits, packed), packed)
        self.work, self.evaluations = self.work + work, self.evaluations + len(guesses)


@pytest.fixture(scope="module")
def backend():
    return open_backend("cpu", 2)


def test_a_toy_finder_joins_the_default_search(monkeypatch, tmp_path):
    instance, options = generate(60, seed=1), {"seed": 1, "lanes": 8}
    front = solve(instance, exact=True, **options).objectives.tolist()
    monkeypatch.setattr(default, "SUBSOLVERS", (Guesser,))
    guessed = solve(instance, iterations=2000, **options)
    verify(instance, guessed)
    assert guessed.evaluations and guessed.objectives.tolist() != front
    monkeypatch.undo()
    monkeypatch.setattr(default, "SUBSOLVERS", (Guesser, *default.SUBSOLVERS))
    assert solve(instance, exact=True, **options).objectives.tolist() == front


def test_one_that_finds_nothing_gets_little_work_and_holds_up_no_proof(backend, monkeypatch):
    problem = ruled_problem("groups", 100)
    only(monkeypatch, Guesser, TreeProof)
    search = new_search(problem, backend)
    list(turns(search))
    guesser, tree = search.subsolvers
    assert search.exact and 0 < guesser.work < tree.work / 3


def test_one_that_has_finished_no_longer_sets_the_pace(backend, monkeypatch):
    only(monkeypatch, LagrangianSearch, Guesser)
    search = new_search(ruled_problem("links", 100), backend)
    for _ in range(12):
        search.advance(10**15, lambda: False)
    search.halt()
    assert search._scheduler._accounts[search.subsolvers[1]].weight == 1


def test_the_default_search_gives_the_front_of_brute_force(backend):
    for problem, front in (case(seed) for seed in range(100, 160)):
        search = new_search(problem, backend)
        list(turns(search))
        assert search.exact and checked_points(problem, search) == front


def outcome(problem, search):
    points = checked_points(problem, search)
    return points, search.iterations, search.work, search.margins is None or search.margins.tolist()


@pytest.mark.parametrize(
    "problem",
    [
        structured_problem(1, n=90, o=2, n_rules=60),
        structured_problem(2, n=60, o=3, n_rules=20, m=0),
        ruled_problem("links", 2600),
    ],
    ids=["tree", "sums", "lagrangian"],
)
def test_a_snapshot_after_every_job_and_another_thread_count_change_nothing(backend, problem):
    straight, resumed, single = new_search(problem, backend), None, open_backend("cpu", 1)
    for _ in range(14):
        straight.advance(10**15, lambda: False)
        snapshot, resumed = resumed and resumed.snapshot(), new_search(problem, single)
        if snapshot:
            resumed.restore(snapshot)
        resumed.advance(10**15, lambda: False)
        resumed.halt()
    assert outcome(problem, resumed) == outcome(problem, straight)
    assert sum(each.work > 0 for each in straight.subsolvers) >= 3


def test_numpy_gives_the_same_with_many_rules(backend):
    problem = structured_problem(1, n=90, o=2, n_rules=60)
    searches = [new_search(problem, each) for each in (backend, open_backend("numpy"))]
    for search in searches:
        list(turns(search, 6))
    assert outcome(problem, searches[0]) == outcome(problem, searches[1])


def test_without_compiled_kernels_many_rules_still_give_a_front(monkeypatch, caplog):
    def missing():
        raise BackendError("its kernels were not built")

    monkeypatch.setattr(libraries, "load_libraries", missing)
    rules = [
        f"{k} excludes {k + step}" for k in range(1, 300) for step in (1, 3) if k + step <= 300
    ]
    instance = Instance(generate(300, seed=1).profits, rules=rules)
    result = solve(instance, iterations=1, lanes=2, backend="numpy", seed=1)
    verify(instance, result)
    assert result.objectives.min() > 0 and "the proof for many rules is left out" in caplog.text


def test_results_starts_and_the_summary_are_in_the_users_items(cli, tmp_path):
    table = tmp_path / "items.csv"
    table.write_text("name,value,cost\nA,5,4\nB,6,3\nC,2,2\nD,9,99\nE,4,4\nF,3,1\n")
    rules = ["include A", "B requires C", "C requires B", "count <= 9"]
    flags = ["--name", "name", "--maximize", "value", "--limit", "cost=10"]
    flags += [word for rule in rules for word in ("--rule", rule)]
    first = cli("solve", table, *flags, "--out", tmp_path / "best.json")
    assert "presolve     fixed 2 items, merged 1 linked item, removed 4 rows" in first.stdout
    again = cli("solve", table, *flags, "--start", tmp_path / "best.json", "--iterations", 0)
    assert "value = 16" in first.stdout and "value = 16" in again.stdout
