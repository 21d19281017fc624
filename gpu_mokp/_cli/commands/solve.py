"""`gpu-mokp solve`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gpu_mokp._cli.instance_options import InstanceReader, instance_options
from gpu_mokp._cli.run_options import run_options
from gpu_mokp._model.choices import ALGORITHMS, REPAIRS, SCORE_NAMES
from gpu_mokp._model.errors import InputError, notices


def _number(flag: str, kind: type, text: str) -> Callable[..., Any]:
    return click.option(flag, type=kind, metavar="N" if kind is int else "SHARE", help=text)


@click.command("solve", short_help="Search for the Pareto front of an instance.")
@click.argument("path", metavar="[INSTANCE]", required=False, type=click.Path(path_type=Path))
@click.option("--algorithm", type=click.Choice(ALGORITHMS), default="guided", show_default=True)
@run_options
@click.option(
    "--checkpoint",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Save the run here as it goes, for `gpu-mokp resume`.",
)
@click.option(
    "--start",
    "earlier",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Begin from an earlier result's selections, even if the instance has changed.",
)
@_number("--seed", int, "Seed of the random numbers.  [default: drawn, and recorded]")
@_number("--lanes", int, "Independent searches in a batch.  [default: by the instance's size]")
@_number("--max-points", int, "Keep at most N points, which stand for the rest.  [default: 100000]")
@instance_options
@click.option(
    "--score", type=click.Choice(SCORE_NAMES), help="ts*: a flip's score.  [default: tchebycheff]"
)
@_number("--tenure", int, "ts*: iterations for which a flipped item is tabu.")
@click.option(
    "--aspiration/--no-aspiration",
    default=None,
    help="ts*: allow a tabu move that beats the lane's best point.  [default: on]",
)
@_number("--redirect-every", int, "ts*: draw a new direction this often; 0 for restarts only.")
@_number("--walk-probability", float, "ts-rw: the paper's q.  [default: 0.15]")
@_number("--diversity-threshold", float, "ts-hw: the paper's d.  [default: 0.15]")
@_number("--window", int, "ts-hw: the paper's l.  [default: 0.4 times the items]")
@_number("--long-tenure", int, "ts-hw: the tenure of frequent moves after a restart.")
@_number("--population", int, "spea, mogls: the population's size.")
@_number("--mutation-rate", float, "spea: the chance that a bit flips.")
@_number("--external-size", int, "spea: cluster the external set down to N points.")
@click.option(
    "--repair",
    type=click.Choice(REPAIRS),
    help="spea: only drop items from a child, or also fill it as mogls does.  [default: drop]",
)
def command(
    path: Path | None,
    read_instance: InstanceReader,
    outputs: tuple[Path, ...],
    iterations: int | None,
    time_limit: float | None,
    exact: bool,
    epsilon: str | None,
    earlier: Path | None,
    backend: str,
    threads: int | None,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    checkpoint_every: float,
    **options: Any,
) -> None:
    """Search for the Pareto front of INSTANCE, a benchmark file or a table of items.

    With no INSTANCE, solve a built-in one. With no limit, run until the front is proved complete,
    for five seconds at most.
    """
    started = time.perf_counter()
    from gpu_mokp._cli.delivery import check_paths, deliver
    from gpu_mokp._engine.run.checkpoint import Origin
    from gpu_mokp._engine.run.limits import Limits, as_epsilon
    from gpu_mokp._engine.run.placement import Placement
    from gpu_mokp._engine.run.run import Request, start

    request = Request(
        limits=Limits(iterations, time_limit, exact, as_epsilon(epsilon)),
        placement=Placement(backend, threads, workers, scheduler),
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
        progress=sys.stderr.isatty(),
        started=started,
    )
    check_paths(outputs, checkpoint, path)
    if path is None:
        if any(read_instance.options.values()):
            raise InputError("the options that say how to read a file need an INSTANCE")
        from gpu_mokp._model.generate import generate

        notices.info("no instance given: solving a built-in, generated one")
        instance = read_instance.with_rules(generate(250, 2, seed=0))
    else:
        instance = read_instance(path)
    origin = Origin.of(path) if path and checkpoint else None
    deliver(lambda: start(instance, options, request, origin, earlier), outputs, checkpoint)
