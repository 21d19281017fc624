"""How much sooner several one-thread workers finish what one process does in 30 seconds.

Run it on an idle machine with at least as many cores as workers. Times include the cluster's
start-up. The single process, with no cluster, shows what Dask itself costs.
"""

from functools import partial
from statistics import median

import click
from reporting import Table, Targets, describe_machine

import gpu_mokp

TARGET_PER_WORKER = 0.8


def time_round(
    instance: gpu_mokp.Instance, algorithm: str, seconds: float, workers: int
) -> tuple[float, float, float]:
    """The seconds for the same iterations with no cluster, one worker and several."""
    run = partial(gpu_mokp.solve, instance, algorithm=algorithm, seed=1, backend="cpu", threads=1)
    alone = run(time_limit=seconds)
    # A time limit wastes the last epoch, so both clusters get iterations instead.
    one, several = (run(workers=count, iterations=alone.iterations) for count in (1, workers))
    return alone.seconds, one.seconds, several.seconds


@click.command(help=__doc__)
@click.argument("path", required=False, metavar="[INSTANCE]")
@click.option("--seconds", default=30.0, show_default=True, help="The single process's limit.")
@click.option("--workers", default=2, type=click.IntRange(2), show_default=True)
@click.option("--repeats", default=3, type=click.IntRange(1), show_default=True)
def main(path: str | None, seconds: float, workers: int, repeats: int) -> None:
    # Ten constraints, so that no proof ends the default search early.
    instance = gpu_mokp.read(path) if path else gpu_mokp.generate(750, 2, 10, seed=1)
    targets, target = Targets(), TARGET_PER_WORKER * workers
    click.echo(describe_machine())
    titles = "No cluster", "1 worker", f"{workers} workers", "Speed-up", "Each round", "Target"
    table = Table("Algorithm", *titles)
    for algorithm in ("guided", "ts-hw"):
        rounds = [time_round(instance, algorithm, seconds, workers) for _ in range(repeats)]
        speed_ups = [one / several for _, one, several in rounds]
        table.row(
            algorithm,
            *(f"{median(times):.1f} s" for times in zip(*rounds, strict=True)),
            f"{median(speed_ups):.2f}",
            ", ".join(f"{speed_up:.2f}" for speed_up in speed_ups),
            targets.check(algorithm, median(speed_ups) >= target, f"at least {target:g}"),
        )
    targets.finish()


if __name__ == "__main__":
    main()
