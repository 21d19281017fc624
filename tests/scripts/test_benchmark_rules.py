"""The peers' loops against brute force. The checks of the benchmark must be able to fail."""

import importlib
from pathlib import Path

import numpy as np
import pytest

from gpu_mokp import Instance


@pytest.fixture
def script(monkeypatch):
    pytest.importorskip("ortools")
    pytest.importorskip("highspy")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return importlib.import_module


def small(objectives, scale=1):
    """With ties, signs, an equality and a link. Also its front, by brute force."""
    random = np.random.default_rng(objectives)
    profits = random.integers(-2, 5, (objectives, 8)) * scale + random.integers(0, 2, 8)
    weights = random.integers(1, 9, 8)
    instance = Instance(profits, [weights], [20], rules=["count = 4", "1 requires 2"])
    x = np.arange(256)[:, None] >> np.arange(8) & 1
    points = x[(x @ weights <= 20) & (x.sum(axis=1) == 4) & (x[:, 0] <= x[:, 1])] @ profits.T
    front = {tuple(p) for p in points if not ((points >= p).all(1) & (points > p).any(1)).any()}
    return instance._problem, front


@pytest.mark.parametrize("peer", ["HiGHS", "CP-SAT"])
@pytest.mark.parametrize(("objectives", "scale"), [(1, 1), (2, 1), (2, 10_000), (3, 1), (4, 1)])
def test_a_loop_proves_the_front(script, peer, objectives, scale):
    problem, front = small(objectives, scale)
    outcome = script("loops").prove(peer, problem, 600)
    assert outcome.finished
    assert sorted(map(tuple, outcome.front)) == sorted(front)


@pytest.mark.parametrize("peer", ["HiGHS", "CP-SAT"])
def test_a_spread_loop_with_time_to_spare_reaches_a_small_front(script, peer):
    problem, front = small(2)
    assert set(map(tuple, script("loops").spread(peer, problem, 600).front)) == front


def test_a_loop_that_is_given_up_says_how_far_it_came(script):
    problem, front = small(2)
    outcome = script("loops").prove("CP-SAT", problem, 0)
    assert outcome.describe(0, np.array(list(front))) == f"over 0 s, with 0 of {len(front)} points"


def test_the_infeasible_problems_are_so(script):
    for case in script("rule_cases").infeasible(1):
        outcome = script("loops").first_selection("CP-SAT", case.instance()._problem, 600)
        assert outcome.finished
        assert not len(outcome.front)


def test_the_shortfall_is_a_share_of_a_span_or_of_one_value(script):
    shortfall, known = script("fronts").shortfall, np.array([[0, 200], [6, 150], [10, 100]])
    assert shortfall(known, known) == 0
    assert shortfall(known[[0, 2]], known) == pytest.approx(0.5)
    assert shortfall(known[:0], known) == np.inf
    assert shortfall(np.array([[-55]]), np.array([[-50]])) == pytest.approx(0.1)


def test_a_false_proof_is_flagged(script):
    module, front = script("rule_fronts"), np.array([[0, 9], [5, 5], [9, 0]])
    whole, partial = module.Run(front, 1, True), module.Run(front[1:], 1, True)
    assert module.is_sound([whole, partial._replace(exact=False)], front, [front - 1])
    assert not module.is_sound([partial], front, [])
    assert not module.is_sound([partial], None, [front[:1]])
    assert not module.is_sound([whole], front[1:], [])
    assert not module.is_sound([module.Run(front[:0], 1, True, True)], None, [front])


def test_growth_with_the_square_is_too_steep(script):
    growth = script("growth")
    assert growth.steep_parts(growth.Cost(10, 1, 1, 50), growth.Cost(40, 4, 5, 800)) == ["memory"]
