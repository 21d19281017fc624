import os
import shlex
import signal
import subprocess
import sys
import time

import pytest

import gpu_mokp
from gpu_mokp import Interrupted, generate, solve
from gpu_mokp._engine.archive import Archive


@pytest.mark.parametrize(
    ("number", "algorithm"), [(signal.SIGINT, "guided"), (signal.SIGTERM, "ts-hw")]
)
def test_a_signal_writes_the_front_and_says_how_to_go_on(cli, tmp_path, number, algorithm):
    checkpoint, out = tmp_path / "my run.ckpt", tmp_path / "front.json"
    flags = f"--algorithm {algorithm} --seed 1 --lanes 8 --time-limit 600 --checkpoint-every 0"
    command = [sys.executable, "-m", "gpu_mokp", "solve", *flags.split()]
    with subprocess.Popen(
        [*command, "--checkpoint", checkpoint, "--out", out],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not checkpoint.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        summary, notices = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in notices
    assert "interrupted" in summary
    stopped = gpu_mokp.read_result(out)
    assert stopped.stop_reason == "interrupted"
    gpu_mokp.verify(stopped.instance, stopped)

    advice = shlex.split(notices.split("to go on: gpu-mokp")[1].splitlines()[0])
    total = stopped.iterations + 500
    assert cli(*advice, "--iterations", total).exit_code == 0
    whole = solve(stopped.instance, algorithm=algorithm, seed=1, lanes=8, iterations=total)
    assert gpu_mokp.read_result(out).selections.tolist() == whole.selections.tolist()


def test_from_python_the_front_is_on_the_exception(monkeypatch):
    add = Archive.add

    def add_and_signal(archive, points, records):
        if len(points) > 10:
            os.kill(os.getpid(), signal.SIGTERM)
        add(archive, points, records)

    monkeypatch.setattr(Archive, "add", add_and_signal)
    instance = generate(100)
    with pytest.raises(KeyboardInterrupt) as stop:
        solve(instance, time_limit=600)
    assert isinstance(stop.value, Interrupted)
    assert len(stop.value.result) > 10
    gpu_mokp.verify(instance, stop.value.result)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
