"""What it takes to rebuild resident lanes that a device or a worker has lost."""

import time
from collections.abc import Callable
from typing import Any, Generic

from gpu_mokp._engine.backends.epoch import ResidentEpoch, State

SNAPSHOT_SHARE = 0.02  # of the run's time, at most: large lanes are fetched less often


class Journal(Generic[State]):
    """A recent snapshot of the lanes, and the epochs that they have run since."""

    def __init__(self, state: State, least_seconds: float = 0) -> None:
        self.snapshot = state
        self.replay: list[ResidentEpoch[State, Any]] = []
        self._least_seconds = least_seconds
        self._due = time.monotonic() + least_seconds
        self._fetch_seconds = float("inf")  # the quickest so far: others may include a replay

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def record(self, epoch: ResidentEpoch[State, Any]) -> None:
        self.replay.append(epoch.for_replay())

    def renewed(self, fetch: Callable[[], State]) -> State:
        """The lanes as they are now."""
        if self.replay:
            started = time.monotonic()
            self.snapshot, self.replay = fetch(), []
            now = time.monotonic()
            self._fetch_seconds = min(self._fetch_seconds, now - started)
            self._due = now + max(self._least_seconds, self._fetch_seconds / SNAPSHOT_SHARE)
        return self.snapshot
