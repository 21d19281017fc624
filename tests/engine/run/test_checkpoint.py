import errno
import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from truth import share_found

import gpu_mokp
from gpu_mokp import InputError, MokpError, generate, resume, solve
from gpu_mokp._engine.run.checkpoint import load_checkpoint
from gpu_mokp._io.instances import write_instance

FIXTURES = Path(__file__).parents[2] / "fixtures"


def outcome(result):
    arrays = result.objectives, result.packed_selections, result.certificate.bounds
    return [array.tolist() for array in arrays], result.iterations, result.evaluations


@pytest.fixture
def checkpoint(tmp_path):
    return tmp_path / "run.ckpt"


@pytest.mark.parametrize("algorithm", ["guided", "ts", "ts-rw", "ts-hw"])
def test_stopping_anywhere_and_changing_backend_changes_nothing(algorithm, checkpoint):
    instance, options = generate(90, 3, seed=1), {"algorithm": algorithm, "seed": 2, "lanes": 5}
    solve(instance, iterations=0, checkpoint=checkpoint, **options)
    for iterations, backend in ((7, "numpy"), (64, "cpu"), (333, "numpy"), (600, "cpu")):
        resumed = resume(checkpoint, iterations=iterations, backend=backend)
        assert outcome(resumed) == outcome(solve(instance, iterations=iterations, **options))


@pytest.mark.parametrize("algorithm", ["guided", "ts-rw"])
def test_the_same_while_the_archive_thins(algorithm, checkpoint, monkeypatch):
    monkeypatch.setattr("gpu_mokp._engine.settings.DEFAULT_MAX_POINTS", 50)
    instance, options = generate(200, 4, seed=1), {"algorithm": algorithm, "seed": 2, "lanes": 8}
    assert solve(instance, iterations=700, checkpoint=checkpoint, **options).thinned
    whole = solve(instance, iterations=3000, **options)
    assert outcome(resume(checkpoint, iterations=3000)) == outcome(whole)


@pytest.mark.parametrize("algorithm", ["guided", "ts-hw"])
def test_a_timed_run_is_reproduced_by_its_iterations(algorithm):
    instance = generate(300, 2, 12, seed=1)
    timed = solve(instance, algorithm=algorithm, time_limit=0.7, lanes=16)
    again = solve(
        instance, **timed.parameters | {"time_limit": None, "iterations": timed.iterations}
    )
    assert timed.stop_reason == "time-limit"
    assert outcome(again)[0][:2] == outcome(timed)[0][:2]


@pytest.mark.parametrize(("algorithm", "iterations"), [("guided", 40_000), ("ts-hw", 600_000)])
def test_kill_9_at_random_moments(algorithm, iterations, checkpoint, tmp_path):
    instance, chance = generate(200, seed=1), random.Random(0)
    write_instance(instance, tmp_path / "items.json")
    flags = f"--algorithm {algorithm} --seed 1 --lanes 8 --iterations {iterations}".split()
    arguments = ["solve", tmp_path / "items.json", *flags, "--checkpoint", checkpoint]
    reached = [0]
    for _ in range(4):
        saved = checkpoint.exists() and checkpoint.stat().st_mtime_ns
        command = [sys.executable, "-m", "gpu_mokp", *arguments, "--backend", "cpu"]
        with subprocess.Popen(
            [*command, "--checkpoint-every", "0"], stdout=subprocess.DEVNULL
        ) as run:
            while run.poll() is None and saved == (
                checkpoint.exists() and checkpoint.stat().st_mtime_ns
            ):
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.05))
            run.kill()
        shutil.copy(checkpoint, tmp_path / "copy")
        reached.append(resume(tmp_path / "copy", time_limit=0).iterations)
        arguments = ["resume", checkpoint]
    assert reached == sorted(reached)
    assert 0 < reached[1] < iterations
    whole = solve(instance, algorithm=algorithm, seed=1, lanes=8, iterations=iterations)
    assert outcome(resume(checkpoint)) == outcome(whole)


def test_a_full_disk_costs_neither_the_last_checkpoint_nor_the_front(
    checkpoint, monkeypatch, caplog
):
    solve(generate(50), iterations=64, checkpoint=checkpoint)
    before = checkpoint.read_bytes()

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(MokpError, match=r"run\.ckpt: cannot write: No space left") as failure:
        resume(checkpoint, iterations=200, checkpoint_every=0)
    assert failure.value.result.iterations == 200
    assert "the run goes on" in caplog.text
    assert checkpoint.read_bytes() == before
    assert list(checkpoint.parent.iterdir()) == [checkpoint]


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_checkpoint_is_named_and_left_alone(cli, checkpoint, share):
    solve(generate(50), iterations=64, checkpoint=checkpoint)
    part = checkpoint.read_bytes()[: int(share * checkpoint.stat().st_size)]
    checkpoint.write_bytes(part)
    run = cli("resume", checkpoint)
    assert run.exit_code == 2
    assert f"{checkpoint}: truncated, damaged or not a checkpoint" in run.stderr
    assert checkpoint.read_bytes() == part


@pytest.mark.parametrize(
    ("key", "cause"),
    [("state_lane_rings", "differ from what was saved"), ("checkpoint_version", "newer gpu-mokp")],
)
def test_an_edited_or_newer_checkpoint_is_refused(checkpoint, key, cause):
    solve(generate(50), algorithm="ts-hw", iterations=64, checkpoint=checkpoint)
    arrays = dict(np.load(checkpoint, allow_pickle=False))
    with checkpoint.open("wb") as stream:
        np.savez(stream, **arrays | {key: arrays[key] + 1000})
    with pytest.raises(InputError, match=cause):
        resume(checkpoint)


def test_a_result_is_not_a_checkpoint():
    with pytest.raises(InputError, match="not a checkpoint"):
        resume(FIXTURES / "result_v1.npz")


def test_a_changed_instance(cli, checkpoint, tmp_path):
    items, out = tmp_path / "items.json", tmp_path / "front.json"
    write_instance(generate(50, seed=1), items)
    assert cli("solve", items, "--iterations", 64, "--checkpoint", checkpoint).exit_code == 0
    before = checkpoint.read_bytes()
    write_instance(generate(50, seed=2), items)
    for command in (["resume", checkpoint], ["solve", items, "--checkpoint", checkpoint]):
        run = cli(*command)
        assert run.exit_code == 2
        assert "changed" in run.stderr
        assert checkpoint.read_bytes() == before

    assert cli("resume", checkpoint, "--saved-instance", "--out", out).exit_code == 0
    gpu_mokp.verify(generate(50, seed=1), gpu_mokp.read_result(out))
    items.unlink()
    assert cli("resume", checkpoint, "--iterations", 100, "--out", out).exit_code == 0
    assert json.loads(out.read_text())["iterations"] == 100


def test_resume_spends_only_what_is_left_of_the_time(checkpoint):
    first = solve(generate(300, 3), time_limit=0.3, checkpoint=checkpoint)
    assert load_checkpoint(checkpoint).limits.time_limit < 0.05
    assert resume(checkpoint).seconds > first.seconds


@pytest.mark.parametrize("algorithm", ["guided", "ts-hw", "spea", "mogls"])
def test_version_1_opens_whole(algorithm, checkpoint):
    expected = json.loads((FIXTURES / "checkpoint_v1.json").read_text())[algorithm]
    shutil.copy(FIXTURES / f"checkpoint_v1_{algorithm}.npz", checkpoint)
    saved = resume(checkpoint)
    assert (saved.algorithm, saved.iterations) == (algorithm, expected["iterations"])
    assert saved.objectives.tolist() == expected["objectives"]
    further = resume(checkpoint, iterations=2 * saved.iterations)
    gpu_mokp.verify(saved.instance, further)
    assert share_found(further.objectives, saved.objectives) == 1
