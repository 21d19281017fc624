"""Where a run computes. Nothing here changes its result."""

from dataclasses import dataclass
from typing import Any

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.run.interrupts import deferred_interrupts
from gpu_mokp._engine.settings import LaneSettings, Settings, one_of, whole_number
from gpu_mokp._model.choices import BACKENDS
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._system.free_memory import available_bytes

_WORKER_BYTES = 100_000_000  # Python, NumPy and Dask, before any lane


@dataclass(frozen=True)
class Placement:
    backend: str = "auto"
    threads: int | None = None
    workers: int | None = None
    scheduler: Any = None  # an address, or a `distributed.Client`

    def __post_init__(self) -> None:
        one_of("backend", self.backend, BACKENDS)
        for name in ("threads", "workers"):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, count, 1, 4096))
        if self.workers and self.scheduler is not None:
            raise InputError("give workers, for a local cluster, or a scheduler, but not both")

    @property
    def on_cluster(self) -> bool:
        return self.workers is not None or self.scheduler is not None

    def open(self, settings: Settings) -> Backend:
        if not isinstance(settings, LaneSettings):
            if self.on_cluster or self.backend not in ("auto", "numpy"):
                notices.warning("%s has no lanes: it runs here, in NumPy", settings.algorithm)
            return open_backend("numpy")
        if self.on_cluster:
            return self._open_cluster()
        return open_backend(self.backend, self.threads)

    def _open_cluster(self) -> Backend:
        from gpu_mokp._engine.cluster.backend import ClusterBackend
        from gpu_mokp._engine.cluster.waiting import Stopped

        needed, free = (self.workers or 0) * _WORKER_BYTES, available_bytes()
        if needed > free:
            raise InputError(
                f"{self.workers:,} workers need about {needed / 1e9:,.1f} GB of memory, but "
                f"{free / 1e9:,.1f} GB is available; lower --workers"
            )
        with deferred_interrupts() as interruption:  # the run's own, which is around this one
            try:
                return ClusterBackend(
                    self.backend,
                    self.threads,
                    self.workers,
                    self.scheduler,
                    lambda: interruption.requested,
                )
            except Stopped:  # no lane will move, but the front and the checkpoint are still due
                return open_backend("numpy")
