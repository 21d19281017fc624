"""What a run keeps on each worker: a backend, a shard of the lanes, and the filter."""

import logging
import pickle
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.protocol import (
    Aims,
    Allowance,
    Cores,
    Found,
    Reports,
    TabuJob,
    TabuState,
)
from gpu_mokp._model.errors import notices
from gpu_mokp._model.problem import Ints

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

    def set_filter(self, points: Ints) -> None:
        self._known = Filter(points)

    def set_job(self, job: TabuJob) -> None:
        self._job = job

    def place_tabu(self, state: TabuState, replay: Sequence[int]) -> None:
        """Go on from `state` to each iteration of `replay`. A lane's path ignores the filter."""
        vars(self).pop("_tabu", None)  # frees the device first
        self._tabu = self._backend.tabu_lanes(self._job, state)
        o, largest = len(self._job.profits), np.iinfo(self._job.profits.dtype).max
        everything = Filter(np.full((1, o), largest, np.int64))
        for iteration in replay:
            if not self._is_dismissed:
                self._tabu.advance(iteration, everything, np.zeros(o, np.int64))

    def advance_tabu(self, last_iteration: int, margins: Ints) -> tuple[Found, int] | None:
        if self._is_dismissed:
            return None
        return self._tabu.advance(last_iteration, self._known, margins)

    def tabu_state(self) -> TabuState:
        return self._tabu.state()

    def place_guided(self, cores: Cores, core_size: int) -> None:
        self._guided = self._backend.guided_lanes(cores, core_size)

    def advance_guided(self, aims: Aims, allowance: Allowance) -> tuple[Found, Reports] | None:
        return self._guided.advance(aims, allowance, self._known, lambda: self._is_dismissed)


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
