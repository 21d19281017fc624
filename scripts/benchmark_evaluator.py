"""How `evaluate_flips` compares with a plain NumPy expression. Use an idle machine."""

import timeit
from functools import partial
from statistics import median

import click
import numpy as np
from reporting import Table, Targets, describe_machine

import gpu_mokp
from gpu_mokp import Instance

TARGETS = {1: 1, 16: 3, 1024: 15}


def plain_numpy(instance: Instance, selections: np.ndarray, directions: np.ndarray) -> tuple:
    signs = np.where(selections, -1, 1)[:, None]
    scores = (directions[:, :, None] * instance.profits * signs).min(axis=1)
    slacks = instance.capacities - selections @ instance.weights.T
    return scores, (instance.weights * signs <= slacks[:, :, None]).all(axis=1)


@click.command(help=__doc__)
@click.option("--repeats", default=9, type=click.IntRange(1), show_default=True)
def main(repeats: int) -> None:
    click.echo(describe_machine())
    instance, random, targets = gpu_mokp.generate(750, seed=0), np.random.default_rng(0), Targets()
    table = Table("Lanes", "Selections", "NumPy, µs", "evaluate_flips, µs", "Speed", "Target")
    for lanes, target in TARGETS.items():
        for dtype in (bool, np.uint8, np.int32, np.int64, np.float64):
            selections = random.integers(0, 2, (lanes, 750)).astype(dtype)
            inputs = instance, selections, random.dirichlet([1, 1], lanes)
            calls = [partial(each, *inputs) for each in (plain_numpy, gpu_mokp.evaluate_flips)]
            if not all(map(np.array_equal, *(call() for call in calls))):
                raise click.ClickException("the two disagree")
            number = 2 + 200 // lanes
            # The set-up is one more call, so that neither pays for the memory that the other freed.
            rounds = [[timeit.timeit(c, c, number=number) for c in calls] for _ in range(repeats)]
            plain, ours = np.median(rounds, axis=0) / number * 1e6
            speed, kind = median(a / b for a, b in rounds), np.dtype(dtype).name
            verdict = targets.check(f"{lanes} lanes of {kind}", speed >= target, f"{target}")
            table.row(f"{lanes:,}", kind, f"{plain:,.0f}", f"{ours:,.0f}", f"{speed:.1f}", verdict)
    targets.finish()


if __name__ == "__main__":
    main()
