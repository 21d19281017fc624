import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from gpu_mokp._engine.searches.baselines.clustering import representatives


@pytest.mark.parametrize("count", [1, 2, 7, 30, 59, 60])
@pytest.mark.parametrize("objectives", [2, 4])
def test_keeps_the_centre_of_each_of_scipys_clusters(count, objectives):
    points = np.random.default_rng(count).random((60, objectives))
    labels = fcluster(linkage(points, "average"), count, "maxclust")
    kept = representatives(points, count, lambda: None)
    assert sorted(labels[kept]) == list(range(1, count + 1))
    for row in kept:
        members = points[labels == labels[row]]
        least = cdist(members, members).sum(axis=1).min()
        assert cdist(points[[row]], members).sum() == pytest.approx(least)


def test_equal_distances_still_give_the_count():
    points = np.column_stack([np.arange(20.0), -np.arange(20.0)])
    assert len(set(representatives(points, 6, lambda: None))) == 6
