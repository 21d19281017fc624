"""How soon the default search proves a front complete, beside an ε-constraint loop on CP-SAT.

A time is that of `solve` with `exact=True` on two threads. Every front is verified, and compared
with the published one and with the points that CP-SAT reaches. It needs the extra `benchmark`.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
import cp_sat
from reporting import Table, Targets, data_option, describe_machine, published_front

import gpu_mokp
from gpu_mokp import Instance, Result
from gpu_mokp._analysis.metrics import is_covered
from gpu_mokp._cli.instance_options import InstanceReader, instance_options
from gpu_mokp._model.problem import Array
from gpu_mokp._model.totals import totals

THREADS = 2
PATIENCE = 1.5  # a run's time limit over its target, so that a near miss is still measured

# Seconds to the proof. Each name is a table in portfolios/, and a shape and size of `generate`.
TABLES = {
    **dict.fromkeys(["lumpy-60", "years-50", "single-300", "money-60", "ratings-200"], 3),
    **dict.fromkeys(["value-cost-150", "three-30"], 3),
    **dict.fromkeys(["money-300", "heavy-400"], 15),
    **dict.fromkeys(["requires-100", "options-120", "regions-120", "lineup-200"], 5),
    **dict.fromkeys(["cashflow-60", "targets-80", "count-200"], 5),
}
OTHER_SHAPES = {"uniform-750": 3, "weak-500": 8, "bazgan-d-100": 2}
# A file takes the first pattern that it matches.
FILES = {
    "zt/knapsack.250.2": 1,
    "zt/knapsack.500.2": 2,
    "zt/knapsack.750.2": 3,
    "mavrotas/*.750.2": 15,
    "mavrotas/*": 8,
    "zt/knapsack.100.3": 15,
    "mobkp/random_2D_750_1.in": 1.5,
    "mobkp/kirlik_3D_100_1.in": 5,
    "mobkp/random_4D_50_1.in": 5,
    "mobkp/*.in": 20,
    "bazgan/D_100.in": 2,
    "bazgan/A_2000.in": 10,
    "bazgan/C_500.in": 15,
}


class Case(NamedTuple):
    name: str
    target: float
    instance: Callable[[], Instance]
    path: Path | None = None  # None for a draw, which has one seed and no published front


def cases(data: Path, draws: int) -> Iterator[Case]:
    for name, target in TABLES.items():
        if (path := data / "portfolios" / f"{name}.csv").exists():
            yield Case(name, target, partial(read_table, path), path)
    seen = set()
    for pattern, target in FILES.items():
        for path in sorted(set(data.glob(pattern)) - seen):
            seen.add(path)
            yield Case(path.name.removesuffix(".in"), target, partial(gpu_mokp.read, path), path)
    for seed in range(1, draws + 1):
        for name, target in (TABLES | OTHER_SHAPES).items():
            shape, _, items = name.rpartition("-")
            draw = partial(gpu_mokp.generate, int(items), shape=shape, seed=seed)
            yield Case(f"{name}, draw {seed}", target, draw)


def read_table(path: Path) -> Instance:
    """With the arguments of `solve` that are beside it, one a line."""

    @click.command()
    @instance_options
    def read(read_instance: InstanceReader) -> Instance:
        return read_instance(path)

    return read.main(path.with_suffix(".flags").read_text().splitlines(), standalone_mode=False)


def prove(instance: Instance, case: Case, seed: int, backend: str) -> tuple[Result, float]:
    options = {"seed": seed, "backend": backend, "threads": THREADS, "exact": True}
    started = time.perf_counter()
    result = gpu_mokp.solve(instance, time_limit=PATIENCE * case.target, **options)
    seconds = time.perf_counter() - started
    gpu_mokp.verify(instance, result)
    return result, seconds


def check_fronts(results: Sequence[Result], published: Array | None) -> tuple[str, bool]:
    """How the fronts stand to the published one, and whether no proof among them is false."""
    signs = results[0].instance._signs
    fronts = [result.objectives * signs for result in results]
    proved = [front for front, r in zip(fronts, results, strict=True) if r.certificate.exact]
    known = fronts if published is None else [*fronts, published * signs]
    if not all(is_covered(front, other).all() for front in proved for other in known):
        return "FALSE PROOF", False
    if published is None:
        return "none", True
    if missing := max((~is_covered(front, known[-1])).sum() for front in fronts):
        return f"{missing:,} missing", True
    # These points are verified, so it is the published front that lacks them.
    extra = (~is_covered(known[-1], fronts[0])).sum()
    return f"all, and {extra:,} more" if extra else "the same", True


def measure(
    case: Case, data: Path, seeds: int, backend: str, peer_seconds: float, deadline: float
) -> tuple[list[str], dict[str, bool]]:
    """The cells of a row from its points on, and the checks that it passes or fails."""
    instance, runs = case.instance(), []
    for seed in range(seeds if case.path else 1):
        runs.append(prove(instance, case, seed, backend))
        if not runs[-1][0].certificate.exact or time.perf_counter() > deadline:
            break
    results, times = zip(*runs, strict=True)
    last, published = results[-1], case.path and published_front(data, case.path)
    standing, is_sound = check_fronts(results, published)
    checks = {"time": last.certificate.exact and max(times) <= case.target, "proof": is_sound}
    if last.certificate.exact:
        took = [f"{median(times):.2f} s", f"{max(times):.2f} s"]
    else:
        margin = last.certificate.epsilon
        took = ["", f"open at {times[-1]:.1f} s" + (f", ε = {margin:.2g}" if margin else "")]
    peer = ""
    if peer_seconds and results[0].certificate.exact:
        points = totals(instance._problem.profits, results[0].packed_selections)
        seconds = peer_seconds if case.path else peer_seconds / 3
        peer, checks["agreement"] = cp_sat.compare(instance._problem, points, THREADS, seconds)
        peer += "" if checks["agreement"] else ", DISAGREES"
    target = f"{case.target:g} s" + ("" if checks["time"] else " (missed)")
    return [f"{len(results[0]):,}", standing, str(len(runs)), *took, target, peer], checks


@click.command(help=__doc__, context_settings={"show_default": True})
@data_option
@click.option("--only", "patterns", multiple=True, help="Rows like this, as in '*draw*'.")
@click.option("--seeds", default=5, type=click.IntRange(1), help="A row ends at an open proof.")
@click.option("--draws", default=2, type=click.IntRange(0), help="Of each shape, with one seed.")
@click.option(
    "--peer-seconds",
    default=3.0,
    type=click.FloatRange(0),
    help="CP-SAT's time for a file, past which it is estimated. A draw gets a third.",
)
@click.option(
    "--minutes",
    default=11.0,
    type=click.FloatRange(0),
    help="To end within this time, the last rows get fewer seeds, or are left out.",
)
@click.option("--backend", default="auto")
def main(
    data: Path,
    patterns: Sequence[str],
    seeds: int,
    draws: int,
    peer_seconds: float,
    minutes: float,
    backend: str,
) -> None:
    end, targets = time.perf_counter() + 60 * minutes, Targets()
    chosen = [c for c in cases(data, draws) if any(fnmatch(c.name, p) for p in patterns or ["*"])]
    if not chosen:
        raise click.UsageError("no row matches --only")
    click.echo(describe_machine())
    gpu_mokp.solve(gpu_mokp.generate(30), iterations=1, backend=backend)  # imports are not timed
    table = Table("Instance", "Points", "Published", "Seeds", "Median", "Worst", "Target", "CP-SAT")
    for done, case in enumerate(chosen, 1):
        if time.perf_counter() > end:
            targets.check(f"{len(chosen) - done + 1} rows not run, from {case.name} on", False, "")
            break
        kept = sum(c.target / 3 + peer_seconds / (1 if c.path else 3) for c in chosen[done:])
        try:
            cells, checks = measure(case, data, seeds, backend, peer_seconds, end - kept)
        except gpu_mokp.MokpError as error:
            cells, checks = [" ".join(str(error).split()), *[""] * 6], {"run": False}
        table.row(case.name, *cells)
        for what, is_met in checks.items():
            targets.check(f"{what} on {case.name}", is_met, "")
    targets.finish()


if __name__ == "__main__":
    main()
