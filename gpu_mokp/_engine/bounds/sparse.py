"""Sparse rows, cut down and turned round."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._model.problem import Bools, Ints, SparseRows


class Columns(NamedTuple):
    """The entries of sparse rows, item by item."""

    starts: Ints
    rows: Ints
    weights: Ints

    @classmethod
    def of(cls, rules: SparseRows, n_items: int) -> "Columns":
        order = np.argsort(rules.items, kind="stable")
        return cls(_starts(rules.items, n_items), rules.rows[order], rules.weights[order])


def restricted(rules: SparseRows, rows: Bools, items: Bools, capacities: Ints) -> SparseRows:
    """Only these rows, with only these items and with new capacities. Items keep their numbers."""
    kept = rows[rules.rows] & items[rules.items]
    starts = _starts((rows.cumsum() - 1)[rules.rows[kept]], int(rows.sum()))
    return SparseRows(starts, rules.items[kept], rules.weights[kept], capacities[rows])


def stacked(weights: Ints, capacities: Ints, rules: SparseRows) -> SparseRows:
    """Dense rows, then sparse ones."""
    rows, items = np.nonzero(weights)
    return SparseRows(
        np.concatenate([_starts(rows, len(weights)), len(rows) + rules.starts[1:]]),
        np.concatenate([items, rules.items]),
        np.concatenate([weights[rows, items], rules.weights]),
        np.concatenate([capacities, rules.capacities]),
    )


def _starts(owners: Ints, count: int) -> Ints:
    return np.concatenate([[0], np.bincount(owners, minlength=count).cumsum()])
