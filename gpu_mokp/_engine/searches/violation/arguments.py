"""What the lanes are given and report, by the names in kernels/violation/violation.h."""

from dataclasses import dataclass

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import Keys
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints

HEADER = "violation/violation.h"


@frozen
class Rows:
    n_items: int
    n_objectives: int
    n_rows: int
    row_starts: Array
    row_items: Array
    row_values: Floats
    item_starts: Array
    item_rows: Array
    item_values: Floats
    lower: Floats
    upper: Floats
    largest: Floats
    units: Floats

    @classmethod
    def of(cls, model: Model) -> "Rows":
        rows, unlimited = model.objectives_and_rows, np.full(model.n_objectives, np.inf)
        means = np.maximum(rows.most - rows.least, 1) / rows.lengths.clip(1)
        return cls(
            *(model.n_items, model.n_objectives, len(rows)),
            *_for_lanes(rows),
            *_for_lanes(rows.transposed),
            # A side that cannot bind must not even seem near.
            lower=np.append(-unlimited, np.where(model.has_lower, model.lower, -np.inf)),
            upper=np.append(unlimited, np.where(model.has_upper, model.upper, np.inf)),
            largest=rows.largest.astype(float),
            units=np.ldexp(1.0, 1 - np.frexp(means)[1]),  # powers of two keep ties exact
        )


def _for_lanes(matrix: Matrix) -> tuple[Array, Array, Array]:
    return matrix.starts.astype(np.int32), matrix.indices.astype(np.int32), 1.0 * matrix.values


@frozen
class Starts(PerLane):
    keys: Keys
    starts: Bytes
    floors: Ints


@dataclass(frozen=True)
class Allowance:
    slots: int
    work_limit: int


@frozen
class Reports(PerLane):
    works: Ints
    steps: Ints
