"""Stable orders from plain sorts of packed words, which NumPy does many times faster."""

from collections.abc import Sequence

import numpy as np

from gpu_mokp._model.problem import Array, Ints


def ascending(*columns: Array) -> Ints:
    """The stable order of whole numbers: by the first column, then by the next, and so on."""
    count = len(columns[0])
    place_bits, places = count.bit_length(), np.arange(count)
    if not count:
        return places
    lows = [int(column.min()) for column in columns]
    widths = [(int(each.max()) - low).bit_length() for each, low in zip(columns, lows, strict=True)]
    if max(widths) + place_bits > 63:
        return np.lexsort(columns[::-1])
    order = None
    for group in _groups(widths, 63 - place_bits)[::-1]:
        keys = np.zeros(count, np.int64)
        for j in group:
            keys <<= widths[j]
            keys += columns[j]
            keys -= lows[j]
        keys = (keys if order is None else keys[order]) << place_bits | places
        keys.sort()
        keys &= (1 << place_bits) - 1
        order = keys if order is None else order[keys]
    assert order is not None
    return order


def _groups(widths: Sequence[int], most: int) -> list[list[int]]:
    """Runs of columns that fit in one word."""
    groups: list[list[int]] = [[]]
    for j, width in enumerate(widths):
        if sum(widths[k] for k in groups[-1]) + width > most:
            groups.append([])
        groups[-1].append(j)
    return groups
