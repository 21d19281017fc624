"""The benchmark's checks must be able to fail."""

import importlib
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import pytest
from made_results import exact_result, obeys_site_rules, sites


@pytest.fixture
def script(monkeypatch):
    pytest.importorskip("ortools")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return importlib.import_module("benchmark_proof")


def without_point(result, row, exact):
    return replace(
        result,
        objectives=np.delete(result.objectives, row, axis=0),
        certificate=replace(result.certificate, exact=exact),
    )


def test_a_proof_that_lacks_a_known_point_is_false(script):
    result = exact_result(sites(), obeys_site_rules)
    whole, front = without_point(result, [], True), result.objectives
    assert script.check_fronts([whole], front) == ("the same", True)
    assert script.check_fronts([whole], front[1:]) == ("all, and 1 more", True)
    assert script.check_fronts([without_point(result, 2, False)], front) == ("1 missing", True)
    assert not script.check_fronts([without_point(result, 2, True)], front)[1]
    assert not script.check_fronts([without_point(result, 2, True), whole], None)[1]


def test_a_folder_without_the_package_is_not_taken_for_another_checkout(script, tmp_path):
    with pytest.raises(click.ClickException, match=r"has no gpu_mokp|has ended"):
        script.Checkout(tmp_path, "numpy")
