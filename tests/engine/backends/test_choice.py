import sys

import pytest

from gpu_mokp._engine.backends import cpu, libraries


@pytest.fixture
def no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)


@pytest.fixture
def nothing_built(monkeypatch, tmp_path):
    monkeypatch.setattr(libraries, "_FOLDER", tmp_path)
    monkeypatch.setattr(cpu, "load_libraries", cpu.load_libraries.__wrapped__)


def test_auto_says_why_it_passed_over_cuda(cli, no_cupy):
    run = cli("solve", "--iterations", 1)
    assert "not using cuda: CuPy is not installed" in run.stderr
    assert "backend      cpu" in run.stdout


def test_auto_says_that_it_fell_back_to_numpy(cli, no_cupy, nothing_built):
    run = cli("solve", "--iterations", 1, "--lanes", 2)
    assert "its kernels were not built" in run.stderr
    assert "fell back to NumPy" in run.stderr
    assert "backend      numpy" in run.stdout


@pytest.mark.parametrize("name", ["cuda", "cpu"])
def test_a_named_backend_that_cannot_run_is_an_error(cli, no_cupy, nothing_built, name):
    run = cli("solve", "--backend", name)
    assert run.exit_code == 1
    assert f"error: backend {name} cannot run" in run.stderr


def test_doctor_reports_each_backend(cli, no_cupy):
    run = cli("doctor")
    assert run.exit_code == 0
    assert "cuda   not available: CuPy is not installed" in run.stdout
    assert run.stdout.count("matches NumPy") == 1
    assert run.stdout.count("evaluations a second") == 2
