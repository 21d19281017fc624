import numpy as np
import pytest
from scipy.optimize import linprog

from gpu_mokp._engine.bounds.prices import PriceFinder, smallest
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._model.problem import Problem


def family(kind, n, m):
    random = np.random.default_rng(n)
    weights = random.integers(1, 100, (m, n))
    profits = {
        "random": random.integers(-20, 100, (2, n)),
        "follows weight": weights[[0, -1]],
        "heavy tails": random.lognormal(6, 2, (2, n)).astype(np.int64),
        "periodic": np.tile(random.integers(1, 100, (2, 8)), n // 8),
    }[kind]
    return Problem(profits, weights, weights.sum(axis=1) // 3)


KINDS = ["random", "follows weight", "heavy tails", "periodic"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(40, 1), (4000, 3)])
def test_the_bound_is_the_whole_lps_optimum(kind, n, m):
    problem = family(kind, n, m)
    relaxation, known = Relaxation(problem), (np.empty((0, 2)), np.empty((0, m)))
    for direction in np.array([[0.5, 0.5], [1, 0], [0.45, 0.55]]):
        solution, bound = relaxation.solve(direction, *known)
        known = direction[None], solution.prices[None]
        values = direction / relaxation.profit_scales @ problem.profits
        optimum = -linprog(-values, problem.weights, problem.capacities, bounds=(0, 1)).fun
        assert bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_highs_sees_a_small_part_of_a_large_instance(kind, monkeypatch):
    sizes, run = [], PriceFinder._run
    monkeypatch.setattr(
        PriceFinder, "_run", lambda *given: sizes.append(len(given[1])) or run(*given)
    )
    relaxation = Relaxation(family(kind, 100_000, 2))
    relaxation.solve(np.array([1.0, 0]), np.array([[0, 1.0]]), np.array([[0.1, 2.0]]))
    assert max(sizes) < 20_000


def test_smallest_spreads_its_choice_over_ties():
    keys = np.array([5, 1, 1, 1, 1, 1, 1, 0, 9.0])
    assert smallest(keys, 4).tolist() == [2, 4, 6, 7]
