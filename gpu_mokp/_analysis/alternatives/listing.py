"""Lists every selection that is nearly the best, where those are few. One objective.

Take any prices p >= 0 for the rows `A x <= b`, and the reduced profits r = c - p A. Then

    c x = ceiling - (|r| summed over the items where x differs from r > 0) - p (b - A x)

and both parts of that *loss* are never negative. So a partial selection whose loss is too great
can be dropped. That holds whatever the prices are; the LP's only make it happen soonest.
"""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.arguments import Plans
from gpu_mokp._engine.bounds.epoch import run_dives
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._model.problem import Bytes, Floats, Ints, Problem

_MOST_SIDES, _MOST_CELLS = 200, 2_000_000  # of a dense LP that NumPy solves in under a second
_MOST_BYTES = 64 << 20  # of partial selections, or of the list
_MOST_WORK = 1_500_000_000  # bytes moved in one listing: about a second
_STEP_WORK = 50_000  # NumPy's overhead for an item, in the same terms
_FLOAT_ERROR = 1e-12  # of the sums below, as a share of their terms; far more than it can be


class Listed(NamedTuple):
    values: Ints  # descending
    packed: Bytes


class Lister:
    def __init__(self, model: Model) -> None:
        relaxation = Relaxation(model)
        self._profits, self._weights = model.profits[0], relaxation.weights
        self._capacities, self._type = relaxation.capacities, model.dtype
        self._prices = prices = _prices(relaxation)
        reduced = self._profits - prices @ self._weights
        self._base, self._losses = reduced > 0, np.abs(reduced)
        sizes = np.abs(self._weights).sum(axis=1) + np.abs(self._capacities)
        self._error = _FLOAT_ERROR * float(np.abs(self._profits).sum() + prices @ sizes)
        self.ceiling = float(reduced[self._base].sum() + prices @ self._capacities) + self._error
        self.floor = int(model.worst_point[0])

    @classmethod
    def of(cls, problem: Problem) -> "Lister | None":
        model = Model.of(problem)
        is_small = model.n_sides <= _MOST_SIDES and model.n_sides * model.n_items <= _MOST_CELLS
        return cls(model) if is_small else None

    def down_to(self, least: int) -> Listed | None:
        """All feasible selections of at least this value, or None if that takes too much."""
        allowed = self.ceiling - least + self._error
        free = np.flatnonzero(self._losses <= allowed)
        free = free[np.argsort(-self._losses[free], kind="stable")]  # the fewest branches first
        ways = 1 - 2 * self._base[free]
        steps = (self._weights[:, free] * ways).T
        # What the items after each one can still add to a row, at the least and at the most.
        least_after, most_after = (
            np.vstack([side(steps, 0)[::-1].cumsum(axis=0)[::-1], 0 * self._capacities])
            for side in (np.minimum, np.maximum)
        )
        room = self._capacities - self._weights @ self._base
        live = np.flatnonzero((room < most_after[0]) | (self._prices > 0))
        steps, least_after, most_after = steps[:, live], least_after[:, live], most_after[:, live]
        prices, gains = self._prices[live], self._profits[free] * ways

        # A column for each partial selection.
        rooms, losses = room[live, None].astype(self._type), np.zeros(1)
        values = np.array([self._profits @ self._base])
        flips, work = np.zeros((len(free) // 8 + 1, 1), np.uint8), 0
        for k, item in enumerate(free.tolist()):
            known = len(losses)
            sources = np.append(
                np.arange(known), np.flatnonzero(losses + self._losses[item] <= allowed)
            )
            size = len(sources) * (rooms.itemsize * len(rooms) + len(flips) + 16)
            if size > _MOST_BYTES or (work := work + size + _STEP_WORK) > _MOST_WORK:
                return None
            rooms, losses = rooms.take(sources, axis=1), losses[sources]
            rooms[:, known:] -= steps[k, :, None].astype(self._type)
            losses[known:] += self._losses[item]
            fits, wasted = np.ones(len(losses), np.bool_), losses.copy()
            for row, left in enumerate(rooms):
                if steps[k, row]:
                    fits &= left >= least_after[k + 1, row]
                if prices[row]:
                    wasted += prices[row] * np.maximum(left - most_after[k + 1, row], 0)
            kept = np.flatnonzero(fits & (wasted <= allowed))
            first_flipped = np.searchsorted(kept, known)
            rooms, losses = rooms.take(kept, axis=1), losses[kept]
            values, flips = values[sources[kept]], flips.take(sources[kept], axis=1)
            values[first_flipped:] += gains[k]
            flips[k // 8, first_flipped:] |= 128 >> k % 8
        order = np.flatnonzero((values >= least) & (rooms >= 0).all(axis=0))
        order = order[np.argsort(-values[order], kind="stable")]
        return self._written_out(values[order], flips[:, order], free)

    def _written_out(self, values: Ints, flips: Bytes, free: Ints) -> Listed | None:
        if len(values) * len(self._base) > _MOST_BYTES:
            return None
        selections = np.tile(self._base, (len(values), 1))
        selections[:, free] ^= np.unpackbits(flips.T, axis=1, count=len(free)).view(np.bool_)
        return Listed(values, np.packbits(selections, axis=1))


def _prices(relaxation: Relaxation) -> Floats:
    plans = Plans.without_dives(relaxation.table, lane_keys(0, 1), np.ones((1, 1)))
    dives = run_dives(NumpyBackend(), relaxation.table, plans, lambda: False)
    assert dives is not None  # nothing asked it to stop
    return np.maximum(np.nan_to_num(dives.prices[0], posinf=0), 0)
