import json
import os
import subprocess
import sys
from contextlib import suppress

import moocore
import numpy as np
import pytest

import gpu_mokp
from gpu_mokp._io.claims import claim_of
from gpu_mokp._model.choices import ALGORITHMS


def test_the_built_in_instance_and_the_summary(cli, tmp_path):
    run = cli(
        "solve", "--iterations", 100, "--out", tmp_path / "a.json", "--out", tmp_path / "a.txt"
    )
    assert run.exit_code == 0
    assert "built-in" in run.stderr
    saved = json.loads((tmp_path / "a.json").read_text())
    summary = dict(line.split(None, 1) for line in run.stdout.splitlines())
    volume = moocore.hypervolume(np.loadtxt(tmp_path / "a.txt"), ref=0, maximise=True)
    assert summary["points"] == str(len(saved["objectives"]))
    assert summary["hypervolume"] == f"{volume:.0f}, from (0; 0)"
    assert summary["backend"] == saved["backend"]
    assert f"guided, seed {saved['seed']}" in summary["algorithm"]
    assert summary["certificate"] == claim_of(gpu_mokp.read_result(tmp_path / "a.json")).text
    assert (saved["iterations"], saved["stop_reason"]) == (100, "iterations")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_results_parameters_rerun_it(cli, tmp_path, algorithm):
    cli("generate", "--items", 40, "--objectives", 3, "--out", tmp_path / "items")
    flags = ["--algorithm", algorithm, "--iterations", 4 if algorithm in ("spea", "mogls") else 50]
    assert cli("solve", tmp_path / "items", *flags, "--out", tmp_path / "r.npz").exit_code == 0
    first = gpu_mokp.read_result(tmp_path / "r.npz")
    gpu_mokp.verify(gpu_mokp.read(tmp_path / "items"), first)
    again = gpu_mokp.solve(first.instance, **first.parameters)
    assert np.array_equal(again.selections, first.selections)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_time_at_all_still_gives_a_valid_front(algorithm):
    instance = gpu_mokp.generate(300)
    result = gpu_mokp.solve(instance, algorithm=algorithm, time_limit=0)
    assert (result.iterations, result.stop_reason) == (0, "time-limit")
    gpu_mokp.verify(instance, result)


def test_evaluations_are_the_neighbours_scored():
    options = {"instance": gpu_mokp.generate(70), "iterations": 1000, "lanes": 10, "seed": 0}
    assert gpu_mokp.solve(algorithm="ts", **options).evaluations == 70 * 1000 * 10
    walking = gpu_mokp.solve(algorithm="ts-rw", **options).evaluations
    assert walking == pytest.approx(0.85 * 70 * 1000 * 10, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lanes 0", "lanes must be a whole number from 1"),
        ("--iterations -1", "iterations must be"),
        ("--time-limit nan", "time-limit must be"),
        ("--seed -1", "seed must be"),
        ("--threads 0", "threads must be"),
        ("--max-points 0", "max-points must be"),
        ("--algorithm ts-rw --walk-probability 2", "walk-probability must be"),
        ("--out missing/front.json", "there is no folder missing"),
        ("--out front.doc", "must end in"),
        ("--out a.npz --checkpoint a.npz", "both the checkpoint and an output"),
        ("items.json --out items.json", "both the instance and an output"),
        ("--maximize npv --limit cost=1", "need an INSTANCE"),
        ("absent.txt", "absent.txt"),
    ],
)
def test_bad_usage_is_refused_before_the_search(cli, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("gpu_mokp._engine.run.run.make_search")
    run = cli("solve", *flags.split())
    assert run.exit_code == 2
    assert cause in run.stderr


def test_an_option_of_another_algorithm_is_pointed_out(cli):
    run = cli("solve", "--iterations", 1, "--tenure", 5)
    assert "tenure does not apply to guided" in run.stderr


def test_the_progress_bar_is_for_terminals_only(cli):
    assert "iterations," not in cli("solve", "--iterations", 100).stderr
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "gpu_mokp", "solve", "--iterations", "100", "--backend", "cpu"]
    shown = b""
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        with suppress(OSError):  # how a terminal reports that its other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"100 iterations," in shown


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gpu_mokp", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in run.stdout
    imported = {line.split()[-1] for line in run.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "rich", "moocore", "highspy"}
