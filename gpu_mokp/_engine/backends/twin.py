"""The `numpy` backend: it runs each kernel's twin, which shares no code with the kernel."""

from dataclasses import dataclass
from typing import Generic

from gpu_mokp._engine.archive import non_dominated
from gpu_mokp._engine.backends.epoch import Epoch, Outcome, ResidentEpoch, State
from gpu_mokp._model.problem import StopCheck


class NumpyBackend:
    name = "numpy"
    description = "1 thread"
    epochs_at_once = 1
    non_dominated = staticmethod(non_dominated)

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        return epoch.in_numpy(should_stop)

    def keep(self, state: State) -> "_NumpyLanes[State]":
        return _NumpyLanes(state)

    def close(self) -> None:
        """Nothing is held."""


@dataclass
class _NumpyLanes(Generic[State]):
    _state: State

    def advance(self, epoch: ResidentEpoch[State, Outcome]) -> Outcome:
        return epoch.in_numpy(self._state)

    def state(self) -> State:
        return self._state
