"""How good a front is where no proof is in reach, and how it grows with time beside its peers.

It takes about three minutes on an idle machine, and needs the extra `benchmark`. For the instances
that can be proved, see benchmark_proof.py.
"""

import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest import mock

import click
import moocore
import numpy as np
import peers
from matplotlib.figure import Figure
from reporting import Table, Targets, data_option, describe_machine, published_front, spread

import gpu_mokp
from gpu_mokp import Instance, Result
from gpu_mokp._analysis.metrics import coverage
from gpu_mokp._analysis.plot_style import COLOURS
from gpu_mokp._engine.archive import Archive
from gpu_mokp._model.problem import Array

HYPERVOLUMES = {"knapsack.750.3": 2.730e13, "knapsack.750.4": 7.32e17}  # targets
SECONDS = 20  # for those
MOMENTS = [0.25, 0.5, 1, 2, 5]
PEER_MOMENTS = [*MOMENTS, 10]  # they use one thread, so they get twice our time
PLAN_ITEMS, PLAN_SECONDS, PLAN_SHORTFALL = 3000, 5, 0.0005  # from HiGHS, in twice the time
Curve = list[tuple[float, float, float]]  # seconds, share of the front, share of its hypervolume


class Run(NamedTuple):
    result: Result
    merging: float  # the host's share of the time


def solve(instance: Instance, seconds: float, seed: int, backend: str) -> Run:
    spent, merge = [], Archive.merge

    def timed_merge(archive: Archive, *arguments: Any) -> None:
        started = time.perf_counter()
        merge(archive, *arguments)
        archive.filter.tree(np.int32)  # or building it would count as the backend's time
        spent.append(time.perf_counter() - started)

    with mock.patch.object(Archive, "merge", timed_merge):
        result = gpu_mokp.solve(instance, time_limit=seconds, seed=seed, backend=backend, threads=2)
    return Run(result, sum(spent) / result.seconds)


def volume(points: Array) -> float:
    return moocore.hypervolume(points, ref=0, maximise=True)


def quality_table(data: Path, seeds: range, backend: str, targets: Targets) -> None:
    table = Table("Instance", "Limit", "Median", "Worst", "Target", "Epsilon", "Took", "Merging")
    for name, target in HYPERVOLUMES.items():
        runs = [solve(gpu_mokp.read(data / "zt" / name), SECONDS, seed, backend) for seed in seeds]
        scores = [volume(run.result.objectives) for run in runs]
        margins = [run.result.certificate.epsilon for run in runs]
        took, merging = [run.result.seconds for run in runs], median(r.merging for r in runs)
        targets.check(f"time on {name}", max(took) <= 1.1 * SECONDS + 1, "")
        targets.check(f"merging on {name}", merging < 0.2, "")
        table.row(
            name,
            f"{SECONDS} s",
            f"{median(scores):.4e}",
            f"{min(scores):.4e}",
            targets.check(name, median(scores) >= target, f"{target:.4e}"),
            "none" if None in margins else spread(margins, ".2g"),
            f"{spread(took, '.1f')} s",
            f"{merging:.1%}",
        )


def plan_table(seeds: range, backend: str, targets: Targets) -> None:
    """One objective, ten yearly budgets, and costs over five orders of magnitude."""
    ours, theirs = f"In {PLAN_SECONDS} s", f"HiGHS, in {2 * PLAN_SECONDS} s"
    table = Table("Instance", ours, theirs, "Short by", "Target")
    for seed in seeds:
        instance = gpu_mokp.generate(PLAN_ITEMS, shape="plan", seed=seed)
        best = solve(instance, PLAN_SECONDS, seed, backend).result.objectives.max()
        peer = peers.best_of_highs(instance, 2 * PLAN_SECONDS)
        short = 1 - best / peer
        target = targets.check(instance.name, short <= PLAN_SHORTFALL, f"{PLAN_SHORTFALL:.2%}")
        table.row(instance.name, f"{best:,}", f"{peer:,}", f"{short:.4%}", target)


def anytime_curve(instance: Instance, front: Array, seeds: range, backend: str) -> Curve:
    curve, table = [], Table("Limit", "Points found", "Hypervolume", "Certified at least")
    for seconds in MOMENTS:
        results = [solve(instance, seconds, seed, backend).result for seed in seeds]
        found = median(coverage(result.objectives, front) for result in results)
        share = median(volume(result.objectives) for result in results) / volume(front)
        proved = median(result.certificate.hypervolume_share for result in results)
        table.row(f"{seconds} s", f"{found * len(front):,.0f}", f"{share:.5%}", f"{proved:.3%}")
        curve.append((seconds, found, share))
    return curve


def peer_curves(instance: Instance, front: Array) -> dict[str, Curve]:
    curves, table = {}, Table("Peer", "Time", "Points found", "Hypervolume")
    for peer in peers.EVOLUTIONARY:
        fronts = zip(PEER_MOMENTS, peers.evolve(peer, instance, PEER_MOMENTS, 1), strict=True)
        curves[peer] = [(t, coverage(f, front), volume(f) / volume(front)) for t, f in fronts]
        seconds, found, share = curves[peer][-1]
        table.row(peer, f"{seconds} s", f"{found * len(front):,.0f}", f"{share:.2%}")
    return curves


def draw(curves: dict[str, Curve], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    found_axes, volume_axes = figure.subplots(1, 2, sharex=True)
    for (name, curve), colour, marker in zip(curves.items(), COLOURS, "os^", strict=False):
        seconds, found, share = np.transpose(curve)
        found_axes.semilogx(seconds, 100 * found, marker=marker, color=colour, label=name)
        missing = np.maximum(100 * (1 - share), 1e-6)
        volume_axes.loglog(seconds, missing, marker=marker, color=colour)
    found_axes.set(ylabel="exact points found (%)")
    volume_axes.set(ylabel="hypervolume missing (%)")
    for axes in (found_axes, volume_axes):
        axes.set_xticks(PEER_MOMENTS, [f"{moment:g}" for moment in PEER_MOMENTS])
        axes.set(xlabel="seconds")
        axes.tick_params(axis="x", which="minor", bottom=False)
        axes.grid(color="#e9edf1")
    found_axes.legend(frameon=False)
    figure.suptitle("knapsack.750.2: quality against time")
    figure.savefig(path, dpi=110)


@click.command(help=__doc__)
@data_option
@click.option("--seeds", default=2, type=click.IntRange(1), show_default=True)
@click.option("--backend", default="auto", show_default=True)
@click.option("--plot", default="quality.png", type=Path, show_default=True)
@click.option("--only", "parts", type=click.Choice(["anytime", "table", "plan"]), multiple=True)
def main(data: Path, seeds: int, backend: str, plot: Path, parts: Sequence[str]) -> None:
    targets = Targets()
    click.echo(describe_machine())
    if not parts or "anytime" in parts:
        path = data / "zt/knapsack.750.2"
        instance, front = gpu_mokp.read(path), published_front(data, path)
        ours = anytime_curve(instance, front, range(seeds), backend)
        targets.check("99.99% of the hypervolume in 1 s", ours[MOMENTS.index(1)][2] >= 0.9999, "")
        draw({"gpu-mokp": ours} | peer_curves(instance, front), plot)
    if not parts or "table" in parts:
        quality_table(data, range(seeds), backend, targets)
    if not parts or "plan" in parts:
        plan_table(range(seeds), backend, targets)
    targets.finish()


if __name__ == "__main__":
    main()
