"""Reductions that look at one row, or at rows that are the same."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.random import draw

_SAMPLE = 16  # entries, which mostly show that a long row has no common factor


def drop_redundant(model: Model) -> Model | None:
    can_bind = model.has_lower | model.has_upper
    return None if can_bind.all() else model.with_only(np.flatnonzero(can_bind))


def tighten_coefficients(model: Model) -> Model | None:
    """No item need weigh more than the most by which its row can be broken."""
    rows, shortfalls, excesses = model.rows, model.lower - model.least, model.most - model.upper
    limits = np.maximum(shortfalls, excesses).clip(1)
    if (rows.largest <= limits).all():
        return None
    limits = rows.spread(limits)
    rows = replace(rows, values=rows.values.clip(-limits, limits))
    return Model(model.profits, rows, rows.least + shortfalls, rows.most - excesses)


def add_implied_links(model: Model) -> Model | None:
    """x1 + x2 + x3 <= 2y also says that each x requires y, which an LP does not see."""
    signed = np.flatnonzero((model.least < 0) & (model.most > 0) & (model.rows.lengths > 2))
    rows, capacities = model.with_only(signed).one_sided()
    is_negative = rows.values < 0
    rows = rows.take(
        np.flatnonzero((capacities == 0) & (rows.reduce(np.add, 1 * is_negative) == 1))
    )
    switches = rows.spread(rows.indices[rows.values < 0])
    is_loose = (rows.values > 0) & (rows.values < rows.spread(-rows.least))
    if not (count := int(is_loose.sum())):
        return None
    items = np.append(rows.indices[is_loose], switches[is_loose])
    shape, ones = (count, model.n_items), np.ones(count, np.int64)
    links = Matrix.from_entries(np.tile(np.arange(count), 2), items, np.append(ones, -ones), shape)
    return model.with_more(links, -ones, 0 * ones)


def divide_out(model: Model) -> Model | None:
    """Each row loses its common factor, and its first value becomes positive."""
    rows = model.rows
    if not len(rows.values):
        return None
    firsts, lasts = rows.starts[:-1], rows.starts[1:] - 1
    sample = np.minimum(firsts + np.arange(min(_SAMPLE, rows.lengths.max()))[:, None], lasts)
    factors = np.abs(np.gcd.reduce(rows.values.take(sample, mode="clip"))).clip(1)
    doubtful = rows.take(some := np.flatnonzero((factors > 1) & (rows.lengths > _SAMPLE)))
    factors[some] = doubtful.reduce(np.gcd, doubtful.values)
    is_turned = rows.values.take(firsts, mode="clip") < 0
    if (factors == 1).all() and not is_turned.any():
        return None
    lower, upper = -(-model.lower // factors), model.upper // factors
    rows = replace(rows, values=rows.values // rows.spread(np.where(is_turned, -factors, factors)))
    sides = np.where(is_turned, [-upper, -lower], [lower, upper])
    return Model(model.profits, rows, *sides)


def merge_parallel(model: Model) -> Model | None:
    """Rows with the same entries become one, with the tighter of each side."""
    rows, numbers = model.rows, np.arange(model.n_rows)
    if np.diff(np.sort(rows.most + rows.lengths)).all():
        return None
    hashes = rows.times(draw(0, np.arange(model.n_items))) + rows.lengths  # it may wrap around
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    leaders = firsts[groups]
    repeats = np.flatnonzero((leaders != numbers) & (rows.lengths[leaders] == rows.lengths))
    own, other = rows.take(repeats), rows.take(leaders[repeats])
    differs = (own.indices != other.indices) | (own.values != other.values)
    if not len(repeats := repeats[~own.reduce(np.logical_or, differs)]):
        return None
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, leaders[repeats], model.lower[repeats])
    np.minimum.at(upper, leaders[repeats], model.upper[repeats])
    return Model(model.profits, rows, lower, upper).with_only(np.delete(numbers, repeats))
