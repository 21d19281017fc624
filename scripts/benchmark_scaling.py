"""Time and memory against items, lanes, iterations, objectives, threads and backends.

Each run is a whole `gpu-mokp solve` in a process of its own, reading and writing included. The
GPU takes part if there is one. It takes about five minutes on an idle machine.
"""

import csv
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import click
from matplotlib.figure import Figure
from reporting import Table, Targets, describe_machine, working_backends

import gpu_mokp
from gpu_mokp._analysis.plot_style import COLOURS
from gpu_mokp._engine.backends.cpu import available_threads

COMMAND = [sys.executable, "-m", "gpu_mokp"]
ALGORITHMS = {
    "guided": {"lanes": 32, "iterations": 4000},
    "ts-hw": {"lanes": 8, "iterations": 20_000},
}
# A child's peak memory starts from its parent's, so a small process stands between.
METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
TENFOLD = ("items", "lanes", "iterations")
EXCEPTIONS: dict[str, Any] = {"threads": {"backend": "cpu"}, "items": {"iterations": 4000}}
LARGE = [(100_000, 2, 2, 25), (1_000_000, 2, 2, 25), (10_000, 5, 30, 25)]


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    result_path: Path
    instance_path: Path


def measure(folder: Path, items: int, objectives: int, constraints: int, **flags: Any) -> Measure:
    instance, result = folder / f"{items}-{objectives}-{constraints}.npz", folder / "result.npz"
    if not instance.exists():
        shape = f"--items {items} --objectives {objectives} --constraints {constraints}".split()
        subprocess.run(
            [*COMMAND, "generate", *shape, "--out", instance], check=True, capture_output=True
        )
    options = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    command = [*COMMAND, "solve", instance, "--seed", "1", "--out", result, *options]
    run = subprocess.run([sys.executable, "-c", METER, *command], capture_output=True, text=True)
    if run.returncode:
        raise click.ClickException(f"failed: {' '.join(map(str, command))}\n{run.stderr}")
    seconds, peak = map(float, run.stdout.split()[-2:])
    return Measure(
        seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), result, instance
    )


def sweeps(base: dict[str, Any]) -> dict[str, list[Any]]:
    cores = available_threads()
    return {
        "items": [1000, 10_000, 100_000, 1_000_000],
        "lanes": [base["lanes"] // 4 * factor for factor in (1, 10, 100)],
        "iterations": [base["iterations"] // 4 * factor for factor in (1, 10, 100)],
        "objectives": [2, 3, 4, 6],
        "threads": sorted({cores, *(2**k for k in range(cores.bit_length()))}),
        "backend": list(working_backends()),
    }


def sweep_all(folder: Path, targets: Targets) -> list[dict[str, Any]]:
    rows, fastest = [], next(iter(working_backends()))
    table = Table("Algorithm", "Sweep", "Values", "Seconds", "MB", "Worst tenfold step")
    for algorithm, effort in ALGORITHMS.items():
        base = {"items": 10_000, "objectives": 2, "constraints": 2, "algorithm": algorithm}
        base |= effort | {"threads": available_threads(), "backend": fastest}
        for sweep, values in sweeps(base).items():
            plans = [base | EXCEPTIONS.get(sweep, {}) | {sweep: value} for value in values]
            costs = [measure(folder, **plan)[:2] for plan in plans]
            for plan, (seconds, megabytes) in zip(plans, costs, strict=True):
                rows.append({"sweep": sweep, **plan, "seconds": seconds, "megabytes": megabytes})
            verdict = ""
            if sweep in TENFOLD:
                step = max(b[k] / a[k] for a, b in pairwise(costs) for k in (0, 1))
                verdict = targets.check(f"{algorithm} by {sweep}", step <= 12, f"{step:.1f}")
            table.row(
                algorithm,
                sweep,
                " / ".join(value if sweep == "backend" else f"{value:,}" for value in values),
                " / ".join(f"{seconds:.1f}" for seconds, _ in costs),
                " / ".join(f"{megabytes:.0f}" for _, megabytes in costs),
                verdict,
            )
    return rows


def large_instances(folder: Path, targets: Targets) -> None:
    table = Table("Items", "Objectives", "Constraints", "Seconds", "MB", "Points", "Certificate")
    for items, objectives, constraints, limit in LARGE:
        run = measure(folder, items, objectives, constraints, time_limit=limit, threads=2)
        result = gpu_mokp.read_result(run.result_path)
        gpu_mokp.verify(gpu_mokp.read(run.instance_path), result)
        share, gap = result.certificate.hypervolume_share, result.certificate.gap
        claim = f"{share:.4%} of the hypervolume" if share else f"gap {gap:.3%}"
        if items == 100_000:
            is_met = run.seconds <= 30 and run.megabytes < 2000 and share >= 0.999
            claim = targets.check("100,000 items", is_met, claim)
        cost = f"{run.seconds:.1f}", f"{run.megabytes:.0f}"
        table.row(f"{items:,}", objectives, constraints, *cost, f"{len(result):,}", claim)


def draw(rows: list[dict[str, Any]], path: Path) -> None:
    names = list(dict.fromkeys(row["sweep"] for row in rows))
    figure = Figure(figsize=(13, 4.6), layout="constrained")
    grid = figure.subplots(2, len(names), sharex="col", sharey="row")
    for cost, line in zip(("seconds", "megabytes"), grid, strict=True):
        line[0].set(ylabel=cost, yscale="log")
        for sweep, axes in zip(names, line, strict=True):
            for algorithm, colour in zip(ALGORITHMS, COLOURS, strict=False):
                own = [r for r in rows if (r["sweep"], r["algorithm"]) == (sweep, algorithm)]
                values, style = [r[sweep] for r in own], "o" if sweep == "backend" else "o-"
                axes.plot(values, [r[cost] for r in own], style, color=colour, label=algorithm)
            if sweep in TENFOLD:
                axes.set_xscale("log")
            else:
                axes.set_xticks(values)
                axes.margins(x=0.2)
            axes.set_xlabel(sweep if cost == "megabytes" else "")
            axes.grid(color="#e9edf1")
    grid[0][0].legend(frameon=False)
    figure.savefig(path, dpi=90)


@click.command(help=__doc__)
@click.option("--out", default="scaling", type=Path, show_default=True, help="A folder.")
def main(out: Path) -> None:
    targets = Targets()
    out.mkdir(parents=True, exist_ok=True)
    click.echo(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        rows = sweep_all(Path(folder), targets)
        with (out / "scaling.csv").open("w", newline="") as stream:
            writer = csv.DictWriter(stream, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        draw(rows, out / "scaling.png")
        large_instances(Path(folder), targets)
    targets.finish()


if __name__ == "__main__":
    main()
