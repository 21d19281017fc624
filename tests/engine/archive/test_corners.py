from itertools import product

import numpy as np
import pytest
from truth import non_dominated

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.archive.corners import (
    TooManyCorners,
    all_corners,
    neighbourly_order,
    raise_corners,
)


def corners_by_trying_every_point(front, side):
    grid = np.array(list(product(range(-1, side + 1), repeat=front.shape[1])))
    uncovered = grid[~(front[:, None] >= grid).all(axis=2).any(axis=0)]
    return (-non_dominated(-uncovered))[::-1].tolist()


@pytest.mark.parametrize(("o", "side"), [(1, 50), (2, 30), (3, 12), (4, 6), (5, 4)])
def test_corners_follow_a_growing_front(o, side):
    random, bottom = np.random.default_rng(o), np.full(o, -1)
    points = random.integers(0, side, (400, o))
    points = points[points.sum(axis=1) <= o * side // 2]
    corners = bottom[None]
    for count in (1, 3, 20, 21, len(points)):
        front = non_dominated(points[:count])
        raised, parents = raise_corners(corners, Filter(front), bottom, 10**6)
        assert sorted(raised.tolist()) == corners_by_trying_every_point(front, side)
        assert (raised >= corners[parents]).all() and (np.diff(parents) >= 0).all()
        swept = all_corners(front, bottom, 10**6)
        assert not Filter(front).covers(swept).any()
        assert (-non_dominated(-swept))[::-1].tolist() == sorted(raised.tolist())
        corners = raised[neighbourly_order(raised, np.ones(o), 4)]


def test_too_many_corners_are_refused():
    front = non_dominated(np.random.default_rng(0).integers(0, 99, (300, 5)))
    with pytest.raises(TooManyCorners):
        raise_corners(np.zeros((1, 5), np.int64), Filter(front), np.zeros(5, np.int64), 50)
