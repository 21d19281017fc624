from contextlib import closing

import numpy as np
import pytest
from made_results import exact_result, obeys_site_rules, projects, result_of, sites

from gpu_mokp import InputError, Instance, generate, verify, write_result
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.run.start import starting_selections
from gpu_mokp._model.shapes import SHAPES


def started(instance, start):
    with closing(open_backend("auto", 1)) as backend:
        packed = starting_selections(instance, start, backend)
    return np.unpackbits(packed, axis=1, count=instance.n_items)


def objectives(instance, selections):
    return instance._user_objectives(selections @ instance._problem.profits.T)


def test_a_result_its_file_and_its_selections_are_the_same_start(tmp_path):
    result = exact_result(projects())
    write_result(result, tmp_path / "r.json")
    for given in result, tmp_path / "r.json", result.selections, (1 * result.selections).tolist():
        start = started(projects(), given)
        assert np.array_equal(start, result.selections)
        assert np.array_equal(objectives(projects(), start), result.objectives)


def test_the_feasible_are_kept_and_the_others_repaired(caplog):
    every = np.arange(256)[:, None] >> np.arange(8) & 1
    feasible = [selection for selection in every.tolist() if obeys_site_rules(selection)]
    selections = started(sites(), every).tolist()
    assert selections[: len(feasible)] == feasible
    assert all(map(obeys_site_rules, selections))
    assert len(selections) > 240
    counts = len(feasible), len(selections) - len(feasible), 256 - len(selections)
    assert (
        "256 selections: {} still feasible, {} repaired, {} dropped".format(*counts) in caplog.text
    )


@pytest.mark.parametrize("shape", ["money", "years", *list(SHAPES)[-8:]])
def test_repair_obeys_every_kind_of_rule(shape):
    instance = generate(120, shape=shape)
    start = started(instance, np.random.default_rng(0).random((20, 120)) < 0.4)
    assert len(start) >= 15
    for point, bits in zip(objectives(instance, start), start, strict=True):
        verify(instance, result_of(instance, point[None], [bits]))


def test_a_smaller_budget_drops_the_items_of_least_value():
    instance = Instance([90, 10, 80, 30], [10, 10, 10, 10], 30)
    assert started(instance, [1, 1, 1, 1]).tolist() == [[1, 0, 1, 1]]


def test_with_no_feasible_selection_all_are_dropped():
    instance = Instance([1, 1], rules=["count = 1", "1 requires 2", "2 requires 1"])
    assert started(instance, [[1, 0], [0, 0]]).shape == (0, 2)


def test_items_are_matched_by_name_and_repeated_names_by_their_numbers(caplog):
    old = Instance([1, 2, 3, 4, 5], item_names=["Road", "Gone", "Road", "Pier", "Road"])
    new = Instance([9, 5, 7, 3], item_names=["pier ", "Road", "New", "Road"])
    start = started(new, result_of(old, np.zeros((5, 1)), np.eye(5)))
    assert start.T.tolist() == [
        [0, 0, 0, 1, 0],
        [0, 0, 0, 0, 1],
        [0, 0, 0, 0, 0],
        [0, 0, 1, 0, 0],
    ]
    assert "2 items gone since then, and 1 new" in caplog.text


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ([[0, 1]], "not an array of shape"),
        ([2] * 10, "rows of 10 0s and 1s"),
        ([[0], [0, 1]], "rows of 10 0s and 1s"),
        ({"A": 1}, "rows of 10 0s and 1s"),
        ("absent.json", "cannot read"),
        (result_of(Instance([1, 1]), [[0]], [[0, 0]]), "only if both have names"),
        (result_of(Instance([1], item_names=["Z"]), [[0]], [[0]]), "none of its items' names"),
    ],
)
def test_a_start_that_cannot_be_used(start, cause):
    with pytest.raises(InputError, match=cause):
        started(projects(), start)
