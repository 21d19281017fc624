"""Lays a model out as the rows that proof lanes read. kernels/proof/node.h describes them."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Floats, Ints

MOST_ROWS = 512  # each lane keeps a dense inverse of this many rows
MOST_NUMBERS = 1 << 22  # items times dense rows: past this one LP takes a good part of a second
_NARROW_ITEMS = 12  # a rule on so few items has few enough ways to hold
_LINK_ITEMS = 4  # and one on so few may share them with others
_CHOICE_ITEMS, _CHOICES = 64, 2  # and so has a wider one that takes at most two of its items
_MOST_TIED_ROWS, _FEW_WIDE_SIDES = 6, 16  # past either, branching on a sparse LP is quicker
_NO_WIDTH = 1 << 62  # for a row with one side


@frozen
class Rows:
    """The field names are those of `ProofArgs`. The dtype of `columns` is the joins' arithmetic."""

    n_items: int
    n_words: int
    n_objectives: int
    n_dense: int
    n_rows: int
    row_length: int
    columns: Array
    item_starts: Array
    item_rows: Array
    item_values: Floats
    rule_starts: Array
    rule_items: Array
    rule_values: Ints
    floors: Ints
    widths: Ints
    scales: Floats
    roundings: Floats


def can_lay_out(model: Model) -> bool:
    if model.n_objectives + model.n_sides > MOST_ROWS or model.n_items > MOST_NUMBERS:
        return False
    return model.n_items * (model.n_objectives + _count_wide_sides(model)) <= MOST_NUMBERS


def has_small_joins(model: Model) -> bool:
    """Whether few rows are wide, and the narrow ones tie only a few items together."""
    groups: list[tuple[set[int], int]] = []  # their items, and how many rows they have
    for row in np.flatnonzero(_narrow_rows(model)).tolist():
        items = set(model.rows.row(row)[0].tolist())
        touched = [group for group in groups if not items.isdisjoint(group[0])]
        groups = [group for group in groups if items.isdisjoint(group[0])]
        groups.append((items.union(*(own for own, _ in touched)), 1 + sum(k for _, k in touched)))
        if groups[-1][1] > _MOST_TIED_ROWS:
            return False
    return _count_wide_sides(model) <= _FEW_WIDE_SIDES


def _count_wide_sides(model: Model) -> int:
    is_wide = ~_narrow_rows(model)
    return int(model.has_lower[is_wide].sum() + model.has_upper[is_wide].sum())


def lay_out(model: Model) -> Rows:
    n, o, is_narrow = model.n_items, model.n_objectives, _narrow_rows(model)
    wide, capacities = model.with_only(np.flatnonzero(~is_narrow)).one_sided()
    rules, rule_capacities = model.with_only(np.flatnonzero(is_narrow)).one_sided()
    dense, floors = np.vstack([model.profits, -wide.dense()]), np.append([0] * o, -capacities)
    if len(dense) == 1:  # a join's grid has two axes
        dense, floors = np.pad(dense, ((0, 1), (0, 0))), np.pad(floors, (0, 1))
    d, floors = len(dense), np.append(floors, -rule_capacities)
    rows = Matrix.stacked(Matrix.from_dense(dense), replace(rules, values=-rules.values))
    columns, row_length = rows.transposed, -(-d // 8) * 8
    # A gap sums a term for each row, and so does each item's cost. No term is over four masses.
    masses = rows.most - rows.least + np.abs(floors) + 1
    return Rows(
        n_items=n,
        n_words=-(-n // 64),
        n_objectives=o,
        n_dense=d,
        n_rows=len(floors),
        row_length=row_length,
        columns=np.ascontiguousarray(np.pad(dense, ((0, row_length - d), (0, 0))).T, model.dtype),
        item_starts=columns.starts.astype(np.int32),
        item_rows=columns.indices.astype(np.int32),
        item_values=columns.values.astype(float),
        rule_starts=rules.starts.astype(np.int32),
        rule_items=rules.indices.astype(np.int32),
        rule_values=-rules.values,
        floors=floors,
        widths=_widths(dense, floors, o),
        scales=np.ldexp(1.0, -np.frexp(rows.largest.clip(1))[1]),
        roundings=8 * (len(floors) + 8) * np.finfo(float).eps * masses,
    )


def _narrow_rows(model: Model) -> Bools:
    """Narrow rows tie their items into groups, which must stay small: only links may overlap."""
    rows, sizes = model.rows, model.rows.lengths
    is_narrow, is_taken = sizes <= _LINK_ITEMS, np.zeros(model.n_items, bool)
    is_local = ~is_narrow & (sizes <= min(_CHOICE_ITEMS, model.n_items // 2))
    for row in np.flatnonzero(is_local)[np.argsort(sizes[is_local], kind="stable")].tolist():
        items, weights = rows.row(row)
        is_choice = weights.min() > 0 and model.upper[row] // weights.min() <= _CHOICES
        if (len(items) <= _NARROW_ITEMS or is_choice) and not is_taken[items].any():
            is_narrow[row] = is_taken[items] = True
    return is_narrow


def _widths(dense: Ints, floors: Ints, n_objectives: int) -> Ints:
    """A row and its negative leave a band. One of them is axis enough."""
    widths, seen = np.full(len(dense), _NO_WIDTH), dict[bytes, int]()
    for row in range(n_objectives, len(dense)):
        if (opposite := seen.get((-dense[row]).tobytes())) is not None:
            widths[opposite] = max(-floors[row] - floors[opposite], 0)
            widths[row] = -1
        else:
            seen[dense[row].tobytes()] = row
    return widths
