"""What diving lanes are given and report, by the names in kernels/bounds/tableau.h."""

from bisect import bisect_right
from functools import partial

import numpy as np

from gpu_mokp._engine.backends.device import MOST_SERIAL_LOADS
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.random import Keys, draw
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints

HEADER = "bounds/dive.h"
BLOCK, CORE, PERTURBATION_STARTS = constants(HEADER, "BLOCK", "CORE", "PERTURBATION_STARTS")
SOLVED, INFEASIBLE, UNFINISHED = constants(HEADER, "LP_SOLVED", "LP_INFEASIBLE", "LP_UNFINISHED")
MOST_WARPS = 16  # of a lane on a GPU: as many as its registers allow
_WARP_THREADS = 32  # on every CUDA GPU
# These two are well above rounding errors, and too small to change a bound that matters.
_LEAST_WEIGHT = 1e-8  # the least weight of an objective
_PERTURBATION = 1e-8  # the most by which an item's value is perturbed, as a share of it
_SMALLEST_SIZE = 1e-9  # of an item that weighs nothing: a size of zero means not free
_CELLS_PER_LAUNCH = 120_000_000  # that one lane's pivots may visit: about a tenth of a second
_FEWEST_PIVOTS = 8  # in a launch: starting and ending it cost about as much as six
_USUAL_DEPTH = 256  # decisions that a launch leaves time for: more than a search asks of a dive
_SELECTION_LOADS = 100  # of a thread, to find the entering column among those gathered
_SUM_LOADS = 20  # of a thread, to add up over the warps


def pivot_limit(n_rows: int) -> int:
    """Far more than an LP needs. One that gets there is cycling."""
    return 1000 + 50 * n_rows


def _serial_loads(n_columns: int, o: int, m: int, warps: int, depth: int, pivots: int) -> int:
    threads = warps * _WARP_THREADS
    columns, rows = -(-n_columns // threads), -(-m // threads)  # a thread's share
    pricing = columns * (m + 4) + _SELECTION_LOADS
    update = 2 * columns + m * (3 * rows + 2)
    # The start, the bound, the rounding and the core read the table about five times in all.
    fixed = (o + m + 4) * (5 * columns + 2 * _SUM_LOADS) + 4 * rows * m + CORE
    # A decision prices both its sides, and may have to be undone. A pivot follows it.
    return fixed + pivots * (pricing + update) + min(depth, pivots) * 3 * pricing


@frozen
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
    least_weights: Floats
    perturbations: Floats
    most_pivots: int

    @classmethod
    def of(
        cls,
        profits: Ints,
        weights: Ints,
        capacities: Ints,
        profit_scales: Floats,
        scales: Floats,
    ) -> "Table":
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
        sizes[:n] += _SMALLEST_SIZE
        sizes[spare] = spans / scales
        masses[o:] += np.abs(capacities)
        perturbations = 1 + draw(0, np.arange(n_columns + PERTURBATION_STARTS)) * (
            _PERTURBATION / 2**32
        )
        on_cpu = min(_CELLS_PER_LAUNCH // ((n_columns + 2 * m) * (m + 4)), pivot_limit(m))
        loads = partial(_serial_loads, n_columns, o, m, MOST_WARPS, _USUAL_DEPTH)
        on_both = bisect_right(range(1, on_cpu + 1), MOST_SERIAL_LOADS, key=loads)
        most_pivots = max(on_both, _FEWEST_PIVOTS)
        return cls(
            *(n, first_spare, n_columns, o, m, numbers[:o], numbers[o:], capacities, scales),
            *(sizes, masses, _LEAST_WEIGHT / profit_scales, perturbations, most_pivots),
        )

    def serial_loads(self, warps: int, depth: int = _USUAL_DEPTH) -> int:
        """The most loads that one thread makes in a launch, in a GPU lane of so many warps."""
        shape = self.n_columns, self.n_objectives, self.n_rows
        return _serial_loads(*shape, warps, depth, self.most_pivots)

    def cold_start(self, lanes: int) -> tuple[Ints, Floats]:
        """For each lane: the basis of spare room alone, and its inverse."""
        spare = self.first_spare + np.arange(self.n_rows)
        inverse = np.diag(1 / self.weights[:, spare].diagonal())
        return np.tile(spare, (lanes, 1)), np.tile(inverse, (lanes, 1, 1))


@frozen
class Plans(PerLane):
    """Each lane's LP, and how it dives."""

    keys: Keys
    weightings: Floats  # of the objectives, in their own units
    first_basis: Ints
    first_inverse: Floats
    largest: Floats
    depths: Ints
    follow_chances: Floats
    branch_noises: Floats
    guides: Bytes
    small_sizes: Floats

    @classmethod
    def without_dives(cls, table: Table, keys: Keys, weightings: Floats) -> "Plans":
        count, zeros = len(keys), np.zeros(len(keys))
        basis, inverse = table.cold_start(count)
        guides = np.zeros((count, -(-table.n_items // 8)), np.uint8)
        depths = np.zeros(count, np.int64)
        return cls(keys, weightings, basis, inverse, zeros, depths, zeros, zeros, guides, zeros)


@frozen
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
