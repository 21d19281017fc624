"""The join against plain enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from lanes import random_problem

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.guided.anchors import RECORD_BYTES
from gpu_mokp._engine.searches.guided.arguments import GuidedAllowance
from gpu_mokp._engine.searches.guided.cores import lay_out
from gpu_mokp._engine.searches.guided.effort import Effort
from gpu_mokp._engine.searches.guided.pool import AnchorPool
from gpu_mokp._engine.searches.guided.steering import Steering
from gpu_mokp._engine.searches.guided.twin.join import CoreJoin
from gpu_mokp._engine.searches.guided.twin.subsets import list_subsets
from gpu_mokp._engine.searches.subsolver import Context

UNLIMITED = GuidedAllowance(n_walks=1, walk_length=1, offer_work=1, walk_slots=1, join_slots=10**9)


@pytest.mark.parametrize("most", [1, 7, 100, 5000])
def test_a_list_is_every_subset_up_to_the_highest_level_that_fits(most):
    levels = np.sort(np.random.default_rng(most).integers(1, 40, 10))
    listed = list_subsets(2 ** np.arange(10)[:, None], np.arange(10), levels, 150, most)
    subsets = np.array(list(product([0, 1], repeat=10)))
    top = max(level for level in range(151) if (subsets @ levels <= level).sum() <= most)
    wanted = subsets[subsets @ levels <= top] @ 2 ** np.arange(10)
    assert sorted(listed.rows[:, 0]) == sorted(wanted)
    marks = listed.marks(np.arange(len(listed.rows)))
    assert np.array_equal(marks[:, :10] @ 2 ** np.arange(10), listed.rows[:, 0])


@pytest.mark.parametrize("m", [1, 2, 4])
def test_the_grid_misses_no_pair_within_the_gap_limit(m):
    problem, lanes, archive = (
        random_problem(m, 200, 2, m),
        np.arange(4),
        Archive(2, RECORD_BYTES, 10),
    )
    pool = AnchorPool(Context(Model.of(problem), archive, NumpyBackend(), lanes=4, seed=0))
    pool.take_in(pool.pricer.make(pool.order(), NumpyBackend(), lambda: False))
    group = lay_out(pool.relaxation, pool.store[lanes], problem.dtype)
    parameters = Steering(4, are_alike=True).choose(
        lanes, group, lane_keys(0, 4), Effort(1, UNLIMITED, 1000), archive
    )
    parameters = replace(parameters, list_sizes=np.full(4, 600), work_limits=np.full(4, 10**12))
    for lane in range(4):
        join = CoreJoin(group.cores.bases[lane], group.cores.flips[lane, :200], parameters[lane])
        found = join.run(UNLIMITED, archive.filter)
        sums = (join.left.rows[:, None] + join.right.rows).reshape(-1, join.left.rows.shape[1])
        gap = 2 + max(m, 2)
        wanted = sums[
            (sums[:, 2:gap] <= 0).all(axis=1) & (sums[:, gap] <= parameters.gap_limits[lane])
        ]
        assert sorted(found.points.tolist()) == sorted(wanted[:, :2].tolist())
        assert len(wanted) > 10
        assert join.pairs < 0.7 * len(sums)
