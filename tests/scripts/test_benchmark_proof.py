"""The benchmark's checks must be able to fail."""

import importlib
from dataclasses import replace
from pathlib import Path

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


def test_cp_sat_agrees_with_the_exact_front_and_with_no_other(script):
    result = exact_result(sites(), obeys_site_rules)
    problem, front = result.instance._problem, result.objectives * [1, -1]
    outcome = script.cp_sat.compare(problem, front, 1, 60)
    assert outcome.agrees
    assert "estimate" not in outcome.text
    for wrong in front[1:], front[:-1], np.delete(front, 3, axis=0), front + np.array([1, 0]):
        assert not script.cp_sat.compare(problem, wrong, 1, 60).agrees


def test_a_proof_that_lacks_a_known_point_is_false(script):
    result = exact_result(sites(), obeys_site_rules)
    whole, front = without_point(result, [], True), result.objectives
    assert script.check_fronts([whole], front) == ("the same", True)
    assert script.check_fronts([whole], front[1:]) == ("all, and 1 more", True)
    assert script.check_fronts([without_point(result, 2, False)], front) == ("1 missing", True)
    assert not script.check_fronts([without_point(result, 2, True)], front)[1]
    assert not script.check_fronts([without_point(result, 2, True), whole], None)[1]
