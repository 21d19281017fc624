import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from ruled_problems import (
    all_rows,
    awkward_problem,
    exactly,
    feasible_selections,
    ruled_problem,
    sparse_rows,
)
from scipy.optimize import linprog

from gpu_mokp._engine.bounds import highs
from gpu_mokp._engine.bounds.heights import find_bounds
from gpu_mokp._engine.bounds.propagation import Propagation
from gpu_mokp._engine.bounds.refutation import refuted
from gpu_mokp._model.problem import Problem


def test_bounds_and_refutations_agree_with_brute_force():
    counts = {"refuted": 0, "feasible": 0}
    for seed in range(200):
        problem = awkward_problem(seed)
        selections = feasible_selections(problem)
        if refuted(problem):
            counts["refuted"] += 1
            assert not len(selections)
        elif len(selections):
            counts["feasible"] += 1
            settled = Propagation(problem)
            assert (selections[:, ~settled.free] == settled.included[~settled.free]).all()
            directions, heights = find_bounds(problem, lambda s=seed: s % 4 > 0)
            assert (selections @ problem.profits.T @ directions.T <= heights).all()
    assert min(counts.values()) > 10


@pytest.mark.parametrize("n", [20, 2000])
def test_the_lp_refutes_what_propagation_cannot(n):
    problem = ruled_problem("groups", n)
    least = problem.weights.reshape(-1, 5).min(axis=1).sum()
    assert not refuted(replace(problem, capacities=np.array([least])))
    short = replace(problem, capacities=np.array([least - 1]))
    assert not Propagation(short).contradicted
    assert refuted(short)


def test_a_long_chain_of_links_is_followed_to_its_end():
    n = 1500
    chain = [({k: 1, k + 1: -1}, 0) for k in range(n - 1)] + exactly([0], 1)
    ones = np.ones((1, n), np.int64)
    assert not refuted(Problem(ones, ones, np.array([n]), sparse_rows(chain)))
    assert Propagation(Problem(ones, ones, np.array([n - 1]), sparse_rows(chain))).contradicted


@pytest.mark.parametrize("kind", ["links", "groups", "least"])
@pytest.mark.parametrize(("affordable", "tolerance"), [(10**9, 1e-6), (0, 0.005)])
def test_bounds_price_the_rules(kind, affordable, tolerance, monkeypatch):
    monkeypatch.setattr(highs, "_AFFORDABLE", affordable)
    problem = ruled_problem(kind, 400, o=1)
    (direction,), (height,) = find_bounds(problem, lambda: False)
    optimum = -linprog(-direction @ problem.profits, *all_rows(problem), bounds=(0, 1)).fun
    assert 0.99 * optimum <= height <= optimum * (1 + tolerance)


@pytest.mark.parametrize("order", ["ours(); theirs()", "theirs(); ours()"])
def test_the_callers_own_highs_keeps_its_threads(order):
    script = f"""
import sys
sys.path[:] = {sys.path!r}
import highspy
from ruled_problems import ruled_problem
from gpu_mokp._engine.bounds.heights import find_bounds

def ours():
    problem = ruled_problem("groups", 200, o=1)
    (direction,), (height,) = find_bounds(problem, lambda: False)
    assert height < 0.5 * direction @ problem.profits.sum(axis=1)

def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("threads", 4)
    highs.maximize(highs.addVariable(ub=1))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

{order}
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
