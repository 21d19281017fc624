"""An anchor is a direction with its LP prices, starting selection and core."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.bounds.prices import Solution, smallest
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import draw
from gpu_mokp._engine.searches.guided.arguments import CORE
from gpu_mokp._model.problem import Array, Bools, Bytes, Floats, Ints, Problem, StopCheck

_RECORDS_AT_ONCE = 8192


@dataclass(frozen=True, eq=False)
class Anchors(PerLane):
    directions: Floats  # these three are in the relaxation's units
    prices: Floats
    bounds: Floats
    selections: Bytes  # packed; always feasible
    points: Ints
    slacks: Ints
    cores: Ints  # items, the smallest reduced profit first


class AnchorPool:
    """Anchors are worked out in a fixed order, and only when a lane is about to need them."""

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem, self.relaxation = problem, Relaxation(problem)
        self.core_size = min(CORE, len(self.relaxation.items))
        self.n_ready = 0
        o, m = problem.n_objectives, problem.n_constraints
        self.anchors = Anchors(
            directions=progressive_directions(size, o),
            prices=np.zeros((size, m)),
            bounds=np.zeros(size),
            selections=np.zeros((size, -(-problem.n_items // 8)), np.uint8),
            points=np.zeros((size, o), np.int64),
            slacks=np.zeros((size, m), np.int64),
            cores=np.zeros((size, self.core_size), np.int64),
        )

    def prepare(self, count: int, should_stop: StopCheck) -> bool:
        """Work out the first `count` anchors. False if stopped first, but never before one."""
        while self.n_ready < count:
            if self.n_ready and should_stop():
                return False
            self._prepare_next()
        return True

    def _prepare_next(self) -> None:
        anchors, index, problem = self.anchors, self.n_ready, self.problem
        known = anchors.directions[:index], anchors.prices[:index]
        solution, bound = self.relaxation.solve(anchors.directions[index], *known)
        selected, slacks = self._feasible_start(solution)
        anchors.prices[index], anchors.bounds[index] = solution.prices, bound
        anchors.selections[index], anchors.slacks[index] = np.packbits(selected), slacks
        anchors.points[index] = np.einsum("ji,i->j", problem.profits, selected)
        anchors.cores[index] = self._core(solution, index)
        self.n_ready += 1

    def _feasible_start(self, solution: Solution) -> tuple[Bools, Ints]:
        problem, items = self.problem, self.relaxation.items
        selected = np.zeros(problem.n_items, bool)
        selected[items] = solution.taken
        slacks = problem.capacities - np.einsum("li,i->l", problem.weights, selected)
        if (slacks < 0).any():  # within the LP's tolerance, but not exactly
            held = np.flatnonzero(solution.taken)
            held = items[held[np.argsort(solution.reduced[held], kind="stable")]]
            after = slacks[:, None] + problem.weights[:, held].cumsum(axis=1)
            last = (after >= 0).all(axis=0).argmax()
            selected[held[: last + 1]], slacks = False, after[:, last]
        return selected, slacks

    def _core(self, solution: Solution, index: int) -> Ints:
        costs = np.abs(solution.reduced)
        # Where many items cost the same, each anchor draws others from among them.
        near = np.flatnonzero(costs <= costs[smallest(costs, CORE)].max(initial=0) + 1e-9)
        order = np.lexsort((draw(index, near), costs[near].round(9)))
        return self.relaxation.items[near[order[:CORE]]]

    def selections(self, anchors: Ints, flips: Bytes) -> Bytes:
        """Packed selections, from anchors and the bits of the core items that are flipped."""
        packed = self.anchors.selections[anchors]
        for first in range(0, len(flips), _RECORDS_AT_ONCE):
            bits = np.unpackbits(flips[first : first + _RECORDS_AT_ONCE], bitorder="little")
            row, place = np.divmod(first * CORE + np.flatnonzero(bits.view(bool)), CORE)
            byte, bit = np.divmod(self.anchors.cores[anchors[row], place], 8)
            np.bitwise_xor.at(packed, (row, byte), (128 >> bit).astype(np.uint8))
        return packed

    def snapshot(self) -> dict[str, Array]:
        ready = self.anchors[: self.n_ready].arrays()
        return {f"anchor_{name}": rows for name, rows in ready.items()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.n_ready = len(snapshot["anchor_bounds"])
        for name, rows in self.anchors.arrays().items():
            rows[: self.n_ready] = snapshot[f"anchor_{name}"]
