"""The default search on signed rows, sparse rules and uneven items."""

from contextlib import closing

import numpy as np
import pytest
from lanes import advanced, answer, random_problem
from ruled_problems import (
    are_feasible,
    awkward_problem,
    default_search,
    feasible_selections,
    guided,
    ruled_problem,
)
from scipy.optimize import LinearConstraint, milp
from truth import non_dominated

from gpu_mokp import generate
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.certificate.certify import hypervolume_share
from gpu_mokp._engine.searches.guided import pricing


@pytest.fixture(scope="module")
def cpu():
    with closing(open_backend("cpu")) as backend:
        yield backend


def checked_points(problem, search):
    front = search.front()
    front.merge()
    selections = np.unpackbits(search.selections(front.records), axis=1, count=problem.n_items)
    assert are_feasible(problem, selections).all()
    assert np.array_equal(selections @ problem.profits.T, front.points)
    return front.points


def test_small_problems_agree_with_brute_force(cpu):
    n_exact = n_infeasible = 0
    for seed in range(150):
        problem, _ = awkward_problem(seed).in_lowest_terms()
        search = advanced(default_search(problem, cpu), 2000)
        points, possible = checked_points(problem, search), feasible_selections(problem)
        possible = possible @ problem.profits.T
        directions, heights = search.bounds()
        if search.exact and search.archive.is_empty:
            n_infeasible += 1
            assert not len(possible)
        elif search.exact:
            n_exact += 1
            assert sorted(points.tolist()) == non_dominated(possible).tolist()
        if len(possible):
            assert len(points)
            assert (non_dominated(possible) @ directions.T <= heights).all()
    assert n_exact > 60
    assert n_infeasible > 10


@pytest.mark.parametrize("seed", range(10))
def test_backends_and_resumed_runs_agree(cpu, seed):
    problem, _ = awkward_problem(seed, 70).in_lowest_terms()
    straight = advanced(default_search(problem, cpu), 100)
    checked_points(problem, straight)
    first, second = default_search(problem, cpu), default_search(problem, open_backend("numpy"))
    first.front()
    second.restore(advanced(first, 32).snapshot())
    assert answer(advanced(second, 100)) == answer(straight)


@pytest.mark.parametrize("kind", ["links", "groups", "count", "least"])
def test_many_rules_give_a_front_near_its_bounds(cpu, kind):
    problem = ruled_problem(kind, 600)
    search = advanced(default_search(problem, cpu, lanes=32), 16_000)
    assert hypervolume_share(problem, search.bounds(), checked_points(problem, search)) > 0.98


@pytest.mark.parametrize("kind", ["links", "groups", "least"])
def test_a_search_that_never_advanced_has_a_spread_front(cpu, kind):
    problem = ruled_problem(kind, 600)
    assert len(checked_points(problem, default_search(problem, cpu, lanes=16))) >= 3


@pytest.mark.parametrize(
    "problem",
    [
        random_problem(1, 30_000, 2, 3),
        ruled_problem("links", 600),
        random_problem(1, 5, tightness=0),
    ],
    ids=["plain", "links", "nothing fits"],
)
def test_a_stop_during_a_slow_first_lp_leaves_a_greedy_front(cpu, problem, monkeypatch):
    monkeypatch.setattr(pricing, "_QUICK_CELLS", 0)
    search = default_search(problem, cpu)
    search.advance(100, lambda: True)
    points = checked_points(problem, search)
    assert (points @ search.bounds().directions.T <= search.bounds().heights).all()
    if problem.n_items > 5:
        assert len(points) >= 3
        assert (points.max(axis=0) > 0.4 * problem.profits.sum(axis=1)).all()


@pytest.mark.parametrize("seed", range(3))
def test_items_of_very_uneven_sizes_come_near_the_optimum(cpu, seed):
    problem, _ = generate(120, 1, 3, shape="plan", seed=seed)._problem.in_lowest_terms()
    rows = LinearConstraint(problem.weights, ub=problem.capacities)
    best = -milp(-problem.profits[0], constraints=rows, integrality=1, bounds=(0, 1)).fun
    search = advanced(guided(problem, cpu, lanes=32), 300)
    assert checked_points(problem, search).max() >= 0.999 * best
