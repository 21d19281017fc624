import numpy as np
import pytest
from scipy.spatial import KDTree
from truth import non_dominated

from gpu_mokp import generate, solve
from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.archive.thinning import thin


def numbered(count, first=0):
    return np.arange(first, first + count, dtype="<u4")[:, None].view(np.uint8)


def lopsided_front(o, count=20_000):
    """Points of a plane, most of them crowded into one corner."""
    random = np.random.default_rng(o)
    spread = random.dirichlet(np.ones(o), count // 4)
    crowded = random.dirichlet([60] + [1] * (o - 1), count - len(spread))
    points = (np.vstack([spread, crowded]) * 10**7).astype(np.int64)
    points[:, -1] = 10**7 - points[:, :-1].sum(axis=1)
    return np.unique(points, axis=0)


@pytest.mark.parametrize("o", [1, 2, 3, 5])
def test_it_keeps_the_first_record_of_every_non_dominated_point(o):
    points = np.random.default_rng(o).integers(-4, 4, (900, o))
    archive = Archive(o, 4, 10_000)
    for first in range(0, 900, 30):
        archive.add(points[first : first + 30], numbered(30, first))
        archive.merge_if_due()
    archive.merge()
    assert sorted(archive.points.tolist()) == non_dominated(points).tolist()
    firsts = [points.tolist().index(point) for point in archive.points.tolist()]
    assert archive.records.view("<u4")[:, 0].tolist() == firsts
    assert not archive.thinned


def test_merges_are_few_however_many_batches_come():
    archive, filters = Archive(2, 4, 10**6), []
    for k in range(5000):
        archive.add(np.array([[k, -k]]), numbered(1))
        archive.merge_if_due()
        filters.append(archive.filter)
    assert sum(len(known.points) for known in set(filters)) < 20 * 5000


@pytest.mark.parametrize("count", [1, 2, 3, 7, 100, 4999])
@pytest.mark.parametrize("o", [2, 3, 6])
def test_thinning_gives_the_count_and_keeps_the_extremes(o, count):
    points = lopsided_front(o, 5100)
    kept, _ = thin(points, count)
    assert len(set(kept.tolist())) == len(kept) == count
    if count >= o:
        assert np.array_equal(points[kept].max(axis=0), points.max(axis=0))


@pytest.mark.parametrize("o", [2, 3, 4])
def test_thinning_is_even(o):
    points = lopsided_front(o)
    kept, _ = thin(points, 300)
    at_random = np.random.default_rng(0).choice(len(points), 300, replace=False)
    holes = [KDTree(points[some]).query(points)[0].max() for some in (kept, at_random)]
    assert holes[0] < 0.75 * holes[1]
    assert (points[kept, 0] > 0.9 * 10**7).mean() < 0.15


def test_a_small_front_is_cut_from_the_full_one_and_says_so(caplog):
    instance = generate(100, seed=1)
    full = solve(instance, seed=1, iterations=500)
    with caplog.at_level("INFO"):
        small = solve(instance, seed=1, iterations=500, max_points=10)
    assert (len(small), small.thinned, full.thinned) == (10, True, False)
    assert set(map(tuple, small.objectives)) < set(map(tuple, full.objectives))
    assert np.array_equal(small.objectives[[0, -1]], full.objectives[[0, -1]])
    assert "thinned to those that stand for it best" in caplog.text


def test_whole_selections_survive_merges_and_snapshots_beside_a_searchs_own_records():
    random, archive = np.random.default_rng(3), Archive(2, 36, 1000)
    for turn in range(8):
        first = random.integers(0, 200, 30)
        points = np.column_stack([first, 200 - first + random.integers(0, 9, 30)])
        if turn % 2:
            archive.add_selections(points, points.astype(np.uint8))
        else:
            archive.add(points, np.pad(points, ((0, 0), (0, 34))).astype(np.uint8))
        if turn % 3 == 0:
            archive.merge()
    restored = Archive(2, 36, 1000)
    restored.restore(archive.snapshot())
    restored.merge()
    packed = restored.selections(restored.records, lambda records: records[:, :2])
    assert len(packed) > 20 and (packed == restored.points).all()
