"""SubsetList sorted into cells by their load on two constraints. See kernels/guided/grid.h."""

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.searches.guided.arguments import HEADER
from gpu_mokp._model.problem import Ints

(CELLS_PER_SUBSET,) = constants(HEADER, "CELLS_PER_SUBSET")
ALONG, ACROSS = 0, 1


class JoinGrid:
    def __init__(self, loads: Ints, windows: Ints) -> None:
        """`loads` is (subsets, 2): along a line of cells, and across the lines."""
        self.lowest, self.highest = loads.min(axis=0), loads.max(axis=0)
        self._shifts = _choose_shifts(
            (self.highest - self.lowest).tolist(), windows.tolist(), CELLS_PER_SUBSET * len(loads)
        )
        self._line_length, n_lines = self._cells(self.highest) + 1
        cells = self._cells(loads) @ [1, self._line_length]
        self.subsets = np.argsort(cells)
        counts = np.bincount(cells, minlength=self._line_length * n_lines)
        self._starts = np.concatenate([[0], counts.cumsum()])

    def _cells(self, loads: Ints) -> Ints:
        return (loads - self.lowest) >> self._shifts

    def runs(self, low: Ints, high: Ints) -> tuple[Ints, Ints, Ints]:
        """For each line of cells that meets a box: the box, and the run's start and end."""
        low, high = np.maximum(low, self.lowest), np.minimum(high, self.highest)
        first, last = self._cells(low), self._cells(high)
        n_lines = (last[:, ACROSS] - first[:, ACROSS] + 1) * (low <= high).all(axis=1)
        box, line = unroll(first[:, ACROSS], n_lines)
        starts = self._starts[line * self._line_length + first[box, ALONG]]
        return box, starts, self._starts[line * self._line_length + last[box, ALONG] + 1]


def _choose_shifts(spans: list[int], windows: list[int], most: int) -> Ints:
    """Lines about half a window wide; then coarsen until the cells are few enough."""
    shifts = [0, 0]

    def n_cells(axis: int) -> int:
        return (spans[axis] >> shifts[axis]) + 1

    while windows[ACROSS] >> shifts[ACROSS] > 2 or n_cells(ACROSS) > most:
        shifts[ACROSS] += 1
    while n_cells(ALONG) * n_cells(ACROSS) > most:
        along_is_finer = windows[ALONG] >> shifts[ALONG] > 0 or n_cells(ALONG) > n_cells(ACROSS)
        shifts[ALONG if along_is_finer or n_cells(ACROSS) == 1 else ACROSS] += 1
    return np.array(shifts)
