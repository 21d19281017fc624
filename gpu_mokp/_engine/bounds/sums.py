"""Sums whose rounding is the same on every machine."""

import numpy as np

from gpu_mokp._model.problem import Array, Floats

_SHORT_ROW = 256  # up to here, a Python loop over the rows costs more than their arithmetic


def weigh(factors: Floats, rows: Array) -> Floats:
    """`factors @ rows`, row after row: how BLAS rounds depends on the machine and its threads."""
    if rows.shape[1] <= _SHORT_ROW:
        return np.add.accumulate(factors[:, None] * rows)[-1]
    total = factors[0] * rows[0]
    for factor, row in zip(factors[1:], rows[1:], strict=True):
        if factor:
            total += factor * row
    return total
