"""The kernels give exactly NumPy's points, selections and evaluations."""

import numpy as np
import pytest
from lanes import random_problem, run
from truth import brute_force_front

from gpu_mokp._engine.backends import NumpyBackend
from gpu_mokp._engine.backends.output import FoundOutput
from gpu_mokp._engine.searches.guided import effort
from gpu_mokp._engine.searches.tabu import epoch as tabu_epoch
from gpu_mokp._model.choices import SCORE_NAMES
from gpu_mokp._model.problem import Problem

from .parity import ALGORITHMS, assert_matches_numpy, backend_on, both_widths

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


@both_widths
@pytest.mark.parametrize("score", SCORE_NAMES)
@pytest.mark.parametrize("algorithm", ["ts", "ts-rw", "ts-hw"])
def test_tabu_searches(driver, algorithm, score, width):
    problem = width(random_problem(1, 70))
    assert_matches_numpy(driver, problem, 250, algorithm=algorithm, score=score, lanes=3)


@both_widths
@pytest.mark.parametrize(("o", "m"), [(2, 2), (3, 4)])
def test_guided_search(driver, o, m, width):
    assert_matches_numpy(
        driver, width(random_problem(2, 300, o, m)), 500, algorithm="guided", lanes=3
    )


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "ts", "tenure": 1000},  # soon every move is tabu
        {"algorithm": "ts", "tenure": 0, "aspiration": False, "redirect_every": 7},
        {"algorithm": "ts-rw", "walk_probability": 1.0},
        {"algorithm": "ts-hw", "window": 2, "diversity_threshold": 1.0},  # restarts all the time
    ],
    ids=lambda options: "-".join(options),
)
def test_extreme_parameters(driver, options):
    assert_matches_numpy(driver, random_problem(3, 40), 150, lanes=2, **options)


@both_widths
@every_algorithm
@pytest.mark.parametrize(
    ("n", "o", "m"), [(1, 2, 1), (31, 1, 3), (33, 5, 1), (65, 4, 7), (1025, 3, 2), (20, 2, 35)]
)
def test_odd_shapes(driver, algorithm, n, o, m, width):
    problem = random_problem(n, n, o, m, lowest_profit=-20, zero_weights=0.1)
    # The tabu searches start empty, and meet the constraints only once half the items are in.
    iterations = 70 if algorithm == "guided" else 70 + n // 2
    assert_matches_numpy(driver, width(problem), iterations, algorithm=algorithm, lanes=2)


@every_algorithm
@pytest.mark.parametrize("tightness", [0, 1], ids=["nothing fits", "everything fits"])
def test_extreme_capacities(driver, algorithm, tightness):
    problem = random_problem(4, 33, tightness=tightness)
    assert_matches_numpy(driver, problem, 80, algorithm=algorithm, lanes=2)


@every_algorithm
def test_numbers_beyond_32_bits(driver, algorithm):
    random = np.random.default_rng(5)
    profits, weights = random.integers(1, 2**46, (2, 2, 50))
    problem = Problem(profits, weights, weights.sum(axis=1) // 2)
    assert_matches_numpy(driver, problem, 120, algorithm=algorithm, lanes=2)


def test_guided_search_finds_the_brute_force_front(driver):
    problem = random_problem(6, 14, 3, 2)
    points, _, _ = run(problem, backend_on(driver), 400, algorithm="guided", lanes=4)
    front = brute_force_front(problem.profits, problem.weights, problem.capacities)
    assert sorted(points) == front.tolist()


def test_tabu_lanes_pause_when_their_slots_are_full(driver, monkeypatch):
    monkeypatch.setattr(tabu_epoch, "OUTPUT_BYTES", 0)
    paused, collect = [], FoundOutput.found

    def watched(output):
        found = collect(output)
        paused.append(np.bincount(found.lanes, minlength=1).max() + 2 > output.arguments["slots"])
        return found

    monkeypatch.setattr(FoundOutput, "found", watched)
    assert_matches_numpy(driver, random_problem(7, 60, 4), 200, algorithm="ts-rw", lanes=3)
    assert sum(paused) > 5


def test_guided_lanes_drop_the_round_that_overflows_their_slots(driver, monkeypatch):
    """Which threads get the last slots depends on their order, and the answer must not."""
    problem, options = random_problem(8, 120, 4, 2), {"algorithm": "guided", "lanes": 3}
    roomy = run(problem, NumpyBackend(), 200, **options)
    monkeypatch.setattr(effort, "FEWEST_SLOTS", 128)
    monkeypatch.setattr(effort, "MOST_SLOTS", 128)
    assert run(problem, NumpyBackend(), 200, **options) != roomy
    assert_matches_numpy(driver, problem, 200, **options)


@pytest.mark.parametrize("scale", [1, 2**40])
def test_the_sieve(driver, scale, monkeypatch):
    points = np.random.default_rng(9).integers(-9, 9, (4100, 5)) * scale
    expected = NumpyBackend().non_dominated(points)
    monkeypatch.delattr("gpu_mokp._engine.backends.sieve.non_dominated")
    assert np.array_equal(backend_on(driver).non_dominated(points), expected)
