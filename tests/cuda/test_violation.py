"""The violation search's lanes on a GPU give their twin's answers, with no race or overrun."""

import numpy as np
import pytest
from proofs import AgainstTwin
from ruled_problems import are_feasible, ruled_problem

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends import cuda
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.violation.arguments import Allowance, Rows, Starts
from gpu_mokp._engine.searches.violation.epoch import ViolationEpoch

from .parity import backend_on


def run_lanes(driver, kind, n, slots=8):
    """From random selections: first with no point known, then with those that were found."""
    problem, backend = ruled_problem(kind, n), AgainstTwin(backend_on(driver))
    model, known = Model.of(problem), np.zeros((0, 2), np.int64)
    selections = np.packbits(np.random.default_rng(n).random((2, n)) < 0.3, axis=1)
    starts = Starts(lane_keys(1, 2), selections, np.tile(model.worst_point, (2, 1)))
    for _ in range(2):
        epoch = ViolationEpoch(Rows.of(model), starts, Allowance(slots, 200_000), Filter(known))
        found, reports = backend.run(epoch, lambda: False)
        assert reports.steps.all()
        assert are_feasible(problem, np.unpackbits(found.records, axis=1, count=n)).all()
        known = np.vstack([known, found.in_order().points[:1]])
    assert len(known)


@pytest.mark.parametrize("kind", ["links", "groups", "count", "least"])
def test_epochs_match(driver, kind):
    run_lanes(driver, kind, 70)


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(("kind", "n", "slots"), [("links", 30, 1), ("count", 70, 8)])
def test_lanes_are_clean(emulator, build, kind, n, slots):
    run_lanes(emulator(build), kind, n, slots)


@pytest.mark.parametrize("build", ["address", "thread"])
def test_lanes_are_clean_in_global_scratch_memory(emulator, monkeypatch, build):
    monkeypatch.setattr(cuda, "SHARED_BYTES", 0)
    run_lanes(emulator(build), "groups", 40)
