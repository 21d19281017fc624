import numpy as np
import pytest
from lanes import random_problem
from ruled_problems import are_feasible, awkward_problem, feasible_selections, ruled_problem

from gpu_mokp._engine.searches.guided import completion


def check(problem, before):
    """Returns how many items were added."""
    packed, points = completion.complete(problem, np.packbits(before, axis=1))
    after = np.unpackbits(packed, axis=1, count=problem.n_items)
    assert are_feasible(problem, after).all()
    assert np.array_equal(points, after @ problem.profits.T)
    is_helpful = (problem.profits >= 0).all(axis=0) & problem.profits.any(axis=0)
    assert ((after == before) | ((after > before) & is_helpful)).all()
    for item in np.flatnonzero(is_helpful):
        grown = after[after[:, item] == 0]
        grown[:, item] = 1
        assert not are_feasible(problem, grown).any()
    return int(after.sum()) - int(before.sum())


@pytest.mark.parametrize("cells", [50, 1 << 21])
def test_nothing_more_fits_and_every_row_holds(cells, monkeypatch):
    monkeypatch.setattr(completion, "_MOST_CELLS", cells)
    problems = map(awkward_problem, range(100))
    assert sum(check(problem, feasible_selections(problem)[:40]) for problem in problems) > 200


@pytest.mark.parametrize("problem", [random_problem(0, 300), ruled_problem("links", 300)])
def test_an_empty_selection_is_filled(problem):
    assert check(problem, np.zeros((2, 300), np.uint8)) > 100
