"""Reductions from what whole items can add up to, which an LP does not see."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.model import Model

_MOST_ROWS = 500  # each is sorted on its own
_ALIKE = 2  # in a row whose weights differ by more than this factor, a count says little
_LONGEST_ROW = 28  # whose subsets are listed
_CALL_WORK = 1000  # as so many sums
_MOST_WORK = 2_000_000  # sums listed in all: about a tenth of a second


def add_counts(model: Model) -> Model | None:
    """The fewest and most items that a row of positive weights allows, where that is a cut."""
    rows = model.rows
    is_alike = rows.largest <= _ALIKE * rows.reduce(np.minimum, rows.values)
    is_band = model.has_lower & model.has_upper
    counts = []
    for row in np.flatnonzero((rows.least == 0) & (rows.largest > 1) & (is_alike | is_band)):
        weights, lower, upper = np.sort(rows.row(row)[1]), model.lower[row], model.upper[row]
        most = np.searchsorted(weights.cumsum(), upper, "right")
        fewest = np.searchsorted(weights[::-1].cumsum(), lower) + 1 if lower else 0
        # It is worth a row if even items of the mean weight would come up against it.
        mean = weights.mean()
        cuts_above = most < len(weights) and most < upper / mean + 1
        cuts_below = fewest > max(lower / mean - 1, 0)
        if fewest > most:
            counts.append((row, fewest, most))
        elif is_alike[row] and (cuts_above or cuts_below):
            counts.append((row, fewest * cuts_below, most if cuts_above else len(weights)))
        if len(counts) == _MOST_ROWS:
            break
    if not counts:
        return None
    numbers, lower, upper = np.array(counts).T
    added = rows.take(numbers)
    return model.with_more(replace(added, values=np.ones_like(added.values)), lower, upper)


def tighten_sides(model: Model) -> Model | None:
    """The sides of a short two-sided row move in to the nearest sums that its items have."""
    rows, lower, upper, work = model.rows, model.lower.copy(), model.upper.copy(), 0
    # A band that is as wide as the least weight seldom lacks a sum.
    is_narrow = model.upper - model.lower + 1 < rows.reduce(np.minimum, np.abs(rows.values))
    is_narrow = (is_narrow | (model.upper == model.lower)) & (rows.largest > 1)
    for row in np.flatnonzero(is_narrow & (rows.lengths <= _LONGEST_ROW))[:_MOST_ROWS]:
        halves = [np.zeros(1, np.int64)] * 2
        for k, value in enumerate(rows.row(row)[1]):
            sums = np.sort(np.append(halves[k % 2], halves[k % 2] + value))
            halves[k % 2] = sums[np.diff(sums, prepend=sums[0] - 1) > 0]
            work += len(sums) + _CALL_WORK
            if work > _MOST_WORK:
                break
        else:
            left, right = halves
            above = left + right.take(np.searchsorted(right, lower[row] - left), mode="clip")
            under = np.searchsorted(right, upper[row] - left, "right") - 1
            below = left + right.take(under, mode="clip")
            lower[row] = above[above >= lower[row]].min()
            upper[row] = below[below <= upper[row]].max()
    is_same = np.array_equal(lower, model.lower) and np.array_equal(upper, model.upper)
    return None if is_same else Model(model.profits, rows, lower, upper)
