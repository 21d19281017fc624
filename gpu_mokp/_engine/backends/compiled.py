"""Runs epochs on a CPU or a GPU, in batches of as many lanes as fit."""

from typing import Any, Generic

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.epoch import Epoch, EpochParts, Outcome, ResidentEpoch, State, joined
from gpu_mokp._engine.backends.sieve import sieve
from gpu_mokp._model.problem import Bools, Ints, StopCheck


class CompiledBackend:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.name, self.description = device.name, device.description
        self.epochs_at_once = device.launches_at_once

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        batch = _batch_size(self.device, epoch, len(epoch), 0)
        if batch == len(epoch):
            return epoch.on_device(self.device, should_stop)
        outcomes = []
        for first in range(0, len(epoch), batch):
            outcome = epoch.shard(slice(first, first + batch)).on_device(self.device, should_stop)
            if outcome is None:
                return None
            outcomes.append((first, outcome))
        return joined(outcomes)

    def keep(self, state: State) -> "_DeviceLanes[State]":
        return _DeviceLanes(self.device, state)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        return sieve(self.device, points, known)

    def close(self) -> None:
        self.device.close()


class _DeviceLanes(Generic[State]):
    """State stays on the device. If it does not all fit, batches of lanes take turns there."""

    def __init__(self, device: Device, state: State) -> None:
        self._device, self._kind, self._n_lanes = device, type(state), len(state)
        self._state: State | Arguments = state

    def advance(self, epoch: ResidentEpoch[State, Outcome]) -> Outcome:
        if not isinstance(state := self._state, dict):
            batch = _batch_size(self._device, epoch, self._n_lanes, state.row_bytes)
            if batch < self._n_lanes:
                return self._run_in_batches(epoch, state, batch)
            self._state = state = self._device.upload_all(state.arrays())
        return epoch.on_device(self._device, state, self._n_lanes)

    def _run_in_batches(
        self, epoch: ResidentEpoch[State, Outcome], state: State, batch: int
    ) -> Outcome:
        outcomes, states = [], []
        for first in range(0, self._n_lanes, batch):
            lanes = slice(first, first + batch)
            uploaded = self._device.upload_all(state[lanes].arrays())
            outcome = epoch.shard(lanes).on_device(self._device, uploaded, len(state[lanes]))
            outcomes.append((first, outcome))
            states.append(self._download(uploaded))
            del uploaded  # frees the device for the next batch
        self._state = self._kind.concatenate(states)
        return joined(outcomes)

    def state(self) -> State:
        return self._download(self._state) if isinstance(self._state, dict) else self._state

    def _download(self, buffers: Arguments) -> State:
        return self._kind(**{name: self._device.download(rows) for name, rows in buffers.items()})


def _batch_size(device: Device, epoch: EpochParts[Any], n_lanes: int, state_bytes: int) -> int:
    footprint = epoch.footprint()
    lane_bytes = state_bytes + footprint.output_bytes
    lane_bytes += sum(part.row_bytes for part in epoch.per_lane().values())
    return device.lanes_that_fit(n_lanes, lane_bytes, footprint.scratch_bytes)
