"""Carries runs out, here or on a Dask cluster, and hands each back as it ends."""

import queue
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from gpu_mokp._analysis.study.plan import Run
from gpu_mokp._engine.backends.cpu import available_threads
from gpu_mokp._engine.cluster import connect
from gpu_mokp._engine.cluster.connection import ANSWER_SECONDS, WORKER_SECONDS, Client, first_line
from gpu_mokp._engine.cluster.waiting import call_within, wait_until
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._engine.solve import solve
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.generate import generate
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import StopCheck
from gpu_mokp._model.result import Result

Finished = Generator[tuple[Run, Result], None, None]
_LISTING_SECONDS = 2.0  # between asking Dask for its workers, which disturbs timed runs
_FOR_EVER = 1e9  # seconds: a run may take any time


def execute(runs: Sequence[Run], placement: Placement, should_stop: StopCheck) -> Finished:
    """Raises KeyboardInterrupt once `should_stop()`."""
    if not runs:
        return
    if not placement.on_cluster:
        for run in runs:
            yield run, _solve(*run, placement.backend, placement.threads)
        return
    with connect(placement.workers, placement.scheduler, should_stop) as client:
        yield from _on_cluster(client, runs, placement, should_stop)


def _solve(instance: Instance, options: Any, backend: str, threads: int | None) -> Result:
    backend = _warmed_up(backend if "lanes" in options else "numpy")
    return solve(instance, **options, backend=backend, threads=threads)


@cache
def _warmed_up(backend: str) -> str:
    """Settle `auto`, import and compile once in a process, so that no timed run pays for it."""
    if backend == "auto":
        with suppress(BackendError):
            _warmed_up("cuda")
            return backend  # each run then keeps whichever device is faster for it
    return solve(generate(8), algorithm="ts", iterations=1, lanes=1, backend=backend).backend


def _itself(instance: Instance) -> Instance:
    return instance


def _on_cluster(
    client: Client, runs: Sequence[Run], placement: Placement, should_stop: StopCheck
) -> Finished:
    from distributed import CancelledError, KilledWorker

    # Local workers share the cores out. Elsewhere, Dask starts a run for each thread it was given.
    share = max(available_threads() // placement.workers, 1) if placement.workers else 1
    place = placement.backend, placement.threads or share
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, Run] = {}
    watchdog = _watchdog(client, should_stop)
    try:
        # A task, unlike scattered data, is made again when the worker that held it dies.
        sent = {i: client.submit(_itself, i, pure=False) for i in {run.instance for run in runs}}
        for run in runs:
            future = client.submit(_solve, sent[run.instance], run.options, *place, pure=False)
            pending[future] = run
            future.add_done_callback(ended.put)
        while pending:
            wait_until(ended.qsize, watchdog, _FOR_EVER)
            future = ended.get()
            # This too can take a run's time, if its worker has just died with the result.
            result = call_within(future.result, watchdog, _FOR_EVER)
            yield pending.pop(future), result
            future.release()
    except KilledWorker as error:
        raise BackendError("a run ended every worker that tried it; is memory short?") from error
    except CancelledError as error:
        raise BackendError("the cluster failed: its scheduler is gone or dropped a run") from error
    except OSError as error:
        raise BackendError(f"the cluster failed: {first_line(error)}") from error
    finally:
        for future in pending:
            future.release()


def _watchdog(client: Client, should_stop: StopCheck) -> StopCheck:
    """`should_stop`, which also raises for a dead cluster: Dask would wait on it for ever."""
    asked = had_workers = time.monotonic()

    def check() -> bool:
        nonlocal asked, had_workers
        if time.monotonic() - asked > _LISTING_SECONDS:
            if client.status != "running":
                raise BackendError("the cluster failed: its scheduler is gone")
            has_workers = call_within(client.nthreads, should_stop, ANSWER_SECONDS)
            asked = time.monotonic()
            if has_workers:
                had_workers = asked
            elif asked - had_workers > WORKER_SECONDS:
                raise BackendError(f"the cluster has had no workers for {WORKER_SECONDS:g} s")
        return should_stop()

    return check
