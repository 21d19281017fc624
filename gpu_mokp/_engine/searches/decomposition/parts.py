"""A part is a set of items, with a table of its selections that could be in a best one.

A row is open while the part holds only some of its items. Two selections compete only if they
load the open rows of counts alike. Each side of any other open row is one more objective.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.matrix import Matrix, starts_of
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.decomposition.pareto_sum import Groups, Sums, TooLarge, pareto_sum
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Bytes, Ints

_MOST_CELLS = 4_000_000  # pairs of groups, times open rows
_MERGE_WORK, _CELL_WORK = 400_000, 10


class Open(NamedTuple):
    """Some rows, with the least and the most that a part's items can add to each."""

    rows: Ints
    least: Ints
    most: Ints
    loads: Ints  # (selections or groups, rows)

    def widened(self, rows: Ints) -> "Open":
        """With zeros for more rows."""
        wide = np.zeros((2 + len(self.loads), len(rows)), np.int64)
        wide[:, np.searchsorted(rows, self.rows)] = np.vstack([self.least, self.most, self.loads])
        return Open(rows, wide[0], wide[1], wide[2:])


class Part(NamedTuple):
    counts: Open  # a line of loads for each group
    sides: Open  # and here for each selection, where more is better; the objectives come first
    starts: Ints  # of the groups
    selections: Bytes


class Parts:
    def __init__(self, model: Model, backend: Backend, most_points: int) -> None:
        self._o, self._n_items = model.n_objectives, model.n_items
        self._backend, self._most_points = backend, most_points
        is_count = model.rows.largest == 1
        self._counts = model.with_only(np.flatnonzero(is_count))
        others, capacities = model.with_only(np.flatnonzero(~is_count)).one_sided()
        others = others.scaled(np.full(len(others), -1))
        self._sides = Matrix.stacked(Matrix.from_dense(model.profits), others)
        self._floors = np.append(model.worst_point, -capacities)

    def of_item(self, item: int) -> Part:
        def opened(rows: Ints, values: Ints) -> Open:
            return Open(
                rows, np.minimum(values, 0), np.maximum(values, 0), np.outer([0, 1], values)
            )

        counts, sides = (opened(*m.transposed.row(item)) for m in (self._counts.rows, self._sides))
        sides = sides.widened(np.array(sorted({*range(self._o), *sides.rows.tolist()})))
        selections = np.zeros((2, -(-self._n_items // 8)), np.uint8)
        selections[1, item >> 3] = 128 >> (item & 7)
        if not len(counts.rows):
            return Part(
                counts._replace(loads=counts.loads[:1]), sides, np.array([0, 2]), selections
            )
        return Part(counts, sides, np.arange(3), selections)

    def merged(self, a: Part, b: Part) -> Generator[int, None, Part | None]:
        """Yields its work as it goes. None if no selection of the two can be feasible."""
        counts, pairs = self._pair_groups(a.counts, b.counts)
        yield _MERGE_WORK + _CELL_WORK * len(a.starts) * len(b.starts) * len(counts.rows)
        if not len(pairs.groups):
            return None
        left, right, rest = _aligned(a.sides, b.sides, self._sides)
        is_open = (rest.most > rest.least) | (rest.rows < self._o)
        sums = yield from pareto_sum(
            *(Groups(left.loads, a.starts), Groups(right.loads, b.starts), pairs),
            *(self._floors[rest.rows] - rest.most, np.flatnonzero(is_open)),
            *(self._backend, self._most_points),
        )
        if not len(sums.groups):
            return None
        loads = (left.loads[sums.firsts] + right.loads[sums.seconds])[:, is_open]
        order = Filter(loads).order
        order = order[ascending(sums.groups[order])]
        sizes = np.bincount(sums.groups, minlength=len(counts.loads))
        extremes = (left.least + right.least)[is_open], (left.most + right.most)[is_open]
        return Part(
            counts._replace(loads=counts.loads[sizes > 0]),
            Open(rest.rows[is_open], *extremes, loads[order]),
            starts_of(sizes[sizes > 0]),
            a.selections[sums.firsts[order]] | b.selections[sums.seconds[order]],
        )

    def _pair_groups(self, a: Open, b: Open) -> tuple[Open, Sums]:
        """The groups of the merged part, and the pairs of groups that make them."""
        model = self._counts
        left, right, rest = _aligned(a, b, model.rows)
        if len(a.loads) * len(b.loads) * len(rest.rows) > _MOST_CELLS:
            raise TooLarge
        loads = left.loads[:, None] + right.loads
        may_hold = loads + rest.most >= model.lower[rest.rows]
        may_hold &= loads + rest.least <= model.upper[rest.rows]
        firsts, seconds = np.nonzero(may_hold.all(axis=2))
        is_open = rest.most > rest.least
        loads = loads[firsts, seconds][:, is_open]
        order = ascending(0 * firsts, *loads.T)
        is_first = np.append(True, np.diff(loads[order], axis=0).any(axis=1))[: len(order)]
        extremes = (left.least + right.least)[is_open], (left.most + right.most)[is_open]
        groups = Open(rest.rows[is_open], *extremes, loads[order[is_first]])
        return groups, Sums(firsts[order], seconds[order], is_first.cumsum() - 1)


def _aligned(a: Open, b: Open, matrix: Matrix) -> tuple[Open, Open, Open]:
    """Both on the rows of either, and what all the other items can add to those."""
    rows = np.array(sorted({*a.rows.tolist(), *b.rows.tolist()}), np.int64)
    a, b = a.widened(rows), b.widened(rows)
    least, most = matrix.least[rows] - a.least - b.least, matrix.most[rows] - a.most - b.most
    return a, b, Open(rows, least, most, a.loads[:0])
