import numpy as np
import pytest
from lanes import random_problem

from gpu_mokp._engine.searches.baselines.operators import crossed, draw_cuts, fill, repair


def fits(problem, selection):
    return (problem.weights @ selection <= problem.capacities).all()


@pytest.mark.parametrize("seed", range(12))
def test_repair_and_fill_match_one_item_at_a_time(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(seed, 40, m=1 + seed % 3, tightness=0.3, zero_weights=0.2)
    order, selections = random.permutation(40), random.random((8, 40)) < random.random((8, 1))
    expected = selections.copy()
    repair(problem, selections, order)
    for ours, plain in zip(selections, expected, strict=True):
        for item in order[::-1]:
            plain[item] &= fits(problem, plain)
        assert ours.tolist() == plain.tolist()

        fill(problem, ours, order[:30], lambda: None)
        for item in order[:30]:
            if not plain[item]:
                plain[item] = True
                plain[item] = fits(problem, plain)
        assert ours.tolist() == plain.tolist()


def test_crossover_takes_a_head_and_a_tail():
    cuts = draw_cuts(np.random.default_rng(0), 4, 50)
    children = crossed(np.ones((50, 4), bool), np.zeros((50, 4), bool), cuts)
    assert set(map(tuple, children.tolist())) == {(1, 0, 0, 0), (1, 1, 0, 0), (1, 1, 1, 0)}
