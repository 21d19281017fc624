"""Constraints from arrays: dense or sparse rows, each with a capacity, a least value or both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.arguments import as_array, check_numbers, row_names
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array, Bools, Floats, Ints
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.rule import (
    Limit,
    Rule,
    bounded_text,
    check_rule_size,
    whole_column,
    with_units,
    with_weights,
)
from gpu_mokp._model.rules.solver_rows import MAX_DENSE_ROWS
from gpu_mokp._model.sets import starts_of


@frozen
class _Rows:
    """The rows of `weights`: the dense ones, and the entries of the others in any order."""

    is_dense: Bools
    dense: Array
    rows: Ints
    items: Ints
    values: Array

    @classmethod
    def all_dense(cls, dense: Array) -> "_Rows":
        return cls(np.ones(len(dense), bool), dense, *np.zeros((3, 0), np.int64))


@frozen
class Constraints:
    limits: list[Limit]
    rules: list[Rule]
    columns: list[tuple[str, Array]]  # the dense rows, which rules may name


def read_constraints(
    weights: Any, capacities: Any, minimums: Any, names: Any, items: Items, n_objectives: int
) -> Constraints:
    rows = _read_rows(weights, items, n_objectives)
    count = len(rows.is_dense)
    if len(rows.dense) > MAX_DENSE_ROWS:
        raise InputError(
            f"{len(rows.dense):,} constraints: an instance has at most {MAX_DENSE_ROWS:,}, "
            "besides sparse rows"
        )
    hint = _axis_hint(count, n_objectives)
    most, exact_most = _most(capacities, "capacities", rows, hint)
    least, exact_least = _most(minimums, "minimums", rows, hint)
    least, exact = -least, list(zip(exact_least, exact_most, strict=True))
    if (unbounded := np.isinf(least) & np.isinf(most)).any():
        row = int(unbounded.argmax())
        raise InputError(f"weights[{row}] needs a finite number in capacities or in minimums")
    names = row_names(names, count, "constraint_names", "w")

    made = Constraints([], [], [])
    for row, values in zip(np.flatnonzero(rows.is_dense).tolist(), rows.dense, strict=True):
        made.columns.append((names[row], values))
        if np.isfinite(most[row]):
            made.limits.append(Limit(names[row], values, most[row], exact_most[row]))
        if np.isfinite(least[row]):
            text = bounded_text(names[row], least[row], np.inf)
            rule = whole_column(text, "sum", names[row], items.count, least[row], np.inf)
            made.rules.extend(
                _weighted(rule, values, items, exact_least[row], None, least[row] == most[row])
            )
    if not rows.is_dense.all():
        made.rules.extend(_sparse_rules(rows, least, most, exact, names, items))
    return made


def _axis_hint(n_rows: int, n_objectives: int) -> str:
    return "; items go along the second axis" if n_rows == n_objectives > 2 else ""


def _read_rows(weights: Any, items: Items, n_objectives: int) -> _Rows:
    if hasattr(weights, "tocoo"):
        return _matrix_rows(weights, items.count)
    if isinstance(weights, Mapping):
        weights = [weights]
    if isinstance(weights, list | tuple) and any(isinstance(row, Mapping) for row in weights):
        return _mapping_rows(weights, items)
    return _Rows.all_dense(_dense(weights, items.count, n_objectives))


def _dense(weights: Any, n_items: int, n_objectives: int = 0) -> Array:
    array = as_array([] if weights is None else weights, "weights", ("constraints", "items"))
    if weights is None or np.shape(weights)[:1] == (0,):
        return np.zeros((0, n_items), np.int64)
    _check_width(array.shape[1], n_items, _axis_hint(len(array), n_objectives))
    check_numbers(array, "weights")
    return array


def _check_width(width: int, n_items: int, hint: str = "") -> None:
    if width != n_items:
        raise InputError(f"profits has {n_items:,} items but weights has {width:,}{hint}")


def _matrix_rows(matrix: Any, n_items: int) -> _Rows:
    """A SciPy matrix. Its rows that are over half full are as good as dense."""
    if len(matrix.shape) == 1:
        matrix = matrix.reshape((1, -1))
    count, width = matrix.shape
    _check_width(width, n_items)
    check_rule_size(count, 0)
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    rows, items = entries.row.astype(np.int64), entries.col.astype(np.int64)
    values = _entry_values(entries.data, rows, items)
    is_dense = 2 * np.bincount(rows[values != 0], minlength=count) > n_items
    is_dense &= is_dense.sum() <= MAX_DENSE_ROWS
    dense, moved = np.zeros((is_dense.sum(), n_items), values.dtype), is_dense[rows]
    dense[(is_dense.cumsum() - 1)[rows[moved]], items[moved]] = values[moved]
    return _Rows(is_dense, dense, rows[~moved], items[~moved], values[~moved])


def _mapping_rows(weights: Sequence[Any], items: Items) -> _Rows:
    """Rows such as {0: 1, "Data centre": -1}, by position or name, perhaps among dense ones."""
    sparse = {index: row for index, row in enumerate(weights) if isinstance(row, Mapping)}
    sizes = list(map(len, sparse.values()))
    check_rule_size(len(sparse), sum(sizes))
    rows = np.repeat(list(sparse), sizes)
    positions = np.array(
        [_position(key, index, items) for index, row in sparse.items() for key in row], np.int64
    )
    values = [value for row in sparse.values() for value in row.values()]
    is_dense = np.array([index not in sparse for index in range(len(weights))])
    dense = _dense([row for row in weights if not isinstance(row, Mapping)], items.count)
    if len(dense) != is_dense.sum():
        raise InputError("each row of weights must be a list of numbers or a dict of them")
    return _Rows(is_dense, dense, rows, positions, _entry_values(values, rows, positions))


def _position(key: Any, row: int, items: Items) -> int:
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < items.count:
        return int(key)
    if not isinstance(key, str) or items.names is None:
        raise InputError(
            f"weights[{row}] has the key {quoted(key)}, which is neither a position from 0 to "
            f"{items.count - 1:,} nor one of item_names"
        )
    try:
        return items.find(key)
    except InputError as error:
        raise InputError(f"weights[{row}]: {error}") from None


def _entry_values(values: Any, rows: Ints, items: Ints) -> Array:
    array = as_array(values, "weights", ("entries",))
    check_numbers(array, "weights", lambda index: (rows[index[0]], items[index[0]]))
    return array


def _most(bounds: Any, what: str, rows: _Rows, hint: str) -> tuple[Floats, list[Any]]:
    """The capacities, or the minimums negated, with infinity where a row has none.

    Also each as it was given, or None.
    """
    count, negated = len(rows.is_dense), what == "minimums"
    if bounds is None:
        return np.full(count, np.inf), [None] * count
    array = as_array(bounds, what, ("constraints",))
    if np.ndim(bounds) == 0 and not rows.is_dense.all():
        array = np.repeat(array, count)
    if len(array) != count:
        raise InputError(
            f"weights has {count:,} rows but {what} has {len(array):,}: "
            f"each constraint needs one of each{hint}"
        )
    endless = -np.inf if negated else np.inf
    absent = [b is None or (isinstance(b, float) and b == endless) for b in array.tolist()]
    array = array.copy()
    array[absent] = 0
    check_numbers(array, what)
    exact = [None if gone else b for gone, b in zip(absent, array.tolist(), strict=True)]
    return np.where(absent, np.inf, decimals.shorten_capacities(array, negated=negated)), exact


def _sparse_rules(
    rows: _Rows,
    least: Floats,
    most: Floats,
    exact: Sequence[tuple[Any, Any]],
    names: Sequence[str],
    known: Items,
) -> list[Rule]:
    """One rule for all the rows or, if they cannot share a power of ten, one for each."""
    sparse = np.flatnonzero(~rows.is_dense)
    check_rule_size(len(sparse), len(rows.items))
    order = np.lexsort((rows.items, rows.rows))
    items, values = rows.items[order], rows.values[order]
    if (twice := (np.diff(rows.rows[order]) == 0) & (np.diff(items) == 0)).any():
        raise InputError(f"weights[{rows.rows[order][twice.argmax()]}] names an item twice")
    starts = starts_of(np.bincount(rows.rows, minlength=len(names))[sparse])
    labels = tuple(names[row] for row in sparse.tolist())
    ones, bounds = np.ones(len(items), np.int64), (least[sparse], most[sparse])
    family = Rule("sparse rows", "rows", starts, items, ones, *bounds, labels=labels)
    try:
        counts = None if known.quantities is None else known.quantities[items]
        scaled = decimals.scale_row(values, decimals.UP, counts)
        if not scaled.rounded:
            return [with_units(family, scaled.units, scaled.places)]
    except OverflowError:
        pass
    rules = []
    for row in range(len(family)):
        rule = replace(family.only([row]), text=family.row_text(row))
        rules += _weighted(rule, values[starts[row] : starts[row + 1]], known, *exact[sparse[row]])
    return rules


def _weighted(
    rule: Rule, values: Array, items: Items, least: Any, most: Any, is_equality: bool = False
) -> list[Rule]:
    try:
        if is_equality:  # refuses numbers whose sum cannot be held to one value
            with_weights(replace(rule, most=rule.least), values, least, least, items.quantities)
        return with_weights(rule, values, least, most, items.quantities)
    except InputError as error:
        raise InputError(f"weights, in {rule.text!r}: {error}") from None
