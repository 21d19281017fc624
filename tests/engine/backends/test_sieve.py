import numpy as np
import pytest
from truth import non_dominated

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.sieve import sieve_on


@pytest.mark.parametrize("scale", [1, 10**12])
@pytest.mark.parametrize("o", [3, 5])
@pytest.mark.parametrize("lift", [-99, 0, 99], ids=["none new", "some new", "all new"])
def test_a_filter_of_the_first_points_changes_nothing(o, scale, lift):
    points = np.random.default_rng(o).integers(-6, 6, (1200, o))
    points[:, -1] -= points[:, :-1].sum(axis=1)  # so that many stay, and many are equal
    known = non_dominated(points[:400])
    points = np.vstack([known, points[400:] + lift]) * scale
    kept = sieve_on(CpuDevice(2), points, Filter(known * scale))
    firsts = [points.tolist().index(point) for point in non_dominated(points).tolist()]
    assert np.flatnonzero(kept).tolist() == sorted(firsts)
