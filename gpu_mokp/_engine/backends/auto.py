"""The `auto` backend, where there may be a GPU: each kind of epoch runs where it proves faster.

A run starts on the CPU. Meanwhile another thread opens the GPU and repeats epochs on it as trials,
so the run never waits for a compiler or for a slow GPU. The backends agree, so no result changes.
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
from gpu_mokp._engine.backends.epoch import EpochParts
from gpu_mokp._engine.backends.paired import MakeTrial, PairedBackend, Run
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._model.errors import BackendError, notices
from gpu_mokp._model.problem import Bools, Ints, StopCheck

HEAD_START_SECONDS = 0.25  # of the CPU's; a shorter run could only lose by waking a GPU
FIRST_PAUSE_SECONDS = 0.25  # between trials that the GPU loses; each later one is twice as long
_MOST_LEAD_SECONDS = 1.0  # so that a GPU which turns slow soon loses its epochs
_PAUSE_PER_TRIAL = 4  # times its length, at least: a trial takes time from the host


@dataclass
class _Timings:
    """How the two compare on one kind of epoch."""

    cpu_seconds: float = 0  # these two fade, so that recent epochs count most
    cpu_work: float = 0
    lead: float = 0  # the seconds that the GPU is ahead; it has the epochs while there are any
    losses: int = 0
    next_trial: float = 0

    def cpu_took(self, seconds: float, work: float) -> None:
        self.cpu_seconds, self.cpu_work = self.cpu_seconds / 2 + seconds, self.cpu_work / 2 + work

    def gpu_took(self, seconds: float, cpu_seconds: float) -> None:
        self.lead = min(self.lead + cpu_seconds - seconds, _MOST_LEAD_SECONDS)
        if self.lead <= 0:
            # The first loss is the compiler's. Later ones must leave the host mostly in peace.
            pause = max(FIRST_PAUSE_SECONDS * 2 ** (self.losses - 1), _PAUSE_PER_TRIAL * seconds)
            self.next_trial = time.perf_counter() + (pause if self.losses else 0)
            self.lead, self.losses = 0, self.losses + 1


class _GpuTask(threading.Thread):
    """Not a daemon: a process that ends in the middle of CUDA's work may crash."""

    def __init__(
        self, work: Callable[[StopCheck], object], timings: _Timings | None = None
    ) -> None:
        super().__init__(name="gpu-mokp trial")
        self._work, self.timings = work, timings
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
        self._timings: dict[object, _Timings] = defaultdict(_Timings)
        self._task: _GpuTask | None = None  # while there is one, nothing else uses the GPU
        self._cpu_seconds = 0.0
        self._has_failed = self._gpu_ran_last = False

    def await_gpu(self) -> None:
        """Open the GPU now, and say so if that fails."""
        task = self._start(_GpuTask(self._open))
        task.join()
        self._collect_task()

    def dispatch(self, epoch: EpochParts[Any], run: Run, make_trial: MakeTrial) -> Any:
        self._collect_task()
        kernel, _, scratch_bytes = epoch.footprint()
        timings = self._timings[kernel, fits_shared_memory(scratch_bytes)]  # each is compiled apart
        self._gpu_ran_last = timings.lead > 0 and self._is_gpu_free
        if self._gpu_ran_last:
            try:
                return self._run_on_gpu(epoch, run, timings)
            except BackendError as error:
                self._give_up(error)
        trial = self._use_spare_gpu(timings, make_trial) if self._is_gpu_free else None
        started = time.perf_counter()
        try:
            outcome = run(self.cpu)
        finally:
            seconds = time.perf_counter() - started
            if trial:
                trial.time_to_beat = seconds
        self._cpu_seconds += seconds
        if outcome is not None:
            timings.cpu_took(seconds, _work(epoch, outcome))
        return outcome

    @property
    def _is_gpu_free(self) -> bool:
        return not self._task and not self._has_failed

    def _run_on_gpu(self, epoch: EpochParts[Any], run: Run, timings: _Timings) -> Any:
        started = time.perf_counter()
        outcome = run(self._gpu)
        if outcome is not None and timings.cpu_work:
            on_cpu = timings.cpu_seconds * _work(epoch, outcome) / timings.cpu_work
            timings.gpu_took(time.perf_counter() - started, on_cpu)
        if self.name == self.cpu.name:
            self.name = f"{self.cpu.name}+{self._gpu.name}"
            notices.info("moving to the GPU, which proved faster: %s", self._gpu.description)
        return outcome

    def _use_spare_gpu(self, timings: _Timings, make_trial: MakeTrial) -> _GpuTask | None:
        """Returns the trial of this epoch, if there is one."""
        if self._gpu is self.cpu:
            if self._cpu_seconds >= HEAD_START_SECONDS:
                self._start(_GpuTask(self._open))
        elif time.perf_counter() >= timings.next_trial:
            trial = make_trial()
            return self._start(_GpuTask(lambda is_over: trial(self._gpu, is_over), timings))
        return None

    def _open(self, is_over: StopCheck) -> None:
        self._gpu = self._open_gpu()

    def _start(self, task: _GpuTask) -> _GpuTask:
        self._task = task
        task.start()
        return task

    def _collect_task(self) -> None:
        if (task := self._task) and not task.is_alive():
            self._task = None
            if task.error:
                self._give_up(task.error)
            elif task.timings:
                task.timings.gpu_took(task.seconds, task.time_to_beat)

    def _give_up(self, error: Exception) -> None:
        self._has_failed, self._gpu_ran_last = True, False
        if self._gpu is self.cpu:
            notices.info("not using cuda: %s", error)
        else:
            notices.warning("%s; going on with the CPU", error)

    def non_dominated(self, points: Ints, known: Filter | None = None) -> Bools:
        return (self._gpu if self._gpu_ran_last else self.cpu).non_dominated(points, known)

    def close(self) -> None:
        self._collect_task()
        if self._task:
            self._task.time_to_beat = 0  # it ends by itself, and the result need not wait
        super().close()


def _work(epoch: EpochParts[Any], outcome: Any) -> float:
    return float(epoch.work(outcome).sum()) + 1
