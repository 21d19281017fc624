"""The command, from a TOML file to its tables."""

import csv
import os
import signal
import socket
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from matplotlib.image import imread
from truth import share_found

import gpu_mokp
from gpu_mokp._analysis.study import conduct, execution, store

STUDY = """
seeds = 3
[[instance]]
label = "=A|$x^$"
path = "items.csv"
maximize = "gain"
minimize = "risk"
limits = { cost = 200 }
[[instance]]
label = "B"
generate = { items = 20, objectives = 3 }
[[experiment]]
name = "both"
method = [
    { label = "@T", algorithm = "ts", iterations = 40, lanes = 2 },
    { label = "S", algorithm = "spea", iterations = 2, population = 6 },
]
[[experiment]]
name = "again"
method = [{ algorithm = "spea", iterations = 2, population = 6 }]
"""
ITEMS = np.random.default_rng(0).integers(1, 50, (16, 3))


@pytest.fixture
def study(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("items.csv", ITEMS, "%d", ",", header="gain,risk,cost", comments="")

    def run(*flags, text=STUDY, figures=False):
        Path("s.toml").write_text(text)
        with monkeypatch.context() as patch:
            if not figures:  # they take most of the time
                patch.setattr(conduct, "write_figures", lambda *_: defaultdict(list))
            return cli("study", "s.toml", *flags)

    return run


def rows(path, *, timed=True):
    with Path(path).open(encoding="utf-8-sig", newline="") as stream:
        return [row if timed else row | {"seconds": ""} for row in csv.DictReader(stream)]


def files():
    return {path.name: path.read_bytes() for path in Path("study/runs").iterdir()}


def test_tables_and_figures_agree_with_plain_runs(study):
    outcome = study(figures=True)
    assert outcome.exit_code == 0
    assert "12 runs: 0 saved, 12 to do" in outcome.stderr  # the repeated method runs once

    instance = gpu_mokp.read("items.csv", maximize="gain", minimize="risk", limits={"cost": 200})
    methods = {
        "'@T": {"algorithm": "ts", "iterations": 40, "lanes": 2},
        "S": {"algorithm": "spea", "iterations": 2, "population": 6},
    }

    def own(name):
        table = rows(f"study/{name}.csv")
        return [r for r in table if (r["experiment"], r["instance"]) == ("both", "'=A|$x^$")]

    fronts, areas = {}, defaultdict(list)
    for row in own("runs"):
        points = gpu_mokp.solve(
            instance, seed=int(row["seed"]), **methods[row["method"]]
        ).objectives
        assert gpu_mokp.read_result(f"study/{row['file']}").objectives.tolist() == points.tolist()
        fronts[row["method"], row["seed"]] = points * [1, -1]
        area = np.diff(points[:, 0], prepend=0) @ (ITEMS[:, 1].sum() - points[:, 1])
        assert float(row["hypervolume"]) == area
        areas[row["method"]].append(area)
    assert len(fronts) == len(own("coverage")) == 6
    for row in own("coverage"):
        a, b = (fronts[row[side], row["seed"]] for side in ("method_a", "method_b"))
        assert float(row["coverage"]) == pytest.approx(share_found(a, b))
    summary = own("summary")[0]
    assert float(summary["hypervolume_mean"]) == pytest.approx(np.mean(areas["'@T"]))
    assert float(summary["hypervolume_sd"]) == pytest.approx(np.std(areas["'@T"], ddof=1))
    wins = np.mean(np.sign(np.subtract.outer(areas["'@T"], areas["S"])) + 1) / 2
    assert float(own("rank_tests")[0]["a_wins"]) == pytest.approx(wins)
    best = [r for r in own("attainment") if (r["method"], r["surface"]) == ("S", "best")]
    reached = {(x, -y) for seed in "123" for x, y in fronts["S", seed].tolist()}
    assert set() < {(float(r["z1"]), float(r["z2"])) for r in best} <= reached

    page = Path("study/tables.md").read_text()
    assert r"| Experiment | Method | =A\|\$x^\$ | B |" in page
    assert f"| both | S | {np.mean(areas['S']):.3e} |".replace("e+0", "e") in page
    kinds = ["fronts", "fronts-2", "attainment", "spread"]
    names = {"both.coverage", *(f"{name}.{kind}" for name in ("both", "again") for kind in kinds)}
    assert {path.stem for path in Path("study/figures").iterdir()} == names
    for name in names:
        assert f"(figures/{name}.png)" in page
        assert np.ptp(imread(f"study/figures/{name}.png")[..., :3], axis=2).any()  # has colour


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_after_an_interruption_only_the_rest_is_done(study, monkeypatch, number):
    study("--out", "whole")
    save = store.Store.save

    def save_and_interrupt(self, run, result):
        save(self, run, result)
        if len(files()) == 5:
            os.kill(os.getpid(), number)

    monkeypatch.setattr(store.Store, "save", save_and_interrupt)
    outcome = study()
    assert outcome.exit_code == 130
    assert "5 of 12 runs are saved" in outcome.stderr
    kept = files()
    assert "5 saved, 7 to do" in study().stderr
    assert kept.items() < files().items()
    assert rows("study/runs.csv", timed=False) == rows("whole/runs.csv", timed=False)


def test_only_what_changed_is_run_again(study, monkeypatch):
    study()
    assert "12 saved, 0 to do" in study("--threads", 1, text=STUDY.replace('"B"', '"C"')).stderr
    assert "12 saved, 4 to do" in study(text=STUDY.replace("seeds = 3", "seeds = 4")).stderr
    assert "6 saved, 6 to do" in study(text=STUDY.replace("lanes = 2", "lanes = 3")).stderr
    Path("items.csv").write_text(Path("items.csv").read_text() + "9,1,1\n")
    assert "6 saved, 6 to do" in study().stderr
    monkeypatch.setattr(store, "search_code_hash", lambda: "edited")
    assert "0 saved, 12 to do" in study().stderr


def test_a_timed_run_is_not_reused_with_other_threads(study):
    text = STUDY.replace("iterations = 40", "time_limit = 0.01")
    study("--threads", 1, text=text)
    assert "12 saved, 0 to do" in study("--threads", 1, text=text).stderr
    assert "6 saved, 6 to do" in study("--threads", 2, text=text).stderr


def test_damaged_and_misplaced_runs_are_replaced(study):
    study()
    before = rows("study/runs.csv", timed=False)
    first, second, third = (Path("study", row["file"]) for row in before[:3])
    first.write_bytes(first.read_bytes()[:200])
    second.write_bytes(third.read_bytes())
    assert study().stderr.count("it will be run again") == 2
    assert rows("study/runs.csv", timed=False) == before


def test_workers_give_the_same_runs_even_if_one_is_killed(study, monkeypatch):
    study()
    next_result, victims = execution.call_within, []

    def kill_a_worker_first(function, *arguments):
        if not victims:
            victims.extend(function.__self__.client.run(os.getpid).values())
            os.kill(victims[0], signal.SIGKILL)
        return next_result(function, *arguments)

    monkeypatch.setattr(execution, "_LISTING_SECONDS", 1e9)  # so the first call is for a result
    monkeypatch.setattr(execution, "call_within", kill_a_worker_first)
    assert study("--workers", 2, "--out", "shared").exit_code == 0
    assert len(set(victims) - {os.getpid()}) == 2
    assert rows("shared/runs.csv", timed=False) == rows("study/runs.csv", timed=False)


def test_a_cluster_without_workers_ends_the_wait(monkeypatch):
    monkeypatch.setattr(execution, "_LISTING_SECONDS", 0)
    monkeypatch.setattr(execution, "WORKER_SECONDS", 0)
    run = execution.Run(gpu_mokp.generate(8), {"iterations": 1})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        Client(n_workers=0, **local) as client,
        pytest.raises(gpu_mokp.BackendError, match="no wo"),
    ):
        next(execution._on_cluster(client, [run], execution.Placement(), lambda: False))


def test_an_unreachable_scheduler_is_an_error(study, monkeypatch):
    monkeypatch.setattr("gpu_mokp._engine.cluster.connection.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        outcome = study("--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert outcome.exit_code == 1
    assert "cannot reach a Dask scheduler" in outcome.stderr


def test_bad_outputs_are_refused_before_any_run(study):
    outcome = study("--out", "items.csv")
    assert (outcome.exit_code, "cannot make" in outcome.stderr) == (2, True)
    Path("items.csv").rename("runs.csv")
    outcome = study("--out", ".", text=STUDY.replace("items.csv", "runs.csv"))
    assert (outcome.exit_code, "would overwrite" in outcome.stderr) == (2, True)
    assert not any(Path("runs").iterdir())
