"""Sums whose rounding is the same on every machine, and ranges of entries."""

import numpy as np

from gpu_mokp._model.problem import Array, Floats, Ints

_SHORT_ROW = 256


def weigh(factors: Floats, rows: Array) -> Floats:
    """`factors @ rows`, row after row: how BLAS rounds depends on the machine and its threads."""
    if rows.shape[1] <= _SHORT_ROW:
        return np.add.accumulate(factors[:, None] * rows)[-1]
    total = factors[0] * rows[0]
    for factor, row in zip(factors[1:], rows[1:], strict=True):
        if factor:
            total += factor * row
    return total


def unroll(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For every member of every range: the range that it is in, and the member."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - (lengths.cumsum() - lengths))[owners]
