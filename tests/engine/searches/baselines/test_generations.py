"""What both baselines promise as searches."""

from dataclasses import astuple
from itertools import count

import numpy as np
import pytest
from lanes import advanced, answer, new_search, random_problem, run
from truth import brute_force_front, non_dominated, share_found

import gpu_mokp
from gpu_mokp._model.problem import Problem

pytestmark = pytest.mark.parametrize("algorithm", ["spea", "mogls"])

AWKWARD = {
    "one objective": random_problem(1, 30, o=1, m=3),
    "five objectives": random_problem(2, 30, o=5, m=1),
    "negative profits": random_problem(3, 30, o=3, m=3, lowest_profit=-100),
    "zero weights": random_problem(4, 30, zero_weights=0.6),
    "no room": random_problem(5, 30, tightness=0, zero_weights=0.5),
    "room for all": random_problem(6, 30, tightness=1),
    "one item": random_problem(7, 1, tightness=1),
    "all zeros": Problem(np.zeros((2, 9), int), np.zeros((2, 9), int), np.zeros(2, int)),
    "huge numbers": Problem(*(x * 2**40 + 1 for x in astuple(random_problem(8, 30))[:3])),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("problem", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("population", [2, 15])
def test_front_is_feasible_true_and_non_dominated(algorithm, problem, population):
    points, records, evaluations = run(problem, None, 6, algorithm=algorithm, population=population)
    selections = np.unpackbits(np.array(records, np.uint8), axis=1, count=problem.n_items)
    assert (selections @ problem.weights.T <= problem.capacities).all()
    assert (selections @ problem.profits.T).tolist() == points
    assert sorted(points) == non_dominated(points).tolist()
    assert evaluations == 7 * population


@pytest.mark.parametrize("shape", [{}, {"o": 3, "m": 1, "lowest_profit": -30, "zero_weights": 0.2}])
def test_finds_most_of_a_small_exact_front(algorithm, shape):
    problem = random_problem(1, 16, **shape)
    options = {"iterations": 60} if algorithm == "spea" else {"iterations": 10}
    points, _, _ = run(problem, None, algorithm=algorithm, **options)
    exact = brute_force_front(problem.profits, problem.weights, problem.capacities)
    assert share_found(np.array(points), exact) > 0.5


def test_stops_and_restores_leave_no_trace(algorithm):
    problem, options = random_problem(1, 60, o=3), {"algorithm": algorithm, "population": 12}
    whole = advanced(new_search(problem, None, **options), 30)
    search, abandoned = new_search(problem, None, **options), 0
    for patience in count():
        before, polls = search.iterations, count()
        search.advance(30, lambda polls=polls, patience=patience: next(polls) >= patience % 90)
        abandoned += search.iterations == before
        snapshot = {key: np.array(rows) for key, rows in search.snapshot().items()}
        search = new_search(problem, None, **options)
        search.restore(snapshot)
        if search.iterations == 30:
            break
    assert abandoned > 3
    assert answer(search) == answer(whole)
    assert (
        search.snapshot()["member_records"].tolist() == whole.snapshot()["member_records"].tolist()
    )
    assert answer(whole) != run(problem, None, 30, seed=2, **options)


def test_a_large_generation_is_left_after_a_small_part_of_it(algorithm, monkeypatch):
    search = new_search(random_problem(1, 100_000), None, algorithm=algorithm, population=500)
    evaluated, made = search._evaluated, []
    monkeypatch.setattr(search, "_evaluated", lambda rows: made.extend(rows) or evaluated(rows))
    search.advance(1, lambda: bool(made))
    assert 0 < len(made) <= 10
    assert answer(search)[0] == [[0, 0]]


def test_resumes_from_a_checkpoint(algorithm, tmp_path):
    instance, options = gpu_mokp.generate(40), {"algorithm": algorithm, "population": 10, "seed": 3}
    gpu_mokp.solve(instance, iterations=2, checkpoint=tmp_path / "run.npz", **options)
    resumed = gpu_mokp.resume(tmp_path / "run.npz", iterations=6)
    whole = gpu_mokp.solve(instance, iterations=6, **options)
    assert resumed.selections.tolist() == whole.selections.tolist()
    assert resumed.evaluations == whole.evaluations
