"""Whether `solve` keeps to its time limit, and heeds Ctrl-C, on instances of extreme shapes.

A run may take its limit, a tenth more, and half a second. Ctrl-C comes at a random moment, which
then counts as the limit. Imports and building the instance are not timed. Each row has a process
of its own, which is ended if a run hangs. It needs POSIX signals, and about three minutes.
"""

import multiprocessing
import os
import signal
import time
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from extreme_shapes import RECIPES
from fronts import is_proved
from mip import THREADS
from reporting import Table, Targets, describe_machine
from sources import load

import gpu_mokp

FILES = ("crews-nw20.json", "crews-nw18.json", "chains.csv", "checks.csv")  # in structured/
SIGNAL_MOMENTS = 0.05, 1.0  # the earliest and the latest
HUNG_SECONDS = 5  # past what is allowed, a run is no longer waited for
BUILD_SECONDS = 60
_DISTANT_LIMIT = 600  # for a run that Ctrl-C is to end


class Trial(NamedTuple):
    seconds: float
    is_interrupted: bool = False

    @property
    def allowed(self) -> float:
        return 1.1 * self.seconds + 0.5

    def __str__(self) -> str:
        return f"{'Ctrl-C at' if self.is_interrupted else 'a limit of'} {self.seconds:.2f} s"


class Ending(NamedTuple):
    seconds: float
    note: str = ""
    is_fault: bool = False


def _serve(source: str | Path, seed: int, backend: str, pipe: Connection) -> None:
    """In the row's process. It says None as each run starts, and then how it ended."""
    options: dict[str, Any] = {"seed": seed, "backend": backend, "threads": THREADS}
    for shape in "uniform", "covering":
        gpu_mokp.solve(gpu_mokp.generate(30, shape=shape), iterations=1, backend=backend)
    random = np.random.default_rng(seed)
    instance = load(source) if isinstance(source, Path) else RECIPES[source](random)
    while True:
        trial, note, is_fault = pipe.recv(), "", False
        signal.signal(signal.SIGINT, signal.default_int_handler)
        limit = _DISTANT_LIMIT if trial.is_interrupted else trial.seconds
        started = time.perf_counter()
        try:
            pipe.send(None)
            result = gpu_mokp.solve(instance, time_limit=limit, **options)
            note = "proved" * is_proved(result)
        except KeyboardInterrupt:
            pass
        except gpu_mokp.InfeasibleError:
            note = "infeasible"
        except gpu_mokp.MokpError as error:
            is_fault = type(error) is not gpu_mokp.MokpError
            note = " ".join(str(error).split()) if is_fault else "no selection"
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # one may be on its way to a run that is over
        pipe.send(Ending(time.perf_counter() - started, note, is_fault))


def endings(
    source: str | Path, trials: Sequence[Trial], seed: int, backend: str
) -> Iterator[Ending]:
    """One for each trial, or fewer if the process hangs or dies."""
    context = multiprocessing.get_context("spawn")
    pipe, its_pipe = context.Pipe()
    process = context.Process(target=_serve, args=(source, seed, backend, its_pipe))
    process.start()
    its_pipe.close()
    assert process.pid
    try:
        for trial in trials:
            pipe.send(trial)
            if not pipe.poll(BUILD_SECONDS):
                yield Ending(BUILD_SECONDS, "not built", True)
                return
            pipe.recv()
            started = time.perf_counter()
            if trial.is_interrupted and not pipe.poll(trial.seconds):
                os.kill(process.pid, signal.SIGINT)
            if not pipe.poll(started + trial.allowed + HUNG_SECONDS - time.perf_counter()):
                yield Ending(time.perf_counter() - started, "still running", True)
                return
            yield pipe.recv()
    except (EOFError, ConnectionError):
        yield Ending(0, "the process died", True)
    finally:
        process.kill()
        process.join()


def judge(name: str, trial: Trial, ending: Ending, targets: Targets) -> str:
    """The cell of the table."""
    took = f"{ending.seconds:.2f} s" + f", {ending.note}" * bool(ending.note)
    is_kept = ending.seconds <= trial.allowed and not ending.is_fault
    targets.expect(is_kept, f"{name}, with {trial}: {took}")
    return f"at {trial.seconds:.2f} s: " * trial.is_interrupted + took


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--data",
    envvar="GPU_MOKP_DATA",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of public instances, for a few more rows.  [default: GPU_MOKP_DATA]",
)
@click.option("--only", "patterns", multiple=True, help="Rows like this, as in 'chains*'.")
@click.option(
    "--limit",
    "limits",
    multiple=True,
    default=[0.05, 0.5, 2.0],
    type=click.FloatRange(0, min_open=True),
)
@click.option("--seed", default=0, type=click.IntRange(0), help="Of draws, runs and Ctrl-C.")
@click.option("--backend", default="auto")
def main(
    data: Path | None, patterns: Sequence[str], limits: Sequence[float], seed: int, backend: str
) -> None:
    paths = [data / "structured" / name for name in FILES] if data else []
    sources: dict[str, str | Path] = {name: name for name in RECIPES}
    sources |= {path.stem: path for path in paths if path.exists()}
    moments = np.random.default_rng(seed).uniform(*SIGNAL_MOMENTS, len(sources)).tolist()
    chosen = [
        (name, moment)
        for name, moment in zip(sources, moments, strict=True)
        if any(fnmatch(name, pattern) for pattern in patterns or ["*"])
    ]
    if not chosen:
        raise click.UsageError("no row matches --only")
    click.echo(describe_machine())
    targets = Targets()
    table = Table("Instance", *(f"Limit of {limit:g} s" for limit in limits), "Ctrl-C")
    for name, moment in chosen:
        trials = [*map(Trial, limits), Trial(moment, is_interrupted=True)]
        ended = list(endings(sources[name], trials, seed, backend))
        cells = [judge(name, *pair, targets) for pair in zip(trials, ended, strict=False)]
        table.row(name, *cells, *["not run"] * (len(trials) - len(cells)))
    targets.finish()


if __name__ == "__main__":
    main()
