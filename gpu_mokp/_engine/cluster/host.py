"""What a run keeps on each worker: a backend, the parts of its last epochs, and resident lanes."""

import asyncio
import logging
import pickle
import threading
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gpu_mokp._engine.backends import NumpyBackend, open_backend
from gpu_mokp._engine.backends.auto import AutoBackend
from gpu_mokp._engine.backends.epoch import Epoch, ResidentEpoch
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.cluster.connection import first_line
from gpu_mokp._model.errors import notices

Notice = tuple[int, str]  # level, text
_NOTICES_LOCK = threading.Lock()  # a user's workers may be threads of one process
_hosts: "weakref.WeakValueDictionary[str, Host]" = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Opened:
    name: str
    description: str
    notices: list[Notice]


@dataclass(frozen=True)
class Reply:
    answer: Any
    backend: str  # under `auto` its name changes as it runs
    failure: str | None = None


class Host:
    """A Dask actor, so Dask frees it when the run's client goes, however that happens.

    Calls reach it through `Client.run` and its key. `distributed.Actor` would bind itself to the
    process's default client, whichever that is, and leave some failed calls unanswered for ever.
    """

    def __init__(self, key: str) -> None:
        self.is_dismissed = False
        self.thread = ThreadPoolExecutor(1, "gpu-mokp host")
        self._backend: Backend = NumpyBackend()
        self._parts: dict[type, dict[str, Any]] = {}
        _hosts[key] = self
        logging.getLogger("distributed.worker").addFilter(_is_not_about_a_call)

    def serve(self, request: bytes) -> bytes:
        """Call some of the methods below in order, and answer with what the last returns.

        Pickled here and not by Dask, whose arrays may be unaligned or shared with the sender.
        """
        try:
            for method, *arguments in pickle.loads(request):
                answer = method(self, *arguments)
            return pickle.dumps(Reply(answer, self._backend.name), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            cause = "out of memory" if isinstance(error, MemoryError) else first_line(error)
            return pickle.dumps(Reply(None, self._backend.name, cause))

    def open(self, backend: str, threads: int) -> Opened:
        with _notices_held_back() as held:
            self._backend = open_backend(backend, threads)
            if isinstance(self._backend, AutoBackend):
                self._backend.await_gpu()  # so that the user hears of a worker that has none
        weakref.finalize(self, self._backend.close)
        return Opened(self._backend.name, self._backend.description, held)

    def set_part(self, kind: type, name: str, part: object) -> None:
        self._parts.setdefault(kind, {})[name] = part

    def run(self, kind: type[Epoch[Any]]) -> Any:
        return self._backend.run(kind(**self._parts[kind]), lambda: self.is_dismissed)

    def keep(self, state: PerLane, replay: Sequence[ResidentEpoch[Any, Any]]) -> None:
        """Go on from `state` through each epoch of `replay`."""
        self._lanes = self._backend.keep(state)
        for epoch in replay:
            if not self.is_dismissed:
                self._lanes.advance(epoch)

    def advance(self, kind: type[ResidentEpoch[Any, Any]]) -> Any:
        return None if self.is_dismissed else self._lanes.advance(kind(**self._parts[kind]))

    def state(self) -> PerLane:
        return self._lanes.state()


async def serve_lanes(key: str, request: bytes) -> bytes:
    """On the host's own thread, so that the worker still answers while lanes run."""
    host = _hosts[key]
    return await asyncio.wrap_future(host.thread.submit(host.serve, request))


def dismiss(key: str) -> None:
    if host := _hosts.get(key):
        host.is_dismissed = True


def _is_not_about_a_call(record: logging.LogRecord) -> bool:
    """Dask would log a line for every epoch."""
    return record.levelno > logging.INFO or record.args != (serve_lanes.__name__,)


@contextmanager
def _notices_held_back() -> Iterator[list[Notice]]:
    """They belong on the user's terminal, not in a worker's log."""
    held: list[Notice] = []
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            held.append((record.levelno, record.getMessage()))
        return record.thread != thread

    with _NOTICES_LOCK:
        level = notices.level
        notices.setLevel(logging.INFO)
        notices.addFilter(passes)
        try:
            yield held
        finally:
            notices.removeFilter(passes)
            notices.setLevel(level)
