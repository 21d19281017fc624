"""The searches that share the tree's layout, and prove nothing."""

import numpy as np
import pytest
from ruled_problems import all_rows, ruled_problem, sparse_rows
from scipy.optimize import linprog
from structures import case, checked_points, new_search, only, without_presolve

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.certificate.certify import hypervolume_share
from gpu_mokp._engine.searches.tree.lagrangian import LagrangianSearch
from gpu_mokp._engine.searches.tree.neighbourhoods import Neighbourhoods
from gpu_mokp._model.problem import Problem


@pytest.fixture(scope="module")
def backend():
    return open_backend("cpu", 1)


def after(search, jobs):
    for _ in range(jobs):
        search.advance(10**15, lambda: False)
    return search


@pytest.mark.parametrize("is_presolved", [False, True])
def test_lagrangian_bounds_hold_and_its_points_are_feasible(backend, monkeypatch, is_presolved):
    only(monkeypatch, LagrangianSearch)
    if not is_presolved:
        without_presolve(monkeypatch)
    n_served = 0
    for problem, front in (case(seed) for seed in range(60)):
        search = after(new_search(problem, backend), 1)
        n_served += bool(checked_points(problem, search))
        directions, heights = search.bounds()
        assert not front or (np.array(front) @ directions.T <= heights).all()
    assert n_served > 45


def test_on_deep_chains_with_a_budget_the_bound_is_the_lps(backend, monkeypatch):
    only(monkeypatch, LagrangianSearch)
    random, n = np.random.default_rng(0), 1500
    links = [({k: 1, max(k - random.integers(1, 9), 0): -1}, 0) for k in range(1, n)]
    profits, weights = random.integers(1, 1000, (2, 1, n))
    problem = Problem(profits, weights, weights.sum(axis=1) // 2, sparse_rows(links))
    search = after(new_search(problem, backend), 1)
    optimum = -linprog(-profits[0], *all_rows(problem), bounds=(0, 1)).fun
    (direction,), (height,) = search.bounds()
    assert optimum <= height / direction[0] <= 1.0001 * optimum
    assert checked_points(problem, search)[0][0] >= 0.98 * optimum


def test_the_prices_of_a_budget_and_of_its_floors_settle(backend, monkeypatch):
    only(monkeypatch, LagrangianSearch)
    problem = ruled_problem("least", 600)
    directions, heights = after(new_search(problem, backend), 6).bounds()
    optima = [
        -linprog(-1e6 * direction @ problem.profits, *all_rows(problem), bounds=(0, 1)).fun / 1e6
        for direction in directions[::4]
    ]
    assert 1 <= np.mean(heights[::4] / optima) < 1.04


@pytest.mark.parametrize(("kind", "share"), [("links", 0.99), ("groups", 0.99), ("least", 0.95)])
def test_lagrangian_points_come_near_their_bounds(backend, monkeypatch, kind, share):
    only(monkeypatch, LagrangianSearch)
    problem = ruled_problem(kind, 1000)
    search = after(new_search(problem, backend), 6)
    points = np.array(checked_points(problem, search))
    assert hypervolume_share(problem, search.bounds(), points) > share


def test_neighbourhoods_lead_from_one_selection_to_the_whole_front(backend, monkeypatch):
    from ruled_problems import feasible_selections

    only(monkeypatch, Neighbourhoods)
    for problem, front in (case(seed, o=2) for seed in range(12)):
        search = new_search(problem, backend)
        search.start_from(np.packbits(feasible_selections(problem)[:1], axis=1))
        for _ in range(12):
            if checked_points(problem, after(search, 1)) == front:
                break
        assert checked_points(problem, search) == front
