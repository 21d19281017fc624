"""Rows with more digits than can be added exactly: how they are rounded, and whether it matters.

A bounded row is rounded so that no selection oversteps the user's bound. That may shut out some
that obey it, by at most the row's *slack*, which every claim must then allow for.

`counts` are how often a sum may hold each number, where items have quantities.
"""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import DOWN, NEAREST, UP, Scaled, as_fraction, scale_row, widen
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.problem import Array, Ints

# Listing the 2^16 sums of so many numbers takes a few milliseconds.
_MOST_LISTED = 16
_MOST_SUMS = 2**18  # over all the rows of one rule
_ROW_COST = 256  # NumPy's overhead for a row, counted in sums
_PLACES_WORTH_CLIPPING = 3  # for fewer, it is not worth showing the user another number


class Fitted(NamedTuple):
    """The numbers `units / 10**places`."""

    units: Ints
    places: int
    slack: float = 0.0
    is_changed: bool = False
    clipped_to: int | None = None  # the size that numbers far beyond the bound were given


def fit_profits(values: Array, subject: str, counts: Ints | None = None) -> Fitted:
    """Here the slack is the most by which the difference of two selections' sums is off."""
    scaled = scaled_or_refused(values, NEAREST, subject, counts)
    if not scaled.rounded:
        return Fitted(scaled.units, scaled.places)
    slack, units = scaled.error, scaled.units[values != 0]
    is_listed = counts is None and len(units) <= _MOST_LISTED
    if is_listed and np.diff(_sums(units)).min() > slack * 10**scaled.places:
        slack = 0.0  # the selections keep their order
    elif values.dtype == object and _are_steps_wider(values, Fraction(0), slack):
        slack = 0.0  # only ties are broken
    return _announced(Fitted(scaled.units, scaled.places, slack, True), subject, "rounded")


def fit_bounded(
    values: Array,
    starts: Ints,
    bound: Any,
    subject: str,
    counts: Ints | None = None,
    *,
    sign: int = 1,
    is_limit: bool = False,
) -> Fitted:
    """Rows whose sums are each at most `bound` or, if `sign` is -1, at least that.

    The use of a limit is reported, so only weights that can never be chosen are clipped there.
    """
    scaled = scaled_or_refused(values, UP if sign > 0 else DOWN, subject, counts)
    if not scaled.rounded:
        return Fitted(scaled.units, scaled.places)
    values = sign * (widen(values) if values.dtype.itemsize < 8 else values)
    most = sign * as_fraction(bound)
    fitted, way = _rounded(values, starts, most, counts)
    if fitted.slack and counts is None:
        clipped, size = _clipped(values, most, keep_negative=is_limit)
        other, other_way = _rounded(clipped, starts, most) if size else (fitted, way)
        if not other.slack or other.places >= fitted.places + _PLACES_WORTH_CLIPPING:
            fitted, way = other._replace(clipped_to=size), other_way
    how = {1: "rounded up", -1: "rounded down", 0: ""}[way * sign]
    return _announced(fitted._replace(units=sign * fitted.units), subject, how)


def scaled_or_refused(
    values: Array, rounding: str, subject: str, counts: Ints | None = None
) -> Scaled:
    try:
        return scale_row(values, rounding, counts)
    except OverflowError:
        raise InputError(
            f"{subject} sum to 2^53 (about 9e15) or more, which cannot be added exactly: "
            "use a larger unit"
        ) from None


def _announced(fitted: Fitted, subject: str, how: str) -> Fitted:
    start = f"{subject} have more digits than can be added exactly"
    if fitted.clipped_to:
        caveat(
            "%s: those so large that they settle the bound alone count as %s in size, which "
            "allows the same selections",
            start,
            f"{fitted.clipped_to:,}",
        )
    if fitted.slack:
        caveat("%s: %s to %d decimals, which the claims allow for", start, how, fitted.places)
    elif how:
        notices.warning("%s: %s to %d decimals, which changes no choice", start, how, fitted.places)
    return fitted


def _rounded(
    values: Array, starts: Ints, most: Fraction, counts: Ints | None = None
) -> tuple[Fitted, int]:
    """The rows, and whether they were rounded up (1), down (-1) or not at all."""
    up = scale_row(values, UP, counts)
    if not up.rounded or (counts is None and not _may_shut_out(up, starts, most)):
        return Fitted(up.units, up.places, 0.0, True), int(up.rounded)
    if values.dtype == object:
        down = scale_row(values, DOWN, counts)
        if _are_steps_wider(values, most, down.error):
            return Fitted(down.units, down.places, 0.0, True), -1
    # The bound itself is kept to 15 digits.
    return Fitted(up.units, up.places, up.error + abs(float(most)) * 1e-14, True), 1


def _may_shut_out(up: Scaled, starts: Ints, most: Fraction) -> bool:
    """Whether some sum may be over the bound by no more than rounding added."""
    low, high = (math.floor(b * 10**up.places) for b in (most, most + Fraction(up.error)))
    if low == high or low >= int(np.maximum(up.units, 0).sum()):
        return False
    if high < int(np.minimum(up.units, 0).sum()):
        return False
    halves = (np.diff(starts) + 1) // 2
    if halves.max() > _MOST_LISTED or (2**halves + _ROW_COST).sum() > _MOST_SUMS:
        return True
    for start, end in pairwise(starts.tolist()):
        first, second = map(_sums, np.array_split(up.units[start:end], 2))
        below, within = (np.searchsorted(second, edge - first, "right") for edge in (low, high))
        if (within > below).any():
            return True
    return False


def _sums(units: Ints) -> Ints:
    """Of every subset, in ascending order."""
    sums = np.zeros(1, np.int64)
    for unit in units.tolist():
        sums = np.concatenate([sums, sums + unit])
    return np.sort(sums)


def _are_steps_wider(values: Array, most: Fraction, error: float) -> bool:
    """Sums of thirds miss a bound by a third or more, which no rounding makes up for."""
    denominator = most.denominator
    for value in dict.fromkeys(values.tolist()):
        denominator = math.lcm(denominator, as_fraction(value).denominator)
        if denominator * Fraction(error) >= 1:
            return False
    return True


def _clipped(values: Array, most: Fraction, *, keep_negative: bool) -> tuple[Array, int | None]:
    """An item that breaks the bound whatever else is chosen, or meets it so, needs few digits.

    Also the size that such numbers now have, if there are any.
    """

    def beyond(others: Array, distance: Fraction) -> int:
        # With room for the error of a sum of floats.
        return max(math.ceil(float(others.sum()) * (1 + 1e-9) + distance) + 1, 1)

    floats = values.astype(np.float64)
    top = beyond(-np.minimum(floats, 0), most)
    if (floats > top).any():
        return np.where(floats > top, top, values), top
    bottom = beyond(np.maximum(floats, 0), -most)
    if not keep_negative and (floats < -bottom).any():
        return np.where(floats < -bottom, -bottom, values), bottom
    return values, None
