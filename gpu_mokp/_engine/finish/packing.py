"""Writes selections out in full, as lanes: most of the time goes to touching fresh memory."""

import numpy as np

from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.finish.deltas import Deltas, Runs
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Bytes, Ints, StopCheck

_KERNEL = Kernel("finish/pack.h", np.dtype(np.int32))
_LANE_BYTES = 1 << 22  # two huge pages, so that threads seldom wait for the same one
_MOST_ROWS = 8192


def pack(backend: Backend, deltas: Deltas, order: Ints) -> Bytes:
    """`deltas.packed(order)`, for at least one selection."""
    rows = min(_LANE_BYTES // deltas.bases.shape[1] + 1, _MOST_ROWS)
    runs = Runs.starting_at(np.arange(0, len(order), rows), len(order))
    outcome = backend.run(_PackEpoch(deltas, order, runs), lambda: False)
    assert outcome is not None  # nothing asked it to stop
    return outcome[0].packed


@frozen
class _PackedRows(PerLane):
    packed: Bytes  # one for each selection


@frozen
class _PackEpoch(Epoch[tuple[_PackedRows]]):
    deltas: Deltas
    order: Ints
    runs: Runs

    def footprint(self) -> Footprint:
        return Footprint(_KERNEL, int(self.runs.counts[0]) * self.deltas.bases.shape[1], 0)

    def on_device(self, device: Device, should_stop: StopCheck) -> tuple[_PackedRows] | None:
        shape = len(self.order[self.runs.span]), self.deltas.bases.shape[1]
        packed = device.allocate(shape, np.uint8)
        arguments = self.deltas.arguments(device) | device.arguments(self.runs)
        arguments |= {"order": device.upload(self.order), "packed": packed}
        if not device.launch(_KERNEL, arguments, len(self), 0, should_stop):
            return None
        return (_PackedRows(device.download(packed)),)

    def in_numpy(self, should_stop: StopCheck) -> tuple[_PackedRows] | None:
        packed = self.deltas.packed(self.order[self.runs.span])
        return None if should_stop() else (_PackedRows(packed),)

    def work(self, outcome: tuple[_PackedRows]) -> Ints:
        return self.runs.counts
