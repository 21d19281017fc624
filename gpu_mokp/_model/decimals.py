"""Exact decimal scaling: each row of numbers becomes whole numbers over one power of ten."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import numpy as np

from gpu_mokp._model.problem import Array, Floats, Ints

NEAREST, UP, DOWN = ROUND_HALF_EVEN, ROUND_CEILING, ROUND_FLOOR

# Results are handed back as float64, which tells apart all whole numbers below 2^53 and all
# decimals of 15 digits, and holds the powers of ten up to the 22nd exactly.
MAX_WHOLE_SUM = 2**53
_DIGITS = 15
_MAX_PLACES = 22
_POWERS = np.array([float(10**places) for places in range(_MAX_PLACES + 1)])
_DECADES = np.array([float(f"1e{exponent}") for exponent in range(-9, 13)])


@dataclass(frozen=True, eq=False)
class Scaled:
    """The numbers `units / 10**places`, with `places` as small as can be."""

    units: Ints
    places: int
    rounded: bool  # whether digits were dropped


def scale_row(row: Array, rounding: str) -> Scaled:
    """Scale finite numbers. Raises OverflowError if even their whole parts sum to 2^53."""
    values, shortened = _as_floats(row, rounding)
    with np.errstate(over="ignore"):
        total = np.abs(values).sum()
    if total >= 2 * MAX_WHOLE_SUM:
        raise OverflowError
    if (values == np.rint(values)).all():
        finest = 0
    else:
        values = _without_noise(values)
        finest = min(_MAX_PLACES, max(0, _DIGITS - math.floor(math.log10(total))))

    for places in range(finest, -1, -1):
        units = _round(values, places, rounding)
        if np.abs(units).sum() < (10**_DIGITS if places else MAX_WHOLE_SUM):
            break
    else:
        raise OverflowError
    rounded = shortened or bool((units / _POWERS[places] != values).any())

    divisor = int(np.gcd.reduce(units)) if places else 1
    spare = next(zeros for zeros in range(places, -1, -1) if divisor % 10**zeros == 0)
    return Scaled(units // 10**spare if divisor else units, places - spare, rounded)


def shorten_capacities(capacities: Array) -> Floats:
    """Round down to 15 digits, which is all that a sum of scaled weights can have."""
    values = _without_noise(_as_floats(capacities, DOWN)[0])
    return np.array([_shorten(Decimal(repr(value)), DOWN) for value in values.tolist()])


def scale_capacity(capacity: float, weights: Ints, places: int) -> int:
    """The capacity in the weights' units. Room that no selection can use is left out."""
    units = math.floor(Fraction(repr(capacity)) * 10**places)
    return min(units, int(weights.sum()))


def unscale(units: Array, places: tuple[int, ...]) -> Array:
    """Undo the scaling along the last axis. Whole numbers keep their type."""
    return units / _POWERS[list(places)] if any(places) else units


def widen(narrow: Array) -> Floats:
    """A float32 0.1 means 0.1, not the 0.10000000149 that a plain cast would give."""
    return np.where(narrow == np.rint(narrow), narrow, narrow.astype(str).astype(np.float64))


def _as_floats(row: Array, rounding: str) -> tuple[Floats, bool]:
    """The row as float64, and whether an exact number in it was too long for that."""
    if row.dtype.kind == "f" and row.dtype.itemsize < 8:
        return widen(row), False
    values = row.astype(np.float64)
    shortened = False
    if row.dtype == object:
        for index, number in enumerate(row):
            if isinstance(number, Decimal | Fraction):
                values[index] = short = _shorten(number, rounding)
                shortened = shortened or Decimal(repr(short)) != number
    return values, shortened


def _shorten(number: Decimal | Fraction, rounding: str) -> float:
    """Round to 15 digits or, if the whole part is longer than that, to a whole number."""
    context = Context(prec=max(_DIGITS, len(str(abs(int(number))))), rounding=rounding)
    if isinstance(number, Fraction):
        return float(context.divide(number.numerator, number.denominator))
    short = float(context.plus(number))
    return math.ulp(0) if rounding == UP and number > 0 and short == 0 else short


def _without_noise(values: Floats) -> Floats:
    """Turn 0.30000000000000004 into 0.3: whatever shows as a shorter decimal at 15 digits."""
    decade = np.searchsorted(_DECADES, np.abs(values), side="right")
    # From 10^12 on, the 16th digit may be a real fraction of a cent.
    chosen = (decade > 0) & (decade < len(_DECADES))
    noisy = values[chosen]
    scale = _POWERS[_MAX_PLACES + 1 - decade[chosen]]  # brings 14 digits before the point
    short = np.rint(noisy * scale) / scale
    cleaned = values.copy()
    cleaned[chosen] = np.where(np.abs(noisy - short) * scale < 0.05, short, noisy)
    return cleaned


def _round(values: Floats, places: int, rounding: str) -> Ints:
    units = np.rint(values * _POWERS[places])
    if rounding == UP:
        units += units / _POWERS[places] < values
    return units.astype(np.int64)
