"""The one model from which presolve, every part of the default search and every bound start."""

from functools import cached_property
from typing import Any

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Bools, Bytes, Ints, Problem

_NO_LIMIT = 1 << 60  # past any row's sum, and safe to add to one
_NARROW_SUM = 1 << 29  # under this, 32 bits leave room for the kernels' sentinels


@frozen
class Model:
    """Maximise `profits @ x` over x in {0, 1}, where `lower <= rows @ x <= upper`.

    Each row's absolute sum is below 2^53. A side that cannot bind is at the row's extreme activity.
    """

    profits: Ints  # (objectives, items)
    rows: Matrix
    lower: Ints
    upper: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", np.clip(self.lower, self.least, self.most + 1))
        object.__setattr__(self, "upper", np.clip(self.upper, self.least - 1, self.most))

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        """Row for row: it takes presolve to join the two sides of a rule."""
        rules = problem.rules
        sparse = Matrix(rules.starts, rules.items, rules.weights, problem.n_items)
        upper = np.append(problem.capacities, rules.capacities)
        rows = Matrix.stacked(Matrix.from_dense(problem.weights), sparse)
        return cls(problem.profits, rows, np.full(len(rows), -_NO_LIMIT), upper)

    @property
    def n_items(self) -> int:
        return self.profits.shape[1]

    @property
    def n_objectives(self) -> int:
        return len(self.profits)

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def n_entries(self) -> int:
        return len(self.rows.values)

    @property
    def columns(self) -> Matrix:
        return self.rows.transposed

    @cached_property
    def objectives_and_rows(self) -> Matrix:
        """For searches to which a corner is more rows."""
        return Matrix.stacked(Matrix.from_dense(self.profits), self.rows)

    @property
    def least(self) -> Ints:
        """Each row's least activity."""
        return self.rows.least

    @property
    def most(self) -> Ints:
        return self.rows.most

    @property
    def has_lower(self) -> Bools:
        return self.lower > self.least

    @property
    def has_upper(self) -> Bools:
        return self.upper < self.most

    @property
    def n_sides(self) -> int:
        return int(self.has_lower.sum() + self.has_upper.sum())

    @cached_property
    def worst_point(self) -> Ints:
        return np.minimum(self.profits, 0).sum(axis=1)

    @cached_property
    def profit_ranges(self) -> Ints:
        """From each objective's worst value to its best, and at least one."""
        return np.maximum(self.profits.sum(axis=1) - 2 * self.worst_point, 1)

    @cached_property
    def dtype(self) -> type[np.signedinteger[Any]]:
        """The narrowest integers that hold any sum."""
        largest = max(self.profit_ranges.max(), (self.most - self.least).max(initial=0))
        return np.int32 if largest < _NARROW_SUM else np.int64

    def one_sided(self) -> tuple[Matrix, Ints]:
        """Rows and capacities, for searches that know only "at most": one for each binding side."""
        rows, is_lower = np.nonzero(np.column_stack([self.has_upper, self.has_lower]))
        capacities = np.where(is_lower, -self.lower[rows], self.upper[rows])
        return self.rows.take(rows).scaled(1 - 2 * is_lower), capacities

    def with_only(self, rows: Ints) -> "Model":
        return Model(self.profits, self.rows.take(rows), self.lower[rows], self.upper[rows])

    def with_more(self, rows: Matrix, lower: Ints, upper: Ints) -> "Model":
        sides = np.append(self.lower, lower), np.append(self.upper, upper)
        return Model(self.profits, Matrix.stacked(self.rows, rows), *sides)

    def are_feasible(self, packed: Bytes) -> Bools:
        feasible = np.empty(len(packed), bool)
        for block in row_blocks(len(packed), self.n_items + self.n_entries):
            loads = self.rows.times(np.unpackbits(packed[block], axis=1))
            feasible[block] = ((self.lower <= loads) & (loads <= self.upper)).all(axis=1)
        return feasible
