"""SPEA's way to shrink its external set: average-linkage clustering."""

import numpy as np

from gpu_mokp._engine.searches.baselines.generations import Poll
from gpu_mokp._model.problem import Floats, Ints


def representatives(points: Floats, count: int, poll: Poll) -> Ints:
    """Join the nearest clusters until `count` are left; the rows of their most central points.

    No matrix of all distances is kept, since the paper's 15,000 points would need 1.8 GB.
    """
    n = len(points)
    if n <= count:
        return np.arange(n)
    columns = np.ascontiguousarray(points.T)
    clusters, sizes = np.arange(n), np.ones(n)  # a cluster is named after one of its points
    nearest, gaps = np.empty(n, np.int64), np.empty(n)

    def summed_distances(members: Ints) -> Floats:
        poll()
        squares = sum((column - column[members, None]) ** 2 for column in columns)
        return np.sqrt(squares).sum(axis=0)

    def find_nearest(cluster: int) -> None:
        totals = np.bincount(clusters, summed_distances(np.flatnonzero(clusters == cluster)), n)
        means = np.divide(totals, sizes * sizes[cluster], out=np.full(n, np.inf), where=sizes > 0)
        means[cluster] = np.inf
        nearest[cluster], gaps[cluster] = means.argmin(), means.min()

    stale = np.ones(n, bool)
    for _ in range(n - count):
        for cluster in np.flatnonzero(stale).tolist():
            find_nearest(cluster)
        kept = gaps.argmin()
        gone = nearest[kept]
        clusters[clusters == gone] = kept
        sizes[kept], sizes[gone], gaps[gone] = sizes[kept] + sizes[gone], 0, np.inf
        # A union is never nearer than the nearer of its parts, so other neighbours stay.
        stale = ((nearest == kept) | (nearest == gone)) & (sizes > 0)

    central = np.flatnonzero(sizes == 1).tolist()
    for cluster in np.flatnonzero(sizes > 1).tolist():
        members = np.flatnonzero(clusters == cluster)
        central.append(members[summed_distances(members)[members].argmin()])
    return np.sort(central)
