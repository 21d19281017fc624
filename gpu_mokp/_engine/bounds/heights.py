"""Bounds along directions, from which a certificate is made."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.model import Model
from gpu_mokp._model.problem import Floats, Ints

MOST_DIRECTIONS = 256  # more would hardly tighten a certificate


class Bounds(NamedTuple):
    """No feasible point has `directions[k] @ point > heights[k]`."""

    directions: Floats
    heights: Floats

    @classmethod
    def unpriced(cls, model: Model) -> "Bounds":
        """Each objective with every item that adds to it: all that is known before an LP."""
        best = np.maximum(model.profits, 0).sum(axis=1)
        return cls(np.eye(model.n_objectives), best.astype(float))

    def shifted(self, offset: Ints) -> "Bounds":
        """For points that are greater by `offset`, rounded up."""
        terms = self.directions * offset
        error = (np.abs(terms).sum(axis=1) + np.abs(self.heights)) * np.finfo(float).eps
        heights = self.heights + terms.sum(axis=1) + 2 * (len(offset) + 2) * error
        return Bounds(self.directions, heights)
