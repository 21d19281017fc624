from fractions import Fraction

import moocore
import numpy as np
import pytest
from lanes import advanced, new_search, random_problem
from truth import non_dominated

import gpu_mokp
from gpu_mokp._engine.searches.baselines import spea
from gpu_mokp._model.problem import Problem


def test_fitness_follows_the_definition(monkeypatch):
    monkeypatch.setattr(spea, "_NUMBERS_PER_POLL", 130)  # several blocks
    random = np.random.default_rng(0)
    population = random.integers(0, 6, (20, 3))
    external = non_dominated(np.vstack([population, random.integers(0, 6, (9, 3))]))
    strengths = [Fraction(sum(all(e >= p) for p in population), 21) for e in external]
    others = [
        1 + sum(s for s, e in zip(strengths, external, strict=True) if all(e >= p))
        for p in population
    ]
    ours = spea.fitness(population, external, lambda: None).tolist()
    assert [Fraction(value, 21) for value in ours] == others + strengths


def test_tournaments_favour_low_fitness():
    winners = spea.tournaments(np.array([5, 1, 3]), 20_000, np.random.default_rng(0))
    assert np.bincount(winners) / 20_000 == pytest.approx([1 / 9, 5 / 9, 3 / 9], abs=0.015)


def test_repair_order_is_the_published_ratio():
    problem = random_problem(0, 1000)
    assert {*problem.profits.max(axis=1), *problem.weights.max(axis=1)} == {99}
    ratios = (problem.profits / problem.weights).max(axis=0)
    assert np.diff(ratios[spea.repair_order(problem, np.array([99, 99]))]).max() < 1e-9


def test_repair_spares_the_weightless_and_drops_the_oversized_first():
    problem = Problem(np.array([[900, 1, 4, 9]]), np.array([[11, 0, 5, 5]]), np.array([10]))
    assert spea.repair_order(problem, np.array([900])).tolist() == [3, 2, 0]


def test_external_set_is_bounded_but_the_front_is_not():
    options = {"algorithm": "spea", "population": 21, "external_size": 3}
    search = advanced(new_search(random_problem(0, 50, o=3), None, **options), 20)
    assert len(search.snapshot()["member_points"]) == 21 + 3
    assert len(search.archive.points) > 3


@pytest.mark.parametrize("rate", [0, 0.2])
def test_mutation_rate_is_the_chance_of_each_bit(rate):
    problem = random_problem(0, 200, tightness=1)
    search = new_search(problem, None, algorithm="spea", population=50, mutation_rate=rate)
    empty = search._evaluated(np.zeros((50, 200), bool))
    _, children = search._generation(empty, np.random.default_rng(0), lambda: None)
    assert np.unpackbits(children.records).mean() == pytest.approx(rate, abs=0.015)


@pytest.mark.parametrize("repair", ["drop", "fill"])
def test_only_fill_leaves_no_room_in_any_child(repair):
    problem = random_problem(0, 60, o=3, m=2)
    search = new_search(problem, None, algorithm="spea", population=20, repair=repair)
    records = advanced(search, 3).snapshot()["member_records"]
    children = np.unpackbits(records, axis=1, count=60).astype(bool)
    slacks = problem.capacities - children @ problem.weights.T
    fits = (slacks[:, None] >= problem.weights.T).all(axis=2) & ~children
    assert (slacks >= 0).all()
    assert fits[:, problem.profits.any(axis=0)].any() == (repair == "drop")


def test_the_repair_flag_is_recorded_and_resumed(cli, tmp_path):
    flags = "--algorithm", "spea", "--population", 10, "--seed", 3, "--repair", "fill"
    assert (
        cli("solve", *flags, "--iterations", 2, "--checkpoint", tmp_path / "c.npz").exit_code == 0
    )
    resumed = gpu_mokp.resume(tmp_path / "c.npz", iterations=4)
    assert resumed.parameters["repair"] == "fill"
    for repair in "fill", None:
        whole = gpu_mokp.solve(resumed.instance, **resumed.parameters | {"repair": repair})
        assert np.array_equal(whole.objectives, resumed.objectives) == (repair == "fill")
    with pytest.raises(gpu_mokp.InputError, match="repair must be one of drop, fill"):
        gpu_mokp.solve(resumed.instance, algorithm="spea", repair="mend")


def test_with_fill_it_comes_within_two_percent_of_table_6(data):
    instance = gpu_mokp.read(data / "zt" / "knapsack.250.2")
    options = {"population": 150, "mutation_rate": 0.0008, "external_size": 15_000, "seed": 1}
    result = gpu_mokp.solve(instance, algorithm="spea", iterations=50, repair="fill", **options)
    volume = moocore.hypervolume(result.objectives, ref=0, maximise=True)
    assert volume == pytest.approx(9.40e7, rel=0.02)
