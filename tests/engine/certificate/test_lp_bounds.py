import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from ruled_problems import (
    all_rows,
    awkward_problem,
    default_search,
    exactly,
    feasible_selections,
    ruled_problem,
    sparse_rows,
)
from scipy.optimize import LinearConstraint, linprog, milp

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.certificate.lp_bounds import find_bounds
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve import presolve
from gpu_mokp._model.problem import Problem

every_kind = pytest.mark.parametrize("kind", ["links", "groups", "count", "least"])


@pytest.fixture(scope="module")
def cpu():
    with closing(open_backend("cpu", 1)) as backend:
        yield backend


def is_refuted(problem, backend, iterations=20_000):
    search = default_search(problem, backend)
    while search.iterations < iterations and search.archive.is_empty and not search.exact:
        search.advance(iterations, lambda: False)
    search.halt()
    return search.exact and search.archive.is_empty


def test_bounds_and_refutations_agree_with_brute_force(cpu):
    counts = {"refuted": 0, "feasible": 0}
    for seed in range(200):
        problem = awkward_problem(seed)
        selections = feasible_selections(problem)
        assert is_refuted(problem, cpu) == (not len(selections))
        counts["feasible" if len(selections) else "refuted"] += 1
        if len(selections):
            directions, heights = find_bounds(problem, lambda s=seed: s % 4 > 0)
            assert (selections @ problem.profits.T @ directions.T <= heights).all()
    assert min(counts.values()) > 10


@pytest.mark.parametrize("n", [20, 2000])
def test_a_budget_one_short_of_the_cheapest_choices_is_refuted(cpu, n):
    problem = ruled_problem("groups", n)
    least = problem.weights.reshape(-1, 5).min(axis=1).sum()
    assert not is_refuted(replace(problem, capacities=np.array([least])), cpu)
    assert is_refuted(replace(problem, capacities=np.array([least - 1])), cpu)


def test_a_long_chain_of_links_is_followed_to_its_end():
    n = 1500
    chain = [({k: 1, k + 1: -1}, 0) for k in range(n - 1)] + exactly([0], 1)
    ones = np.ones((1, n), np.int64)
    for capacity in (n, n - 1):
        model = Model.of(Problem(ones, ones, np.array([capacity]), sparse_rows(chain)))
        assert presolve(model).is_infeasible == (capacity < n)


def whole_optimum(problem, direction):
    rows, capacities = all_rows(problem)
    values = direction @ problem.profits
    best = milp(
        -values / values.max(),
        constraints=LinearConstraint(rows, ub=capacities),
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return direction @ (problem.profits @ best.x.round())


@every_kind
@pytest.mark.parametrize("n", [30, 200])  # by dives where the rules are few, and by the tree
def test_a_bound_lies_between_the_optimum_and_the_lps(kind, n):
    problem = ruled_problem(kind, n, o=1)
    directions, heights = find_bounds(problem, lambda: False)
    for direction, height in zip(directions, heights, strict=True):
        relaxed = -linprog(-direction @ problem.profits, *all_rows(problem), bounds=(0, 1)).fun
        assert whole_optimum(problem, direction) <= height <= relaxed * (1 + 1e-6)
    assert len(heights) == 1


@every_kind
def test_no_bound_on_two_objectives_is_under_the_optimum(kind):
    problem = ruled_problem(kind, 60)
    directions, heights = find_bounds(problem, lambda: False)
    assert len(heights) > 2
    for k in np.linspace(0, len(heights) - 1, 4).astype(int):
        assert whole_optimum(problem, directions[k]) <= heights[k]


def test_a_callers_own_highs_is_left_alone():
    """Its pool of threads belongs to the whole process, so the bounds must not even load it."""
    script = f"""
import sys
sys.path[:] = {sys.path!r}
from ruled_problems import ruled_problem
from gpu_mokp._engine.certificate.lp_bounds import find_bounds

problem = ruled_problem("groups", 200, o=1)
(direction,), (height,) = find_bounds(problem, lambda: False)
assert height < 0.5 * direction @ problem.profits.sum(axis=1)
assert not [name for name in sys.modules if "highs" in name]
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
