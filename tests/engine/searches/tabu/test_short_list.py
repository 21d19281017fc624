"""A CPU scans short lists in a way of its own, which must lead every lane along the twin's path."""

from contextlib import closing

import numpy as np
import pytest
from lanes import new_search, random_problem, widened

from gpu_mokp._engine.backends import NumpyBackend, cpu
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._model.problem import Problem

RESTARTING = {"algorithm": "ts-hw", "window": 10, "diversity_threshold": 0.3}


def final_state(problem, backend, iterations, options):
    with closing(backend):
        search = new_search(problem, backend, **{"algorithm": "ts", "lanes": 4} | options)
        search._stride = iterations  # long launches, since each one fills the ring anew
        while search.iterations < iterations:
            search.advance(iterations, lambda: False)
        return {name: rows.tolist() for name, rows in search.snapshot().items()}


def assert_follows_the_twin(problem, iterations, **options):
    for version in (problem, widened(problem)):
        expected = final_state(version, NumpyBackend(), iterations, options)
        for instruction_set in cpu.load_libraries():
            backend = CompiledBackend(cpu.CpuDevice(1, instruction_set))
            assert final_state(version, backend, iterations, options) == expected


@pytest.mark.parametrize("tenure", [0, 1, 16, 63, 64])
def test_tenures_up_to_the_size_of_the_ring_and_beyond(tenure):
    assert_follows_the_twin(random_problem(tenure, 60, lowest_profit=-10), 300, tenure=tenure)


@pytest.mark.parametrize("long_tenure", [0, 3, 6, 25, 1000])
def test_expiries_that_share_a_place_in_the_ring_or_lie_beyond_it(long_tenure):
    problem = random_problem(5, 70, tightness=0.15)
    assert_follows_the_twin(problem, 400, tenure=5, long_tenure=long_tenure, **RESTARTING)


@pytest.mark.parametrize("n", [1920, 1921])
def test_the_longest_short_list_and_the_next(n):
    assert_follows_the_twin(random_problem(n, n, tightness=0.03), 200, algorithm="ts-rw")


@pytest.mark.parametrize("score", ["tchebycheff", "weighted-ratio"])
def test_the_largest_weights_of_either_sign_leave_scores_alone(score):
    profits = np.random.default_rng(0).integers(90, 100, (2, 70))
    weights = np.ones((1, 70), np.int64)
    weights[0, 3] = (2**29 - 70) * (-1 if score == "tchebycheff" else 1)
    for capacity in (0, 30, 2**29 - 1):
        problem = Problem(profits, weights, np.array([capacity]))
        assert problem.dtype == np.int32
        assert_follows_the_twin(problem, 120, score=score)
