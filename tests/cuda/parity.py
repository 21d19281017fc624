"""Compares the CUDA host code and kernels, on any driver, with the NumPy twin."""

import pytest
from lanes import run, widened

from gpu_mokp._engine.backends import NumpyBackend
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.cuda import CudaDevice

ALGORITHMS = ["ts", "ts-rw", "ts-hw", "guided"]
both_widths = pytest.mark.parametrize("width", [lambda same: same, widened], ids=["i32", "i64"])


def backend_on(driver):
    return CompiledBackend(CudaDevice(driver))


def assert_matches_numpy(driver, problem, iterations, **options):
    expected = run(problem, NumpyBackend(), iterations, **options)
    assert run(problem, backend_on(driver), iterations, **options) == expected
