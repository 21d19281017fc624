"""How soon the default search proves a knapsack's front complete.

A time is that of `solve` with `exact=True` on two threads. Every front is verified, and compared
with the known one: published for the literature's files, and computed by other means for the
made-up tables. On a few small rows, whole ε-constraint loops on HiGHS and CP-SAT are timed too.
It needs the extra `benchmark`.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import click
import loops
from beside import Checkout
from fronts import in_units, is_beaten, is_proved
from mip import THREADS
from reporting import Table, Targets, data_option, describe_machine, published_front
from sources import Drawing, load

import gpu_mokp
from gpu_mokp import Result
from gpu_mokp._analysis.metrics import is_covered
from gpu_mokp._model.problem import Array

PATIENCE = 1.5  # a run's time limit over its target, so that a near miss is still measured
SLOWEST_RATIO = 1.1  # of a row's median time to that of the other checkout
# Small enough for a loop to finish in seconds.
PEER_ROWS = ("lumpy-60", "years-50", "single-300", "ratings-200", "lineup-200", "random_2D_25_1")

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
    source: Path | Drawing


@dataclass
class Runs:
    results: list[Result] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    other_times: list[float] = field(default_factory=list)
    is_other_open: bool = False


def cases(data: Path, draws: int) -> Iterator[Case]:
    for name, target in TABLES.items():
        if (path := data / "portfolios" / f"{name}.csv").exists():
            yield Case(name, target, path)
    seen: set[Path] = set()
    for pattern, seconds in FILES.items():
        for path in sorted(set(data.glob(pattern)) - seen):
            seen.add(path)
            yield Case(path.name.removesuffix(".in"), seconds, path)
    for seed in range(1, draws + 1):
        for name, target in (TABLES | OTHER_SHAPES).items():
            shape, _, items = name.rpartition("-")
            yield Case(f"{name}, draw {seed}", target, Drawing(shape, int(items), seed))


def run_seeds(
    case: Case, seeds: int, backend: str, other: Checkout | None, deadline: float
) -> Runs:
    instance, runs = load(case.source), Runs()
    for seed in range(seeds):
        options: dict[str, Any] = {"seed": seed, "backend": backend, "threads": THREADS}
        options |= {"exact": True, "time_limit": PATIENCE * case.target}
        # Who goes first alternates, so that a drift in the machine's speed favours neither.
        for checkout in [None] if other is None else [None, other][:: -1 if seed % 2 else 1]:
            if checkout is None:
                started = time.perf_counter()
                runs.results.append(gpu_mokp.solve(instance, **options))
                runs.times.append(time.perf_counter() - started)
            else:
                seconds, is_exact = checkout.prove(case.source, options)
                runs.other_times.append(seconds)
                runs.is_other_open |= not is_exact
        gpu_mokp.verify(instance, runs.results[-1])
        if not is_proved(runs.results[-1]) or time.perf_counter() > deadline:
            break
    return runs


def check_fronts(results: Sequence[Result], known: Array | None) -> tuple[str, bool]:
    """How the fronts stand to the known one, and whether no proof among them is false."""
    signs = results[0].instance._signs
    fronts = [result.objectives * signs for result in results]
    proved = [front for front, r in zip(fronts, results, strict=True) if is_proved(r)]
    feasible = fronts if known is None else [*fronts, known * signs]
    if any(is_beaten(front, feasible) for front in proved):
        return "FALSE PROOF", False
    if known is None:
        return "none", True
    if missing := max((~is_covered(front, feasible[-1])).sum() for front in fronts):
        return f"{missing:,} missing", True
    # These points are verified, so it is the known front that lacks them.
    extra = (~is_covered(feasible[-1], fronts[0])).sum()
    return f"all, and {extra:,} more" if extra else "the same", True


def own_cells(case: Case, runs: Runs, data: Path, targets: Targets) -> list[str]:
    known = published_front(data, case.source) if isinstance(case.source, Path) else None
    standing, is_sound = check_fronts(runs.results, known)
    last, worst = runs.results[-1], max(runs.times)
    targets.expect(is_sound, f"{case.name}: a false proof")
    is_in_time = is_proved(last) and worst <= case.target
    targets.expect(is_in_time, f"{case.name}: not proved within {case.target:g} s")
    took = [f"{median(runs.times):.2f} s", f"{worst:.2f} s"]
    if not is_proved(last):
        margin = last.certificate and last.certificate.epsilon
        took = ["", f"open at {runs.times[-1]:.1f} s" + (f", ε = {margin:.2g}" if margin else "")]
    return [f"{len(runs.results[0]):,}", standing, str(len(runs.times)), *took]


def compare_with_loops(proved: dict[str, Runs], seconds: float, targets: Targets) -> None:
    table = Table("Instance", "Points", "gpu-mokp", *loops.PEERS)
    for name, runs in proved.items():
        instance = runs.results[0].instance
        front = in_units(instance, runs.results[0].objectives)
        outcomes = [loops.prove(peer, instance._problem, seconds) for peer in loops.PEERS]
        is_false = is_beaten(front, [outcome.front for outcome in outcomes])
        targets.expect(not is_false, f"{name}: a false proof, by a peer's point")
        cells = [outcome.describe(seconds, front) for outcome in outcomes]
        table.row(name, f"{len(front):,}", f"{median(runs.times):.2f} s", *cells)


@click.command(help=__doc__, context_settings={"show_default": True})
@data_option
@click.option("--only", "patterns", multiple=True, help="Rows like this, as in '*draw*'.")
@click.option("--seeds", default=5, type=click.IntRange(1), help="A row ends at an open proof.")
@click.option(
    "--draws",
    default=2,
    type=click.IntRange(0),
    help="Of each shape. A draw has one seed, except with --beside.",
)
@click.option(
    "--peer-seconds",
    default=20.0,
    type=click.FloatRange(0),
    help="When a loop is given up. 0 leaves the loops out.",
)
@click.option(
    "--beside",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Another built checkout, which takes turns with this one.",
)
@click.option(
    "--minutes",
    default=11.0,
    type=click.FloatRange(0),
    help="To end the first table within this time, its last rows get fewer seeds, or are left out.",
)
@click.option("--backend", default="auto")
def main(
    data: Path,
    patterns: Sequence[str],
    seeds: int,
    draws: int,
    peer_seconds: float,
    beside: Path | None,
    minutes: float,
    backend: str,
) -> None:
    end, targets = time.perf_counter() + 60 * minutes, Targets()
    chosen = [c for c in cases(data, draws) if any(fnmatch(c.name, p) for p in patterns or ["*"])]
    if not chosen:
        raise click.UsageError("no row matches --only")
    click.echo(describe_machine())
    gpu_mokp.solve(gpu_mokp.generate(30), iterations=1, backend=backend)  # imports are not timed
    titles = ["Instance", "Points", "Known front", "Seeds", "Median", "Worst"]
    titles += ["Other checkout", "Ratio"] if beside else []
    ratios, for_peers = [], {}
    with ExitStack() as stack:
        other = stack.enter_context(closing(Checkout(beside, backend))) if beside else None
        table = Table(*titles)
        for done, case in enumerate(chosen, 1):
            if time.perf_counter() > end:
                targets.expect(False, f"{len(chosen) - done + 1} rows not run, from {case.name} on")
                break
            count = seeds if other or isinstance(case.source, Path) else 1
            kept = sum(later.target / 3 for later in chosen[done:])
            try:
                runs = run_seeds(case, count, backend, other, end - kept)
            except gpu_mokp.MokpError as error:
                table.row(case.name, " ".join(str(error).split()), *[""] * (len(titles) - 2))
                targets.expect(False, f"{case.name}: an error")
                continue
            cells = own_cells(case, runs, data, targets)
            if other:
                theirs = median(runs.other_times)
                ratios.append(ratio := median(runs.times) / theirs)
                cells += [f"{theirs:.2f} s" + ", open" * runs.is_other_open, f"{ratio:.2f}"]
                targets.expect(ratio <= SLOWEST_RATIO, f"{case.name}: {ratio:.2f} times as long")
            table.row(case.name, *cells)
            if case.name in PEER_ROWS and is_proved(runs.results[-1]):
                for_peers[case.name] = runs
    if ratios:
        click.echo(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.2f}.")
    if peer_seconds and for_peers:
        compare_with_loops(for_peers, peer_seconds, targets)
    targets.finish()


if __name__ == "__main__":
    main()
