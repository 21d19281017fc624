"""An exact test for weak dominance, as a tree that kernels/archive/filter.h can search."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.archive.curve import morton_codes, unit_cube
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Array, Bools, Ints

FAN = 8
_QUERIES_AT_ONCE = 8192


class Filter:
    """Memory depends on the number of points, not their size.

    With one or two objectives, the points must be mutually non-dominated.
    """

    def __init__(self, points: Ints) -> None:
        self.points = points

    @cached_property
    def box(self) -> Ints:
        """Two rows: each objective's worst, and its best."""
        return np.array([(column.min(), column.max()) for column in self.points.T]).T

    @cached_property
    def spans(self) -> Ints:
        return self.box[1] - self.box[0]

    @cached_property
    def order(self) -> Ints:
        """The points as the tree's leaves have them."""
        points = self.points
        is_line = points.shape[1] <= 2 or len(points) <= FAN
        return ascending(points[:, 0] if is_line else morton_codes(unit_cube(points)))

    @cached_property
    def _levels(self) -> list[Ints]:
        """From the root down, (objectives, entries): each entry is the maxima of FAN below it."""
        entries, levels = self.points.take(self.order, axis=0).T, []
        while True:
            count = entries.shape[1]
            padded = np.full((len(entries), max(1, -(-count // FAN)) * FAN), np.iinfo(np.int64).min)
            padded[:, :count] = entries
            levels.append(padded)
            if count <= FAN:
                return levels[::-1]
            entries = np.maximum.reduce([padded[:, k::FAN] for k in range(FAN)])

    def tree(self, dtype: DTypeLike) -> tuple[Array, Ints]:
        """The nodes, (nodes, objectives, FAN), and the first node of each level."""
        entries = np.maximum(np.hstack(self._levels), np.iinfo(np.dtype(dtype).str).min)
        nodes = entries.reshape(len(entries), -1, FAN).swapaxes(0, 1)
        starts = np.cumsum([0] + [level.shape[1] // FAN for level in self._levels[:-1]])
        return np.ascontiguousarray(nodes, dtype), starts

    def covers(self, queries: Ints) -> Bools:
        """Which of `queries`, (queries, objectives), some point weakly dominates."""
        covered = np.zeros(len(queries), bool)
        if not len(self.points):
            return covered
        if self.points.shape[1] <= 2:  # the leaves form a staircase
            steps = self._levels[-1][:, : len(self.points)]
            step = np.searchsorted(steps[0], queries[:, 0])
            return (step < steps.shape[1]) & (steps[-1].take(step, mode="clip") >= queries[:, -1])
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            some = slice(first, first + _QUERIES_AT_ONCE)
            self._descend(np.ascontiguousarray(queries[some].T), covered[some])
        return covered

    def covering(self, queries: Ints) -> tuple[Ints, Ints]:
        """Every pair of a query and a point that weakly dominates it, as indices, by query."""
        query, columns = np.arange(len(queries)), np.ascontiguousarray(queries.T)
        node = np.zeros_like(query)
        for level in self._levels:
            query, node = _open_children(level, columns, query, node)
        return query, self.order[node]

    def covering_points(self, queries: Ints) -> Ints:
        """For each query, which must be covered, a point that covers it."""
        rows = np.empty(len(queries), np.int64)
        for first in range(0, len(queries), _QUERIES_AT_ONCE):
            asked, covering = self.covering(queries[first : first + _QUERIES_AT_ONCE])
            rows[first + asked] = covering
        return rows

    def _descend(self, queries: Ints, covered: Bools) -> None:
        """Breadth first, over the (query, node) pairs that are still open."""
        query = np.arange(len(covered))
        node = np.zeros_like(query)
        for height, level in zip(range(len(self._levels))[::-1], self._levels, strict=True):
            query, node = _open_children(level, queries, query, node)
            # One real point under each node settles most queries long before the leaves.
            settled = (self._levels[-1][:, node * FAN**height] >= queries[:, query]).all(axis=0)
            covered[query[settled]] = True
            undecided = ~covered[query]
            query, node = query[undecided], node[undecided]


def _open_children(level: Ints, queries: Ints, query: Ints, node: Ints) -> tuple[Ints, Ints]:
    """From (query, node) pairs to those of each node's entries that cover the query."""
    is_open = np.ones((len(query), FAN), bool)
    for entries, wanted in zip(level, queries, strict=True):
        is_open &= entries.reshape(-1, FAN)[node] >= wanted[query, None]
    pair, child = np.nonzero(is_open)
    return query[pair], node[pair] * FAN + child
