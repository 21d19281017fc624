from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from finishing import deltas_for, roomy_case
from truth import non_dominated

from gpu_mokp import BackendError, Instance
from gpu_mokp._engine import archive
from gpu_mokp._engine.backends import NumpyBackend, open_backend
from gpu_mokp._engine.finish.filling import FillEpoch
from gpu_mokp._engine.run.final_front import Finishers, filled, in_users_order


@pytest.mark.parametrize("name", ["numpy", "cpu"])
@pytest.mark.parametrize("kind", ["plain", "links", "signed"])
def test_a_filled_front_is_the_best_of_all_its_filled_selections(name, kind):
    problem, selections = roomy_case(kind, 30, 3000)
    selections = selections[selections.sum(axis=1) <= 7]
    selections = selections[archive.non_dominated(selections @ problem.profits.T)]
    points, deltas = selections @ problem.profits.T, deltas_for(selections)
    with closing(open_backend(name)) as backend:
        where = Finishers(backend, None, lambda: False)
        added = where.fill(FillEpoch.of(problem, deltas))
        front, write = filled(problem, points, deltas, where)
        order = np.arange(len(front))[::-1]
        written = np.unpackbits(write(order), axis=1, count=problem.n_items)
    selections[added.selections, added.items] = True
    assert len(added)
    assert sorted(front.tolist()) == sorted(non_dominated(selections @ problem.profits.T).tolist())
    assert np.array_equal(written @ problem.profits.T, front[order])


@pytest.mark.parametrize("trouble", ["fault", "given up", "interrupted"])
def test_the_host_fills_what_a_gpu_does_not(trouble):
    def run(epoch, should_stop):
        assert trouble != "interrupted"
        if trouble == "fault":
            raise BackendError("the GPU is lost")

    problem, selections = roomy_case("plain", 30, 5)
    epoch, gpu = FillEpoch.of(problem, deltas_for(selections)), SimpleNamespace(run=run)
    added = Finishers(NumpyBackend(), gpu, lambda: trouble == "interrupted").fill(epoch)
    assert added.items.tolist() == epoch.in_numpy(lambda: False)[0].items.tolist() != []


@pytest.mark.parametrize("offset", [0, 2**53 - 100])
def test_rows_ascend_in_the_users_units_and_signs(offset):
    instance = Instance([[0.1], [1], [1]], [[1]], [1], minimize=[False, True, False])
    points = np.random.default_rng(0).integers(0, 9, (500, 3)) + np.array([offset, 0, -4])
    units = np.array([1, 3, 1])
    objectives, order = in_users_order(instance, units, points)
    assert objectives.tolist() == sorted(objectives.tolist())
    assert np.array_equal(objectives, instance._user_objectives(points[order] * units))
    assert sorted(order) == list(range(500))
