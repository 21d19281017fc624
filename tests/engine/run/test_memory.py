import tracemalloc
from functools import partial

import pytest

from gpu_mokp import generate, solve
from gpu_mokp._engine.run import memory
from gpu_mokp._engine.searches.tree import epoch as tree_epoch
from gpu_mokp._engine.settings import make_settings


@pytest.mark.parametrize(
    ("flags", "culprit"),
    [("--algorithm ts --lanes 1000000", "--lanes"), ("--max-points 10000000", "--max-points")],
)
def test_too_large_a_request_is_refused_with_the_figure(cli, tmp_path, monkeypatch, flags, culprit):
    monkeypatch.setattr(memory, "available_bytes", lambda: 4 * 10**9)
    cli("generate", "--items", 20_000, "--out", tmp_path / "items.npz")
    run = cli("solve", tmp_path / "items.npz", *flags.split())
    assert run.exit_code == 2
    assert f"GB of memory, but 4.0 GB is available; lower {culprit}" in run.stderr


@pytest.mark.parametrize(
    ("instance", "algorithm", "backend", "iterations"),
    [
        (partial(generate, 20_000), "guided", "cpu", 1500),  # by when its epochs have grown
        (partial(generate, 5000, shape="links"), "guided", "cpu", 1500),
        (partial(generate, 20_000), "ts-hw", "cpu", 20),
        (partial(generate, 20_000), "ts-hw", "numpy", 20),
    ],
    ids=["guided", "many rules", "ts-hw", "ts-hw in NumPy"],
)
def test_the_estimate_is_a_little_above_the_real_peak(
    monkeypatch, instance, algorithm, backend, iterations
):
    monkeypatch.setattr(tree_epoch, "_SPARE_BYTES", 16 << 20)  # untouched pages are traced too
    instance, options = instance(), {"algorithm": algorithm, "lanes": 64, "max_points": 10}
    settings = make_settings(instance._problem, options)
    estimate = memory.estimate_bytes(instance._problem, settings, backend, 2)
    del estimate["--max-points"]  # so short a run finds few
    solve(generate(5), iterations=1)  # imports are not the run's
    tracemalloc.start()
    solve(instance, iterations=iterations, seed=1, backend=backend, threads=2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(estimate.values()) < 3 * peak
