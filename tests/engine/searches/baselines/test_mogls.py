import moocore
import numpy as np
import pytest
from lanes import advanced, new_search, random_problem, run

import gpu_mokp
from gpu_mokp._engine.searches.baselines import mogls
from gpu_mokp._model.problem import Problem


@pytest.mark.parametrize("size", [1, 19, 20, 300])
def test_elite_is_the_best_and_the_earliest(size):
    values = np.random.default_rng(size).integers(0, 30, size).astype(float)
    expected = sorted(range(size), key=lambda row: -values[row])[:20]
    assert mogls.best_rows(values, 20).tolist() == expected


def test_current_set_is_a_bounded_queue_of_distinct_selections(monkeypatch):
    monkeypatch.setattr(mogls, "ELITE", 4)
    search = new_search(random_problem(0, 200, o=3), None, algorithm="mogls", population=10)
    first = advanced(search, 1).snapshot()["member_records"].tolist()
    last = advanced(search, 30).snapshot()["member_records"].tolist()
    assert len(first) < len(last) == len(set(map(tuple, last))) == 40
    assert first[0] not in last


def test_never_fills_with_an_item_that_only_loses():
    problem = Problem(np.array([[5, -1, 4], [4, -2, 5]]), np.array([[1, 0, 1]]), np.array([9]))
    assert run(problem, None, 2, algorithm="mogls", population=5)[0] == [[9, 9]]


def test_comes_within_half_a_percent_of_table_6(data):
    instance = gpu_mokp.read(data / "zt" / "knapsack.250.2")
    result = gpu_mokp.solve(instance, algorithm="mogls", iterations=50, population=150, seed=1)
    volume = moocore.hypervolume(result.objectives, ref=0, maximise=True)
    assert volume == pytest.approx(9.86e7, rel=0.005)
