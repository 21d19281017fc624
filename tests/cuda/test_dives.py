"""Dives on a GPU match their twin, with no race or overrun."""

import numpy as np
import pytest
from diving import dive_job, family

from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds.epoch import run_dives

from .parity import backend_on


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(
    ("kind", "n", "m"), [("heavy tails", 300, 3), ("signed", 40, 34), ("periodic", 64, 2)]
)
def test_dives_are_clean(emulator, build, kind, n, m):
    job = dive_job(family(kind, n, m), 3)
    backends = backend_on(emulator(build)), NumpyBackend()
    dives, twin = (run_dives(backend, *job, lambda: False) for backend in backends)
    for name, rows in dives.arrays().items():
        assert np.array_equal(rows, getattr(twin, name)), name
