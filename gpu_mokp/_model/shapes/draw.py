"""What a recipe is given, and what it gives back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_mokp._model.problem import Array, Floats, Ints


@dataclass(frozen=True)
class Draw:
    """The sizes that were asked for, and the random numbers to fill them with."""

    random: np.random.Generator
    items: int
    objectives: int
    constraints: int
    tightness: float
    correlation: float

    def whole(self, lowest: int, highest: int, rows: int | None = None) -> Ints:
        size = self.items if rows is None else (rows, self.items)
        return self.random.integers(lowest, highest + 1, size)

    def log_normal(self, median: float, spread: float) -> Floats:
        """`spread` is the logarithm's standard deviation. The far tail is cut, so that sums fit."""
        return median * np.exp(spread * self.random.standard_normal(self.items).clip(-4, 4))

    def growing_with(self, size: Array, median: float, power: float, spread: float) -> Ints:
        """A column that goes as a power of `size`, with log-normal noise."""
        return positive(self.log_normal(median, spread) * (size / np.median(size)) ** power)

    def capacities(self, weights: Array) -> list[int]:
        share = Fraction(repr(float(self.tightness)))
        return [math.floor(share * total) for total in weights.sum(axis=1).tolist()]


@dataclass(frozen=True)
class Drawn:
    """An instance's parts. With no `capacities`, they follow from the tightness."""

    profits: Array
    weights: Array
    capacities: list[int] | None = None
    minimize: list[bool] | None = None
    item_names: list[str] | None = None
    objective_names: list[str] | None = None
    constraint_names: list[str] | None = None
    columns: Mapping[str, Any] | None = None
    rules: Sequence[str] = ()
    requires: Sequence[str] = ()  # of `columns`, those that list links
    excludes: Sequence[str] = ()


def labels(prefix: str, numbers: Ints) -> list[str]:
    """Counted from 1, as the items' names are."""
    return [f"{prefix}{number + 1}" for number in numbers.tolist()]


def positive(values: Array) -> Ints:
    return np.maximum(np.rint(values), 1).astype(np.int64)
