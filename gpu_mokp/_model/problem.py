"""The solver's view of an instance: whole numbers, every objective maximised."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
StopCheck = Callable[[], bool]


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Row r says that `weights[k] * x[items[k]]`, summed over its k, is at most `capacities[r]`.

    Its k run from `starts[r]` to `starts[r + 1]`. Within a row items ascend, and no weight is zero.
    """

    starts: Ints
    items: Ints
    weights: Ints
    capacities: Ints

    @classmethod
    def none(cls) -> "SparseRows":
        return cls(np.zeros(1, np.int64), *np.zeros((3, 0), np.int64))

    def __len__(self) -> int:
        return len(self.capacities)

    @property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def sums(self, entries: Ints) -> Ints:
        """Each row's sum of `entries`. The running total may wrap around; differences are right."""
        return np.diff(np.concatenate([[0], entries.cumsum()])[self.starts])

    def loads(self, selected: Bools) -> Ints:
        return self.sums(self.weights * selected[self.items])

    def in_lowest_terms(self) -> "SparseRows":
        units, rows = np.zeros(len(self), np.int64), self.rows
        np.gcd.at(units, rows, self.weights)
        units = np.maximum(units, 1)
        weights = self.weights // units[rows]
        least, most = self.sums(np.minimum(weights, 0)), self.sums(np.maximum(weights, 0))
        capacities = np.clip(self.capacities // units, least - 1, most)
        return SparseRows(self.starts, self.items, weights, capacities)


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise `profits @ x`, where `weights @ x <= capacities` and every one of `rules` holds.

    Each row's absolute sum is below 2^53. Any number may be negative, and there may be no
    constraint. A least value is a negated row, and an equality is two rows.
    """

    profits: Ints  # (objectives, items)
    weights: Ints  # (constraints, items)
    capacities: Ints  # (constraints,)
    rules: SparseRows = field(default_factory=SparseRows.none)

    @property
    def n_items(self) -> int:
        return self.profits.shape[1]

    @property
    def n_objectives(self) -> int:
        return self.profits.shape[0]

    @property
    def n_constraints(self) -> int:
        return self.weights.shape[0]

    @property
    def is_plain(self) -> bool:
        """Capacities alone: the empty selection is feasible, and so is any part of one that is."""
        signed = (self.weights < 0).any() or (self.capacities < 0).any()
        return not signed and not len(self.rules)

    @property
    def pricing_work(self) -> int:
        """The cost of one LP relaxation, in steps of some ten nanoseconds."""
        return 100_000 + self.n_items * (self.n_objectives + self.n_constraints**2)

    @property
    def reference_point(self) -> Ints:
        """The worst value of each objective: the origin, unless profits can be negative."""
        return np.minimum(self.profits, 0).sum(axis=1)

    @property
    def dtype(self) -> type[np.signedinteger[Any]]:
        """The narrowest integers that hold any sum, with room for the kernels' sentinels."""
        sums = [np.abs(rows).sum(axis=1).max(initial=0) for rows in (self.profits, self.weights)]
        largest = max(*sums, self.rules.sums(np.abs(self.rules.weights)).max(initial=0))
        return np.int32 if largest < 2**29 else np.int64

    def in_lowest_terms(self) -> tuple["Problem", Ints]:
        """The same problem with each row's common factor taken out, and the objectives' factors.

        A change of units then changes nothing at all in the search. Capacities are also brought
        within one unit of what their rows can reach.
        """
        units, weight_units = (
            np.maximum(np.gcd.reduce(rows, axis=1), 1) for rows in (self.profits, self.weights)
        )
        weights = self.weights // weight_units[:, None]
        least, most = np.minimum(weights, 0).sum(axis=1), np.maximum(weights, 0).sum(axis=1)
        capacities = np.clip(self.capacities // weight_units, least - 1, most)
        rules = self.rules.in_lowest_terms()
        return Problem(self.profits // units[:, None], weights, capacities, rules), units
