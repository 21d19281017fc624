"""Filling and writing selections on a GPU match their twins, with no race or overrun."""

import re

import numpy as np
import pytest
from finishing import additions, deltas_for, roomy_case

from gpu_mokp._engine.backends import NumpyBackend, cuda, sources
from gpu_mokp._engine.finish import packing
from gpu_mokp._model.errors import BackendError

from .parity import backend_on

sanitizers = pytest.mark.parametrize("build", ["address", "thread"])


@sanitizers
@pytest.mark.parametrize("kind", ["plain", "links", "signed", "large"])
def test_filling_is_clean(emulator, build, kind, monkeypatch):
    if kind == "large":
        monkeypatch.setattr(cuda, "SHARED_BYTES", 0)
    problem, selections = roomy_case(kind, 70, 6)
    deltas = deltas_for(selections, group=3 if kind == "links" else 1)
    expected = additions(NumpyBackend(), problem, deltas)
    assert len(expected) > 20
    assert additions(backend_on(emulator(build)), problem, deltas) == expected


@sanitizers
def test_writing_is_clean(emulator, build):
    selections, order = np.random.default_rng(0).random((40, 300)) < 0.5, np.arange(40)[::-1]
    packed = packing.pack(backend_on(emulator(build)), deltas_for(selections, group=2), order)
    assert np.array_equal(packed, np.packbits(selections[order], axis=1))


def test_lanes_may_run_in_batches(driver, monkeypatch):
    monkeypatch.setattr(cuda.CudaDevice, "lanes_that_fit", lambda _, lanes, *sizes: min(lanes, 2))
    monkeypatch.setattr(packing, "_MOST_ROWS", 2)
    problem, selections = roomy_case("links", 40, 9)
    backend, deltas = backend_on(driver), deltas_for(selections)
    assert additions(backend, problem, deltas) == additions(NumpyBackend(), problem, deltas)
    packed = packing.pack(backend, deltas, np.arange(9))
    assert np.array_equal(packed, np.packbits(selections, axis=1))


def test_a_planted_missing_barrier_is_caught(emulator, monkeypatch):
    flattened, barrier = sources.flattened, r"sync\(\);(?=  // all have read the old selection and)"
    monkeypatch.setattr(sources, "flattened", lambda *names: re.sub(barrier, "", flattened(*names)))
    problem, selections = roomy_case("plain", 40, 2)
    with pytest.raises(BackendError, match="ThreadSanitizer: data race"):
        additions(backend_on(emulator("thread")), problem, deltas_for(selections))
