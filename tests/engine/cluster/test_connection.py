"""Clusters that are missing, empty, set up wrongly, or that fall apart during a run."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

import gpu_mokp
from gpu_mokp import BackendError, InputError
from gpu_mokp._engine.cluster import connect, connection, local
from gpu_mokp._engine.cluster.waiting import Stopped
from gpu_mokp._engine.run import placement
from gpu_mokp._engine.searches.tabu.search import TabuSearch

distributed = pytest.importorskip("distributed")

INSTANCE = gpu_mokp.generate(60, seed=1)
ENDLESS = {"algorithm": "ts-hw", "iterations": 10**12, "seed": 1, "lanes": 4, "backend": "cpu"}
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_command(name, *arguments, **environment):
    command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{name}", *arguments, *ON_LOOPBACK]
    with subprocess.Popen(
        command, env=os.environ | environment, stderr=subprocess.DEVNULL
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def dask_worker(address, **environment):
    return dask_command("worker", address, "--no-nanny", "--nthreads", "1", **environment)


@pytest.fixture
def empty_cluster():
    with local.local_cluster(0, lambda: False) as address:
        yield address


def once_under_way(monkeypatch, action):
    advance, actions = TabuSearch.advance, [action]

    def advance_and_act(search, *arguments):
        advance(search, *arguments)
        if search.iterations > 200 and actions:
            actions.pop()()

    monkeypatch.setattr(TabuSearch, "advance", advance_and_act)


def test_an_unreachable_scheduler_is_a_short_error(cli, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = cli("solve", "--scheduler", address)
    assert outcome.exit_code == 1
    assert outcome.stderr.splitlines()[-1] == (
        f"error: cannot reach a Dask scheduler at {address}: nothing answers there"
    )


@pytest.mark.parametrize(
    "scheduler", ["", "127.0.0.1", "127.0.0.1:port", "tcp://127.0.0.1:99999", "no://127.0.0.1:1", 7]
)
def test_what_is_not_an_address_is_bad_input(scheduler):
    with pytest.raises(InputError, match="address"):
        gpu_mokp.solve(INSTANCE, scheduler=scheduler)


def test_a_cluster_without_workers_is_an_error(empty_cluster, monkeypatch):
    monkeypatch.setattr(connection, "WORKER_SECONDS", 0.2)
    with pytest.raises(BackendError, match="has no workers"):
        gpu_mokp.solve(INSTANCE, scheduler=empty_cluster)


def test_the_wait_for_workers_can_be_stopped(empty_cluster, caplog):
    caplog.set_level("INFO", "gpu_mokp")
    with pytest.raises(Stopped), connect(None, empty_cluster, lambda: "waiting" in caplog.text):
        pass


def test_a_closed_client_is_an_error(empty_cluster):
    client = distributed.Client(empty_cluster, set_as_default=False)
    client.close()
    with pytest.raises(BackendError, match="client is closed"):
        gpu_mokp.solve(INSTANCE, scheduler=client)


@pytest.mark.parametrize(
    ("source", "complaint"),
    [("raise ImportError", "lacks gpu-mokp"), ("__version__ = '0.0.1'", "has gpu-mokp 0.0.1")],
)
def test_a_worker_needs_the_same_gpu_mokp(empty_cluster, tmp_path, source, complaint):
    (tmp_path / "gpu_mokp.py").write_text(source)
    with (
        dask_worker(empty_cluster, PYTHONPATH=str(tmp_path)),
        pytest.raises(BackendError, match=f"worker tcp:.* {complaint}; install"),
    ):
        gpu_mokp.solve(INSTANCE, scheduler=empty_cluster)


def test_losing_every_worker_keeps_the_front(monkeypatch):
    def kill_workers():
        monkeypatch.setattr(connection, "WORKER_SECONDS", 0.3)
        for child in set(psutil.Process().children()) - others:
            child.kill()

    others = set(psutil.Process().children())
    monkeypatch.setattr(local, "RESTARTS", 0)
    once_under_way(monkeypatch, kill_workers)
    with pytest.raises(BackendError, match="lost all its workers") as failure:
        gpu_mokp.solve(INSTANCE, workers=1, **ENDLESS)
    assert failure.value.result.stop_reason == "failed"
    assert len(failure.value.result) > 1


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_losing_the_scheduler_keeps_the_front(tmp_path, monkeypatch, fate):
    def strike():
        monkeypatch.setattr(connection, "ANSWER_SECONDS", 0.5)
        getattr(psutil.Process(scheduler.pid), fate)()

    card = tmp_path / "scheduler.json"
    with dask_command("scheduler", "--port", "0", "--scheduler-file", card) as scheduler:
        while not (card.exists() and card.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        once_under_way(monkeypatch, strike)
        with dask_worker(address), pytest.raises(BackendError, match="the scheduler") as failure:
            gpu_mokp.solve(INSTANCE, scheduler=address, **ENDLESS)
    assert len(failure.value.result) > 1


def test_a_worker_that_cannot_start_says_why(tmp_path, monkeypatch):
    (tmp_path / "gpu_mokp.py").write_text("raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BackendError, match=r"did not start: .*a broken install"), connect(1, None):
        pass


def test_more_workers_than_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(placement, "available_bytes", lambda: 150_000_000)
    with pytest.raises(InputError, match="lower --workers"):
        gpu_mokp.solve(INSTANCE, workers=2)


def gpus_of_workers(count):
    return [each.get("CUDA_VISIBLE_DEVICES") for each in local.worker_environments(count)]


@pytest.mark.parametrize(
    ("visible", "expected"),
    [
        ("2, 5", ["2", "5", "2"]),
        ("GPU-a,GPU-b,GPU-c,GPU-d", ["GPU-a", "GPU-b", "GPU-c"]),
        ("1,-1,0", ["1", "1", "1"]),
        ("", ["", "", ""]),
    ],
)
def test_workers_get_only_visible_gpus(monkeypatch, visible, expected):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    assert gpus_of_workers(3) == expected


def test_workers_get_the_gpus_that_the_driver_lists(tmp_path, monkeypatch):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert gpus_of_workers(2) == [None, None]
    tool = tmp_path / "nvidia-smi"
    tool.write_text("#!/bin/sh\necho 'GPU 0: A100'; echo '  MIG 1g.5gb'; echo 'GPU 1: A100'\n")
    tool.chmod(0o755)
    assert gpus_of_workers(3) == ["0", "1", "0"]
