from fractions import Fraction
from itertools import combinations, pairwise, product

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_instances import small_instances
from truth import brute_force_front

import gpu_mokp
from gpu_mokp import Instance, generate, solve
from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.archive.corners import all_corners
from gpu_mokp._engine.bounds import grid_corners
from gpu_mokp._engine.bounds.epsilon import epsilon_by_bounds, spans_of
from gpu_mokp._engine.certificate.certify import Bounds, _area_within, hypervolume_share, worst_gap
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


def exact_area(bounds, corner, extent):
    """Between any two crossings of lines, the lowest is straight."""
    rows = [(1, 0, Fraction(extent[0])), (0, 1, Fraction(extent[1]))]
    for direction, height in zip(bounds.directions.tolist(), bounds.heights.tolist(), strict=True):
        a, b = map(Fraction, direction)
        rows.append((a, b, Fraction(height) - a * corner[0] - b * corner[1]))
    width, xs = min(room / a for a, _, room in rows if a), {0}
    for (a, b, room), (c, d, other) in combinations(rows, 2):
        if a * d != b * c:
            xs.add(min(max((room * d - other * b) / (a * d - b * c), 0), width))
    return sum(
        (right - left) * min((room - a * (left + right) / 2) / b for a, b, room in rows if b)
        for left, right in pairwise(sorted(xs))
    )


@pytest.mark.parametrize("size", [10, 10**6, 10**15])
def test_the_area_is_never_under_the_exact_one(size):
    for seed in range(30):
        random = np.random.default_rng(seed)
        corner, extent = -random.integers(0, size, 2) * (seed % 2), np.array([size, size])
        directions = random.random((9, 2)) * random.choice([1, 1, 1e-6, 1e-17], (9, 2))
        directions[0], directions[1] = directions[2] * (1 + 1e-15), (0, 1)
        inside = corner + size * random.uniform(0.4, 0.6, (9, 2))
        bounds = Bounds(directions, (directions * inside).sum(axis=1))
        exact = exact_area(bounds, corner.tolist(), extent.tolist())
        assert exact <= _area_within(bounds, corner, extent) * (1 + 1e-14) <= exact * (1 + 1e-9)


def round_front(count, o, n_bounds):
    """Points just inside a sphere, and planes that touch it."""
    rays = np.abs(np.random.default_rng(count).normal(size=(count + n_bounds, o)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    points = (rays[:count] * 10**6).astype(np.int64)
    return points[non_dominated(points)], Bounds(rays[count:], np.full(n_bounds, 1e6))


@pytest.mark.parametrize(("count", "o"), [(50, 4), (5000, 2), (2500, 3), (6000, 3)])
def test_skipping_bounds_and_corners_changes_no_figure(count, o):
    (points, bounds), worst = round_front(count, o, 100), np.full(o, -7)
    reached = ((points - worst) @ bounds.directions.T).max(axis=0)
    gap = 1 - (reached / (bounds.heights - bounds.directions @ worst)).min()
    assert gap < worst_gap(bounds, points, worst) < gap + 2e-9

    corners, spans = all_corners(points, worst, 10**6), spans_of(points, worst)
    rooms = bounds.heights - (corners - (corners > worst)) @ bounds.directions.T
    with np.errstate(divide="ignore"):
        epsilon = (rooms / ((corners > worst) * spans @ bounds.directions.T)).min(axis=1).max()
    allowed = 1 / grid_corners.SIDE if count == 6000 else 1e-8
    assert epsilon < epsilon_by_bounds(points, worst, spans, *bounds) < epsilon + allowed


@pytest.mark.parametrize("lines", [1, 4, 100])
def test_a_grids_corners_are_under_all_that_the_front_lacks(lines, monkeypatch):
    monkeypatch.setattr(grid_corners, "SIDE", lines)
    monkeypatch.setattr(grid_corners, "_LEVELS", 2 * lines)
    points, bottom = np.random.default_rng(lines).integers(-3, 10, (150, 3)), np.array([-3, -5, -4])
    points = points[points.sum(axis=1) < 12]
    every = np.array(list(product(*(range(low, 12) for low in bottom))))
    is_above = (every[:, None] >= grid_corners.grid_corners(points, bottom)).all(axis=2).any(axis=1)
    is_covered = Filter(points).covers(every)
    assert (is_above | is_covered).all()
    assert (is_above & is_covered).any() == (lines < 100)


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
