"""Frames, figures, metrics, reports and callbacks from Python."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from questions import instance_of, made_table

import gpu_mokp
from gpu_mokp import InputError, MokpError


@pytest.fixture(scope="module")
def result():
    rules = ["average rating >= 2", "distinct supplier <= 2"]
    return gpu_mokp.solve(
        instance_of(made_table(1, with_stock=True), ["value"], ["cost"], rules), seed=0
    )


def test_the_frame_is_the_csv(result, tmp_path):
    gpu_mokp.write_result(result, tmp_path / "r.csv")
    from_csv = pd.read_csv(tmp_path / "r.csv").fillna({"items": ""})
    pd.testing.assert_frame_equal(result.to_frame(), from_csv, check_dtype=False)


def test_a_missing_library_is_named(result, monkeypatch):
    for name, call in ("pandas", result.to_frame), ("matplotlib", lambda: gpu_mokp.plot(result)):
        monkeypatch.setitem(sys.modules, name, None)
        with pytest.raises(MokpError, match=f"needs {name}"):
            call()


def test_plot_returns_its_figure_or_that_of_the_axes(result):
    figure = gpu_mokp.plot(result)
    assert np.array_equal(figure.axes[0].lines[0].get_xydata(), result.objectives)
    assert figure._repr_png_().startswith(b"\x89PNG")
    own = Figure(figsize=(3, 2))
    left, right = own.subplots(1, 2)
    assert gpu_mokp.plot(result, result.objectives[:2], ax=right, labels=["a", "b"]) is own
    assert (len(left.lines), len(right.lines), own.get_size_inches().tolist()) == (0, 2, [3, 2])
    gpu_mokp.plot(np.eye(3), ax=left)
    assert left.collections
    for bad in [], ["no such file"], [[["a"]]], [result, np.eye(3)]:
        with pytest.raises(InputError):
            gpu_mokp.plot(*bad)


def test_metrics_and_the_report_are_the_commands(result, cli, tmp_path):
    path = tmp_path / "r.json"
    gpu_mokp.write_result(result, path)
    printed = json.loads(cli("metrics", path, "--reference", path, "--json").stdout)
    figures = gpu_mokp.metrics(result, reference=result.objectives)
    assert figures["fronts"][0] | {"label": "r.json"} == printed["fronts"][0]
    cli("report", path, "--title", "T")
    gpu_mokp.report(result, tmp_path / "own.html", title="T")
    assert (tmp_path / "own.html").read_bytes() == (tmp_path / "r.html").read_bytes()


def test_the_repr_says_what_was_found_and_proved(result):
    assert f"{len(result)} points" in repr(result) and "proved complete" in repr(result)
    assert f"cost: 0 to {result.objectives[:, 1].max()}" in repr(result)


@pytest.mark.parametrize("algorithm", ["guided", "ts", "spea"])
def test_a_callback_sees_true_fronts_and_can_stop_the_run(algorithm):
    instance, seen = gpu_mokp.generate(200, seed=0), []
    options = {"algorithm": algorithm, "seed": 0, "threads": 1, "lanes": 8}
    stopped = gpu_mokp.solve(
        instance, iterations=10**9, callback=lambda r: not seen.append(r), **options
    )
    assert (stopped.stop_reason, len(seen)) == ("callback", 1)
    gpu_mokp.verify(instance, seen[0])


def test_watching_changes_nothing(monkeypatch):
    monkeypatch.setattr("gpu_mokp._engine.run.callback._PAUSE", 0)
    instance, seen = gpu_mokp.generate(60, seed=0), []
    plain, watched = (
        gpu_mokp.solve(instance, exact=True, seed=0, threads=1, callback=callback)
        for callback in (None, seen.append)
    )
    assert len(seen) > 1 and seen[-1] is watched
    assert np.array_equal(plain.selections, watched.selections)
    assert plain.iterations == watched.iterations
