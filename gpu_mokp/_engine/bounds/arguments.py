"""What diving lanes are given and report, by the names in kernels/bounds/tableau.h."""

from dataclasses import dataclass

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.random import Keys, draw
from gpu_mokp._model.problem import Array, Bools, Bytes, Floats, Ints

HEADER = "bounds/dive.h"
BLOCK, CORE, NUDGE_STARTS = constants(HEADER, "BLOCK", "CORE", "NUDGE_STARTS")
SOLVED, INFEASIBLE, UNFINISHED = constants(HEADER, "LP_SOLVED", "LP_INFEASIBLE", "LP_UNFINISHED")
_TILT, _NUDGE, _SMALLEST_SIZE = 1e-8, 1e-8, 1e-9
_CELLS_PER_LAUNCH = 120_000_000  # that one lane's pivots may visit: about a tenth of a second


@dataclass(frozen=True, eq=False)
class Table:
    """An LP with dense rows. Its columns are the items, then each row's spare room."""

    n_items: int
    first_spare: int
    n_columns: int
    n_objectives: int
    n_rows: int
    profits: Floats
    weights: Floats
    capacities: Ints
    scales: Floats
    sizes: Floats
    masses: Floats
    tilts: Floats
    nudges: Floats
    most_pivots: int

    @classmethod
    def of(
        cls,
        profits: Ints,
        weights: Ints,
        capacities: Ints,
        free: Bools,
        profit_scales: Floats,
        scales: Floats,
    ) -> "Table":
        """The numbers of items that are not `free` must be zero."""
        (o, n), m = profits.shape, len(weights)
        first_spare = -(-n // BLOCK) * BLOCK
        n_columns = first_spare + -(-m // BLOCK) * BLOCK
        numbers = np.zeros((o + m, n_columns))
        numbers[:o, :n], numbers[o:, :n] = profits, weights
        masses, sizes = np.zeros(o + m), np.zeros(n_columns)
        for k, row in enumerate(numbers):  # a row at a time stays in the cache
            magnitudes = np.abs(row)
            masses[k] = magnitudes.sum()
            if k >= o:
                sizes += magnitudes / scales[k - o]
        # More spare room than a row can have, so that this bound never binds.
        spans = np.maximum(capacities - np.minimum(weights, 0).sum(axis=1), 0) + 1
        spare = first_spare + np.arange(m)
        numbers[o + np.arange(m), spare] = spans
        sizes[:n] += _SMALLEST_SIZE * free
        sizes[spare] = spans / scales
        masses[o:] += np.abs(capacities)
        nudges = 1 + draw(0, np.arange(n_columns + NUDGE_STARTS)) * (_NUDGE / 2**32)
        affordable = _CELLS_PER_LAUNCH // ((n_columns + 2 * m) * (m + 4))
        return cls(
            *(n, first_spare, n_columns, o, m, numbers[:o], numbers[o:], capacities, scales),
            *(sizes, masses, _TILT / profit_scales, nudges, min(max(affordable, 8), 1000 + 50 * m)),
        )

    def cold_start(self, lanes: int) -> tuple[Ints, Floats]:
        """For each lane: the basis of spare room alone, and its inverse."""
        spare = self.first_spare + np.arange(self.n_rows)
        inverse = np.diag(1 / self.weights[:, spare].diagonal())
        return np.tile(spare, (lanes, 1)), np.tile(inverse, (lanes, 1, 1))


@dataclass(frozen=True, eq=False)
class Plans(PerLane):
    """Each lane's LP, and how it dives."""

    keys: Keys
    weightings: Floats  # of the objectives, in their own units
    first_basis: Ints
    first_inverse: Floats
    largest: Floats
    depths: Ints
    loyalties: Floats
    whims: Floats
    guides: Bytes
    knees: Floats

    @classmethod
    def without_dives(cls, table: Table, keys: Keys, weightings: Floats) -> "Plans":
        count, zeros = len(keys), np.zeros(len(keys))
        basis, inverse = table.cold_start(count)
        guides = np.zeros((count, -(-table.n_items // 8)), np.uint8)
        depths = np.zeros(count, np.int64)
        return cls(keys, weightings, basis, inverse, zeros, depths, zeros, zeros, guides, zeros)


@dataclass(frozen=True, eq=False)
class Dives(PerLane):
    """Where each lane ended."""

    status: Ints  # these four are of the LP, before any decision
    heights: Floats  # no feasible selection has more along the weighting
    basis: Ints
    inverse: Floats
    pivots: Ints
    decided: Ints
    prices: Floats  # for one unit of each row
    selections: Bytes  # packed; they may break a row
    points: Ints
    slacks: Ints
    cores: Array  # items, the cheapest flip first
    core_sizes: Ints
