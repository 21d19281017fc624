from itertools import product
from math import ceil, comb

import numpy as np
import pytest
from truth import non_dominated

from gpu_mokp._analysis.study.measures import Record, Sample, attainment_surfaces, rank_tests


def sample(volumes):
    blank = Record(*[None] * len(Record._fields))
    return Sample(None, tuple(blank._replace(hypervolume=v) for v in volumes), ())


def test_rank_tests_are_exact_and_corrected_by_holm():
    low, high, mixed = [1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [0.5, 1.5, 2.5, 3.5, 6.5]
    tests = rank_tests([sample(low), sample(high), sample(mixed)])
    apart = 2 / comb(10, 5)  # two of all the ways to share out the ranks are as extreme
    assert [test.a_wins for test in tests] == [0, 14 / 25, 24 / 25]
    assert [tests[0].p, tests[2].p] == pytest.approx([apart, 2 * apart])
    assert [test.p_holm for test in tests] == pytest.approx([3 * apart, tests[1].p, 4 * apart])


@pytest.mark.filterwarnings("error")
def test_equal_samples_do_not_differ():
    (test,) = rank_tests([sample([3, 3]), sample([3, 3])])
    assert (test.a_wins, test.p, test.p_holm) == (0.5, 1, 1)


@pytest.mark.parametrize("runs", [1, 2, 5, 10])
def test_attainment_surfaces_match_counting(runs):
    random = np.random.default_rng(runs)
    fronts = [non_dominated(random.integers(-5, 15, (8, 2))) for _ in range(runs)]
    grid = np.array(list(product(range(-5, 15), repeat=2)))
    reached = np.array([sum((f >= point).all(axis=1).any() for f in fronts) for point in grid])
    surfaces = attainment_surfaces(Sample(None, (), tuple(fronts)))
    for name, needed in {"best": 1, "median": ceil(runs / 2), "worst": runs}.items():
        assert surfaces[name].tolist() == non_dominated(grid[reached >= needed]).tolist()
