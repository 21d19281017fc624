"""How much of the exact front the default search finds in a given time, beside its peers.

It takes about 20 minutes on an idle machine, and needs the extra `benchmark`.
"""

import time
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple
from unittest import mock

import click
import moocore
import numpy as np
import peers
from matplotlib.figure import Figure
from reporting import Table, Targets, data_option, describe_machine, spread

import gpu_mokp
from gpu_mokp import Instance, Result
from gpu_mokp._analysis.metrics import coverage
from gpu_mokp._analysis.plot_style import COLOURS
from gpu_mokp._engine.archive import Archive
from gpu_mokp._io.instances import read_known_front
from gpu_mokp._model.problem import Array

# Pattern, seconds, target: a share of the published front, or a hypervolume where there is none.
CASES = [
    ("zt/knapsack.250.2", 2, 1.0),
    ("zt/knapsack.500.2", 5, 0.995),
    ("zt/knapsack.750.2", 20, 0.995),
    ("mavrotas/U3digit*", 20, 0.97),
    ("mavrotas/W2digit*", 20, 0.97),
    ("mavrotas/W3digit*", 20, 0.90),
    ("zt/knapsack.100.3", 20, 0.98),
    ("mobkp/*.in", 20, 0.99),
    ("zt/knapsack.750.3", 20, 2.730e13),
    ("zt/knapsack.750.4", 20, 7.32e17),
]
TRIAL_SECONDS = 2  # where every seed finds the whole front in this time, the full time is not spent
MOMENTS = [0.25, 0.5, 1, 2, 5, 10]
PEER_MOMENTS = [*MOMENTS, 20, 40]  # they use one thread, so they get twice our 20 s
MIP_SAMPLES = {"knapsack.250.2": 12, "knapsack.750.2": 6}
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


def published_front(data: Path, path: Path) -> Array | None:
    listed = data / "fronts" / f"{path.name}.exact"
    return np.loadtxt(listed) if listed.exists() else read_known_front(path)


def volume(points: Array) -> float:
    return moocore.hypervolume(points, ref=0, maximise=True)


def shown(score: float, form: str) -> str:
    """A share is rounded down, so that 100% means every point."""
    return format(score if score >= 1 else int(score * 10_000) / 10_000, form)


def quality_table(data: Path, seeds: range, backend: str, targets: Targets) -> None:
    table = Table(
        "Instance", "Points", "Allowed", "Limit", "Median", "Worst", "Target", "Took", "Merging"
    )
    for pattern, allowed, target in CASES:
        for path in sorted(data.glob(pattern)):
            instance, front = gpu_mokp.read(path), published_front(data, path)
            # A longer run goes through the same epochs, so it cannot lose what a short one found.
            for seconds in [allowed] if front is None else sorted({TRIAL_SECONDS, allowed}):
                runs = [solve(instance, seconds, seed, backend) for seed in seeds]
                found = [run.result.objectives for run in runs]
                scores = [volume(f) if front is None else coverage(f, front) for f in found]
                if min(scores) == 1:
                    break
            form = ".4e" if front is None else ".2%"
            took, merging = [run.result.seconds for run in runs], median(r.merging for r in runs)
            targets.check(f"time on {path.name}", max(took) <= 1.1 * seconds + 1, "")
            targets.check(f"merging on {path.name}", merging < 0.2, "")
            table.row(
                path.name,
                "unknown" if front is None else f"{len(front):,}",
                f"{allowed} s",
                f"{seconds} s",
                shown(median(scores), form),
                shown(min(scores), form),
                targets.check(path.name, median(scores) >= target, format(target, form)),
                f"{spread(took, '.1f')} s",
                f"{merging:.1%}",
            )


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


def peer_table(data: Path) -> dict[str, Curve]:
    """Returns the curves of the last instance."""
    curves, table = {}, Table("Instance", "Peer", "Time", "Points found", "Hypervolume")
    for name, samples in MIP_SAMPLES.items():
        path = data / "zt" / name
        instance, front = gpu_mokp.read(path), published_front(data, path)
        for peer in peers.EVOLUTIONARY:
            fronts = zip(PEER_MOMENTS, peers.evolve(peer, instance, PEER_MOMENTS, 1), strict=True)
            curves[peer] = [(t, coverage(f, front), volume(f) / volume(front)) for t, f in fronts]
            seconds, found, share = curves[peer][-1]
            table.row(name, peer, f"{seconds} s", f"{found * len(front):,.0f}", f"{share:.2%}")
        sampled = front[np.linspace(0, len(front), 2 * samples + 1)[1::2].astype(int)]
        each = mean(peers.epsilon_constraint_seconds(instance, point) for point in sampled)
        estimate = (
            f"{each * len(front) / 60:,.0f} min (estimate: {samples} points, {each:.1f} s each)"
        )
        table.row(name, "HiGHS ε-constraint", estimate, f"{len(front):,}", "100%")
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
@click.option("--seeds", default=5, type=click.IntRange(1), show_default=True)
@click.option("--backend", default="auto", show_default=True)
@click.option("--plot", default="quality.png", type=Path, show_default=True)
@click.option("--only", "parts", type=click.Choice(["table", "anytime"]), multiple=True)
def main(data: Path, seeds: int, backend: str, plot: Path, parts: Sequence[str]) -> None:
    targets = Targets()
    click.echo(describe_machine())
    if not parts or "anytime" in parts:
        path = data / "zt/knapsack.750.2"
        ours = anytime_curve(
            gpu_mokp.read(path), published_front(data, path), range(seeds), backend
        )
        targets.check("99.99% of the hypervolume in 1 s", ours[MOMENTS.index(1)][2] >= 0.9999, "")
        draw({"gpu-mokp": ours} | peer_table(data), plot)
    if not parts or "table" in parts:
        quality_table(data, range(seeds), backend, targets)
    targets.finish()


if __name__ == "__main__":
    main()
