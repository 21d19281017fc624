"""The default algorithm as users meet it: when it stops, and what its certificate claims."""

import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pytest
from proofs import KINDS, as_instance, programmed_front, solved
from truth import share_found

import gpu_mokp
from gpu_mokp import InfeasibleError, InputError, Instance, MokpError, generate, resume, solve
from gpu_mokp._engine.run import run as run_module
from gpu_mokp._engine.run.checkpoint import load_checkpoint
from gpu_mokp._engine.searches.default import DefaultSearch

FIXTURES = Path(__file__).parents[1] / "fixtures"


def assert_epsilon_holds(result, front):
    points, front = result.objectives, np.array(front)
    spans = np.ptp(points, axis=0)
    if result.certificate.epsilon is None:  # without a span, the margins are among the bounds
        assert not spans.all()
        directions, bounds = result.certificate.directions, result.certificate.bounds
        assert (directions[-len(spans) :] == np.eye(len(spans))).all()
        assert (front @ directions.T <= bounds).all()
        return
    spans = np.where(spans > 0, spans, np.abs(points[0]))
    allowed = (result.certificate.epsilon * spans).astype(np.int64)
    assert share_found(points, front - allowed) == 1
    assert result.certificate.exact <= (points.tolist() == front.tolist())


@pytest.fixture(scope="module")
def lumpy():
    """Three giants, of which one fits, among small items."""
    random = np.random.default_rng(1)
    costs = np.append(random.integers(41, 48, 3), random.integers(1, 4, 33))
    profits = np.array([costs * random.integers(100, 170, 36), -random.integers(1, 10, 36)])
    instance = Instance(profits, [costs], [80])
    return instance, programmed_front(instance._problem)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_with_giants_is_proved_and_the_run_stops(lumpy, seed):
    result = solve(lumpy[0], exact=True, seed=seed)
    assert result.objectives.tolist() == lumpy[1]
    assert (result.stop_reason, result.certificate.exact) == ("exact", True)
    assert (result.certificate.epsilon, result.parameters["exact"]) == (0, True)
    gpu_mokp.verify(lumpy[0], result)


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_problems_end_with_their_true_front(kind):
    for problem, front in (solved(kind, seed) for seed in range(2)):
        assert solve(as_instance(problem), exact=True).objectives.tolist() == front


def test_epsilon_holds_wherever_a_run_is_cut_short(lumpy, tmp_path):
    instance, front = lumpy
    results = [solve(instance, iterations=0, lanes=2, seed=1, checkpoint=tmp_path / "run")]
    while not results[-1].certificate.exact:
        results.append(resume(tmp_path / "run", iterations=2 * results[-1].iterations + 1))
    for result in results:
        assert_epsilon_holds(result, front)
    assert len({result.certificate.epsilon for result in results}) > 3
    whole = solve(instance, iterations=results[-1].iterations, lanes=2, seed=1)
    assert whole.packed_selections.tolist() == results[-1].packed_selections.tolist()
    assert whole.evaluations == results[-1].evaluations


@pytest.mark.parametrize("kind", ["even", "uneven", "ties", "huge"])
@pytest.mark.parametrize(
    "options",
    [{"algorithm": "ts", "iterations": 12, "lanes": 3}, {"exact": True, "max_points": 4}],
    ids=["from bounds alone", "thinned"],
)
def test_epsilon_holds_for_part_of_a_front(kind, options):
    for problem, front in (solved(kind, seed) for seed in range(4)):
        assert_epsilon_holds(solve(as_instance(problem), seed=1, **options), front)


def test_no_item_can_be_added_to_a_front_that_is_not_proved():
    instance = generate(3000, shape="heavy", seed=1)
    result = solve(instance, iterations=1, lanes=4, seed=1)
    slacks = instance.capacities - result.selections @ instance.weights.T
    fits = (slacks[:, None] >= instance.weights.T).all(axis=2) & instance.profits.any(axis=0)
    assert not result.certificate.exact and not (fits & ~result.selections).any()


@pytest.mark.parametrize("rules", [[], ["1 requires 2", "count >= 1"]])
def test_a_tiny_instance_is_solved_in_no_time_at_all(rules):
    instance = Instance([[5, 8, 2], [-3, -5, -4]], [[1, 1, 1]], [3])
    result = solve(instance, time_limit=0, rules=rules)
    assert result.certificate.exact
    assert result.objectives[:, 0].tolist() == ([2, 8, 13, 15] if rules else [0, 5, 8, 13, 15])


def test_exact_lifts_only_the_default_limit(monkeypatch, lumpy):
    monkeypatch.setattr(run_module, "DEFAULT_SECONDS", 0)
    assert solve(lumpy[0]).stop_reason == "time-limit"
    assert solve(lumpy[0], exact=True).stop_reason == "exact"
    assert solve(lumpy[0], exact=True, time_limit=0).stop_reason == "time-limit"


def test_exact_gives_up_on_a_front_too_large_to_keep(monkeypatch, caplog):
    monkeypatch.setattr(run_module, "DEFAULT_SECONDS", 0)
    monkeypatch.setattr("gpu_mokp._engine.settings.DEFAULT_MAX_POINTS", 20)
    result = solve(generate(200, 3, seed=1), exact=True)
    assert result.thinned and not result.certificate.exact
    assert "cannot be proved exact: raise --max-points" in caplog.text


@pytest.mark.parametrize("option", [{"exact": True}, {"start": [[0] * 30]}])
def test_other_algorithms_refuse_what_only_the_default_does(option):
    with pytest.raises(InputError, match="needs the default algorithm, not ts"):
        solve(generate(30), algorithm="ts", **option)


def test_a_start_is_never_lost(lumpy):
    earlier = solve(lumpy[0], exact=True)
    assert solve(lumpy[0], start=earlier, iterations=0).objectives.tolist() == lumpy[1]


def test_rules_that_only_whole_items_break_are_named():
    """Half of each of three items would do, so no LP sees the conflict."""
    rules = ["1 excludes 2", "2 excludes 3", "1 excludes 3", "count <= 20", "4 requires 5"]
    columns = {"pick": [2, 2, 2] + [0] * 36 + [1]}
    instance = generate(40, seed=1)
    instance = Instance(
        instance.profits, columns=columns, rules=[*rules, "pick >= 3", "exclude 40"]
    )
    with pytest.raises(InfeasibleError) as failure:
        solve(instance, exact=True)
    assert sorted(failure.value.conflict) == sorted([*rules[:3], "pick >= 3", "exclude 40"])


def test_a_conflict_is_narrowed_among_more_rules_than_a_proof_takes():
    chain = [f"{k} requires {k + 1}" for k in range(10, 1300)]
    conflict = ["include 1", "1 requires 2", "exclude 2"]
    rules = [conflict[0], *chain[:600], conflict[1], *chain[600:], conflict[2]]
    instance = Instance(generate(1300, seed=1).profits, rules=rules)
    with pytest.raises(InfeasibleError) as failure:
        solve(instance)
    assert sorted(failure.value.conflict) == sorted(conflict)


def test_a_limit_before_any_feasible_selection_is_no_claim(tmp_path):
    weights = np.random.default_rng(0).integers(1, 10**6, 26)
    total = weights[::2].sum()
    instance = Instance([np.arange(26)], [weights], [total], minimums=[total])
    with pytest.raises(MokpError, match="stopped before it found a selection") as failure:
        solve(instance, iterations=0, checkpoint=tmp_path / "run")
    assert not isinstance(failure.value, InfeasibleError)
    assert resume(tmp_path / "run", exact=True).selections @ weights == total


def test_progress_shows_how_the_proof_stands(lumpy, monkeypatch):
    shown, advance = [], DefaultSearch.advance

    def watched(search, *arguments):
        advance(search, *arguments)
        shown.append(search.standing)

    monkeypatch.setattr(DefaultSearch, "advance", watched)
    solve(lumpy[0], exact=True, progress=True)
    assert shown[0] == "" and shown[-1] == "proved"
    assert any(text.startswith("proving it to within ") for text in shown)


@pytest.mark.parametrize("version", [2, 3])
def test_a_saved_checkpoint_keeps_its_points_and_is_proved_afresh(tmp_path, caplog, version):
    caplog.set_level(logging.INFO, "gpu_mokp")
    expected = json.loads((FIXTURES / f"checkpoint_v{version}.json").read_text())
    checkpoint = shutil.copy(FIXTURES / f"checkpoint_v{version}_guided.npz", tmp_path)
    assert len(load_checkpoint(checkpoint).state["proof_node_counts"])
    saved = resume(checkpoint)
    assert saved.objectives.tolist() == expected["saved"]
    assert "the proof starts afresh" in caplog.text
    assert_epsilon_holds(saved, expected["exact"])
    proved = resume(checkpoint, exact=True)
    gpu_mokp.verify(saved.instance, proved)
    assert proved.objectives.tolist() == expected["exact"]


def test_a_saved_checkpoint_with_a_presolved_model_goes_on_to_its_proof(tmp_path):
    expected = json.loads((FIXTURES / "checkpoint_v4.json").read_text())
    checkpoint = shutil.copy(FIXTURES / "checkpoint_v4_guided.npz", tmp_path)
    assert len(load_checkpoint(checkpoint).state["tree_node_counts"])
    saved = resume(checkpoint)
    assert share_found(saved.objectives, np.array(expected["saved"])) == 1
    assert_epsilon_holds(saved, expected["exact"])
    proved = resume(checkpoint, exact=True)
    gpu_mokp.verify(saved.instance, proved)
    assert proved.objectives.tolist() == expected["exact"]
