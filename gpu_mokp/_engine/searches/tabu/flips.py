"""Launches the kernel that scores every flip of given selections."""

import numpy as np

from gpu_mokp._engine.backends.device import Buffer, Device, pack_fields
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Floats, Problem


class FlipScorer:
    """A problem that stays on a device, for any number of calls."""

    def __init__(self, device: Device, problem: Problem, gains: Floats, summed: bool) -> None:
        self.device, self._n_items = device, problem.n_items
        self._kernel = Kernel("tabu/flips.h", np.dtype(problem.dtype))
        reach = np.abs(problem.weights).sum(axis=1)
        self._shared = device.upload_all(
            {
                "n_items": problem.n_items,
                "n_objectives": problem.n_objectives,
                "n_constraints": problem.n_constraints,
                "sum_score": summed,
                "gains": gains,
                "weights": problem.weights.astype(problem.dtype),
                "largest_weights": np.abs(problem.weights).max(axis=1).astype(problem.dtype),
                "capacities": problem.capacities.clip(-reach - 1, reach).astype(problem.dtype),
            }
        )
        names, split = list(self._kernel.fields), len(self._shared)  # the struct has those first
        self._head = pack_fields(self._kernel, names[:split], self._shared)
        self._own_names = names[split:]

    def __call__(
        self, selections: Buffer, directions: Buffer, n_lanes: int, device: Device | None = None
    ) -> tuple[Buffer, Buffer]:
        """Scores (float64) and feasibility (uint8), each (lanes, items), left on the device.

        Another `device` must share the memory of the first.
        """
        device = device or self.device
        scores = device.allocate((n_lanes, self._n_items), np.float64)
        feasible = device.allocate((n_lanes, self._n_items), np.uint8)
        own = {"selections": selections, "directions": directions}
        own |= {"scores": scores, "feasible": feasible}
        if n_lanes:
            packed = self._head + pack_fields(self._kernel, self._own_names, own)
            device.launch(self._kernel, packed, n_lanes, 0)
        return scores, feasible
