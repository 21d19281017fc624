"""Joins of long lists: what they find, and how their work is counted."""

import numpy as np
import pytest
from proofs import AgainstTwin, following_problem, one_join, true_front
from truth import non_dominated

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.searches.proof.twin.work import Work


def run(lane):
    return AgainstTwin(open_backend("cpu", 1)).run(lane, lambda: False)


@pytest.mark.parametrize("n", [22, 24])
def test_one_join_finds_all_of_the_front_above_its_corner(n):
    problem = following_problem(n)
    lane = one_join(problem)
    found, unfinished, _ = run(lane)
    front = np.array(true_front(problem))
    above = front[(front >= lane.goal.corners).all(axis=1)]
    assert len(above) > 1 and len(unfinished) == 1  # only the root, for corners that were beaten
    assert sorted(non_dominated(found.points).tolist()) == above.tolist()


def test_warps_share_a_long_join():
    lane = one_join(following_problem(26))
    outcome = run(lane)
    assert 10 < lane.work(outcome)[0] / lane.longest_warps(outcome)[0] < 16


def test_a_hopeless_join_is_given_up_early():
    _, unfinished, reports = run(one_join(following_problem(26), percent=49))
    assert len(unfinished) == 3 and reports.listed[0] > 10_000
    assert reports.works[0] < 1_000_000  # its limit, were it to run on, is twice that


@pytest.mark.parametrize(
    ("count", "span", "longest"),
    [(5, 5, 5), (33, 33, 32), (512, 512, 32), (513, 513, 64), (50, 750, 50), (100, 750, 64)],
)
def test_the_busiest_warp_takes_32_elements_in_each_turn(count, span, longest):
    work = Work(16)
    work.serial(1)
    work.shared(10 * count, count, span)
    assert (work.total, work.longest) == (1 + 10 * count, 1 + 10 * longest)
