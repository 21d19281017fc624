"""Pareto sums give the true front, or give up."""

import numpy as np
import pytest
from proofs import programmed_front
from ruled_problems import sparse_rows
from structures import case, only, proved_points, with_fault, without_presolve
from truth import non_dominated

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.decomposition import pareto_sum, parts, search
from gpu_mokp._engine.searches.decomposition.pareto_sum import Groups, Sums
from gpu_mokp._engine.searches.decomposition.search import Decomposition
from gpu_mokp._engine.searches.tree.search import TreeProof
from gpu_mokp._model.problem import Problem


@pytest.fixture(scope="module")
def backend():
    return open_backend("cpu", 1)


def verdicts(backend, seeds):
    """Whether it is right, wherever it does not give up."""
    for problem, front in (case(seed) for seed in seeds):
        try:
            if (points := proved_points(problem, backend)) is not None:
                yield points == front
        except AssertionError:  # a selection that breaks a rule
            yield False


@pytest.mark.parametrize("is_presolved", [False, True])
@pytest.mark.parametrize("first_pairs", [1, 4096])
def test_the_front_is_that_of_brute_force(backend, monkeypatch, is_presolved, first_pairs):
    only(monkeypatch, Decomposition)
    monkeypatch.setattr(pareto_sum, "_FIRST_PAIRS", first_pairs)
    if not is_presolved:
        without_presolve(monkeypatch)
    right = list(verdicts(backend, range(50)))
    assert all(right) and len(right) > 30


FAULTS = [
    (pareto_sum, "levels.append(np.maximum(", "levels.append(np.minimum("),
    (pareto_sum, "sums[:, 1] -= some[2] * spread", "sums[:, 1] -= 0"),
    (pareto_sum, "(1 << level - 1) < ends", "(1 << level) < ends"),
    (parts, "self._floors[rest.rows] - rest.most", "self._floors[rest.rows] - rest.least"),
    (parts, "np.flatnonzero(is_open))", "np.arange(self._o))"),
    (parts, "loads + rest.most >= model", "loads >= model"),
    (search, "whole.sides.loads >= floors", "whole.sides.loads >= model.worst_point"),
]


@pytest.mark.parametrize(("module", "right", "wrong"), FAULTS, ids=lambda x: str(x)[:24])
def test_a_planted_fault_is_caught(backend, monkeypatch, module, right, wrong):
    monkeypatch.setattr(pareto_sum, "_FIRST_PAIRS", 1)
    faulty = with_fault(module, right, wrong)
    only(monkeypatch, getattr(faulty, "Decomposition", Decomposition))
    if module is pareto_sum:
        faulty._FIRST_PAIRS, faulty.TooLarge = 1, pareto_sum.TooLarge
        monkeypatch.setattr(parts, "pareto_sum", faulty.pareto_sum)
    if module is parts:
        monkeypatch.setattr(search, "Parts", faulty.Parts)
    assert not all(verdicts(backend, range(200)))


@pytest.mark.parametrize("o", [2, 3])
def test_a_large_sum_is_that_of_all_pairs(backend, monkeypatch, o):
    monkeypatch.setattr(pareto_sum, "_PAIRS_AT_ONCE", 2000)
    random, fronts = np.random.default_rng(o), []
    for size in (300, 170):
        points = random.random((size, o)) + 0.05
        points = non_dominated((points / np.linalg.norm(points, axis=1)[:, None] * 500).astype(int))
        fronts.append(points[Filter(points).order])
    a, b = (Groups(points, np.array([0, len(points)])) for points in fronts)
    one_pair, floors = Sums(*np.zeros((3, 1), int)), np.array([400] + [0] * (o - 1))
    steps = pareto_sum.pareto_sum(a, b, one_pair, floors, np.arange(o), backend, 10**6)
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    every = (a.points[:, None] + b.points).reshape(-1, o)
    found = a.points[end.value.value.firsts] + b.points[end.value.value.seconds]
    assert sorted(found.tolist()) == non_dominated(every[every[:, 0] >= 400]).tolist()


def test_a_cost_that_is_also_an_objective_only_cuts_the_front(backend, monkeypatch):
    value, cost = np.random.default_rng(0).integers(1, 20, (2, 24))
    problem = Problem(np.array([value, -3 * cost]), cost[None], np.array([60]))
    assert not search._without_floors(Model.of(problem))[0].n_rows
    only(monkeypatch, Decomposition)
    assert proved_points(problem, backend) == programmed_front(problem)


def test_a_tree_of_links_has_the_front_that_branching_gives(backend, monkeypatch):
    random, n = np.random.default_rng(0), 60
    links = [({k: 1, random.integers(k): -1}, 0) for k in range(1, n)]
    profits = random.integers(1, 50, (2, n)) * np.array([[1], [-1]])
    problem = Problem(profits, profits[:0], np.zeros(0, int), sparse_rows(links))
    only(monkeypatch, Decomposition)
    by_sums = proved_points(problem, backend)
    only(monkeypatch, TreeProof)
    assert by_sums == proved_points(problem, backend) and len(by_sums) > 100
