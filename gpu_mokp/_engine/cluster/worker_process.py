"""The program that each worker of a local cluster runs, given the cluster's folder."""

import asyncio
import os
import shutil
import signal
import sys
import threading
from pathlib import Path

from gpu_mokp._engine.cluster.local import ADDRESS_FILE
from gpu_mokp._engine.cluster.quiet import NO_MONITORING

_CLEANUP_SECONDS = 2  # ample to remove a small folder
_ADDRESS_POLL_SECONDS = 0.01  # short, since the run waits for it


def _take_stdin() -> int:
    """On Windows, loading a library can hang while a thread is reading standard input."""
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _exit_with_parent(pipe: int, folder: str) -> None:
    os.read(pipe, 1)  # the parent never writes, so this returns when it is gone
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


async def _work(folder: str) -> None:
    import dask
    from distributed import Worker

    dask.config.set(NO_MONITORING)
    while not (address := Path(folder, ADDRESS_FILE)).exists():
        await asyncio.sleep(_ADDRESS_POLL_SECONDS)
    async with Worker(
        address.read_text(),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # Dask serves health checks there even with no dashboard
        nthreads=1,
        memory_limit=0,  # a run checks its own needs; Dask would pause a worker for good
        local_directory=folder,
    ) as worker:
        await worker.finished()


def main(folder: str) -> None:
    # SLURM signals every process of a job, and the parent still needs the lanes for its checkpoint.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    watcher = threading.Thread(target=_exit_with_parent, args=[_take_stdin(), folder], daemon=True)
    watcher.start()
    try:
        asyncio.run(_work(folder))
    finally:
        watcher.join(_CLEANUP_SECONDS)  # if Dask saw the parent go first, the folder is still there


if __name__ == "__main__":
    main(*sys.argv[1:])
