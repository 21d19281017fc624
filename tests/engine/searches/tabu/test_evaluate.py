import numpy as np
import pytest

from gpu_mokp import BackendError, InputError, Instance, evaluate_flips, generate
from gpu_mokp._engine.searches.tabu import evaluate


@pytest.fixture(params=["cpu", "numpy"])
def each_backend(request, monkeypatch):
    def not_built(threads):
        raise BackendError("not built")

    if request.param == "numpy":
        monkeypatch.setattr(evaluate, "CpuDevice", not_built)


@pytest.mark.parametrize("score", ["tchebycheff", "tchebycheff-ratio", "weighted-ratio"])
@pytest.mark.parametrize("n", [1, 33])
def test_scores_and_feasibility_are_the_definitions(each_backend, score, n):
    random = np.random.default_rng(n)
    profits, weights = random.integers(-500, 500, (3, n)) / 100, random.integers(1, 50, (2, n))
    capacities = weights.sum(axis=1) // 2 + 1
    instance = Instance(profits, weights, capacities, minimize=[False, True, False])
    selections = (random.random((n, 6)) < 0.5).T  # not contiguous; some are overfull
    directions = random.dirichlet(np.ones(3), 6)
    scores, feasible = evaluate_flips(instance, selections, directions, score=score)
    for lane, item in np.ndindex(6, n):
        x = selections[lane].astype(int)
        neighbour = x ^ (np.arange(n) == item)
        terms = directions[lane] * (profits @ neighbour - profits @ x) * [1, -1, 1]
        wanted = terms.sum() if score == "weighted-ratio" else terms.min()
        if score != "tchebycheff":
            wanted /= (weights[:, item] / np.minimum(capacities, weights.sum(axis=1))).sum()
        assert scores[lane, item] == pytest.approx(wanted)
        assert feasible[lane, item] == (weights @ neighbour <= capacities).all()


def test_one_direction_serves_all_lanes_and_no_lanes_is_no_error(each_backend):
    instance = generate(5)
    scores, feasible = evaluate_flips(instance, np.zeros((2, 5)), [1, 1])
    assert scores.tolist() == [instance.profits.min(axis=0).tolist()] * 2
    assert feasible.dtype == bool
    assert evaluate_flips(instance, np.zeros((0, 5)), [1, 1])[0].shape == (0, 5)


@pytest.mark.parametrize(
    ("selections", "directions", "cause"),
    [
        ([0, 1, 0], [1, 1], "selections must have the shape"),
        ([[0, 2, 0]], [1, 1], "only 0 and 1"),
        ([[0, 1, 0]], [1, 1, 1], "directions must have the shape"),
        ([[0, 1, 0]], [1, np.nan], "finite"),
        ([[0, 1, 0]], "up", "arrays of numbers"),
    ],
)
def test_bad_input(selections, directions, cause):
    with pytest.raises(InputError, match=cause):
        evaluate_flips(generate(3), selections, directions)
