"""LPs of several kinds, with lanes that dive in every way."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.bounds.arguments import Plans, Table
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._model.problem import Problem

KINDS = ["random", "follows weight", "heavy tails", "periodic", "signed"]


def family(kind, n, m):
    random = np.random.default_rng(n)
    weights = random.integers(-60 if kind == "signed" else 1, 100, (m, n))
    profits = random.integers(-20, 100, (2, n))
    if kind == "heavy tails":
        sizes = random.lognormal(6, 2, n).astype(np.int64) + 1
        profits, weights = profits * sizes, weights * sizes
    elif kind == "follows weight":
        profits = np.array([weights.sum(axis=0), weights[0]])
    elif kind == "periodic":
        profits, weights = np.tile(profits[:, :8], n // 8), np.tile(weights[:, :8], n // 8)
    elif kind == "signed":
        weights[0] *= -1
    return Problem(profits, weights, weights.sum(axis=1) // 3)


def dive_job(problem, lanes):
    random = np.random.default_rng(lanes)
    scales = [np.abs(rows).mean(axis=1) for rows in (problem.profits, problem.weights)]
    table = Table.of(problem.profits, problem.weights, problem.capacities, *scales)
    weightings = progressive_directions(lanes, 2) / scales[0]
    plans = Plans.without_dives(table, lane_keys(1, lanes), weightings)
    return table, replace(
        plans,
        depths=np.arange(lanes) * 3,
        follow_chances=random.random(lanes),
        branch_noises=random.random(lanes),
        guides=random.integers(0, 256, plans.guides.shape, np.uint8),
        small_sizes=random.choice([0, 2.0], lanes),
    )
