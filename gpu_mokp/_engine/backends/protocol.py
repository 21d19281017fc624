"""What a search may ask of a backend. epoch.py has what a backend asks of a search."""

from typing import Protocol

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.epoch import Epoch, Outcome, ResidentEpoch, State
from gpu_mokp._model.problem import Bools, Ints, StopCheck


class ResidentLanes(Protocol[State]):
    def advance(self, epoch: ResidentEpoch[State, Outcome]) -> Outcome: ...

    def state(self) -> State:
        """The lanes as they are now; valid until they next advance."""


class Backend(Protocol):
    description: str
    epochs_at_once: int  # that threads may give it

    @property
    def name(self) -> str:
        """What has run the lanes so far, such as `cpu` or `cpu+cuda`."""

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        """Run one epoch, or give it up and return None once `should_stop()`."""

    def keep(self, state: State) -> ResidentLanes[State]:
        """Lanes that go on from `state`, which they may change in place."""

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        """Of equal points, only the first counts. It works even once the device has failed.

        `known` is the filter of the first points, if none of those covers another.
        """

    def close(self) -> None: ...
