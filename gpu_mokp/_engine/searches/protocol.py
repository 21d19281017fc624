"""What the run loop asks of every algorithm."""

from collections.abc import Mapping
from typing import Protocol

from gpu_mokp._engine.archive import Archive
from gpu_mokp._model.problem import Array, Bytes, StopCheck


class Search(Protocol):
    """A search whose front depends on the seed and `iterations` alone, never on the clock."""

    archive: Archive
    iterations: int  # per lane
    exact: bool  # whether it has proved that no Pareto point is missing

    @property
    def evaluations(self) -> int:
        """Neighbours really scored, over all lanes."""

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        """Run one epoch, but not past `last_iteration`; return soon once `should_stop()`."""

    def front(self) -> Archive:
        """A copy of the archive with every point so far, and at least one, for the caller to merge.

        It must work after a `BackendError` too.
        """

    def selections(self, records: Bytes) -> Bytes:
        """Turn the archive's records into selections packed by `numpy.packbits`."""

    def snapshot(self) -> dict[str, Array]:
        """Everything that `restore` needs, the archive included, as plain numeric arrays."""

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Continue exactly as the search that made `snapshot` would have."""
