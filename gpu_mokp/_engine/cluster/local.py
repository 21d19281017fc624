"""A cluster on this machine: Dask's scheduler on a thread, and its workers as child processes.

Dask's nannies are not used. They start workers through `multiprocessing`, which runs the user's
script again in each, and they leave workers in the terminal's process group, where Ctrl-C kills
them before their lanes are saved.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gpu_mokp._engine.cluster.gpus import visible_gpus
from gpu_mokp._engine.cluster.quiet import NO_MONITORING, dask_silenced
from gpu_mokp._engine.cluster.waiting import wait_until
from gpu_mokp._model.errors import BackendError, import_extra
from gpu_mokp._model.problem import StopCheck

ADDRESS_FILE = "address"  # tells the workers where the scheduler is
RESTARTS = 3  # for each worker; one that dies more often will go on dying
_START_SECONDS = 120  # imports are slow on a shared file system
_LIBRARY_THREADS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@contextmanager
def local_cluster(n_workers: int, should_stop: StopCheck) -> Iterator[str]:
    """Yields the scheduler's address once every worker has joined."""
    with ExitStack() as stack:
        try:
            # On Windows, a worker that is still dying holds its log, which cannot then be removed.
            temporary = TemporaryDirectory(prefix="gpu-mokp-", ignore_cleanup_errors=True)
            folder = stack.enter_context(temporary)
            # Started first, so that they import Dask while this process does.
            workers = [
                stack.enter_context(closing(_Worker(folder, variables)))
                for variables in worker_environments(n_workers)
            ]
            cluster = stack.enter_context(_scheduler(folder))
            for worker in workers:
                stack.callback(worker.close)  # before the scheduler, which would wait for them
            Path(folder, "address.part").write_text(cluster.scheduler_address)
            Path(folder, "address.part").rename(Path(folder, ADDRESS_FILE))
        except (OSError, RuntimeError) as error:
            raise BackendError(f"the local cluster did not start: {error}") from error
        _await_workers(cluster.scheduler, workers, should_stop)
        yield cluster.scheduler_address


@contextmanager
def _scheduler(folder: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster", "a cluster")
    import dask

    with dask_silenced():
        with dask.config.set(NO_MONITORING):
            cluster = distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=False,
                # Left alone, the scheduler takes port 8787 for its health checks.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "local_directory": folder},
            )
        with cluster:
            yield cluster


def worker_environments(n_workers: int) -> list[dict[str, str]]:
    """With more workers than GPUs, the GPUs are dealt out again."""
    shared = _LIBRARY_THREADS | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}
    if not (gpus := visible_gpus()):
        return [shared] * n_workers
    return [shared | {"CUDA_VISIBLE_DEVICES": gpus[k % len(gpus)]} for k in range(n_workers)]


def _await_workers(scheduler: Any, workers: list["_Worker"], should_stop: StopCheck) -> None:
    def all_joined() -> bool:
        for worker in workers:
            if worker.failure:
                raise BackendError(f"a worker did not start: {worker.failure}")
        return len(scheduler.workers) >= len(workers)

    if not wait_until(all_joined, should_stop, _START_SECONDS):
        raise BackendError(f"the workers did not start within {_START_SECONDS} s")


class _Worker:
    """A worker process, started again if it dies."""

    def __init__(self, folder: str, environment: dict[str, str]) -> None:
        program = f"{__package__}.worker_process"
        self._command = [sys.executable, "-P", "-m", program, folder]
        self._environment = environment
        self._log = Path(folder, f"worker-{id(self)}.log")
        self._lock, self._is_closed = threading.Lock(), False
        self.failure: str | None = None  # set once it has died for good
        self._process = self._start()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _start(self) -> subprocess.Popen[bytes]:
        with self._log.open("wb") as log:
            return subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Windows ignores this, and has a flag instead
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def _watch(self) -> None:
        for restarts_left in range(RESTARTS, -1, -1):
            with self._process:  # closes its pipe, but only after it has ended
                status = self._process.wait()
            with self._lock:
                if self._is_closed:
                    return
                try:
                    if restarts_left:
                        self._process = self._start()
                    else:
                        lines = self._log.read_text(errors="replace").strip().splitlines()
                        self.failure = lines[-1] if lines else f"exit status {status}"
                except OSError as error:
                    self.failure = str(error)
                    return

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._process.kill()  # it holds nothing that is worth a wait
        self._watcher.join()
