"""The benchmark's checks must be able to fail."""

import importlib
from pathlib import Path

import click
import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return importlib.import_module("benchmark_limits")


def test_a_run_may_take_a_tenth_and_half_a_second_more(script):
    targets = script.Targets()
    script.judge("kept", script.Trial(2), script.Ending(2.69), targets)
    targets.finish()
    script.judge("late", script.Trial(2), script.Ending(2.71), targets)
    script.judge("dead", script.Trial(2, True), script.Ending(0, "died", True), targets)
    with pytest.raises(click.ClickException, match=r"missed:\n- late.*\n- dead, with Ctrl-C"):
        targets.finish()


def test_a_process_that_dies_is_a_fault(script, tmp_path):
    (ending,) = script.endings(tmp_path / "missing.json", [script.Trial(1)] * 2, 0, "numpy")
    assert ending.is_fault
