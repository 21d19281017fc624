"""Shows a caller the front so far, no more often than the run can afford."""

import time
from collections.abc import Callable

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.result import Result

Callback = Callable[[Result], object]

_PAUSE = 9  # times what a call took, so that calls are a tenth of a run at most


class Watcher:
    def __init__(self, callback: Callback | None) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of a Result, not {callback!r:.60}")
        self._callback, self._due = callback, 0.0
        self.wants_to_stop = False

    def offer(self, front_so_far: Callable[[], Result | None]) -> None:
        started = time.perf_counter()
        if self._callback and started >= self._due and (result := front_so_far()) is not None:
            self.wants_to_stop = bool(self._callback(result))
            ended = time.perf_counter()
            self._due = ended + _PAUSE * (ended - started)

    def finish(self, result: Result) -> None:
        if self._callback and not self.wants_to_stop:
            self._callback(result)
