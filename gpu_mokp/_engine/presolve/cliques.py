"""Reductions on rows that say "at most one" or "at least one" of their items."""

from collections import defaultdict
from itertools import chain, pairwise

import numpy as np

from gpu_mokp._engine.matrix import Matrix, starts_of
from gpu_mokp._engine.model import Model
from gpu_mokp._model.problem import Bools, Ints

_LONGEST_CLIQUE = 200  # a longer row would put too many pairs into the conflict graph
_MOST_STEPS = 3_000_000  # set members visited: about a tenth of a second
_ROW_STEPS = 50  # a row costs as much as so many, however short it is
_MOST_BITS = 1 << 27  # items times covering rows


def merge_cliques(model: Model) -> Model | None:
    """Grows each "at most one" to a maximal clique of the conflict graph, which absorbs others."""
    is_clique = _is_count(model) & (model.upper == 1) & (model.rows.lengths <= _LONGEST_CLIQUE)
    numbers = np.flatnonzero(is_clique)
    cliques = model.rows.take(numbers)
    # A row that has an item of its own can neither grow nor be absorbed.
    shared = np.bincount(cliques.indices, minlength=model.n_items)[cliques.indices] > 1
    may_change = cliques.reduce(np.logical_and, shared) & ~model.has_lower[numbers]
    if not may_change.any() or (cliques.lengths**2 + _ROW_STEPS).sum() > _MOST_STEPS:
        return None
    members, rivals = _lists(cliques), defaultdict[int, set[int]](set)
    for row in members:
        for item in row:
            rivals[item].update(row)
    homes = defaultdict[int, set[int]](set)  # each item's rows among those that stay
    for k in np.flatnonzero(~may_change).tolist():
        for item in members[k]:
            homes[item].add(k)

    dropped, grown, steps = [], [], 0
    for k in sorted(np.flatnonzero(may_change).tolist(), key=lambda k: -len(members[k])):
        row = members[k]
        if steps > _MOST_STEPS:
            break
        if set.intersection(*(homes[item] for item in row)):
            dropped.append(k)
            continue
        common, larger = set.intersection(*(rivals[item] for item in row)).difference(row), row[:]
        while common:
            steps += len(common) ** 2
            larger.append(max(sorted(common), key=lambda item: len(rivals[item] & common)))
            common = common & rivals[larger[-1]] - {larger[-1]}
        steps += _ROW_STEPS + sum(len(rivals[item]) for item in row)
        for item in larger:
            homes[item].add(k)
        if len(larger) > len(row):
            dropped.append(k)
            grown.append(sorted(larger))
    if not dropped:
        return None
    items, ones = np.fromiter(chain(*grown), np.int64), np.ones(len(grown), np.int64)
    starts = starts_of(np.array(list(map(len, grown))))
    added = Matrix(starts, items, np.ones_like(items), model.n_items)
    return _without(model, numbers[dropped]).with_more(added, 0 * ones, ones)


def drop_wider_covers(model: Model) -> Model | None:
    """One of some items is also one of any more."""
    numbers = np.flatnonzero(_is_count(model) & (model.lower == 1) & ~model.has_upper)
    if len(numbers) < 2 or len(numbers) * model.n_items > _MOST_BITS:
        return None
    numbers = numbers[np.argsort(model.rows.lengths[numbers], kind="stable")]
    covers = model.rows.take(numbers)
    table = np.zeros((model.n_items, len(numbers)), bool)
    table[covers.indices, covers.owners] = True
    packed = np.packbits(table, axis=1, bitorder="little")
    holders, implied = [int.from_bytes(bits, "little") for bits in packed], 0
    for k, (first, end) in enumerate(pairwise(covers.starts.tolist())):
        wider = 0 if implied >> k & 1 else -2 << k  # all later rows
        for item in covers.indices[first:end].data:
            if not (wider := wider & holders[item]):
                break
        implied |= wider
    dropped = [k for k in range(len(numbers)) if implied >> k & 1]
    return _without(model, numbers[dropped]) if dropped else None


def _is_count(model: Model) -> Bools:
    return (model.rows.largest == 1) & (model.least == 0)


def _lists(rows: Matrix) -> list[list[int]]:
    items = rows.indices.tolist()
    return [items[first:end] for first, end in pairwise(rows.starts.tolist())]


def _without(model: Model, rows: Ints) -> Model:
    return model.with_only(np.delete(np.arange(model.n_rows), rows))
