"""The client's end of one worker's `Host`. The coroutines run on the client's event loop."""

import asyncio
import pickle
from contextlib import suppress
from typing import Any

from gpu_mokp._engine.cluster.connection import Client, first_line
from gpu_mokp._engine.cluster.host import Host, Opened
from gpu_mokp._engine.cluster.versions import check_version, report_version
from gpu_mokp._model.errors import BackendError

Step = tuple[Any, ...]  # a method of `Host`, then its arguments
DISMISS_SECONDS = 0.3


class Link:
    """A worker that is gone shows as an OSError, and one whose work failed as a BackendError."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self.address = client, address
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
        self._actor = client.submit(Host, actor=True, workers=workers, pure=False)
        while not self._actor.done():
            await asyncio.sleep(0.01)
        return await self.call([(Host.open, backend, threads)])

    async def call(self, steps: list[Step]) -> Any:
        answer = await self._execute("serve", pickle.dumps(steps, pickle.HIGHEST_PROTOCOL))
        return pickle.loads(answer)

    async def dismiss(self) -> None:
        """Cut short what the host is doing, and free it."""
        if self._actor is not None:
            with suppress(OSError, BackendError):
                await asyncio.wait_for(self._execute("dismiss"), DISMISS_SECONDS)
            self._actor.release()

    async def _execute(self, method: str, *arguments: bytes) -> Any:
        """The message that `distributed.Actor` sends.

        That class binds itself to the process's default client, whichever that is, and leaves a
        call unanswered for ever if it fails with anything but an OSError.
        """
        from distributed.actor import ProxyRPC
        from distributed.protocol import to_serialize

        client, address = self._client, self.address
        if self.is_lost:
            raise ConnectionError(address)
        direct = client.direct_to_workers
        route = client.rpc(address) if direct else ProxyRPC(client.scheduler, address)
        try:
            reply = await route.actor_execute(
                actor=self._actor.key, function=method, args=list(map(to_serialize, arguments))
            )
        except Exception as error:
            raise ConnectionError(address) from error
        if reply["status"] == "OK":
            return reply["result"]
        failure = reply["exception"]
        cause = "out of memory" if isinstance(failure, MemoryError) else first_line(failure)
        raise BackendError(f"worker {address}: {cause}") from failure
