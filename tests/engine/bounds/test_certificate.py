from fractions import Fraction

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_instances import small_instances
from truth import brute_force_front

import gpu_mokp
from gpu_mokp import Instance, generate, solve
from gpu_mokp._engine.bounds.certificate import Bounds, hypervolume_share
from gpu_mokp._io.instances import read_known_front
from gpu_mokp._model.problem import Problem


def assert_claims_hold(result, front):
    """`front` is the exact one, with every objective maximised."""
    certificate, worst = result.certificate, np.minimum(result.instance.profits, 0).sum(axis=1)
    for direction, bound in zip(certificate.directions, certificate.bounds, strict=True):
        best, reached = (
            points[(points @ direction).argmax()] for points in (front, result.objectives)
        )
        heights = [
            sum(Fraction(share) * int(z) for share, z in zip(direction, point, strict=True))
            for point in (best, reached, worst)
        ]
        assert heights[0] <= Fraction(bound)
        if not certificate.exact:
            assert heights[0] - heights[1] <= certificate.gap * (heights[0] - heights[2])
    if front.shape[1] == 2:
        optimal, found = (
            moocore.hypervolume(points, ref=worst, maximise=True)
            for points in (front, result.objectives)
        )
        assert certificate.hypervolume_share * optimal <= found
    else:
        assert certificate.hypervolume_share is None


@given(small_instances(most_items=14), st.sampled_from(["guided", "ts"]), st.integers(0, 30))
def test_it_never_claims_too_much_against_brute_force(instance, algorithm, iterations):
    result = solve(instance, algorithm=algorithm, iterations=iterations, lanes=3, seed=0)
    front = brute_force_front(instance.profits, instance.weights, instance.capacities)
    assert_claims_hold(result, front)


def test_it_never_claims_too_much_against_any_published_front(data):
    cases = [
        (next(data.glob(f"[zm][ta]*/{front.stem}")), np.loadtxt(front))
        for front in data.glob("fronts/*.exact")
    ]
    cases += [(f.with_suffix(".dat"), np.loadtxt(f)) for f in data.glob("voptlib/*.min")]
    embedding = [*data.glob("mobkp/*.in"), *data.glob("pyaugmecon/*.xlsx")]
    cases += [(path, read_known_front(path)) for path in embedding]
    assert len(cases) >= 27
    for path, front in cases:
        assert_claims_hold(solve(gpu_mokp.read(path), seed=0, iterations=40, lanes=32), front)


def test_the_area_under_the_bounds():
    problem = Problem(np.array([[10], [10]]), np.array([[1]]), np.array([1]))
    directions = np.array([[1, 0], [0, 1], [1, 1], [1, 2], [2, 2.0]])
    bounds = Bounds(directions, np.array([4, 4, 6, 100, 13.0]))  # a 4 x 4 square less a corner of 2
    share = hypervolume_share(problem, bounds, np.array([[2, 4], [4, 2]]))
    assert 12 / 14 - 1e-8 < share < 12 / 14


def test_it_is_in_the_users_units_and_signs():
    plain = generate(60, seed=1)
    instance = Instance(
        plain.profits * [[1000], [1]] / 100, plain.weights, plain.capacities, minimize=[False, True]
    )
    result = solve(instance, seed=0, iterations=300)
    certificate = result.certificate
    assert (certificate.directions * [1, -1] >= 0).all()
    reached = (result.objectives @ certificate.directions.T).max(axis=0)
    assert (reached <= certificate.bounds).all()
    assert reached == pytest.approx(certificate.bounds, rel=0.05, abs=0.01)


def test_it_is_tight_on_a_large_instance():
    certificate = solve(generate(5000, seed=1), seed=0, iterations=100).certificate
    assert certificate.hypervolume_share > 0.999
    assert certificate.gap < 1e-4
