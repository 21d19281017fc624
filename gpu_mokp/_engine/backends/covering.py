"""Asks a front's filter about many points at once, as lanes."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sieve import HEADER, covered_on
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Ints, StopCheck

_PER_LANE = 128
_FEWEST = 256  # fewer are not worth a launch


class GivenUp(Exception):
    """The run is to stop."""


def covers_on(backend: Backend, should_stop: StopCheck, front: Filter, queries: Ints) -> Bools:
    """`front.covers(queries)`. Raises `GivenUp` once `should_stop()`."""
    if should_stop():
        raise GivenUp
    if len(queries) < _FEWEST or not len(front.points):
        return front.covers(queries)
    largest = max(np.abs(queries).max(), np.abs(front.points).max())
    padded = np.pad(queries, ((0, -len(queries) % _PER_LANE), (0, 0)), "edge")
    rows = padded.astype(np.int32 if largest < 2**30 else np.int64, order="C")
    epoch = _Covering(front, _Queries(rows.reshape(-1, _PER_LANE, queries.shape[1])))
    if (outcome := backend.run(epoch, should_stop)) is None:
        raise GivenUp
    return outcome[0].covered.reshape(-1)[: len(queries)].astype(bool)


@frozen
class _Queries(PerLane):
    queries: Array  # (lanes, _PER_LANE, objectives)


@frozen
class _Answers(PerLane):
    covered: Array


@frozen
class _Covering(Epoch[tuple[_Answers]]):
    front: Filter
    asked: _Queries

    def footprint(self) -> Footprint:
        return Footprint(Kernel(HEADER, self.asked.queries.dtype), _PER_LANE, 0)

    def on_device(self, device: Device, should_stop: StopCheck) -> tuple[_Answers] | None:
        queries = self.asked.queries.reshape(len(self) * _PER_LANE, -1)
        covered = covered_on(device, self.front, queries, _PER_LANE, should_stop)
        return None if covered is None else (_Answers(covered.reshape(len(self), -1)),)

    def in_numpy(self, should_stop: StopCheck) -> tuple[_Answers] | None:
        queries = self.asked.queries.astype(np.int64)
        covered = self.front.covers(queries.reshape(-1, queries.shape[2]))
        return None if should_stop() else (_Answers(covered.reshape(len(queries), -1)),)

    def work(self, outcome: tuple[_Answers]) -> Ints:
        return np.full(len(self), 100 * _PER_LANE)
