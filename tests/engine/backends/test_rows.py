import numpy as np
import pytest

from gpu_mokp._engine.backends.rows import Found


@pytest.mark.parametrize("count", [0, 1, 500])
@pytest.mark.parametrize("scale", [1, 2**40, 2**59])
def test_rows_are_ordered_by_stamp_then_lane_then_place(count, scale):
    random = np.random.default_rng(count)
    lanes, stamps = random.integers(0, 9, count), random.integers(-4, 5, count) * scale
    places = np.arange(count)
    found = Found(lanes, stamps, places, np.zeros((count, 2), np.uint8)).in_order()
    rows = zip(found.stamps, found.lanes, found.points, strict=True)
    assert list(rows) == sorted(zip(stamps, lanes, places, strict=True))
