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


def test_roomy_selections_under_many_constraints_are_filled_to_the_brim():
    problem = random_problem(5, 900, 2, 40, tightness=0.1)
    selections = np.random.default_rng(5).random((150, 900)) < np.linspace(0, 0.06, 150)[:, None]
    packed, points = completion.complete(problem, np.packbits(selections, axis=1))
    filled = np.unpackbits(packed, axis=1, count=900).astype(bool)
    slacks = problem.capacities - filled @ problem.weights.T
    assert (filled >= selections).all() and (slacks >= 0).all()
    assert (points == filled @ problem.profits.T).all()
    assert not ((slacks[:, None] >= problem.weights.T).all(axis=2) & ~filled).any()
