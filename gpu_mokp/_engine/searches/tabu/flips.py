"""Launches the kernel that scores every flip of given selections."""

import numpy as np

from gpu_mokp._engine.backends.device import Buffer, Device
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Floats, Problem


def launch_flips(
    device: Device,
    problem: Problem,
    gains: Floats,
    summed: bool,
    selections: Buffer,
    directions: Buffer,
    n_lanes: int,
) -> tuple[Buffer, Buffer]:
    """Scores (float64) and feasibility (uint8), each (lanes, items), left on the device."""
    dtype = np.dtype(problem.dtype)
    scores = device.allocate((n_lanes, problem.n_items), np.float64)
    feasible = device.allocate((n_lanes, problem.n_items), np.uint8)
    capacities = np.minimum(problem.capacities, problem.weights.sum(axis=1))
    arguments: dict[str, Buffer | int] = {
        "n_items": problem.n_items,
        "n_objectives": problem.n_objectives,
        "n_constraints": problem.n_constraints,
        "sum_score": summed,
        "gains": device.upload(gains),
        "weights": device.upload(problem.weights.astype(dtype)),
        "capacities": device.upload(capacities.astype(dtype)),
        "selections": selections,
        "directions": directions,
        "scores": scores,
        "feasible": feasible,
    }
    if n_lanes:
        device.launch(Kernel("tabu/flips.h", dtype), arguments, n_lanes, 0)
    return scores, feasible
