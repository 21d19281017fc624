"""Objectives that are more than a sum over the items: with coverage, or with a constant."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.sets import Sets


class Objectives(NamedTuple):
    """What readers give `Instance` in place of `profits`. The keys are rows of those."""

    profits: Any
    coverage: Mapping[int, Sets]  # the objective counts these sets; its profits are zero
    constants: Mapping[int, Any]

    def check(self, profits: Array) -> None:
        """A file may be damaged."""
        if max([*self.coverage, *self.constants], default=0) >= len(profits):
            raise InputError("coverage and constants must have an entry for each objective")
        for row, sets in self.coverage.items():
            if sets.items.max(initial=0) >= profits.shape[1] or profits[row].any():
                raise InputError(f"coverage[{row}] must name items that exist, and have no profits")
            if row in self.constants:
                raise InputError(f"coverage[{row}] cannot go with a constant")


@dataclass(frozen=True, eq=False)
class Gains:
    """The objectives in whole numbers, all maximised."""

    profits: Ints  # (objectives, items), for each unit
    constants: Ints
    signs: Ints  # what a covered set adds
    coverage: Mapping[int, Sets] = field(default_factory=dict)

    def points(self, amounts: Array) -> Ints:
        """(selections, objectives). Sums are below 2^53, so floats add them exactly."""
        points = (amounts @ self.profits.T.astype(np.float64)).astype(np.int64) + self.constants
        for row, sets in self.coverage.items():
            points[:, row] += self.signs[row] * sets.covered(amounts).sum(axis=1)
        return points

    @property
    def width(self) -> int:
        """How many numbers `points` handles for each selection."""
        return self.profits.shape[1] + sum(len(sets.items) for sets in self.coverage.values())
