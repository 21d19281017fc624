import numpy as np
import pytest
from truth import non_dominated

from gpu_mokp._engine.archive import Filter


@pytest.mark.parametrize("count", [0, 1, 8, 9, 700])
@pytest.mark.parametrize("o", [1, 2, 3, 6, 16])
def test_covers_is_weak_dominance(o, count):
    random = np.random.default_rng(o)
    shell = np.abs(random.normal(size=(max(count, 1), o)))
    shell = (shell / np.linalg.norm(shell, axis=1)[:, None] * 3000).astype(np.int64) - 1000
    points = non_dominated(shell)[:count]
    queries = np.vstack([shell, shell[random.integers(0, len(shell), 900)]])
    queries[len(shell) :] += random.integers(-30, 30 // o + 2, (900, o))
    wanted = (points >= queries[:, None]).all(axis=2).any(axis=1)
    assert np.array_equal(Filter(points).covers(queries), wanted)


def test_memory_does_not_grow_with_the_numbers():
    points = np.column_stack([np.arange(1000), -np.arange(1000)])
    sizes = {Filter(points * factor).tree(np.int64)[0].nbytes for factor in (1, 10**12)}
    assert len(sizes) == 1
    assert sizes.pop() < 1.2 * points.nbytes
