import numpy as np
import pytest
from lanes import random_problem, run
from truth import non_dominated

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends import NumpyBackend
from gpu_mokp._engine.searches.tabu.search import first_state, make_job
from gpu_mokp._engine.searches.tabu.twin import diversity
from gpu_mokp._engine.searches.tabu.twin.lanes import TabuLanes
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.choices import SCORE_NAMES
from gpu_mokp._model.problem import Problem

from .paper import sum_of_hamming_distances, visited_selections


def lanes_for(problem, **options):
    settings = make_settings(problem, {"seed": 1, "lanes": 2} | options)
    job = make_job(problem, settings)
    return job, first_state(problem, settings, job)


def steps(job, state, problem, count):
    """The lanes' state after each iteration."""
    nothing = Filter(np.empty((0, problem.n_objectives), np.int64))
    for iteration in range(count):
        TabuLanes(job, state).advance(iteration + 1, nothing, np.zeros(problem.n_objectives, int))
        yield state


@pytest.mark.parametrize("score", SCORE_NAMES)
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "ts"},
        {"algorithm": "ts", "tenure": 40, "redirect_every": 5},  # every move becomes tabu
        {"algorithm": "ts-rw", "aspiration": False},
        {"algorithm": "ts-hw", "window": 20, "tenure": 2, "diversity_threshold": 0.3},
    ],
    ids=["ts", "all tabu", "ts-rw", "ts-hw"],
)
def test_every_move_is_the_papers(options, score):
    problem = random_problem(1, 24, 3 if score == "weighted-ratio" else 2, lowest_profit=-10)
    job, lanes = lanes_for(problem, score=score, **options)
    moved = np.array([state.selected[:, :24].copy() for state in steps(job, lanes, problem, 150)])
    state = lanes
    paths = [
        visited_selections(problem, job, key, origin, 150)
        for key, origin in zip(state.keys, state.origins, strict=True)
    ]
    assert moved.swapaxes(0, 1).tolist() == paths
    if job.window:
        assert (np.abs(np.diff(moved.astype(int), axis=0)).sum(axis=2) > 1).sum() > 2  # restarts

    points = run(problem, NumpyBackend(), 150, lanes=2, score=score, **options)[0]
    seen = np.vstack([np.zeros((1, 24), int), *paths]) @ problem.profits.T
    assert sorted(points) == non_dominated(seen).tolist()


def test_aspiration_lets_a_tabu_move_through():
    problem = random_problem(1, 24)
    fronts = [
        run(problem, NumpyBackend(), 300, algorithm="ts", lanes=4, aspiration=aspiration)
        for aspiration in (True, False)
    ]
    assert fronts[0] != fronts[1]


@pytest.mark.parametrize("window", [2, 5, 17])
def test_incremental_diversity_is_the_pairwise_sum(window):
    problem = random_problem(window, 12)
    job, lanes = lanes_for(problem, algorithm="ts-hw", window=window, diversity_threshold=0)
    history = [[0] * 12] * window
    for state in steps(job, lanes, problem, 80):
        history.append(state.selected[0, :12].tolist())
        assert state.diversities[0, diversity.SUM] == sum_of_hamming_distances(history[-window:])


def test_gains_are_the_papers_profits_where_objectives_are_alike():
    problem = random_problem(0, 500)
    job, _ = lanes_for(problem, algorithm="ts")
    assert np.array_equal(job.gains, job.profits * job.profit_factors[0])


def test_ratio_gains_are_profits_over_shares_of_capacity():
    problem = Problem(
        np.array([[10, 10, 30]]), np.array([[1, 2, 1], [50, 0, 150]]), np.array([2, 100])
    )
    gains = lanes_for(problem, algorithm="ts", score="weighted-ratio")[0].gains[0, :3]
    assert gains / gains[0] == pytest.approx([1, 1, 1.5], rel=1e-4)


def test_ties_are_broken_evenly():
    problem = Problem(np.ones((2, 5), np.int64), np.ones((1, 5), np.int64), np.array([3]))
    job, lanes = lanes_for(problem, algorithm="ts", lanes=5000)
    counts = next(steps(job, lanes, problem, 1)).selected[:, :5].sum(axis=0)
    assert counts.tolist() == pytest.approx([1000] * 5, abs=100)
