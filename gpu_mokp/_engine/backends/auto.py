"""The `auto` backend, where there may be a GPU: each kind of epoch runs where it proves faster.

A run starts on the CPU. Meanwhile another thread opens the GPU and rehearses epochs on it, so the
run never waits for a compiler or for a slow GPU. The backends agree, so no result changes.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.cuda import fits_shared_memory
from gpu_mokp._engine.backends.epoch import Parts
from gpu_mokp._engine.backends.paired import PairedBackend, Rehearse, Run
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._model.errors import BackendError, notices
from gpu_mokp._model.problem import Bools, Ints, StopCheck

HEAD_START_SECONDS = 0.25  # of the CPU's; a shorter run could only lose by waking a GPU
FIRST_PAUSE_SECONDS = 0.25  # between rehearsals that the GPU loses; each later one is twice as long
_MOST_CREDIT_SECONDS = 1.0


@dataclass
class _Race:
    """How the two compare on one kind of epoch."""

    cpu_seconds: float = 0  # these two fade, so that recent epochs count most
    cpu_work: float = 0
    credit: float = 0  # the seconds that the GPU is ahead; it has the epochs while there are any
    losses: int = 0
    next_rehearsal: float = 0

    def cpu_took(self, seconds: float, work: float) -> None:
        self.cpu_seconds, self.cpu_work = self.cpu_seconds / 2 + seconds, self.cpu_work / 2 + work

    def gpu_took(self, seconds: float, cpu_seconds: float) -> None:
        self.credit = min(self.credit + cpu_seconds - seconds, _MOST_CREDIT_SECONDS)
        if self.credit <= 0:
            # The first loss is the compiler's. Later ones must leave the host mostly in peace.
            pause = max(FIRST_PAUSE_SECONDS * 2 ** (self.losses - 1), 4 * seconds)
            self.next_rehearsal = time.perf_counter() + (pause if self.losses else 0)
            self.credit, self.losses = 0, self.losses + 1


class _Errand(threading.Thread):
    """Not a daemon: a process that ends in the middle of CUDA's work may crash."""

    def __init__(self, work: Callable[[StopCheck], object], race: _Race | None = None) -> None:
        super().__init__(name="gpu-mokp rehearsal")
        self._work, self.race = work, race
        self.seconds, self.time_to_beat = 0.0, inf
        self.error: Exception | None = None

    def run(self) -> None:
        started = time.perf_counter()
        try:
            self._work(lambda: time.perf_counter() - started > self.time_to_beat)
        except Exception as error:
            self.error = error
        self.seconds = time.perf_counter() - started


class AutoBackend(PairedBackend):
    """`name` says which have run epochs so far. After a fault the CPU goes on alone."""

    def __init__(self, cpu: Backend, open_gpu: Callable[[], Backend]) -> None:
        super().__init__(cpu, cpu)
        self._open_gpu = open_gpu
        self._races: dict[object, _Race] = defaultdict(_Race)
        self._errand: _Errand | None = None  # while there is one, nothing else uses the GPU
        self._cpu_seconds = 0.0
        self._has_failed = self._gpu_ran_last = False

    def await_gpu(self) -> None:
        """Open the GPU now, and say so if that fails."""
        errand = self._start(_Errand(self._open))
        errand.join()
        self._review()

    def dispatch(self, epoch: Parts[Any], run: Run, rehearse: Rehearse) -> Any:
        self._review()
        kernel, _, scratch_bytes = epoch.footprint()
        race = self._races[kernel, fits_shared_memory(scratch_bytes)]  # each is compiled apart
        self._gpu_ran_last = race.credit > 0 and self._is_gpu_free
        if self._gpu_ran_last:
            try:
                return self._run_on_gpu(epoch, run, race)
            except BackendError as error:
                self._give_up(error)
        rehearsal = self._use_spare_gpu(race, rehearse) if self._is_gpu_free else None
        started = time.perf_counter()
        try:
            outcome = run(self.cpu)
        finally:
            seconds = time.perf_counter() - started
            if rehearsal:
                rehearsal.time_to_beat = seconds
        self._cpu_seconds += seconds
        if outcome is not None:
            race.cpu_took(seconds, _work(epoch, outcome))
        return outcome

    @property
    def _is_gpu_free(self) -> bool:
        return not self._errand and not self._has_failed

    def _run_on_gpu(self, epoch: Parts[Any], run: Run, race: _Race) -> Any:
        started = time.perf_counter()
        outcome = run(self._gpu)
        if outcome is not None and race.cpu_work:
            on_cpu = race.cpu_seconds * _work(epoch, outcome) / race.cpu_work
            race.gpu_took(time.perf_counter() - started, on_cpu)
        if self.name == self.cpu.name:
            self.name = f"{self.cpu.name}+{self._gpu.name}"
            notices.info("moving to the GPU, which proved faster: %s", self._gpu.description)
        return outcome

    def _use_spare_gpu(self, race: _Race, rehearse: Rehearse) -> _Errand | None:
        """Returns the rehearsal of this epoch, if there is one."""
        if self._gpu is self.cpu:
            if self._cpu_seconds >= HEAD_START_SECONDS:
                self._start(_Errand(self._open))
        elif time.perf_counter() >= race.next_rehearsal:
            rehearsal = rehearse()
            return self._start(_Errand(lambda is_over: rehearsal(self._gpu, is_over), race))
        return None

    def _open(self, is_over: StopCheck) -> None:
        self._gpu = self._open_gpu()

    def _start(self, errand: _Errand) -> _Errand:
        self._errand = errand
        errand.start()
        return errand

    def _review(self) -> None:
        if (errand := self._errand) and not errand.is_alive():
            self._errand = None
            if errand.error:
                self._give_up(errand.error)
            elif errand.race:
                errand.race.gpu_took(errand.seconds, errand.time_to_beat)

    def _give_up(self, error: Exception) -> None:
        self._has_failed, self._gpu_ran_last = True, False
        if self._gpu is self.cpu:
            notices.info("not using cuda: %s", error)
        else:
            notices.warning("%s; going on with the CPU", error)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        return (self._gpu if self._gpu_ran_last else self.cpu).non_dominated(points, known)

    def close(self) -> None:
        self._review()
        if self._errand:
            self._errand.time_to_beat = 0  # it ends by itself, and the result need not wait
        super().close()


def _work(epoch: Parts[Any], outcome: Any) -> float:
    return float(epoch.work(outcome).sum()) + 1
