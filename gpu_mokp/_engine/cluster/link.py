"""The client's end of one worker's `Host`. The coroutines run on the client's event loop."""

import asyncio
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gpu_mokp._engine.cluster.connection import Client
from gpu_mokp._engine.cluster.host import Host, Opened, Reply, dismiss, serve_lanes
from gpu_mokp._engine.cluster.versions import check_version, report_version
from gpu_mokp._model.errors import BackendError

Step = tuple[Any, ...]  # a method of `Host`, then its arguments
DISMISS_SECONDS = 0.3  # a dead worker must not hold up the end of a run
PING_SECONDS = 2.0  # most calls end sooner, and need no ping
FROZEN_SECONDS = 20.0  # without an answer to one: far longer than a busy worker takes
_OPEN_POLL_SECONDS = 0.01  # short, since the run waits for it


class ClusterLink:
    """A worker that is gone shows as an OSError, and one whose work failed as a BackendError."""

    def __init__(self, client: Client, address: str, backends: set[str]) -> None:
        """`backends` gains the name of each that the worker uses."""
        self._client, self.address, self._backends = client, address, backends
        self._key = uuid.uuid4().hex
        self._actor: Any = None  # the Dask future that keeps the host alive
        self.holds: dict[object, tuple[object, slice | None]] = {}  # what the host has, by place

    def needs(self, place: object, thing: object, shard: slice | None) -> bool:
        """Whether that shard of this very object has yet to be sent. The caller then sends it."""
        held = self.holds.get(place)
        self.holds[place] = thing, shard
        return held is None or held[0] is not thing or held[1] != shard

    @property
    def is_lost(self) -> bool:
        return self._actor.status != "finished"

    async def open(self, backend: str, threads: int) -> Opened:
        client, workers = self._client, [self.address]
        answers = await client.run(report_version, workers=workers, on_error="return")
        check_version(f"worker {self.address}", answers[self.address])
        self._actor = client.submit(Host, self._key, actor=True, workers=workers, pure=False)
        while not self._actor.done():
            await asyncio.sleep(_OPEN_POLL_SECONDS)
        return await self.call([(Host.open, backend, threads)])

    async def call(self, steps: list[Step]) -> Any:
        request = pickle.dumps(steps, pickle.HIGHEST_PROTOCOL)
        work = asyncio.ensure_future(self._run(serve_lanes, self._key, request))
        try:
            while (await asyncio.wait([work], timeout=PING_SECONDS))[1]:
                await self._ping()
        finally:
            work.cancel()
        reply: Reply = pickle.loads(work.result())
        if reply.failure:
            raise BackendError(f"worker {self.address}: {reply.failure}")
        self._backends.update(reply.backend.split("+"))
        return reply.answer

    async def _ping(self) -> None:
        """Dask itself waits five minutes before it drops a worker that has frozen."""
        ping = asyncio.ensure_future(self._run(report_version))
        try:
            # In short waits, so that time spent suspended (Ctrl-Z) is not held against the worker.
            for _ in range(round(FROZEN_SECONDS / PING_SECONDS)):
                if (await asyncio.wait([ping], timeout=PING_SECONDS))[0]:
                    return ping.result()
        finally:
            ping.cancel()
        raise TimeoutError(self.address)

    async def dismiss(self) -> None:
        """Cut short what the host is doing, and free it."""
        if self._actor is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._run(dismiss, self._key), DISMISS_SECONDS)
            self._actor.release()

    async def _run(self, function: Callable[..., Any], *arguments: object) -> Any:
        if self.is_lost:
            raise ConnectionError(self.address)
        try:
            answers = await self._client.run(function, *arguments, workers=[self.address])
        except Exception as error:
            raise ConnectionError(self.address) from error
        return answers[self.address]
