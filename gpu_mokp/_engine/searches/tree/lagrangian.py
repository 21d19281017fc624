"""Points and bounds along many directions, for models on which the simplex is too slow."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Footprint
from gpu_mokp._engine.backends.libraries import has_kernels
from gpu_mokp._engine.backends.output import FoundOutput
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.backends.rows import Found, PerLane
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS, Bounds
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.searches.proof.passes import add_found
from gpu_mokp._engine.searches.subsolver import Context, EpochJob, Subsolver, Turn
from gpu_mokp._engine.searches.tree.epoch import CpuEpoch, Rows, rows_of
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Floats, Ints, StopCheck

_KERNEL = Kernel("tree/lagrangian.h", np.dtype(np.int64))
_ITEMS_PER_DIRECTION = 8  # neighbouring directions then still give different selections
_FIRST_NUMBERS = 100_000  # up to so many items and entries, a first answer has several points
_PATIENCE = 4  # directions; if so many gave no selection, the rules are not of its kind
_FIRST_WORK_PER_NUMBER = 200  # of a direction: a guess, until an epoch has shown it
_MOST_SLOTS = 4  # directions of a lane, which share its setting up and its prices
_TILT = 1e-6  # the least weight of an objective, so that the front's ends are efficient
_BYTES_PER_ENTRY, _BYTES_PER_LINE = 24, 160  # of scratch memory; a line is a row or an item


class LagrangianSearch(Subsolver):
    """It goes through its directions once."""

    name = "lagrangian"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        o = self.model.n_objectives
        count = min(max(self.model.n_items // _ITEMS_PER_DIRECTION, o + 2), MOST_DIRECTIONS)
        directions = progressive_directions(count if o > 1 else 1, o)
        self._weightings = (directions + _TILT) / self.model.profit_ranges
        self._heights = np.full(len(directions), np.inf)
        self._n_done = self._n_found = 0

    @classmethod
    def suits(cls, context: Context) -> bool:
        return not is_dense(context.model) and has_kernels()

    def plan(self, turn: Turn) -> Sequence[Job]:
        left = (
            len(self._heights) if self._n_found else min(_PATIENCE, len(self._heights))
        ) - self._n_done
        if turn.under_way or left <= 0:
            return []
        count = min(max(turn.budget // self._direction_work, 2), left)
        return [self.restored_job({"count": np.array(count)})]

    @property
    def _direction_work(self) -> int:
        guess = _FIRST_WORK_PER_NUMBER * (self.model.n_entries + self.model.n_items)
        return (self.work + guess) // (self._n_done + 1)

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        places = self._lanes(self._n_done, int(snapshot["count"]))
        work = places.size * self._direction_work
        return EpochJob(self._epoch(places), partial(self._commit, places), work, snapshot)

    def _lanes(self, first: int, count: int) -> Ints:
        """(lanes, slots): about so many directions, with neighbours in the same lane."""
        slots = int(np.clip(count // 2, 1, _MOST_SLOTS))
        places = first + np.arange(count - count % slots)
        return places[np.argsort(self._weightings[places, 0], kind="stable")].reshape(-1, slots)

    def _epoch(self, places: Ints) -> "_Epoch":
        return _Epoch(rows_of(self.model), _Directions(self._weightings[places]))

    def _commit(self, places: Ints, outcome: "_Outcome") -> None:
        self._take_in(places, outcome, self.archive)
        self._n_done, self._n_found = self._n_done + places.size, self._n_found + len(outcome[0])
        self.work += int(outcome[1].works.sum())
        self.evaluations += places.size

    def _take_in(self, places: Ints, outcome: "_Outcome", archive: Archive) -> None:
        add_found(archive, outcome[0], self.model.n_items)
        self._heights[places] = outcome[1].heights

    def add_first_points(self, front: Archive) -> None:
        is_small = self.model.n_items + self.model.n_entries <= _FIRST_NUMBERS
        places = self._lanes(0, min(len(self._heights), _PATIENCE if is_small else 1))
        outcome = self._epoch(places).in_numpy(lambda: False)
        assert outcome is not None  # nothing asked it to stop
        self._take_in(places, outcome, front)

    def bounds(self) -> Bounds | None:
        is_known = np.isfinite(self._heights)
        return (
            Bounds(self._weightings[is_known], self._heights[is_known]) if is_known.any() else None
        )

    def snapshot(self) -> dict[str, Array]:
        return {"heights": self._heights, "counts": np.array([self._n_done, self._n_found])}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._heights = snapshot["heights"].copy()
        self._n_done, self._n_found = snapshot["counts"].tolist()


@frozen
class _Directions(PerLane):
    weightings: Floats


@frozen
class _Reports(PerLane):
    heights: Floats
    works: Ints


_Outcome = tuple[Found, _Reports]


@frozen
class _Epoch(CpuEpoch[_Outcome]):
    rows: Rows
    directions: _Directions

    def footprint(self) -> Footprint:
        rows = self.rows
        lines = rows.n_items + rows.n_rows + 64  # each piece is aligned
        scratch = _BYTES_PER_ENTRY * len(rows.row_items) + _BYTES_PER_LINE * lines
        return Footprint(_KERNEL, _MOST_SLOTS * 8 * rows.n_words, scratch)

    def on_device(self, device: Device, should_stop: StopCheck) -> _Outcome | None:
        lanes, slots, o = self.directions.weightings.shape
        found = FoundOutput(device, _KERNEL, slots, lanes, o, 8 * self.rows.n_words)
        reports = {"heights": device.allocate((lanes, slots), np.float64)}
        reports["works"] = device.allocate((lanes,), np.int64)
        arguments = device.arguments(self.rows, self.directions) | found.arguments | reports
        if not self._launch(device, arguments, should_stop):
            return None
        return found.found(), _Reports(*map(device.download, reports.values()))

    def work(self, outcome: _Outcome) -> Ints:
        return outcome[1].works
