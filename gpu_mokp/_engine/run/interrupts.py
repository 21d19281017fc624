"""Turns Ctrl-C, Ctrl-Break and SIGTERM into a request to stop where a run's state is whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DEFAULT_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if hasattr(signal, "SIGBREAK"):  # Windows never sends SIGTERM: this asks a program to end
    _DEFAULT_HANDLERS[signal.SIGBREAK] = signal.SIG_DFL


class Interruption:
    """A signal handler that only takes note."""

    requested = False

    def __call__(self, number: int, frame: object) -> None:
        self.requested = True


@contextmanager
def deferred_interrupts() -> Iterator[Interruption]:
    """Nested uses share one request. A signal that the program handles itself is left alone."""
    handlers = {number: signal.getsignal(number) for number in _DEFAULT_HANDLERS}
    outer = [handler for handler in handlers.values() if isinstance(handler, Interruption)]
    interruption = outer[0] if outer else Interruption()
    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n in handlers if on_main_thread and handlers[n] is _DEFAULT_HANDLERS[n]]
    for number in taken:
        signal.signal(number, interruption)
    try:
        yield interruption
    finally:
        for number in taken:
            signal.signal(number, handlers[number])
