"""How many runs are done: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gpu_mokp._model.errors import notices

_SECONDS_BETWEEN_LINES = 10  # a sign of life that does not flood a log


@contextmanager
def run_counter(total: int) -> Iterator[Callable[[int], None]]:
    if not sys.stderr.isatty():
        yield _log_lines(total)
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # Redrawn seldom, because that takes time from the runs that are being timed.
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
    with bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)


def _log_lines(total: int) -> Callable[[int], None]:
    shown_at = time.monotonic()

    def show(done: int) -> None:
        nonlocal shown_at
        if done == total or time.monotonic() - shown_at >= _SECONDS_BETWEEN_LINES:
            notices.info("%s of %s runs done", f"{done:,}", f"{total:,}")
            shown_at = time.monotonic()

    return show
