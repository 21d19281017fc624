"""Sets of items, of which it only matters whether any is chosen."""

from collections.abc import Sequence

import numpy as np

from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Ints


@frozen
class Sets:
    """Set k has `items[starts[k] : starts[k + 1]]`, which ascend."""

    starts: Ints
    items: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[int]]) -> "Sets":
        sizes = np.array(list(map(len, lists)), np.int64)
        return cls(starts_of(sizes), np.array([i for own in lists for i in sorted(own)], np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Sets"]) -> "Sets":
        none = np.zeros(0, np.int64)
        sizes = np.concatenate([none, *(np.diff(part.starts) for part in parts)])
        return cls(starts_of(sizes), np.concatenate([none, *(part.items for part in parts)]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def owners(self) -> Ints:
        """The set of each of `items`."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def only(self, sets: Ints) -> "Sets":
        sizes = self.starts[sets + 1] - self.starts[sets]
        return Sets(starts_of(sizes), self.items[ranges(self.starts[sets], sizes)])

    def covered(self, amounts: Array) -> Bools:
        """(selections, sets), for `amounts` of (selections, items)."""
        return reduce_rows(np.logical_or, amounts.take(self.items, axis=1) > 0, self.starts, False)


def starts_of(sizes: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes, dtype=np.int64)])


def ranges(firsts: Ints, sizes: Ints) -> Ints:
    """So many numbers from each of `firsts` on, one run after the other."""
    starts = starts_of(sizes)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], sizes)


def reduce_rows(ufunc: np.ufunc, entries: Array, starts: Ints, empty: float) -> Array:
    """Along the last axis, `ufunc` over each of the compressed rows; `empty` where one has none."""
    filled = np.diff(starts) > 0
    if filled.all():
        return ufunc.reduceat(entries, starts[:-1], axis=-1)
    reduced = np.full((*entries.shape[:-1], len(filled)), empty, entries.dtype)
    reduced[..., filled] = ufunc.reduceat(entries, starts[:-1][filled], axis=-1)
    return reduced
