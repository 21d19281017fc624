"""Waits that a user can interrupt, and that have an end."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from gpu_mokp._model.problem import StopCheck

POLL_SECONDS = 0.05  # so that Ctrl-C seems immediate
T = TypeVar("T")


class Stopped(KeyboardInterrupt):
    """A wait was given up because `should_stop()`."""


def wait_until(is_done: Callable[[], object], should_stop: StopCheck, seconds: float) -> bool:
    # Polls are counted, so that time spent suspended (Ctrl-Z) is not held against the cluster.
    for _ in range(round(seconds / POLL_SECONDS)):
        if is_done():
            return True
        if should_stop():
            raise Stopped
        time.sleep(POLL_SECONDS)
    return bool(is_done())


def call_within(function: Callable[[], T], should_stop: StopCheck, seconds: float) -> T:
    """Dask's blocking calls take no notice of a stop, so they wait on a thread of their own."""
    outcome: Future[T] = Future()

    def call() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    wait([outcome], POLL_SECONDS)
    if not wait_until(outcome.done, should_stop, seconds):
        raise TimeoutError(f"no answer in {seconds:g} s")
    return outcome.result()
