"""A sparse matrix of whole numbers, by rows. SciPy's would double a small run's start-up."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Ints
from gpu_mokp._model.sets import reduce_rows


def unroll(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For every member of every range: the range that it is in, and the member."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - (lengths.cumsum() - lengths))[owners]


def starts_of(lengths: Array) -> Ints:
    return np.concatenate([[0], lengths.cumsum()]).astype(np.int64)


@frozen
class Matrix:
    """Row r has the entries from `starts[r]` to `starts[r + 1]`. Indices ascend; no value is 0."""

    starts: Ints
    indices: Ints
    values: Ints
    width: int

    @classmethod
    def from_dense(cls, rows: Ints) -> "Matrix":
        count, width = rows.shape
        if rows.all():  # as most large knapsacks are, and several times quicker
            indices = np.tile(np.arange(width), count)
            return cls(width * np.arange(count + 1), indices, rows.ravel(), width)
        is_entry = rows != 0
        return cls(starts_of(is_entry.sum(axis=1)), is_entry.nonzero()[1], rows[is_entry], width)

    @classmethod
    def from_entries(
        cls, rows: Ints, indices: Ints, values: Ints, shape: Sequence[int]
    ) -> "Matrix":
        """In any order. Entries in the same place add up."""
        order = ascending(rows, indices)
        rows, indices = rows[order], indices[order]
        firsts = np.flatnonzero(np.diff(rows * shape[1] + indices, prepend=-1))
        values = reduce_rows(np.add, values[order], np.append(firsts, len(order)), 0)
        firsts = firsts[values != 0]
        starts = starts_of(np.bincount(rows[firsts], minlength=shape[0]))
        return cls(starts, indices[firsts], values[values != 0], shape[1])

    @classmethod
    def stacked(cls, *parts: "Matrix") -> "Matrix":
        if len(filled := [part for part in parts if len(part)]) <= 1:
            return (filled or parts)[0]
        return cls(
            starts_of(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.indices for part in parts]),
            np.concatenate([part.values for part in parts]),
            parts[0].width,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Ints:
        """The row of each entry."""
        return self.spread(np.arange(len(self)))

    @cached_property
    def least(self) -> Ints:
        """Each row's sum of its negative values."""
        is_signed = self.values.min(initial=0) < 0
        return self.reduce(np.add, np.minimum(self.values, 0)) if is_signed else 0 * self.lengths

    @cached_property
    def most(self) -> Ints:
        return self.reduce(np.add, self.values) - self.least

    @cached_property
    def largest(self) -> Ints:
        """Each row's largest absolute value."""
        sizes = np.abs(self.values) if self.least.any() else self.values
        return self.reduce(np.maximum, sizes)

    @cached_property
    def transposed(self) -> "Matrix":
        order = ascending(self.indices)
        starts = starts_of(np.bincount(self.indices, minlength=self.width))
        return Matrix(starts, self.owners[order], self.values[order], len(self))

    def spread(self, per_row: Array) -> Array:
        """Each entry's row's value."""
        return np.repeat(per_row, self.lengths)

    def reduce(self, ufunc: np.ufunc, entries: Array, empty: int = 0) -> Array:
        """Over each row's entries, which lie along the last axis."""
        return reduce_rows(ufunc, entries, self.starts, empty)

    def times(self, vectors: Array) -> Ints:
        """Each row's product with each vector, which lie along the last axis."""
        return self.reduce(np.add, vectors.take(self.indices, axis=-1) * self.values)

    def row(self, row: int | np.integer) -> tuple[Ints, Ints]:
        entries = slice(self.starts[row], self.starts[row + 1])
        return self.indices[entries], self.values[entries]

    def take(self, rows: Ints) -> "Matrix":
        if len(rows) == len(self) and (rows == np.arange(len(self))).all():
            return self
        starts = starts_of(lengths := self.lengths[rows])
        entries = np.arange(starts[-1]) + np.repeat(self.starts[rows] - starts[:-1], lengths)
        return Matrix(starts, self.indices[entries], self.values[entries], self.width)

    def where(self, is_kept: Bools) -> "Matrix":
        """With only these entries."""
        starts = starts_of(is_kept)[self.starts]
        return Matrix(starts, self.indices[is_kept], self.values[is_kept], self.width)

    def scaled(self, factors: Ints) -> "Matrix":
        is_same = (factors == 1).all()
        return self if is_same else replace(self, values=self.values * self.spread(factors))

    def dense(self) -> Ints:
        if len(self.values) == len(self) * self.width:
            return self.values.reshape(len(self), self.width)
        rows = np.zeros((len(self), self.width), np.int64)
        rows[self.owners, self.indices] = self.values
        return rows
