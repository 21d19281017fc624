"""Runs to a tolerance, and fronts cut to a size, as users meet them."""

import json
import logging
from itertools import combinations

import numpy as np
import pytest
from proofs import KINDS, as_instance, solved
from structures import case
from truth import share_found

from gpu_mokp import InfeasibleError, InputError, generate, resume, solve, verify


def true_epsilon(points, front):
    """Objectives without a span must be met in full."""
    shortfalls = np.array(front)[:, None] - points
    spans = np.ptp(points, axis=0) if points.shape[1] > 1 else np.abs(points[0])
    shares = np.where(spans > 0, shortfalls / spans.clip(1), np.where(shortfalls > 0, np.inf, 0))
    return shares.max(axis=2).min(axis=1).max()


def check_run(problem, front, epsilon):
    instance = as_instance(problem)
    if not front:
        with pytest.raises(InfeasibleError):
            solve(instance, epsilon=epsilon, seed=1)
        return
    result = solve(instance, epsilon=epsilon, seed=1)
    verify(instance, result)
    assert result.stop_reason in ("epsilon", "exact")
    assert true_epsilon(result.objectives, front) <= result.certificate.epsilon <= epsilon
    assert result.certificate.exact <= (result.objectives.tolist() == front)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_the_epsilon_holds_against_brute_force(kind, seed):
    for epsilon in (0, 0.03, 0.3, 1):
        check_run(*solved(kind, seed), epsilon)


@pytest.mark.parametrize("o", [1, 2, 3, 5, 9])
def test_it_holds_under_rules_with_any_number_of_objectives(o):
    for seed in range(8):
        check_run(*case(seed, o=o), 0.1)


@pytest.fixture(scope="module")
def three():
    """With its exact front."""
    instance = generate(60, 3, seed=2)
    return instance, solve(instance, exact=True, seed=1).objectives


def test_a_looser_tolerance_gives_a_smaller_front(three):
    instance, front = three
    results = [solve(instance, epsilon=share, seed=1) for share in ("10%", "4%", 0.01)]
    for result, share in zip(results, (0.1, 0.04, 0.01), strict=True):
        assert (result.stop_reason, result.parameters["epsilon"]) == ("epsilon", share)
        assert true_epsilon(result.objectives, front) <= result.certificate.epsilon <= share
        assert not result.thinned
    assert 2 * len(results[0]) < len(results[1]) < len(results[2]) < len(front)


def test_a_resumed_run_on_another_backend_gives_the_same_front(three, tmp_path):
    instance, path = three[0], tmp_path / "run.npz"
    straight = solve(instance, epsilon=0.05, seed=3)
    cut = solve(
        instance, epsilon=0.05, seed=3, iterations=straight.iterations // 2, checkpoint=path
    )
    assert cut.stop_reason == "iterations"
    resumed = resume(path, epsilon=0.05, backend="numpy")
    assert np.array_equal(resumed.packed_selections, straight.packed_selections)
    assert resumed.certificate.epsilon == straight.certificate.epsilon


def test_a_run_without_a_tolerance_can_be_resumed_with_one(three, tmp_path):
    (instance, front), path = three, tmp_path / "run.npz"
    solve(instance, seed=3, iterations=300, checkpoint=path)
    result = resume(path, epsilon=0.03)
    assert true_epsilon(result.objectives, front) <= result.certificate.epsilon <= 0.03


def test_a_limit_still_applies(three):
    result = solve(three[0], epsilon=0.001, iterations=5, seed=1)
    assert result.stop_reason == "iterations"
    assert true_epsilon(result.objectives, three[1]) <= result.certificate.epsilon


def test_too_few_points_for_the_tolerance_get_a_warning(three, caplog):
    with caplog.at_level(logging.WARNING):
        result = solve(three[0], epsilon=0.02, max_points=10, seed=1)
    assert "not proved to that epsilon: raise --max-points" in caplog.text
    assert len(result) == 10
    assert 0.02 < true_epsilon(result.objectives, three[1]) <= result.certificate.epsilon


def test_a_few_points_stand_for_the_front_better_than_random_ones_and_say_how_well(three):
    instance, front = three
    result = solve(instance, exact=True, max_points=50, seed=1)
    truth = true_epsilon(result.objectives, front)
    assert len(result) == 50 and share_found(front, result.objectives) == 1
    assert truth <= result.certificate.epsilon <= 1.02 * truth
    random = np.random.default_rng(0)
    assert truth < 0.7 * min(true_epsilon(random.choice(front, 50), front) for _ in range(20))


def test_with_two_objectives_no_choice_of_points_is_better():
    instance = generate(30, 2, seed=5)
    front = solve(instance, exact=True).objectives
    result = solve(instance, exact=True, max_points=5)
    choices = (front[[0, *inner, -1]] for inner in combinations(range(1, len(front) - 1), 3))
    best = min(true_epsilon(points, front) for points in choices)
    assert len(front) > 10 and true_epsilon(result.objectives, front) == pytest.approx(best)


@pytest.mark.parametrize("wrong", ["5", "-1%", "a lot", float("nan"), True])
def test_an_epsilon_that_is_no_share_is_refused(three, wrong):
    with pytest.raises(InputError, match="epsilon must be a share from 0 to 1"):
        solve(three[0], epsilon=wrong)


def test_the_papers_algorithms_refuse_it(three):
    with pytest.raises(InputError, match="epsilon needs the default algorithm"):
        solve(three[0], algorithm="ts", epsilon=0.1)


def test_the_command_takes_a_percentage(cli, tmp_path):
    path, out = tmp_path / "instance.json", tmp_path / "front.json"
    cli("generate", "--items", 40, "--objectives", 3, "--seed", 1, "--out", path)
    ran = cli("solve", path, "--epsilon", "5%", "--out", out)
    assert ran.exit_code == 0 and "proved within" in ran.output and "try" not in ran.output
    assert json.loads(out.read_text())["stop_reason"] == "epsilon"
