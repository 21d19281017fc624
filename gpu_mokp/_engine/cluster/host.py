"""What a run keeps on each worker: a backend, the parts of its last epochs, and resident lanes."""

import logging
import pickle
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.epoch import Epoch, ResidentEpoch
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._model.errors import notices

Notice = tuple[int, str]  # level, text
_NOTICES_LOCK = threading.Lock()  # a user's workers may be threads of one process


@dataclass(frozen=True)
class Opened:
    name: str
    description: str
    notices: list[Notice]


class Host:
    """A Dask actor, so Dask frees it when the run's client goes, however that happens."""

    def __init__(self) -> None:
        self._is_dismissed = False
        self._parts: dict[type, dict[str, Any]] = {}

    def serve(self, request: bytes) -> bytes:
        """Call some of the methods below in order, and answer with what the last returns.

        Pickled here and not by Dask, whose arrays may be unaligned or shared with the sender.
        """
        for method, *arguments in pickle.loads(request):
            answer = method(self, *arguments)
        return pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)

    async def dismiss(self) -> None:
        """Dask runs a coroutine at once, even while `serve` is busy."""
        self._is_dismissed = True

    def open(self, backend: str, threads: int) -> Opened:
        with _notices_held_back() as held:
            self._backend = open_backend(backend, threads)
        weakref.finalize(self, self._backend.close)
        return Opened(self._backend.name, self._backend.description, held)

    def set_part(self, kind: type, name: str, part: object) -> None:
        self._parts.setdefault(kind, {})[name] = part

    def run(self, kind: type[Epoch[Any]]) -> Any:
        return self._backend.run(kind(**self._parts[kind]), lambda: self._is_dismissed)

    def keep(self, state: PerLane, replay: Sequence[ResidentEpoch[Any, Any]]) -> None:
        """Go on from `state` through each epoch of `replay`."""
        self._lanes = self._backend.keep(state)
        for epoch in replay:
            if not self._is_dismissed:
                self._lanes.advance(epoch)

    def advance(self, kind: type[ResidentEpoch[Any, Any]]) -> Any:
        return None if self._is_dismissed else self._lanes.advance(kind(**self._parts[kind]))

    def state(self) -> PerLane:
        return self._lanes.state()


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
