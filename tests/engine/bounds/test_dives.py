from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from diving import KINDS, dive_job, family
from scipy.optimize import linprog

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.device import MOST_SERIAL_LOADS
from gpu_mokp._engine.bounds.arguments import SOLVED
from gpu_mokp._engine.bounds.epoch import DiveEpoch, run_dives


@pytest.fixture(scope="module")
def cpu():
    with closing(open_backend("cpu")) as backend:
        yield backend


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(40, 1), (200, 12), (2000, 3)])
def test_the_height_is_the_lps_optimum(cpu, kind, n, m):
    problem = family(kind, n, m)
    table, plans = dive_job(problem, 3)
    dives = run_dives(cpu, table, plans, lambda: False)
    for weighting, height in zip(plans.weightings, dives.heights, strict=True):
        values = weighting @ problem.profits
        optimum = -linprog(-values, problem.weights, problem.capacities, bounds=(0, 1)).fun
        assert optimum - 1e-9 * abs(optimum) <= height == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(8, 2), (64, 1), (400, 7)])
def test_the_kernel_matches_its_twin_and_adds_up(cpu, kind, n, m):
    problem = family(kind, n, m)
    job = dive_job(problem, 6)
    dives, twin = (run_dives(each, *job, lambda: False) for each in (cpu, open_backend("numpy")))
    for name, rows in dives.arrays().items():
        assert np.array_equal(rows, getattr(twin, name)), name
    assert dives.decided.any() or (kind, m) == ("signed", 1)  # whose one row does not bind
    selections = np.unpackbits(dives.selections, axis=1, count=n)
    assert np.array_equal(dives.points, selections @ problem.profits.T)
    assert np.array_equal(dives.slacks, problem.capacities - selections @ problem.weights.T)
    assert kind == "signed" or (dives.slacks >= 0).all()


def test_a_large_lp_goes_on_over_launches_and_can_stop_between_them(cpu):
    table, plans = dive_job(family("follows weight", 4000, 5), 2)
    whole = run_dives(cpu, table, plans, lambda: False)
    halting = replace(table, most_pivots=2)
    pieces = run_dives(cpu, halting, plans, lambda: False)
    assert (pieces.status == SOLVED).all()
    assert pieces.heights == pytest.approx(whole.heights, rel=1e-7)
    assert run_dives(cpu, halting, plans, lambda: True) is None


@pytest.mark.parametrize(
    ("n", "m"), [(750, 2), (4000, 64), (8, 65), (300, 100), (2000, 1000), (8, 1024), (500_000, 2)]
)
def test_no_thread_of_a_gpu_lane_comes_near_a_watchdog(n, m):
    table, plans = dive_job(family("random", n, m), 1)
    warps = DiveEpoch(table, plans).footprint().kernel.warps
    pricing = table.most_pivots * n * m // (32 * warps)  # no count can be lower than this
    assert pricing < table.serial_loads(warps) <= MOST_SERIAL_LOADS
    assert (warps == 1) == (m == 2 and n < 4000)
