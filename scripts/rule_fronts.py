"""The tables of the benchmark of rules that set our fronts beside those of the loops."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import loops
import numpy as np
from fronts import as_share, best_of, in_units, is_beaten, is_proved, shortfall
from mip import THREADS
from reporting import Table, Targets
from rule_cases import SINGLE_SHAPES, Case

import gpu_mokp
from gpu_mokp import Instance
from gpu_mokp._model.problem import Ints

USUAL_SECONDS = 5.0  # the default time limit
PATIENCE = 1.5  # a run's time limit over its target, so that a near miss is still measured
LARGEST_SHORTFALL = 0.01
QUICK_FOR_HIGHS = 2.0  # with one objective, the target holds where HiGHS needs no more


@dataclass(frozen=True)
class Bench:
    seeds: int
    peers: Sequence[str]
    loops: Sequence[str]
    peer_seconds: float
    backend: str
    targets: Targets


class Run(NamedTuple):
    front: Ints
    seconds: float
    exact: bool
    infeasible: bool = False


def run(instance: Instance, seed: int, backend: str, limit: float | None = None) -> Run:
    """A verified run. Its front is empty if it ended with no selection."""
    started = time.perf_counter()
    try:
        result = gpu_mokp.solve(
            instance, seed=seed, backend=backend, threads=THREADS, time_limit=limit
        )
    except gpu_mokp.MokpError as error:
        is_verdict = isinstance(error, gpu_mokp.InfeasibleError)
        if not is_verdict and type(error) is not gpu_mokp.MokpError:
            raise
        nothing = np.zeros((0, instance.n_objectives), np.int64)
        return Run(nothing, time.perf_counter() - started, is_verdict, is_verdict)
    seconds = time.perf_counter() - started
    gpu_mokp.verify(instance, result)
    return Run(in_units(instance, result.objectives), seconds, is_proved(result))


def listed(case: Case, instance: Instance, suffix: str) -> Ints | None:
    if case.path is None or not (path := case.path.with_suffix(suffix)).exists():
        return None
    return in_units(instance, np.loadtxt(path, ndmin=2))


def is_sound(runs: Sequence[Run], exact: Ints | None, feasible: Sequence[Ints]) -> bool:
    """No proved front lacks a feasible point, and each is the exact front if there is one."""
    others = [*feasible, *(r.front for r in runs), *([] if exact is None else [exact])]
    proved = [r.front for r in runs if r.exact]
    if exact is not None and is_beaten(exact, proved):
        return False
    return not any(is_beaten(front, others) for front in proved)


def table(cases: Sequence[Case], bench: Bench) -> None:
    titles = ["Instance", "Items", "Points", "Seeds", "Proof: median", "Worst"]
    titles += [f"{peer}: proof" for peer in bench.peers if "proof" in bench.loops]
    after = f"Short after {USUAL_SECONDS:g} s"
    titles += [after, *(f"{peer}: short" for peer in bench.peers if "spread" in bench.loops)]
    rows = Table(*titles)
    for case in cases:
        try:
            rows.row(case.name, *_measure(case, bench))
        except gpu_mokp.MokpError as error:
            rows.row(case.name, " ".join(str(error).split()), *[""] * (len(titles) - 2))
            bench.targets.expect(False, f"{case.name}: an error")


def _own_runs(case: Case, instance: Instance, bench: Bench) -> list[Run]:
    """A row that is to be proved ends at its first open run, since it has missed by then."""
    limit = PATIENCE * (case.seconds or 0)
    runs: list[Run] = []
    for seed in range(bench.seeds if case.path else 1):
        runs.append(run(instance, seed, bench.backend, limit if limit > USUAL_SECONDS else None))
        if case.seconds and not runs[-1].exact:
            break
    return runs


def _peer_runs(
    instance: Instance, bench: Bench
) -> tuple[dict[str, loops.Outcome], dict[str, loops.Outcome]]:
    """Each peer's proof and its spread front, as far as they are asked for."""
    proofs, spreads = {}, {}
    for peer in bench.peers:
        if "proof" in bench.loops:
            proofs[peer] = loops.prove(peer, instance._problem, bench.peer_seconds)
        if "spread" in bench.loops:
            proof = proofs.get(peer)
            if proof and proof.finished and proof.seconds <= USUAL_SECONDS:
                spreads[peer] = proof  # no other loop could do better
            else:
                spreads[peer] = loops.spread(peer, instance._problem, USUAL_SECONDS)
    return proofs, spreads


def _measure(case: Case, bench: Bench) -> list[str]:
    instance, expect = case.instance(), bench.targets.expect
    runs = _own_runs(case, instance, bench)
    # A run that was allowed longer does not show the front after the usual time.
    usual = [r for r in runs if r.seconds <= USUAL_SECONDS or not case.seconds]
    if len(usual) < len(runs) and PATIENCE * (case.seconds or 0) > USUAL_SECONDS:
        usual.append(run(instance, int(np.argmax([r.seconds for r in runs])), bench.backend))
    else:
        usual = runs
    proofs, spreads = _peer_runs(instance, bench)

    exact, known = listed(case, instance, ".exact"), listed(case, instance, ".known")
    feasible = [outcome.front for outcome in (*proofs.values(), *spreads.values())]
    feasible += [] if known is None else [known]
    sound = is_sound([*runs, *usual], exact, feasible)
    expect(sound, f"{case.name}: a false proof")
    whole = exact if exact is not None else next((r.front for r in runs if r.exact), None)
    reference = whole if whole is not None else known
    if reference is None or not sound:
        reference = best_of(
            [*feasible, *(r.front for r in runs), *([] if exact is None else [exact])]
        )

    short = max(shortfall(r.front, reference) for r in usual)
    times, is_exact = [r.seconds for r in runs], all(r.exact for r in runs)
    if case.seconds is None:
        expect(short < LARGEST_SHORTFALL, f"{case.name}: {_short(short)} after {USUAL_SECONDS:g} s")
    elif not _is_excused(case, proofs.get("HiGHS")):
        is_in_time = is_exact and max(times) <= case.seconds
        expect(is_in_time, f"{case.name}: not proved within {case.seconds:g} s")

    cells = [f"{instance.n_items:,}", f"{min(len(r.front) for r in runs):,}", str(len(runs))]
    if not sound:
        cells += ["FALSE PROOF", ""]
    elif is_exact:
        cells += [f"{median(times):.2f} s", f"{max(times):.2f} s"]
    else:
        cells += ["", f"open at {max(times):.1f} s"]
    cells += [outcome.describe(bench.peer_seconds, whole) for outcome in proofs.values()]
    shorts = [short, *(shortfall(outcome.front, reference) for outcome in spreads.values())]
    return [*cells, *map(as_share, shorts)]


def _short(share: float) -> str:
    return as_share(share) + " short" * (share < np.inf)


def _is_excused(case: Case, highs: loops.Outcome | None) -> bool:
    """A drawn shape with one objective need be proved only if HiGHS finds it easy."""
    is_single_shape = case.name.startswith(SINGLE_SHAPES)
    return (
        is_single_shape
        and highs is not None
        and not (highs.finished and highs.seconds <= QUICK_FOR_HIGHS)
    )
