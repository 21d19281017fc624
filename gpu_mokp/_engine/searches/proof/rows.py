"""Lays a problem out as the rows that proof lanes read. kernels/proof/node.h describes them."""

from dataclasses import dataclass

import numpy as np

from gpu_mokp._model.problem import Array, Bools, Floats, Ints, Problem, SparseRows

MOST_ROWS = 512  # each lane keeps a dense inverse of this many rows
_NARROW_ITEMS = 12  # a rule on so few items has few enough ways to hold
_LINK_ITEMS = 4
_CHOICE_ITEMS, _CHOICES = 64, 2  # and so has a wider one that takes at most two of its items
_NO_WIDTH = 1 << 62


@dataclass(frozen=True, eq=False)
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


def count_rows(problem: Problem) -> int:
    return problem.n_objectives + problem.n_constraints + len(problem.rules)


def lay_out(problem: Problem) -> Rows:
    n, o, rules = problem.n_items, problem.n_objectives, problem.rules
    is_narrow = _narrow_rules(rules, n)
    in_narrow = is_narrow[rules.rows]
    wide = np.zeros(((~is_narrow).sum(), n), np.int64)
    wide_rows = (~is_narrow).cumsum()[rules.rows[~in_narrow]] - 1
    wide[wide_rows, rules.items[~in_narrow]] = rules.weights[~in_narrow]
    dense = np.vstack([problem.profits, -problem.weights, -wide])
    capacities = np.concatenate(
        [np.zeros(o, int), problem.capacities, rules.capacities[~is_narrow]]
    )
    if len(dense) == 1:  # a join's grid has two axes
        dense, capacities = np.pad(dense, ((0, 1), (0, 0))), np.pad(capacities, (0, 1))
    d, floors = len(dense), -np.concatenate([capacities, rules.capacities[is_narrow]])

    dense_rows, dense_items = np.nonzero(dense)
    rows = np.concatenate([dense_rows, d - 1 + is_narrow.cumsum()[rules.rows[in_narrow]]])
    items = np.concatenate([dense_items, rules.items[in_narrow]])
    values = np.concatenate([dense[dense_rows, dense_items], -rules.weights[in_narrow]])
    by_item = np.argsort(items, kind="stable")
    largest = np.ones(len(floors))
    np.maximum.at(largest, rows, np.abs(values))
    # A gap sums a term for each row, and so does each item's cost. No term is over four masses.
    masses = np.bincount(rows, np.abs(values), len(floors)) + np.abs(floors) + 1
    row_length = -(-d // 8) * 8
    return Rows(
        n_items=n,
        n_words=-(-n // 64),
        n_objectives=o,
        n_dense=d,
        n_rows=len(floors),
        row_length=row_length,
        columns=np.ascontiguousarray(np.pad(dense, ((0, row_length - d), (0, 0))).T, problem.dtype),
        item_starts=_starts(np.bincount(items, minlength=n)),
        item_rows=rows[by_item].astype(np.int32),
        item_values=values[by_item].astype(float),
        rule_starts=_starts(np.diff(rules.starts)[is_narrow]),
        rule_items=rules.items[in_narrow].astype(np.int32),
        rule_values=-rules.weights[in_narrow],
        floors=floors,
        widths=_widths(dense, floors, o),
        scales=np.ldexp(1.0, -np.frexp(largest)[1]),
        roundings=8 * (len(floors) + 8) * np.finfo(float).eps * masses,
    )


def _starts(counts: Ints) -> Array:
    return np.concatenate([[0], counts.cumsum()]).astype(np.int32)


def _narrow_rules(rules: SparseRows, n_items: int) -> Bools:
    """Narrow rules tie their items into groups, which must stay small: only links may overlap."""
    sizes = np.diff(rules.starts)
    is_narrow = sizes <= _LINK_ITEMS
    same_items: dict[bytes, list[int]] = {}
    for row in np.argsort(sizes, kind="stable").tolist():
        if _LINK_ITEMS < sizes[row] <= _CHOICE_ITEMS:
            items = rules.items[rules.starts[row] : rules.starts[row + 1]]
            same_items.setdefault(items.tobytes(), []).append(row)

    def is_choice(row: int) -> bool:
        lightest = rules.weights[rules.starts[row] : rules.starts[row + 1]].min()
        return bool(lightest > 0 and rules.capacities[row] // lightest <= _CHOICES)

    is_taken = np.zeros(n_items, bool)
    for key, rows in same_items.items():
        items = np.frombuffer(key, rules.items.dtype)
        if (len(items) <= _NARROW_ITEMS or any(map(is_choice, rows))) and not is_taken[items].any():
            is_narrow[rows] = is_taken[items] = True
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
