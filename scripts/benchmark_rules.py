"""The default search on problems with many rules, beside ε-constraint loops on HiGHS and CP-SAT.

All have two threads, and imports are not timed. Every result is verified, and every proof is held
against all the points that are known. "Short" is the most by which one of those beats a front, as a
share of a span (with one objective, of its value), on the worst seed. A draw has one seed, and
without a proof its known points are the best that any solver found in this run.

A peer costs up to --peer-seconds and 5 s more on each row. It needs the extra `benchmark`.
"""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatch
from pathlib import Path

import click
import growth
import loops
import numpy as np
import rule_cases
import rule_fronts
from mip import is_feasible
from reporting import Table, Targets, data_option, describe_machine
from rule_cases import Case
from rule_fronts import USUAL_SECONDS, Bench, run

import gpu_mokp

PARTS = {
    "proofs": "Files that are to be proved",
    "fronts": "Files that are to be approximated",
    "draws": "Other draws",
    "single": "One objective",
    "infeasible": "Infeasible problems",
    "feasible": "A first selection, in twice the time that HiGHS takes",
    "growth": "Growth with the non-zeros",
}
SHORTEST_LIMIT = 0.5  # any run may take this much longer than its limit


def cases(part: str, data: Path, draws: int) -> list[Case]:
    if part == "proofs":
        return list(rule_cases.files(data, rule_cases.PROVED))
    if part == "fronts":
        return list(rule_cases.files(data, dict.fromkeys(rule_cases.APPROXIMATED)))
    if part == "draws":
        return [
            *rule_cases.presolved(draws),
            *rule_cases.draws(draws, rule_cases.PROVED_SHAPES),
            *rule_cases.draws(draws, dict.fromkeys(rule_cases.APPROXIMATED_SHAPES)),
        ]
    if part == "single":
        targets = dict.fromkeys(rule_cases.SINGLE_SHAPES, rule_cases.SINGLE_SECONDS)
        return list(rule_cases.draws(draws, targets))
    if part == "infeasible":
        return list(rule_cases.infeasible(draws))
    if part == "feasible":
        return [c for p in ("proofs", "fronts", "draws", "single") for c in cases(p, data, draws)]
    return []


def verdicts(chosen: Iterable[Case], bench: Bench) -> None:
    table = Table("Instance", "Seeds", "Worst", *bench.peers)
    for case in chosen:
        instance, runs = case.instance(), []
        for seed in range(bench.seeds):
            runs.append(last := run(instance, seed, bench.backend))
            if not last.infeasible:
                break
        bench.targets.expect(last.infeasible, f"{case.name}: not shown to be infeasible")
        cells = [f"{max(r.seconds for r in runs):.2f} s" + ", no verdict" * (not last.infeasible)]
        for peer in bench.peers:
            outcome = loops.first_selection(peer, instance._problem, bench.peer_seconds)
            bench.targets.expect(not len(outcome.front), f"{case.name}: {peer} has a selection")
            cells.append(f"{outcome.seconds:.2f} s" + ", no verdict" * (not outcome.finished))
        table.row(case.name, len(runs), *cells)


def first_selections(chosen: Iterable[Case], bench: Bench) -> None:
    """Each row's limit is the shortest of which HiGHS needs only half."""
    table = Table("Instance", "HiGHS", "Our limit", "Seeds with a selection")
    for case in chosen:
        instance = case.instance()
        if is_feasible(instance._problem, np.zeros(instance.n_items, bool)):
            continue
        highs = loops.first_selection("HiGHS", instance._problem, USUAL_SECONDS / 2)
        if not len(highs.front):
            table.row(case.name, f"none in {highs.seconds:.2f} s", "", "")
            continue
        limit, seeds = max(2 * highs.seconds, SHORTEST_LIMIT), bench.seeds if case.path else 1
        runs = [run(instance, seed, bench.backend, limit) for seed in range(seeds)]
        found = sum(len(r.front) > 0 for r in runs)
        bench.targets.expect(not any(r.infeasible for r in runs), f"{case.name}: a false verdict")
        bench.targets.expect(found == seeds, f"{case.name}: no selection in {limit:.2f} s")
        table.row(case.name, f"{highs.seconds:.2f} s", f"{limit:.2f} s", f"{found} of {seeds}")


@click.command(help=__doc__, context_settings={"show_default": True})
@data_option
@click.option("--part", "parts", multiple=True, type=click.Choice(list(PARTS)), default=list(PARTS))
@click.option("--only", "patterns", multiple=True, help="Rows like this, as in 'crews*'.")
@click.option("--seeds", default=5, type=click.IntRange(1), help="A row ends at an open proof.")
@click.option("--draws", default=1, type=click.IntRange(1), help="Of each shape.")
@click.option(
    "--peer",
    "peers",
    multiple=True,
    type=click.Choice(list(loops.PEERS), case_sensitive=False),
    default=list(loops.PEERS),
)
@click.option("--no-peers", is_flag=True, help="HiGHS still sets the limits of the part feasible.")
@click.option(
    "--loop",
    "kinds",
    multiple=True,
    type=click.Choice(["proof", "spread"]),
    default=["proof", "spread"],
    help="The peers' time to a proof, or their front after 5 s.",
)
@click.option(
    "--peer-seconds",
    default=10.0,
    type=click.FloatRange(0, min_open=True),
    help="When a peer's proof is given up.",
)
@click.option("--backend", default="auto")
def main(
    data: Path,
    parts: Sequence[str],
    patterns: Sequence[str],
    seeds: int,
    draws: int,
    peers: Sequence[str],
    no_peers: bool,
    kinds: Sequence[str],
    peer_seconds: float,
    backend: str,
) -> None:
    def is_chosen(name: str) -> bool:
        return any(fnmatch(name, pattern) for pattern in patterns or ["*"])

    bench = Bench(seeds, () if no_peers else peers, kinds, peer_seconds, backend, Targets())
    chosen = {part: [c for c in cases(part, data, draws) if is_chosen(c.name)] for part in parts}
    parts = [part for part in parts if chosen[part] or (part == "growth" and is_chosen(part))]
    if not parts:
        raise click.UsageError("no row matches --only")
    click.echo(describe_machine())
    warm_up = gpu_mokp.generate(30, shape="covering")
    gpu_mokp.solve(warm_up, iterations=1, backend=backend)  # imports are not timed
    for part in parts:
        click.echo(f"\n### {PARTS[part]}")
        if part == "growth":
            growth.table(backend, bench.targets)
        elif part == "infeasible":
            verdicts(chosen[part], bench)
        elif part == "feasible":
            first_selections(chosen[part], bench)
        else:
            rule_fronts.table(chosen[part], bench)
    bench.targets.finish()


if __name__ == "__main__":
    main()
