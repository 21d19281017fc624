"""The cheapest subsets of one half of a lane's core. kernels/guided/subsets.h describes them."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.searches.guided.arguments import CORE, HEADER, LEVELS
from gpu_mokp._model.problem import Bools, Ints

(FULL_LEVELS,) = constants(HEADER, "FULL_LEVELS")


class SubsetList(NamedTuple):
    """Subset 0 is empty, and every other extends an earlier one by one item."""

    rows: Ints
    earlier: Ints
    items: Ints

    def marks(self, subsets: Ints) -> Bools:
        """(subsets, CORE): the items of each."""
        marks = np.zeros((len(subsets), CORE), bool)
        while len(unfinished := np.flatnonzero(subsets)):
            marks[unfinished, self.items[subsets[unfinished]]] = True
            subsets = self.earlier[subsets]
        return marks


def levels_of(costs: Ints, gap_limit: int) -> Ints:
    levels = costs * LEVELS // gap_limit
    bent = np.minimum(levels, FULL_LEVELS + (levels - FULL_LEVELS) // 4)
    return np.where(levels > LEVELS, LEVELS, np.maximum(bent, np.arange(len(costs)) + 1))


def list_subsets(flips: Ints, items: Ints, item_levels: Ints, top: int, most: int) -> SubsetList:
    """All subsets of `items` up to the highest level, `top` at most, that gives `most` or fewer."""
    counts = np.ones(top + 1)  # counts[c]: the subsets so far with level <= c
    for level in item_levels[item_levels <= top].tolist():
        counts[level:] += counts[: top + 1 - level].copy()
    top = int((counts <= most).sum()) - 1

    total = int(counts[top])
    subsets = SubsetList(
        np.zeros((total, flips.shape[1]), np.int64), *np.zeros((2, total), np.int64)
    )
    levels, count = np.zeros(total, np.int64), 1
    affordable = item_levels <= top
    for item, level in zip(items[affordable][::-1], item_levels[affordable][::-1], strict=True):
        earlier = np.flatnonzero(levels[:count] <= top - level)
        new = slice(count, count + len(earlier))
        subsets.rows[new] = subsets.rows[earlier] + flips[item]
        subsets.earlier[new], subsets.items[new] = earlier, item
        levels[new] = levels[earlier] + level
        count = new.stop
    return subsets
