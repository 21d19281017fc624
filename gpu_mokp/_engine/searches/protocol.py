"""What the run loop asks of every algorithm."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.bounds.epsilon import Proved
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.bounds.tolerance import Tolerance
from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._model.problem import Array, Bytes, StopCheck


class Search(Protocol):
    """A search whose front depends on the seed and `iterations` alone, never on the clock."""

    archive: Archive
    iterations: int  # per lane

    @property
    def exact(self) -> bool:
        """Whether it has proved that no Pareto point is missing."""

    @property
    def evaluations(self) -> int:
        """Neighbours really scored, over all lanes."""

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        """Run one epoch, but not past `last_iteration`; return soon once `should_stop()`."""

    def front(self) -> Archive:
        """A copy of the archive with every point so far, for the caller to merge.

        It is empty only if no feasible selection is known. It must work after a `BackendError` too.
        """

    def selections(self, records: Bytes) -> Bytes:
        """Turn records of the latest `front` into selections packed by `numpy.packbits`."""

    def snapshot(self) -> dict[str, Array]:
        """Everything that `restore` needs, the archive included, as plain numeric arrays."""

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Continue exactly as the search that made `snapshot` would have."""


@runtime_checkable
class Prover(Protocol):
    """What a search may offer besides, if it bounds what it has not found."""

    @property
    def proved(self) -> Proved | None:
        """Its `points` are None if it takes all of `front`, which covers them otherwise."""

    def aim_at(self, tolerance: Tolerance) -> None:
        """Before it advances or is restored."""

    @property
    def is_within_tolerance(self) -> bool: ...

    @property
    def can_prove(self) -> bool:
        """False once no amount of time would make it `exact`."""

    @property
    def is_moments_from_done(self) -> bool:
        """Whether the problem is so small that a time limit had better not stop it."""

    @property
    def standing(self) -> str:
        """How the proof stands, in a few words."""

    @property
    def presolve_summary(self) -> str:
        """What presolve removed, if anything."""

    def halt(self) -> None:
        """End what `advance` left running. A later `advance` takes it up again."""

    def bounds(self) -> Bounds:
        """From its own LPs; call `front` first."""

    def deltas(self, records: Bytes) -> Deltas:
        """What `selections` gives, in a form that can be filled before it is written out."""

    def start_from(self, selections: Bytes) -> None:
        """Take in feasible selections, packed."""
