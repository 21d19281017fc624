"""The real command with a local cluster, stopped as a terminal or SLURM would stop it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import gpu_mokp
from gpu_mokp._engine.backends.cpu import available_threads

pytest.importorskip("distributed")


@contextmanager
def solving(folder, algorithm, has_got_far_enough):
    """Yields the command and its workers. Afterwards no worker and no scratch file may be left."""
    flags = f"--algorithm {algorithm} --seed 1 --lanes 6 --backend cpu --workers 2 --out front.npz"
    flags += " --iterations 1000000000 --checkpoint run.ckpt --checkpoint-every 0.2"
    with psutil.Popen(
        [sys.executable, "-m", "gpu_mokp", "solve", *flags.split()],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), "CUDA_VISIBLE_DEVICES": ""},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test runner in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            while len(workers := command.children()) < 2 or not has_got_far_enough():
                assert command.poll() is None, command.stderr.read()
                time.sleep(0.02)
            yield command, workers
        finally:
            if command.poll() is None:
                command.kill()
    for _ in range(600):
        if not any(map(is_alive, workers)):
            break
        time.sleep(0.05)
    assert not any(map(is_alive, workers))
    assert not list(folder.glob("gpu-mokp-*"))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def press_ctrl_c(command, workers):
    os.killpg(command.pid, signal.SIGINT)


def end_slurm_job(command, workers):
    for process in [*workers, command]:
        process.terminate()


@pytest.mark.parametrize(
    ("algorithm", "stop"), [("guided", press_ctrl_c), ("ts-hw", end_slurm_job)]
)
def test_a_stopped_run_is_saved_quietly_and_resumes_exactly(tmp_path, algorithm, stop):
    saved = tmp_path / "run.ckpt"
    with solving(tmp_path, algorithm, saved.exists) as (command, workers):
        stop(command, workers)
        _, errors = command.communicate(timeout=60)
    assert command.returncode == 130
    _, cluster, *ending = errors.splitlines()
    assert f", {max(1, available_threads() // 2)} thread" in cluster
    assert ending == ["to go on: gpu-mokp resume run.ckpt --out front.npz", "interrupted"]

    front = gpu_mokp.read_result(tmp_path / "front.npz")
    assert gpu_mokp.resume(saved, iterations=0, backend="cpu").iterations == front.iterations > 0
    limits = {"iterations": front.iterations + 100, "backend": "cpu"}
    resumed = gpu_mokp.resume(saved, **limits)
    whole = gpu_mokp.solve(resumed.instance, algorithm=algorithm, seed=1, lanes=6, **limits)
    assert np.array_equal(resumed.packed_selections, whole.packed_selections)
    assert resumed.evaluations == whole.evaluations


def test_ctrl_c_while_workers_start_still_saves(tmp_path):
    with solving(tmp_path, "ts-hw", lambda: True) as (command, workers):
        for worker in workers:
            worker.suspend()
        press_ctrl_c(command, workers)
        _, errors = command.communicate(timeout=60)
    assert command.returncode == 130
    assert "Traceback" not in errors
    assert gpu_mokp.read_result(tmp_path / "front.npz").iterations == 0
    assert gpu_mokp.resume(tmp_path / "run.ckpt", iterations=10, backend="cpu").iterations == 10


def test_workers_do_not_outlive_a_killed_command(tmp_path):
    with solving(tmp_path, "guided", (tmp_path / "run.ckpt").exists) as (command, workers):
        assert all(map(is_alive, workers))
        command.kill()
