import numpy as np
import pytest

from gpu_mokp import Instance
from gpu_mokp._engine.run.conflict import explain_infeasibility

COLUMNS = {"cost": [5, 6, 7, 8, 9, 1, 1, 2], "site": list("NNEESSWW")}


def ruled(rules):
    return Instance([1] * 8, rules=rules, columns=COLUMNS, item_names=list("ABCDEFGH"))


def by_brute_force(problem):
    selections = np.arange(2**problem.n_items)[:, None] >> np.arange(problem.n_items) & 1
    fitting = selections[(selections @ problem.weights.T <= problem.capacities).all(axis=1)]
    return not any((problem.rules.loads(x) <= problem.rules.capacities).all() for x in fitting)


def explained(rules, oracle=by_brute_force, should_stop=lambda: False):
    return explain_infeasibility(ruled(rules), oracle, should_stop)


def test_the_message_has_the_conflict_in_the_users_words():
    rules = ["cost <= 11", "count >= 1", "include A", "G excludes H", "A requires C", "exclude E"]
    assert str(explained(rules)) == (
        "no selection obeys all the rules; these conflict:\n"
        "  cost <= 11\n  include A\n  A requires C"
    )


def test_a_conflict_goes_down_to_single_groups():
    error = explained(["count = 1 per site", "include C; D; G"])
    assert len(error.conflict) == 3
    assert error.conflict[0] == "count = 1 per site: E"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("cost >= 40", "cost >= 40: the most that any can reach is 39"),
        ("cost <= -1", "cost <= -1: the least that any can reach is 0"),
        ("cost >= 4 per site", "per site: W: the most that any can reach is 3"),
    ],
)
def test_a_rule_that_is_out_of_reach_needs_no_search(rule, message):
    assert str(explained(["include A", rule], oracle=None)).endswith(message)


def test_what_is_named_conflicts_and_none_of_it_is_spare():
    rng, tried = np.random.default_rng(0), 0
    while tried < 25:
        pairs = [rng.choice(list("ABCDEFGH"), 2, replace=False) for _ in range(9)]
        rules = [f"{a} {rng.choice(['requires', 'excludes'])} {b}" for a, b in pairs]
        rules += [f"cost <= {rng.integers(10, 30)}", f"count >= {rng.integers(3, 6)}", "include A"]
        if by_brute_force(ruled(rules)._problem):
            tried, named = tried + 1, set(explained(rules).conflict)
            assert by_brute_force(ruled(named)._problem)
            assert not any(by_brute_force(ruled(named - {rule})._problem) for rule in named)


def test_nothing_is_left_out_without_proof_or_after_a_stop():
    rules = ["include A", "exclude B", "A requires B", "count <= 7"]
    assert list(explained(rules, oracle=lambda _: False).conflict) == rules
    stopped = explained(rules, oracle=None, should_stop=lambda: True)
    assert list(stopped.conflict) == rules
    assert "fewer may" in str(stopped)


def test_the_questions_and_the_message_are_bounded():
    rules = [f"{k} requires {k + 1}" for k in range(1, 300)] + ["include 1", "exclude 300"]
    asked = []
    error = explain_infeasibility(Instance([1] * 300, rules=rules), asked.append, lambda: False)
    assert len(asked) == 200
    assert str(error).endswith("and 289 more")
