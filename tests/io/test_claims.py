from dataclasses import replace

import numpy as np
import pytest
from made_results import exact_result, random_instance, result_of

from gpu_mokp import Certificate, Instance, write_result
from gpu_mokp._cli.delivery import deliver
from gpu_mokp._engine.bounds.epsilon import Proved
from gpu_mokp._engine.certificate.certify import Bounds, certify
from gpu_mokp._io.claims import advice_on, claim_of


def front(objectives=2, directions=5, **proved):
    fields = {"gap": 1e-9, "hypervolume_share": None, "exact": False} | proved
    certificate = Certificate(
        directions=np.ones((directions, objectives)), bounds=np.ones(directions), **fields
    )
    result = exact_result(random_instance(0, 6, objectives))
    if objectives == 2:  # spans of 1,000 and 40
        points, packed = np.array([[0, 50], [1000, 10]]), np.zeros((2, 1), np.uint8)
        result = replace(result, objectives=points, packed_selections=packed)
    return replace(result, certificate=certificate, stop_reason="time-limit")


def best_value(value, bound, minimize=False, exact=False):
    sign = -1 if minimize else 1
    instance = Instance([value, 10**6], [1, 5], 1, minimize=[minimize], objective_names=["npv"])
    certificate = Certificate(
        gap=0.5,
        hypervolume_share=None,
        exact=exact,
        directions=np.array([[sign * 1.0], [sign * 2.0]]),
        bounds=np.array([sign * bound + 7, sign * bound * 2]),
    )
    return result_of(instance, [[value]], [[1, 0]], certificate=certificate)


@pytest.mark.parametrize(
    ("proved", "expected"),
    [
        (
            {"epsilon": 0.001201},
            "proved within 1.21 in z1 and 0.0481 in z2 (0.13% of each objective's span)",
        ),
        (
            {"epsilon": 1e-12},
            "proved within 0.000000001 in z1 and 0.00000000004 in z2 "
            "(0.0001% of each objective's span)",
        ),
        ({"hypervolume_share": 0.99999649}, "at least 99.99964% of the optimal hypervolume"),
        ({"hypervolume_share": 1 - 1e-15}, "at least 99.9999% of the optimal hypervolume"),
        ({"hypervolume_share": 0.8799}, "at least 87% of the optimal hypervolume"),
        (
            {"epsilon": 0.25, "hypervolume_share": 0.9},
            "proved within 250 in z1 and 10 in z2 (25% of each objective's span); "
            "at least 90% of the optimal hypervolume",
        ),
        ({"gap": 0.1001}, "5 weighted sums of the objectives are each within 11% of optimal"),
    ],
)
def test_rounding_never_strengthens_a_claim(proved, expected):
    assert claim_of(front(**proved)).text == f"points may be missing; {expected}"


@pytest.mark.parametrize("result", [front(3, 1), front(3, 3), replace(front(), certificate=None)])
def test_too_few_directions_prove_nothing_of_a_front(result):
    assert claim_of(result).text == "nothing is proved"
    assert "--exact" in advice_on(result)


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (best_value(1000, 1012.99), "the gap is at most 1.2%: nothing can be above 1,012"),
        (best_value(10.25, 10.3), "the gap is at most 0.49%: nothing can be above 10.3"),
        (best_value(200, 99.5, minimize=True), "the gap is at most 50%: nothing can be below 100"),
        (best_value(-200, -150), "the gap is at most 25%: nothing can be above -150"),
        (best_value(0, 3), "nothing can be above 3"),
    ],
)
def test_one_objective_has_a_bound_and_a_gap(result, expected):
    assert claim_of(result).text == f"may not be optimal; {expected}"


def test_a_bound_that_says_nothing_is_not_given():
    assert claim_of(best_value(200, -3, minimize=True)).text == "nothing is proved"
    assert claim_of(best_value(10, 86)).text == "may not be optimal; nothing can be above 86"


def certified(points, heights, proved=None):
    """Of two costs, or one, each of which could be up to 10,000."""
    o, points = len(heights), -np.array(points)
    instance = Instance([[1, 9999]] * o, minimize=[True] * o)
    bounds = Bounds(np.eye(o), -np.array(heights, float))
    certificate = certify(instance, instance._problem, np.ones(o, int), bounds, points, proved)
    return result_of(instance, -points, [[0, 0]] * len(points), certificate=certificate)


def test_a_front_without_a_span_gets_bounds_in_its_own_units():
    result = certified([[2400, 300]], [800, 90], Proved(None, np.array([900, 100])))
    assert result.certificate.epsilon is None
    assert claim_of(result).text.endswith("nothing can be below 1,500 in z1 or below 200 in z2")
    assert "more than 1%" in advice_on(result)


def test_a_margin_wider_than_the_front_is_not_given_as_a_share():
    text = claim_of(certified([[2400, 301], [2401, 300]], [800, 90])).text
    assert "nothing can be below 800 in z1 or below 90 in z2" in text
    assert "span" not in text


def test_one_objective_is_exact_at_its_bound_and_else_within_a_share_of_its_value():
    assert certified([[200]], [199.2]).certificate.exact
    assert certified([[200]], [150]).certificate.epsilon == pytest.approx(0.25)


def test_advice_comes_past_one_percent_and_fits_the_run():
    assert advice_on(front(epsilon=0.01)) is advice_on(front(exact=True)) is None
    assert advice_on(best_value(1000, 1010)) is None
    assert "more than 1%" in advice_on(best_value(1000, 1011))
    far = front(epsilon=0.0101)
    assert advice_on(far).endswith(
        "try a longer --time-limit, or --exact to go on until it is proved"
    )
    assert "try a larger --max-points" in advice_on(replace(far, thinned=True))
    assert "--epsilon with no limit" in advice_on(replace(far, thinned=True))
    assert advice_on(replace(far, parameters={"epsilon": 0.02})) is None
    assert "--epsilon with no limit" in advice_on(replace(far, parameters={"epsilon": 0.01}))
    assert "try more --iterations" in advice_on(replace(far, stop_reason="iterations"))
    cut_short = replace(far, parameters={"exact": True, "time_limit": 1})
    assert "--exact with no limit" in advice_on(cut_short)
    beyond_a_proof = replace(far, parameters={"exact": True, "time_limit": None})
    assert advice_on(beyond_a_proof).endswith("try a longer --time-limit")
    proved_then_thinned = replace(far, stop_reason="exact", thinned=True)
    assert advice_on(proved_then_thinned).endswith("try a larger --max-points")
    assert advice_on(replace(far, algorithm="ts")).endswith("try the default --algorithm")


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (front(exact=True), "proved complete: this is the exact front"),
        (front(epsilon=0.5), "points may be missing; proved within 500 in z1"),
        (best_value(5, 9, exact=True), "proved optimal"),
    ],
)
def test_the_summary_and_pick_say_which_holds(cli, capsys, tmp_path, result, words):
    deliver(lambda: result, [], None)
    summary = dict(line.split(None, 1) for line in capsys.readouterr().out.splitlines())
    assert summary["certificate"].startswith(words)
    assert ("advice" in summary) == (not result.certificate.exact)
    if result.instance.n_objectives == 1:
        assert summary["best"] == "npv = 5"
        assert "hypervolume" not in summary
    write_result(result, tmp_path / "r.json")
    assert f": {words}" in cli("pick", tmp_path / "r.json").stdout
