"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

ShowProgress = Callable[[float, int, int], None]  # share done, iterations, points


@contextmanager
def progress_bar(title: str, wanted: bool) -> Iterator[ShowProgress]:
    if not wanted:
        yield lambda share, iterations, points: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("setting up", total=1)
        yield lambda share, iterations, points: bar.update(
            task, completed=share, description=f"{iterations:,} iterations, {points:,} points"
        )
