"""The margins that give a certificate the epsilon that was asked for, and their proof."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.bounds.epsilon import epsilon_by_bounds, lacks_scale, spans_of
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._model.problem import Array, Floats, Ints

_SAFELY = 1 - 1e-8  # more than the certificate adds for its own rounding errors
_FIRST_LOOK = 100_000_000  # of counted work, against some tens of milliseconds for a look at bounds
_LOOK_EVERY = (1.5, 8)  # times the work so far: when the bounds are near enough, and when far


class Tolerance(NamedTuple):
    epsilon: float
    worst: Ints
    allowance: Floats  # what the rounding of the user's numbers adds to any margins

    def margins(self, front: Ints) -> Ints:
        """Its `Filter.box` may stand for the front."""
        spans = spans_of(front, self.worst)
        share = max(self.epsilon - float((self.allowance / spans).max()), 0) * _SAFELY
        return np.where(lacks_scale(front), 0, (spans * share).astype(np.int64))


class ToleranceGoal:
    """For a search whose points lack an `offset`. LP bounds may reach it before any proof does."""

    def __init__(self, tolerance: Tolerance, offset: Ints) -> None:
        self._tolerance, self._offset = tolerance, offset
        self.is_reached = False
        self.by_bounds: Ints | None = None  # the margins, if that is how
        self._next_look, self._was_enough = _FIRST_LOOK, False

    def margins(self, front: Filter) -> Ints:
        return self._tolerance.margins(front.box + self._offset)

    def check(
        self, archive: Archive, proved: Ints | None, bounds: Callable[[], Bounds], work: int
    ) -> None:
        if self.is_reached or archive.is_empty:
            return
        if proved is not None and (
            not len(archive.points) or (proved <= self.margins(archive.filter)).all()
        ):
            self.is_reached = bool((proved <= self.margins(archive.merged().filter)).all())
        if not self.is_reached and work >= self._next_look:
            self._look_at(archive.merged().filter, bounds(), work)

    def _look_at(self, front: Filter, bounds: Bounds, work: int) -> None:
        """Margins that only just suffice need every point, so a proof then gets one more turn."""
        worst, wanted = self._tolerance.worst, self.margins(front)
        spans, o = spans_of(front.box + self._offset, worst), len(worst)
        epsilon = epsilon_by_bounds(front.points + self._offset, worst, spans, *bounds)
        margins = np.floor(spans * epsilon / _SAFELY)
        is_enough = bool((margins <= wanted).all())
        if is_enough and (self._was_enough or o == 1 or (2 * margins <= wanted).all()):
            self.is_reached, self.by_bounds = True, margins.astype(np.int64)
        else:
            # With more objectives a look costs more, and margins fall more slowly.
            wait = np.clip((margins / wanted.clip(1)).max() ** max(o - 2, 0), *_LOOK_EVERY)
            self._next_look, self._was_enough = int(work * wait), is_enough

    def snapshot(self) -> dict[str, Array]:
        return {"tolerance_looks": np.array([self._next_look, self._was_enough])}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        if "tolerance_looks" in snapshot:
            self._next_look, self._was_enough = snapshot["tolerance_looks"].tolist()
