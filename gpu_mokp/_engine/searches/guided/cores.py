"""Lays anchors out in the whole numbers that lanes work with. See kernels/guided/core.h."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.searches.guided.anchors import Anchors
from gpu_mokp._engine.searches.guided.arguments import BLOCK, CORE, Cores
from gpu_mokp._model.problem import Array, Floats, Ints

LARGEST_GAP = 1 << 28  # that any set of flips can have, in a lane's own units
_WALK_COST = 1 << 14  # the mean cost of a walk's items
_WALK_PENALTY = 0.2  # of that, for each item's worth of overload or spare room
FEW_PRICES = 3  # with more priced rows than this, each anchor draws a higher penalty
_LARGEST_PENALTY = 1 << 22  # a price and an item number must fit 31 bits together
_FIRST_FLIPS = 16  # a first gap limit admits so many, whose subsets make two short lists
_LARGEST_COST = 16  # times the mean: a dearer flip is never made, and might overflow


class Group(NamedTuple):
    """The anchors that the lanes hold in one epoch. Arrays have a row for each lane."""

    cores: Cores
    directions: Floats
    weightings: Floats  # the same, for the objectives' own units
    units: Floats  # the lane's units in one unit of the relaxation
    rates: Floats  # (lanes, constraints): the gap that one unit of spare room adds, dearest first
    spans: Ints  # (lanes, 2): the most spare room that flips can leave in the first two rows
    typical_costs: Floats  # of the walk's items, in the walk's units
    first_gap_limits: Floats  # a guess from the core alone; these two are in the relaxation's units
    heights: Floats  # what the prices allow any selection that differs only in the core


def lay_out(relaxation: Relaxation, anchors: Anchors, dtype: DTypeLike) -> Group:
    lanes, sizes = np.arange(len(anchors))[:, None], anchors.core_sizes

    # The join needs two constraints, so a lone one gets an empty partner.
    spare = int(len(relaxation.weights) == 1)
    order = np.argsort(-_padded(anchors.prices * relaxation.weight_scales, spare), 1, "stable")
    rates = _padded(anchors.prices, spare)[lanes, order]
    overloads = -_padded(anchors.slacks, spare)[lanes, order]
    # These two are (lanes, rows, flips).
    changes, loads = _changes(anchors, relaxation.profits, relaxation.weights)
    changes = changes.swapaxes(0, 1)
    loads = (np.concatenate([loads, 0 * loads]) if spare else loads)[order, lanes]

    weightings = anchors.directions / relaxation.profit_scales
    losses = -(changes * weightings[:, :, None]).sum(axis=1)
    costs = np.maximum.accumulate(np.abs(losses + (loads * rates[:, :, None]).sum(axis=1)), axis=1)
    costs *= np.arange(costs.shape[1]) < sizes[:, None]
    gaps = -(rates * overloads).sum(axis=1)
    units = LARGEST_GAP / (np.abs(gaps) + (np.abs(losses) + costs).sum(axis=1) + 1e-9)

    o, m, width = changes.shape[1], *loads.shape[1:]
    row_length = -(-(o + m + 2) // 8) * 8
    bases = np.zeros((len(anchors), row_length), dtype)
    bases[:, :o], bases[:, o : o + m], bases[:, o + m] = anchors.points, overloads, gaps * units
    flips = np.zeros((len(anchors), CORE, row_length), dtype)
    columns = flips[:, :width].swapaxes(1, 2)
    columns[:, :o], columns[:, o : o + m] = changes, loads
    columns[:, o + m] = np.rint(losses * units[:, None])
    columns[:, o + m + 1] = costs * units[:, None]

    strictness = np.where((rates > 0).sum(axis=1) > FEW_PRICES, 2 << anchors.numbers % 3, 1)
    walk, typical_costs = _walk_tables(
        costs[:, :BLOCK], loads[:, :, :BLOCK], overloads, sizes, strictness
    )
    cores = Cores(bases, flips, sizes, *walk)
    first_gap_limits = costs[:, :_FIRST_FLIPS].max(axis=1) + np.abs(gaps) / 2
    heights = (anchors.points * weightings).sum(axis=1) + gaps
    spans = np.maximum(np.abs(loads[:, :2]).sum(axis=2) - overloads[:, :2], 1)
    scales = anchors.directions, weightings, units, rates
    return Group(cores, *scales, spans, typical_costs, first_gap_limits, heights)


def _changes(anchors: Anchors, *tables: Ints) -> list[Ints]:
    """For each table of (rows, items), (rows, anchors, flips): what each flip adds to each row."""
    lanes, width = np.arange(len(anchors))[:, None], max(int(anchors.core_sizes.max()), 1)
    items = anchors.cores[:, :width].astype(np.intp)
    held = anchors.selections.take(lanes * anchors.selections.shape[1] + (items >> 3))
    signs = (held << (items.astype(np.uint8) & 7)).view(np.int8) >> 7 | 1
    signs *= np.arange(width) < anchors.core_sizes[:, None]
    return [rows.take(items, axis=1) * signs for rows in tables]


def _walk_tables(
    costs: Floats, loads: Ints, overloads: Ints, sizes: Ints, strictness: Ints
) -> tuple[list[Array], Floats]:
    """Costs and penalties on a scale set by the core itself, so that no setting has units."""
    counts, missing = np.clip(sizes, 1, BLOCK)[:, None], BLOCK - costs.shape[1]
    relative_costs = np.minimum(
        costs / (costs.sum(axis=1, keepdims=True) / counts + 1e-9), _LARGEST_COST
    )
    rates = _WALK_PENALTY * strictness[:, None] * counts / np.maximum(np.abs(loads).sum(axis=2), 1)
    penalties = loads * rates[:, :, None]
    movable = np.abs(penalties).sum(axis=2)
    base_penalties = np.clip(overloads * rates, -movable, movable)
    worst = (movable + np.abs(base_penalties)).sum(axis=1)
    typical = np.minimum(_WALK_COST, _LARGEST_PENALTY / (worst + 1e-9))
    tables = [
        _padded(relative_costs * typical[:, None], missing),
        _padded(penalties * typical[:, None, None], missing),
        base_penalties * typical[:, None],
    ]
    return [np.ascontiguousarray(np.rint(table), np.int32) for table in tables], typical


def _padded(array: Array, extra: int) -> Array:
    """With `extra` zeros along the last axis."""
    zeros = np.zeros((*array.shape[:-1], extra), array.dtype)
    return np.concatenate([array, zeros], axis=-1) if extra else array
