"""Shares and averages as linear rows: `part / total <= b` is `part - b * total <= 0`."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_mokp._model.decimals import MAX_WHOLE_SUM, NEAREST, as_fraction
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rounding import scaled_or_refused
from gpu_mokp._model.rules.rule import Ratio, Rule, check_rule_size, with_units, with_weights
from gpu_mokp._model.sets import Sets


def ratio_rules(
    groups: Rule,
    values: Array,
    column: Array | None,
    least: Any,
    most: Any,
    quantities: Ints | None,
) -> list[Rule]:
    """`groups` has the bounds and each group's items, whose numbers are `values`.

    A share is of the chosen items' sum in `column`. Without one, this is an average.
    """
    counts = quantities if quantities is None or column is not None else quantities[groups.items]
    scaled = scaled_or_refused(values if column is None else column, NEAREST, "the numbers", counts)
    times = np.ones_like(scaled.units) if counts is None else np.maximum(counts, 1)
    bounds = {"least": least, "most": most}
    sides = {side: as_fraction(bound) for side, bound in bounds.items() if bound is not None}
    rows = groups if column is None else _over_all_items(groups, len(column), len(sides))
    linear = _linear(rows, list(sides))

    def entries(numbers: Array, one: int) -> tuple[Array, Array]:
        """What each entry of `rows` adds to its part, and to its total."""
        if column is None:
            return numbers, np.full(len(numbers), one, numbers.dtype)
        parts = np.zeros((len(groups), len(numbers)), numbers.dtype)
        owners = np.repeat(np.arange(len(groups)), np.diff(groups.starts))
        parts[owners, groups.items] = numbers[groups.items]
        return parts.ravel(), np.tile(numbers, len(groups))

    signed = [(1 if side == "most" else -1, bound) for side, bound in sides.items()]
    one, size = 10**scaled.places, int(np.abs(scaled.units) @ times)
    total_size = one * int(times.sum()) if column is None else size
    largest = max(b.denominator * (size + 1) + abs(b.numerator) * total_size for _, b in signed)
    if scaled.rounded or groups.slack or max(largest, total_size) >= MAX_WHOLE_SUM:
        given = (values if column is None else column).tolist()
        parts, totals = entries(np.array(list(map(as_fraction, given)), object), 1)
        weights = np.concatenate([sign * (parts - totals * bound) for sign, bound in signed])
        return with_weights(linear, weights, None, Fraction(0), quantities)
    parts, totals = entries(scaled.units, one)
    units = [sign * (parts * b.denominator - totals * b.numerator) for sign, b in signed]
    written = _as_written(groups, scaled.units, scaled.places, is_share=column is not None)
    return [replace(with_units(linear, np.concatenate(units), 0), ratio=written)]


def _over_all_items(groups: Rule, n_items: int, n_sides: int) -> Rule:
    check_rule_size(n_sides * len(groups), n_sides * len(groups) * n_items)
    starts = np.arange(len(groups) + 1) * n_items
    return replace(groups, starts=starts, items=np.tile(np.arange(n_items), len(groups)))


def _linear(rows: Rule, sides: list[str]) -> Rule:
    """`rows` once for each side, at most 0, and yet to get their weights."""
    count, labels = len(rows) * len(sides), rows.labels
    if len(sides) > 1:
        labels = tuple(f"{name} ({side})".lstrip() for side in sides for name in labels or [""])
    starts = np.concatenate([[0], np.tile(np.diff(rows.starts), len(sides)).cumsum()])
    items = np.tile(rows.items, len(sides))
    bounds = np.full(count, -np.inf), np.zeros(count)
    return Rule(
        rows.text,
        "ratio",
        starts,
        items,
        np.ones_like(items),
        *bounds,
        labels=labels,
        slack=rows.slack,
        used=None if rows.used is None else Sets.joined([rows.used] * len(sides)),
    )


def _as_written(groups: Rule, units: Ints, places: int, *, is_share: bool) -> Ratio:
    if not is_share:
        return Ratio(with_units(groups, units, places), replace(groups, kind="count", column=None))
    every = replace(
        groups.only([0]), starts=np.array([0, len(units)]), labels=None, whole=True, used=None
    )
    totals = with_units(replace(every, items=np.arange(len(units))), units, places)
    return Ratio(with_units(groups, units[groups.items], places), totals)
