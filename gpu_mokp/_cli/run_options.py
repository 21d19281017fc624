"""The options that `solve` and `resume` share: limits, placement and outputs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gpu_mokp._model.choices import BACKENDS, CHECKPOINT_SECONDS

_OPTIONS = [
    click.option(
        "--out",
        "outputs",
        type=click.Path(path_type=Path),
        metavar="FILE",
        multiple=True,
        help="Write the result as .json, .npz, .csv or .txt; repeatable.",
    ),
    click.option("--iterations", type=int, metavar="N", help="Stop after N iterations per lane."),
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Stop after this long, set-up included."
    ),
    click.option(
        "--exact", is_flag=True, help="No default time limit: go on until the front is proved."
    ),
    click.option(
        "--epsilon",
        metavar="SHARE",
        help="No default time limit: go on until the front is proved to within this, such as 2%.",
    ),
    click.option(
        "--backend",
        type=click.Choice(BACKENDS),
        default="auto",
        show_default=True,
        help="Where lanes run; auto takes the first that works.",
    ),
    click.option("--threads", type=int, metavar="N", help="CPU threads.  [default: all cores]"),
    click.option("--workers", type=int, metavar="N", help="Run on a local Dask cluster of N."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option(
        "--checkpoint-every",
        type=float,
        default=CHECKPOINT_SECONDS,
        show_default=True,
        metavar="SECONDS",
        help="How often the checkpoint is saved.",
    ),
]


def run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
