"""Chooses how each new anchor dives, and which known selection guides it."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.bounds.arguments import Plans, Table
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.random import Keys, below, draw
from gpu_mokp._engine.searches.subsolver import Context
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Bytes, Floats, Ints

_FEW_ITEMS = 20  # one core holds them all, and its join tries every selection
_UNEVEN = 6  # the largest item's size over the first quartile's
_DEEPEST = 200  # decisions of a dive, within what one launch leaves time for
_MOST_CANDIDATES = 256  # for a guide: the best of so many is near the direction's best
_FIRST_DRAW = 1 << 41  # lanes and dives use the counters before it


@frozen
class AnchorRequests(PerLane):
    """What is asked of a batch of new anchors. kernels/bounds/tableau.h explains the dives."""

    direction_ids: Ints
    directions: Floats
    keys: Keys
    largest: Floats
    depths: Ints
    follow_chances: Floats
    branch_noises: Floats
    small_sizes: Floats
    guides: Bytes  # no columns while no selection is known

    def plans(self, table: Table, profit_scales: Floats) -> Plans:
        """From a cold start, and guided by the empty selection."""
        weightings = self.directions / profit_scales
        plans = Plans.without_dives(table, self.keys, weightings)
        ways = ("largest", "depths", "follow_chances", "branch_noises", "small_sizes")
        return replace(plans, **{name: getattr(self, name) for name in ways})


class Planner:
    """No one way to dive suits all data, so each anchor draws its own."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        sizes = relaxation.table.sizes[: relaxation.n_items]
        self._small = np.partition(sizes, len(sizes) // 4)[len(sizes) // 4]
        largest = sizes.max()
        self._small = max(self._small, largest / 2**20, 1e-9)
        self._octaves = int(np.frexp(largest / self._small)[1])
        self.is_uneven = largest > _UNEVEN * self._small
        # Where the LP's own solution is a good anchor for each direction, dives add nothing.
        is_awkward = (
            self.is_uneven or len(relaxation.profits) == 1 or (relaxation.capacities < 0).any()
        )
        self.dives = bool(is_awkward) and relaxation.n_items > _FEW_ITEMS

    def requests(
        self, direction_ids: Ints, directions: Floats, keys: Keys, context: Context
    ) -> AnchorRequests:
        count = len(direction_ids)
        no_guides = np.zeros((count, 0), np.uint8)
        if not self.dives:
            zeros = np.zeros(count)
            depths = np.zeros(count, np.int64)
            return AnchorRequests(
                direction_ids, directions, keys, zeros, depths, zeros, zeros, zeros, no_guides
            )
        draws = draw(keys, _FIRST_DRAW + np.arange(6)[:, None])
        chances = draws / 2**32
        if self.is_uneven:
            largest = np.ldexp(self._small, below(draws[0], self._octaves + 1) - 1)
            depths = np.full(count, _DEEPEST)
            small_sizes = largest / 2 ** below(draws[1], 6)
        else:
            largest, small_sizes = np.zeros((2, count))
            depths = below(draws[0], 2 ** below(draws[1], 7))
        guides = self._guides(directions, keys, draws[2], context)
        follow_chances = (1 - chances[3] * chances[3]) * (guides.size > 0)
        return AnchorRequests(
            direction_ids,
            directions,
            keys,
            largest,
            depths,
            follow_chances,
            chances[4],
            small_sizes,
            guides,
        )

    def _guides(self, directions: Floats, keys: Keys, draws: Ints, context: Context) -> Bytes:
        """The best of a few points or of many, so that hollows of the front get guides too."""
        if not (size := len(context.archive.points)):
            return np.zeros((len(keys), 0), np.uint8)
        candidates = below(draw(keys[:, None], _FIRST_DRAW + 8 + np.arange(_MOST_CANDIDATES)), size)
        weightings = directions / self._relaxation.profit_scales
        merits = np.zeros(candidates.shape)
        for weights, values in zip(weightings.T, context.archive.points.T, strict=True):
            merits += weights[:, None] * values[candidates]
        counts = _MOST_CANDIDATES >> below(draws, 7)
        merits[np.arange(_MOST_CANDIDATES) >= counts[:, None]] = -np.inf
        chosen = candidates[np.arange(len(keys)), merits.argmax(axis=1)]
        return context.selections(chosen)


def nearest(directions: Floats, known: Floats) -> Ints:
    """For each direction, the first of the known ones that is closest."""
    columns = zip(directions.T, known.T, strict=True)
    return np.argmin(sum(np.abs(own[:, None] - others) for own, others in columns), axis=1)
