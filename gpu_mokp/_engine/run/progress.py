"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# The share done, iterations, points, and how the proof stands.
ShowProgress = Callable[[float | None, int, int, str], None]


@contextmanager
def progress_bar(title: str, wanted: bool) -> Iterator[ShowProgress]:
    if not wanted:
        yield lambda share, iterations, points, proof: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("setting up", total=1)

        def show(share: float | None, iterations: int, points: int, proof: str) -> None:
            texts = f"{iterations:,} iterations", f"{points:,} points", proof
            bar.tasks[0].total = None if share is None else 1  # with no limit, the bar pulses
            bar.update(task, completed=share, description=", ".join(filter(None, texts)))

        yield show
