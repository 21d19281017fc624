from functools import partial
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
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.covering import covers_on
from gpu_mokp._engine.backends.raising import children_on


def corners_by_trying_every_point(front, side):
    grid = np.array(list(product(range(-1, side + 1), repeat=front.shape[1])))
    uncovered = grid[~(front[:, None] >= grid).all(axis=2).any(axis=0)]
    return (-non_dominated(-uncovered))[::-1].tolist()


def ways_on(name):
    backend = open_backend(name)
    return partial(covers_on, backend, lambda: False), partial(children_on, backend, lambda: False)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize(("o", "side"), [(1, 50), (2, 30), (3, 12), (4, 6), (5, 4)])
def test_corners_follow_a_growing_front(o, side, backend):
    random, bottom = np.random.default_rng(o), np.full(o, -1)
    points = random.integers(0, side, (400, o))
    points = points[points.sum(axis=1) <= o * side // 2]
    corners, front = bottom[None], points[:0]
    for count in (1, 3, 20, 21, len(points)):
        old, front = Filter(front), non_dominated(points[:count])
        raised, parents = raise_corners(
            corners, old, Filter(front), bottom, 10**6, *ways_on(backend)
        )
        assert sorted(raised.tolist()) == corners_by_trying_every_point(front, side)
        assert (raised >= corners[parents]).all() and (np.diff(parents) >= 0).all()
        swept = all_corners(front, bottom, 10**6)
        assert not Filter(front).covers(swept).any()
        assert (-non_dominated(-swept))[::-1].tolist() == sorted(raised.tolist())
        corners = raised[neighbourly_order(raised, np.ones(o), 4)]


def from_nothing(front, most, backend):
    bottom = np.zeros(front.shape[1], np.int64)
    return raise_corners(
        bottom[None], Filter(front[:0]), Filter(front), bottom, most, *ways_on(backend)
    )


@pytest.mark.parametrize(("o", "side"), [(3, 1000), (4, 9), (6, 99), (8, 3)])
def test_the_kernel_gives_its_twins_corners_in_their_order(o, side):
    front = non_dominated(np.random.default_rng(o).integers(0, side, (150, o)))
    compiled, twin = (from_nothing(front, 10**6, name)[0] for name in ("cpu", "numpy"))
    assert len(compiled) > len(front) and np.array_equal(compiled, twin)


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_too_many_corners_are_refused(backend):
    front = non_dominated(np.random.default_rng(0).integers(0, 99, (300, 5)))
    with pytest.raises(TooManyCorners):
        from_nothing(front, 50, backend)
