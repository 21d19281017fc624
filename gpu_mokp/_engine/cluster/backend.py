"""A backend that shares the lanes among the backends of a cluster's workers."""

import weakref
from collections import Counter
from contextlib import ExitStack, closing
from typing import Any

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.cpu import CpuDevice, available_threads
from gpu_mokp._engine.backends.epoch import Epoch, Outcome, State
from gpu_mokp._engine.backends.sieve import sieve
from gpu_mokp._engine.cluster.connection import connect
from gpu_mokp._engine.cluster.lanes import ShardedLanes, run_in_shards
from gpu_mokp._engine.cluster.pool import WorkerPool
from gpu_mokp._model.errors import BackendError, notices
from gpu_mokp._model.problem import Bools, Ints, StopCheck


class ClusterBackend:
    """Starting raises `Stopped` once `is_interrupted()`."""

    epochs_at_once = 1

    def __init__(
        self,
        backend: str,
        threads: int | None,
        workers: int | None,
        scheduler: Any,
        is_interrupted: StopCheck = lambda: False,
    ) -> None:
        if workers and not threads:
            threads = max(1, available_threads() // workers)
        self._is_interrupted = is_interrupted
        with ExitStack() as stack:
            client = stack.enter_context(connect(workers, scheduler, is_interrupted))
            self._pool = WorkerPool(client, backend, threads)
            stack.callback(self._pool.close)
            opened = self._pool.start(is_interrupted)
            # Left to the interpreter's last sweep, closing would wait on threads that are gone.
            self._close = weakref.finalize(self, stack.pop_all().close)
        kinds = Counter(f"{each.name} ({each.description})" for each in opened)
        self.description = ", ".join(f"{count} on {kind}" for kind, count in kinds.items())
        notices.info("workers: %s", self.description)

    @property
    def name(self) -> str:
        return "+".join(sorted(self._pool.backends))

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        return run_in_shards(self._pool, epoch, should_stop, self._is_interrupted)

    def keep(self, state: State) -> ShardedLanes[State]:
        return ShardedLanes(self._pool, state, self._is_interrupted)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        """The archive stays on the client, whose cores are idle between epochs."""
        try:
            device = CpuDevice()
        except BackendError:
            return non_dominated(points)
        with closing(device):
            return sieve(device, points, known)

    def close(self) -> None:
        self._close()
