import numpy as np
import pytest
from proofs import AgainstTwin
from ruled_problems import are_feasible, ruled_problem
from structures import case, checked_points, new_search, only, structured_problem
from truth import share_found

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.targets import draw_targets
from gpu_mokp._engine.searches.violation.arguments import Allowance, Rows, Starts
from gpu_mokp._engine.searches.violation.epoch import ViolationEpoch
from gpu_mokp._engine.searches.violation.repair import repair
from gpu_mokp._engine.searches.violation.search import ViolationSearch


@pytest.fixture(scope="module")
def backend():
    return open_backend("cpu", 1)


@pytest.mark.parametrize("seed", range(8))
def test_lanes_match_their_twin(backend, seed):
    model = Model.of(structured_problem(seed, n=70, n_rules=30))
    selections = np.random.default_rng(seed).random((2, 70)) < 0.4
    points = selections @ model.profits.T
    starts = Starts(lane_keys(seed, 2), np.packbits(selections, axis=1), points)
    epoch = ViolationEpoch(Rows.of(model), starts, Allowance(6, 300_000), Filter(points[:1] // 2))
    assert AgainstTwin(backend).run(epoch, lambda: False)[1].steps.min() > 0


def test_alone_it_finds_nearly_all_of_small_fronts(backend, monkeypatch):
    only(monkeypatch, ViolationSearch)
    shares = []
    for problem, front in (case(seed, o=2) for seed in range(16)):
        search = new_search(problem, backend)
        for _ in range(4):
            search.advance(10**15, lambda: False)
        if points := checked_points(problem, search):
            shares.append(share_found(np.array(points), np.array(front)))
        assert bool(points) == bool(front)
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("kind", ["links", "groups", "count", "least"])
def test_repair_makes_random_selections_feasible(backend, kind):
    problem = ruled_problem(kind, 200)
    packed = np.packbits(np.random.default_rng(0).random((10, 200)) < 0.5, axis=1)
    repaired = np.unpackbits(repair(Model.of(problem), packed, backend), axis=1)
    assert len(repaired) == 10 and are_feasible(problem, repaired).all()


@pytest.mark.parametrize("o", [1, 2, 3, 4])
def test_a_target_is_a_corner(o):
    problem, front = case(1, o=o, n_rules=2)
    model, known = Model.of(problem), Filter(np.array(front))
    _, corners = draw_targets(known, model, lane_keys(0, 40))
    assert not known.covers(corners).any()
    for j in range(o):
        lowered = corners - np.eye(o, dtype=int)[j]
        assert (known.covers(lowered) | (corners[:, j] == model.worst_point[j])).all()
