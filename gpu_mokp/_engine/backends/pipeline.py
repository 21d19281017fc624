"""Keeps a backend busy while the host works: jobs run on threads, and count in a fixed order."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.epoch import Epoch, Outcome, State
from gpu_mokp._engine.backends.protocol import Backend, ResidentLanes
from gpu_mokp._model.problem import Array, Bools, Ints, StopCheck

Commit = Callable[[], None]
_POLL_SECONDS = 0.01
_THREADS = 6  # for as many jobs as are ever under way


class Job(ABC):
    """Its outcome follows from what it was given, however its search has moved on since."""

    expected_work: int  # until it is committed
    iterations = 0  # of each lane; if it is zero, they follow from the work that was done

    @abstractmethod
    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        """Changes nothing, and returns what does. None once `should_stop()`."""

    @abstractmethod
    def snapshot(self) -> dict[str, Array]:
        """What its search needs to make it again."""


class Pipeline:
    """Only the thread that adds jobs commits them, so the clock decides nothing."""

    def __init__(self, backend: Backend) -> None:
        self.backend: Backend = _Shared(backend)
        self.jobs: deque[Job] = deque()
        self._running: deque[Future[Commit | None]] = deque()  # the first of those
        self._halted = threading.Event()
        self._halted.set()
        self._threads = ThreadPoolExecutor(_THREADS, "jobs")

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        if not self._halted.is_set():
            self._start()

    def _start(self) -> None:
        for job in list(self.jobs)[len(self._running) :]:
            self._running.append(self._threads.submit(job.run, self.backend, self._halted.is_set))

    def commit_next(self, should_stop: StopCheck) -> Job | None:
        """Waits for the oldest job. None if `should_stop()` came first."""
        self._halted.clear()
        self._start()
        while not should_stop():
            if wait([self._running[0]], _POLL_SECONDS).done:
                commit = self._running.popleft().result()
                assert commit is not None  # only `halt` gives a job up
                commit()
                return self.jobs.popleft()
        return None

    def halt(self) -> None:
        """Give up what is running, and wait for it to end. The jobs stay, to be run again.

        This must follow any exception from `commit_next`.
        """
        self._halted.set()
        wait(self._running)
        self._running.clear()


class _Shared:
    """A backend for several threads, which wait their turns."""

    def __init__(self, backend: Backend) -> None:
        self._backend, self._turns = backend, threading.Semaphore(backend.epochs_at_once)
        self.description, self.epochs_at_once = backend.description, _THREADS

    @property
    def name(self) -> str:
        return self._backend.name

    def run(self, epoch: Epoch[Outcome], should_stop: StopCheck) -> Outcome | None:
        with self._turns:
            return None if should_stop() else self._backend.run(epoch, should_stop)

    def keep(self, state: State) -> ResidentLanes[State]:
        return self._backend.keep(state)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        with self._turns:
            return self._backend.non_dominated(points, known)

    def close(self) -> None:
        self._backend.close()
