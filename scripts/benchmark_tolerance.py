"""Three or more objectives: how tight a tolerance is proved, how soon, and with how few points.

All runs have two threads, and imports are not timed. Every result is verified, and its epsilon is
held against all other known points: the exact front if there is one, the other runs' fronts, and
what HiGHS finds along random directions. "Seen" is the most by which one of those beats a front.
It needs the extra `benchmark`.
"""

import time
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import click
import moocore
import numpy as np
from fronts import best_of, in_units
from highs_mip import Highs
from mip import THREADS, is_feasible
from reporting import Table, Targets, data_option, describe_machine, published_front, spread

import gpu_mokp
from gpu_mokp import Instance
from gpu_mokp._analysis.metrics import is_covered
from gpu_mokp._model.problem import Ints


class Goal(NamedTuple):
    """With no `asked` epsilon, the run has the default settings."""

    asked: float | None
    epsilon: float = np.inf
    seconds: float = np.inf
    points: float = np.inf


GOALS = {
    "zt/knapsack.100.3": [Goal(0.05), Goal(0.01)],
    "zt/knapsack.250.3": [Goal(None), Goal(0.01, seconds=5)],
    "zt/knapsack.750.3": [Goal(None, 0.01), Goal(0.01, seconds=5)],
    "zt/knapsack.250.4": [Goal(None, 0.04)],
    "zt/knapsack.750.4": [
        Goal(None, 0.04),
        Goal(0.05, seconds=3, points=1200),
        Goal(0.02, seconds=30),
    ],
    "mobkp-large/random_5D_75_5.in": [Goal(0, seconds=10), Goal(0.05)],
    "mobkp-large/random_6D_50_8.in": [Goal(0, seconds=10), Goal(0.05)],
}
DRAWN = {(750, 3): GOALS["zt/knapsack.750.3"], (750, 4): GOALS["zt/knapsack.750.4"][:2]}
LONGEST = 60  # seconds for a run to a tolerance
DIRECTIONS, SECONDS_EACH, GAP = 40, 0.2, 0.002  # for HiGHS, whose points need only be good
WEIGHT_SUM = 1000


class Run(NamedTuple):
    front: Ints
    epsilon: float
    seconds: float


def run(instance: Instance, asked: float | None, seed: int, **options: float) -> Run:
    options = ({} if asked is None else {"epsilon": asked, "time_limit": LONGEST}) | options
    started = time.perf_counter()
    result = gpu_mokp.solve(instance, seed=seed, threads=THREADS, **options)
    seconds = time.perf_counter() - started
    gpu_mokp.verify(instance, result)
    assert result.certificate and result.certificate.epsilon is not None
    return Run(in_units(instance, result.objectives), result.certificate.epsilon, seconds)


def points_by_highs(instance: Instance) -> Iterator[Ints]:
    problem, o = instance._problem, instance.n_objectives
    highs, shares = Highs(problem), np.random.default_rng(0).dirichlet([0.5] * o, DIRECTIONS)
    for weights in (np.vstack([np.eye(o), shares]) * WEIGHT_SUM).astype(np.int64):
        profits = weights @ problem.profits
        gap = GAP * np.abs(profits).sum() / 2
        selection = highs.maximise(profits, highs.lowest, SECONDS_EACH, gap).selection
        if selection is not None and is_feasible(problem, selection):
            yield (problem.profits @ selection)[None]


def seen_epsilon(front: Ints, known: Ints) -> float:
    """As a share of the front's own spans, like the certificate's. It is rounded down a little."""
    spans, low, high = np.ptp(front, axis=0), 0.0, 1.0
    known = known[~is_covered(front, known)]
    while len(known) and high - low > 1e-5:
        middle = (low + high) / 2
        beyond = known[~is_covered(front + np.floor(middle * spans).astype(np.int64), known)]
        low, high, known = (middle, high, beyond) if len(beyond) else (low, middle, known)
    return low


def rows(
    table: Table, targets: Targets, name: str, instance: Instance, exact: Ints | None,
    goals: Sequence[Goal], seeds: int,
) -> None:  # fmt: skip
    runs = {goal: [run(instance, goal.asked, seed) for seed in range(seeds)] for goal in goals}
    fronts = [each.front for own in runs.values() for each in own]
    known = best_of([*fronts, *(points_by_highs(instance) if exact is None else [exact])])
    for goal, own in runs.items():
        what = "5 s" if goal.asked is None else f"--epsilon {goal.asked:.0%}"
        seen = [seen_epsilon(each.front, known) for each in own]
        for each, truth in zip(own, seen, strict=True):
            for is_met, miss in (
                (truth <= each.epsilon, "A FALSE CLAIM"),
                (each.epsilon <= (goal.epsilon if goal.asked is None else goal.asked), "epsilon"),
                (each.seconds <= goal.seconds, f"{each.seconds:.2f} s"),
                (len(each.front) <= goal.points, f"{len(each.front):,} points"),
            ):
                targets.expect(is_met, f"{name}, {what}: {miss}")
        origin = np.zeros(instance.n_objectives)
        volumes = [
            moocore.hypervolume(each.front, origin, maximise=True)
            for each in own
            if goal.asked is None
        ]
        table.row(
            name,
            what,
            spread([each.seconds for each in own], ".1f"),
            spread([len(each.front) for each in own], ","),
            spread([each.epsilon for each in own], ".2%"),
            spread(seen, ".2%"),
            f"{min(volumes):.5e}" if volumes else "",
        )


@click.command(help=__doc__, context_settings={"show_default": True})
@data_option
@click.option("--only", "patterns", multiple=True, help="Rows like this, as in '*750.4'.")
@click.option("--seeds", default=5, type=click.IntRange(1), help="For a long run, its seed.")
@click.option("--draws", default=2, help="Of each size, with one seed each.")
@click.option(
    "--long-run",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="Only see how far knapsack.250.3 gets in this time, with room for every point.",
)
def main(
    data: Path, patterns: Sequence[str], seeds: int, draws: int, long_run: float | None
) -> None:
    def is_chosen(name: str) -> bool:
        return any(fnmatch(name, pattern) for pattern in patterns or ["*"])

    click.echo(describe_machine())
    gpu_mokp.solve(gpu_mokp.generate(30, 3), epsilon=0.1)  # imports are not timed
    if long_run:
        instance = gpu_mokp.read(data / "zt" / "knapsack.250.3")
        front, epsilon, seconds = run(instance, None, seeds, time_limit=long_run, max_points=10**6)
        claim = f"within {epsilon:.3%}" if epsilon else "complete"
        click.echo(f"{len(front):,} points, proved {claim}, in {seconds:.0f} s")
        return
    table = Table("Instance", "Run", "Seconds", "Points", "Proved", "Seen", "Least hypervolume")
    targets = Targets()
    for file, goals in GOALS.items():
        if is_chosen((path := data / file).name):
            instance, exact = gpu_mokp.read(path), published_front(data, path)
            exact = None if exact is None else in_units(instance, exact)
            rows(table, targets, path.name, instance, exact, goals, seeds)
    for (n, o), goals in DRAWN.items():
        for seed in range(draws):
            if is_chosen(name := f"{n} items, {o} objectives, draw {seed}"):
                rows(table, targets, name, gpu_mokp.generate(n, o, seed=seed), None, goals, 1)
    targets.finish()


if __name__ == "__main__":
    main()
