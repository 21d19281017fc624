"""How workers start, and how much of the machine a run takes, where Linux's calls are missing."""

import os
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace
from unittest.mock import MagicMock

import psutil

from gpu_mokp._engine.backends.cpu import available_threads
from gpu_mokp._engine.cluster import local
from gpu_mokp._system import control_groups, free_memory

WORKER = """
import os, signal, sys
if not hasattr(signal, "SIGBREAK"):
    signal.SIGBREAK = signal.SIGUSR1
from gpu_mokp._engine.cluster import worker_process

async def work(folder):
    signal.raise_signal(signal.SIGBREAK)
    print(os.read(0, 1), flush=True)  # would wait, were it still the parent's pipe

worker_process._work = work
worker_process.main(sys.argv[1])
"""


def test_a_worker_outlives_ctrl_break_and_leaves_standard_input_free(tmp_path):
    command = [sys.executable, "-c", WORKER, tmp_path / "cluster"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        assert worker.wait(60) == 0
        assert worker.stdout.read().strip() == b"b''"


def test_on_windows_workers_are_outside_the_reach_of_ctrl_c(tmp_path, monkeypatch):
    windows = SimpleNamespace(Popen=MagicMock(), PIPE=-1, CREATE_NEW_PROCESS_GROUP=0x200)
    monkeypatch.setattr(local, "subprocess", windows)
    with closing(local._Worker(str(tmp_path), {})):
        assert windows.Popen.call_args.kwargs["creationflags"] == 0x200


def test_threads_follow_the_affinity_where_there_is_one(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 12)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda self: [0, 2, 4], raising=False)
    assert available_threads() == 3
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    assert available_threads() == 12


def test_free_memory_without_control_groups_or_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(control_groups, "_OWN_CGROUPS", tmp_path / "missing")
    monkeypatch.delattr(psutil, "RLIMIT_AS", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=12345))
    assert free_memory.available_bytes() == 12345
