"""Lays anchors out in the whole numbers that lanes work with. See kernels/guided/core.h."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.searches.guided.anchors import AnchorPool
from gpu_mokp._engine.searches.guided.arguments import BLOCK, CORE, Cores
from gpu_mokp._model.problem import Array, Floats, Ints

LARGEST_GAP = 1 << 28  # that any set of flips can have, in a lane's own units
_WALK_COST = 1 << 14  # the mean cost of a walk's items
_WALK_PENALTY = 0.2  # of that, for each item's worth of overload or spare room
_LARGEST_PENALTY = 1 << 22  # a price and an item number must fit 31 bits together


class Group(NamedTuple):
    """The anchors that the lanes hold in one epoch. Arrays have a row for each lane."""

    cores: Cores
    directions: Floats
    units: Floats  # the lane's units in one unit of the relaxation
    rates: Floats  # (lanes, constraints): the gap that one unit of spare room adds, dearest first
    typical_costs: Floats  # of the walk's items, in the walk's units


def lay_out(pool: AnchorPool, which: slice) -> Group:
    problem, relaxation, anchors = pool.problem, pool.relaxation, pool.anchors[which]
    items, lanes = anchors.cores, np.arange(len(anchors))[:, None]
    held = anchors.selections[lanes, items // 8] >> 7 - items % 8 & 1
    signs = (1 - 2 * held.astype(np.int64))[:, :, None]

    # The join needs two constraints, so a lone one gets an empty partner.
    spare = int(problem.n_constraints == 1)
    prices = _padded(anchors.prices, spare)
    order = np.argsort(-prices, axis=1, kind="stable")
    scales = np.append(relaxation.weight_scales, [1] * spare)[order]
    rates = prices[lanes, order] / scales
    overloads = -_padded(anchors.slacks, spare)[lanes, order]
    loads = np.take_along_axis(_padded(problem.weights.T[items], spare), order[:, None], 2) * signs
    changes = problem.profits.T[items] * signs

    weighting = anchors.directions / relaxation.profit_scales
    losses = -(changes * weighting[:, None]).sum(axis=2)
    costs = np.maximum.accumulate(np.abs(losses + (loads * rates[:, None]).sum(axis=2)), axis=1)
    gaps = np.maximum(anchors.bounds - (anchors.points * weighting).sum(axis=1), 0)
    units = LARGEST_GAP / (gaps + (np.abs(losses) + costs).sum(axis=1) + 1e-9)

    o, m = changes.shape[2], loads.shape[2]
    row_length = -(-(o + m + 2) // 8) * 8
    bases = np.zeros((len(anchors), row_length), problem.dtype)
    bases[:, :o], bases[:, o : o + m], bases[:, o + m] = anchors.points, overloads, gaps * units
    flips = np.zeros((len(anchors), CORE, row_length), problem.dtype)
    real = flips[:, : pool.core_size]
    real[:, :, :o], real[:, :, o : o + m] = changes, loads
    real[:, :, o + m] = np.rint(losses * units[:, None])
    real[:, :, o + m + 1] = costs * units[:, None]

    walk, typical_costs = _walk_tables(costs[:, :BLOCK], loads[:, :BLOCK], overloads, scales)
    return Group(Cores(bases, flips, *walk), anchors.directions, units, rates, typical_costs)


def _walk_tables(
    costs: Floats, loads: Ints, overloads: Ints, scales: Floats
) -> tuple[list[Array], Floats]:
    """Costs and penalties on a scale set by the core itself, so that no setting has units."""
    size = costs.shape[1]
    mean_costs = costs.sum(axis=1, keepdims=True) / max(size, 1)
    relative_costs = np.minimum(costs / (mean_costs + 1e-9), 16)
    penalties = (loads * (_WALK_PENALTY / scales)[:, None]).swapaxes(1, 2)
    movable = np.abs(penalties).sum(axis=2)
    base_penalties = np.maximum(overloads * _WALK_PENALTY / scales, -movable)
    worst = (movable - base_penalties).sum(axis=1)
    typical = np.minimum(_WALK_COST, _LARGEST_PENALTY / (worst + 1e-9))
    tables = [
        _padded(relative_costs * typical[:, None], BLOCK - size),
        _padded(penalties * typical[:, None, None], BLOCK - size),
        base_penalties * typical[:, None],
    ]
    return [np.ascontiguousarray(np.rint(table), np.int32) for table in tables], typical


def _padded(array: Array, extra: int) -> Array:
    """With `extra` zeros along the last axis."""
    return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, extra)]) if extra else array
