"""A GPU with a CPU behind it, which rebuilds the resident lanes that a fault has lost."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import Any, Generic

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.epoch import Epoch, EpochParts, Outcome, ResidentEpoch, State
from gpu_mokp._engine.backends.journal import Journal
from gpu_mokp._engine.backends.protocol import Backend, ResidentLanes
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Bools, Ints, StopCheck

Run = Callable[[Backend], Any]  # runs an epoch there, and returns its outcome
# Makes a function that runs the same epoch on another thread, and leaves the search as it is.
MakeTrial = Callable[[], Callable[[Backend, StopCheck], object]]


class PairedBackend:
    """The `cuda` backend: every epoch that can runs on the GPU, and a fault ends the run."""

    epochs_at_once = 1

    def __init__(self, cpu: Backend, gpu: Backend) -> None:
        self.cpu, self._gpu = cpu, gpu
        self.name, self.description = gpu.name, gpu.description

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        if epoch.needs_cpu:
            return self.cpu.run(epoch, should_stop)
        return self.dispatch(
            epoch,
            lambda backend: backend.run(epoch, should_stop),
            lambda: lambda backend, is_over: backend.run(epoch, is_over),
        )

    def keep(self, state: State) -> "_PairedLanes[State]":
        return _PairedLanes(self, state)

    def dispatch(self, epoch: EpochParts[Any], run: Run, make_trial: MakeTrial) -> Any:
        return run(self._gpu)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        return self._gpu.non_dominated(points, known)

    def close(self) -> None:
        self.cpu.close()
        self._gpu.close()


class _PairedLanes(Generic[State]):
    """They move to where each epoch is to run. On a GPU they have a journal."""

    def __init__(self, pair: PairedBackend, state: State) -> None:
        self._pair = pair
        self._settle(pair.cpu, state)

    def _settle(self, backend: Backend, state: State) -> None:
        self._place = backend
        self._lanes: ResidentLanes[State] = backend.keep(state)
        self._journal = None if backend is self._pair.cpu else Journal(state)
        self._is_lost = False

    def advance(self, epoch: ResidentEpoch[State, Outcome]) -> Outcome:
        def make_trial() -> Callable[[Backend, StopCheck], object]:
            copy = deepcopy(self.state())
            return lambda backend, is_over: backend.keep(copy).advance(epoch)

        return self._pair.dispatch(epoch, lambda backend: self._run(backend, epoch), make_trial)

    def _run(self, backend: Backend, epoch: ResidentEpoch[State, Outcome]) -> Outcome:
        if backend is not self._place or self._is_lost:
            self._settle(backend, self.state())
        if not self._journal:
            return self._lanes.advance(epoch)
        self._is_lost = True  # unless all of this succeeds
        if self._journal.is_due:
            self._journal.renewed(self._lanes.state)
        outcome = self._lanes.advance(epoch)
        self._journal.record(epoch)
        self._is_lost = False
        return outcome

    def state(self) -> State:
        if journal := self._journal:
            if not self._is_lost:
                with suppress(BackendError):
                    return journal.renewed(self._lanes.state)
            self._settle(self._pair.cpu, journal.snapshot)
            for epoch in journal.replay:
                self._lanes.advance(epoch)
        return self._lanes.state()
