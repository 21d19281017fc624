"""A model with few rows, as the dense LP that dives solve."""

from functools import cached_property

import numpy as np

from gpu_mokp._engine.bounds.arguments import Table
from gpu_mokp._engine.model import Model
from gpu_mokp._model.problem import Floats, Ints

_FEW_SIDES = 16  # so many rows can all be dense, however short they are
_LEAST_DENSITY = 0.25  # past that, little of the work may be on zeros


def is_dense(model: Model) -> bool:
    """Whether it is a knapsack with any number of capacities, and at most a few rules."""
    is_count = model.rows.largest == 1
    if (
        model.n_sides <= _FEW_SIDES
        or model.with_only(np.flatnonzero(is_count)).n_sides > _FEW_SIDES
    ):
        return model.n_sides <= _FEW_SIDES
    return model.n_entries >= _LEAST_DENSITY * model.n_rows * model.n_items


class Relaxation:
    """`weights @ x <= capacities`, with at least one row."""

    def __init__(self, model: Model) -> None:
        rows, self.capacities = model.one_sided()
        self.profits, self.weights, self.n_items = model.profits, rows.dense(), model.n_items
        masses = rows.most - rows.least
        if not len(rows):
            self.weights = np.zeros((1, model.n_items), np.int64)
            self.capacities = masses = np.zeros(1, np.int64)
        self.profit_scales = mean_sizes(model.profit_ranges, model.n_items)
        self.weight_scales = mean_sizes(masses, model.n_items)

    @cached_property
    def table(self) -> Table:
        rows = self.profits, self.weights, self.capacities
        return Table.of(*rows, self.profit_scales, self.weight_scales)


def mean_sizes(masses: Ints, count: int) -> Floats:
    return np.maximum(masses, 1) / count
