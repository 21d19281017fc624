"""The default search where no proof is in reach: many rules, uneven items, many constraints, and
limits that are very short or very tight for the instance.

Each run has two threads, and the times need an idle machine. It takes about two minutes.
"""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import click
import moocore
import numpy as np
import psutil
from peers import best_of_highs
from reporting import Table, Targets, data_option, describe_machine

import gpu_mokp
from gpu_mokp import Instance, Result

# What was measured, its value, the target, and whether that is met.
Row = tuple[str, str, str, bool]

BEST_KNOWN = {"10x250": 59187, "10x500": 117821, "30x100": 21946, "30x250": 56842, "30x500": 116056}


def solved(instance: Instance, seconds: float, seed: int) -> Result:
    result = gpu_mokp.solve(instance, time_limit=seconds, seed=seed, backend="cpu", threads=2)
    gpu_mokp.verify(instance, result)
    return result


def at_once(data: Path, seed: int) -> Iterator[Row]:
    instance = gpu_mokp.read(data / "zt/knapsack.750.2")
    exact = np.loadtxt(data / "fronts/knapsack.750.2.exact")
    for seconds, least in ((0.01, 0.98), (0.25, 0.9995)):
        result = solved(instance, seconds, seed)
        fronts = result.objectives, exact
        found, whole = (moocore.hypervolume(front, ref=0, maximise=True) for front in fronts)
        what = f"knapsack.750.2 at {seconds} s: share of the hypervolume"
        yield (
            what,
            f"{found / whole:.3%} in {result.seconds:.3f} s",
            f"{least:.2%}",
            found >= least * whole,
        )


def many_rules(data: Path, seed: int, n: int = 10_000) -> Iterator[Row]:
    random = np.random.default_rng(seed)
    profits, weights = np.split(random.integers(10, 101, (3, n)), [2])
    pairs = (random.choice(n, 2, replace=False) + 1 for _ in range(n // 2))
    links = [f"{a} {random.choice(['requires', 'excludes'])} {b}" for a, b in pairs]
    sites = {"site": [f"site {item // 5}" for item in range(n)]}
    cases: dict[str, tuple[float, dict[str, Any]]] = {
        f"{len(links):,} links": (0.35, {"rules": links}),
        f"{n // 5:,} exactly-one groups": (0.15, {"rules": "count = 1 per site", "columns": sites}),
    }
    for name, (share, rules) in cases.items():
        instance = Instance(profits, weights, [int(share * weights.sum())], **rules)
        proved = solved(instance, 10, seed).certificate.hypervolume_share or 0
        what = f"{n:,} items, {name}, 10 s"
        yield f"{what}: certified hypervolume", f"{proved:.3%}", "99% in 30 s", proved >= 0.99
        used = peak_bytes()
        yield f"{what}: peak memory", f"{used / 1e9:.2f} GB", "1 GB", used <= 1e9


def peak_bytes() -> int:
    """Of this process so far."""
    if psutil.WINDOWS:
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if psutil.MACOS else 1024)


def uneven(data: Path, seed: int) -> Iterator[Row]:
    for n in (2000, 5000):
        instance = gpu_mokp.generate(n, shape="plan", seed=seed)
        gap = 1 - solved(instance, 5, seed).objectives.max() / best_of_highs(instance, 10)
        what = f"plan, {n:,} items, 5 s: short of HiGHS in 10 s"
        yield what, f"{gap:.4%}", "0.05%", gap <= 0.0005


def many_constraints(data: Path, seed: int) -> Iterator[Row]:
    gaps = [
        1
        - solved(gpu_mokp.read(data / f"orlib/OR{size}-0.25_1.dat"), 5, seed).objectives.max()
        / best
        for size, best in BEST_KNOWN.items()
    ]
    what = f"Chu-Beasley {', '.join(BEST_KNOWN)}, 5 s: mean gap to the best known"
    yield what, f"{np.mean(gaps):.3%}", "0.07%", bool(np.mean(gaps) < 0.0007)


def other_draws(data: Path, seed: int) -> Iterator[Row]:
    """These have no best known value. A longer run stands in, and it may be short of one too."""
    gaps = []
    for size, tightness in product(BEST_KNOWN, (0.25, 0.5)):
        m, n = map(int, size.split("x"))
        instance = gpu_mokp.generate(n, 1, m, shape="chu-beasley", tightness=tightness, seed=seed)
        runs = solved(instance, 5, seed), solved(instance, 40, seed + 1)
        quick, long = (result.objectives.max() for result in runs)
        gaps.append(1 - quick / max(quick, long))
    what = "Ten other draws of those sizes, 5 s: mean gap to another seed's 40 s"
    yield what, f"{np.mean(gaps):.3%}", "0.07%", bool(np.mean(gaps) < 0.0007)


def hard_lp(data: Path, seed: int) -> Iterator[Row]:
    weights = np.random.default_rng(seed).integers(1, 1000, (5, 1_000_000))
    profits = [weights.sum(axis=0), weights[:2].sum(axis=0)]
    instance, started = Instance(profits, weights, weights.sum(axis=1) // 2), time.perf_counter()
    gpu_mokp.solve(instance, time_limit=1, seed=seed, backend="cpu", threads=2)
    taken = time.perf_counter() - started
    what = "A million items whose profits are sums of weights, limit 1 s: time"
    yield what, f"{taken:.2f} s", "1.5 s", taken <= 1.5


_PARTS = at_once, many_rules, uneven, many_constraints, other_draws, hard_lp
PARTS = {part.__name__: part for part in _PARTS}


@click.command(help=__doc__)
@data_option
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True, help="Just these parts.")
@click.option("--seed", default=1, show_default=True, help="Of the instances and the runs.")
def main(data: Path, only: tuple[str, ...], seed: int) -> None:
    click.echo(describe_machine())
    solved(gpu_mokp.generate(100), 0.2, seed)  # imports are not the run's
    table, targets = Table("Figure", "Measured", "Target"), Targets()
    for name in only or PARTS:
        for what, value, target, is_met in PARTS[name](data, seed):
            table.row(what, value, targets.check(what, is_met, target))
    targets.finish()


if __name__ == "__main__":
    main()
