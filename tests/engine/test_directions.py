import numpy as np
import pytest
from scipy.spatial import KDTree

from gpu_mokp._engine.directions import even_directions, progressive_directions


@pytest.mark.parametrize("make", [even_directions, progressive_directions])
@pytest.mark.parametrize("o", [1, 2, 3, 7, 16])
@pytest.mark.parametrize("count", [1, 2, 17, 600])
def test_directions_are_on_the_simplex(make, o, count):
    directions = make(count, o)
    assert directions.shape == (count, o)
    assert directions.min() >= 0
    assert directions.sum(axis=1) == pytest.approx(1)
    if count > o:
        assert directions.max(axis=0).tolist() == [1] * o


@pytest.mark.parametrize("make", [even_directions, progressive_directions])
@pytest.mark.parametrize("o", [2, 3, 4])
@pytest.mark.parametrize("count", [64, 1024])
def test_they_leave_smaller_holes_than_random_ones(make, o, count):
    random = np.random.default_rng(0)
    probes = random.dirichlet(np.ones(o), 20_000)

    def largest_hole(directions):
        return KDTree(directions).query(probes)[0].max()

    by_chance = [largest_hole(random.dirichlet(np.ones(o), count)) for _ in range(5)]
    assert largest_hole(make(count, o)) < np.median(by_chance)
