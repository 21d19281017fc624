"""Exact decimal scaling: each row of numbers becomes whole numbers over one power of ten."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Floats, Ints

NEAREST, UP, DOWN = ROUND_HALF_EVEN, ROUND_CEILING, ROUND_FLOOR

# Results are handed back as float64, which tells apart all whole numbers below 2^53 and all
# decimals of 15 digits, and holds the powers of ten up to the 22nd exactly.
MAX_WHOLE_SUM = 2**53
_DIGITS = 15
_FLOAT_DIGITS = 17
MAX_PLACES = 22
_POWERS = np.array([float(10**places) for places in range(MAX_PLACES + 1)])
_DECADES = np.array([float(f"1e{exponent}") for exponent in range(-9, 13)])


@frozen
class Scaled:
    """The numbers `units / 10**places`, with `places` as small as can be."""

    units: Ints
    places: int
    error: float  # at least the sum of what was dropped or added

    @property
    def rounded(self) -> bool:
        return self.error > 0


def scale_row(row: Array, rounding: str, counts: Ints | None = None) -> Scaled:
    """Scale finite numbers. Raises OverflowError if even their whole parts sum to 2^53.

    A sum may hold each number up to `counts` times.
    """
    values, shortened = _as_floats(row, rounding)
    times = 1 if counts is None else np.maximum(counts, 1)
    with np.errstate(over="ignore"):
        total = (np.abs(values) * times).sum()
    if total >= 2 * MAX_WHOLE_SUM:
        raise OverflowError
    if (values == np.rint(values)).all():
        finest = 0
    else:
        values = without_noise(values)
        finest = min(MAX_PLACES, max(0, _DIGITS - math.floor(math.log10(total))))

    for places in range(finest, -1, -1):
        units = _round(values, places, rounding)
        if (np.abs(units) * times).sum() < (10**_DIGITS if places else MAX_WHOLE_SUM):
            break
    else:
        raise OverflowError
    error = _error(values, units, places, shortened, times)

    divisor = int(np.gcd.reduce(units)) if places else 1
    spare = next(zeros for zeros in range(places, -1, -1) if divisor % 10**zeros == 0)
    return Scaled(units // 10**spare if divisor else units, places - spare, error)


def _error(values: Floats, units: Ints, places: int, shortened: Bools, times: Ints | int) -> float:
    changes = np.abs(units / _POWERS[places] - values)
    changed = np.flatnonzero(shortened | (changes > 0))
    # Cutting to 15 digits takes less than 1e-14 of a number, and a float hides less than 5e-16.
    unseen = np.abs(values[changed]) * np.where(shortened[changed], 1e-14, 5e-16)
    errors = np.clip(changes[changed] + unseen, math.ulp(0), 1 / _POWERS[places])
    return float((errors * np.broadcast_to(times, len(values))[changed]).sum()) * (1 + 1e-9)


def as_fraction(number: Any) -> Fraction:
    """The number that the user means: a float is the decimal that it shows as."""
    if isinstance(number, Decimal | Fraction | int):
        return Fraction(number)
    return Fraction(repr(float(without_noise(np.array([number], np.float64))[0])))


def shorten_capacities(capacities: Array, *, negated: bool = False) -> Floats:
    """Round down to 15 digits, which is all that a sum of scaled weights can have.

    Least values are `negated` first, which makes capacities of them.
    """
    values = without_noise(_as_floats(capacities, UP if negated else DOWN)[0])
    distinct, positions = np.unique(0 - values if negated else values, return_inverse=True)
    short = [_shorten(Decimal(repr(value)), DOWN) for value in distinct.tolist()]
    return np.array(short, np.float64)[positions]


def floor_units(values: Floats, places: Ints) -> Ints:
    """Each value times 10^places, rounded down exactly, and held within 2^62 of zero."""
    largest = 2**62
    values = np.clip(values, -float(largest), float(largest))
    units = np.floor(values).astype(np.int64)
    known: dict[tuple[float, int], int] = {}
    scaled = np.flatnonzero((places > 0) & (np.abs(values) < largest))
    pairs = zip(values[scaled].tolist(), places[scaled].tolist(), strict=True)
    for index, (value, power) in zip(scaled.tolist(), pairs, strict=True):
        if (value, power) not in known:
            exact = math.floor(Fraction(repr(value)) * 10**power)
            known[value, power] = max(-largest, min(exact, largest))
        units[index] = known[value, power]
    return units


def unscale(units: Array, places: tuple[int, ...]) -> Array:
    """Undo the scaling along the last axis. Whole numbers keep their type."""
    return units / _POWERS[list(places)] if any(places) else units


def widen(narrow: Array) -> Floats:
    """A float32 0.1 means 0.1, not the 0.10000000149 that a plain cast would give."""
    return np.where(narrow == np.rint(narrow), narrow, narrow.astype(str).astype(np.float64))


def widened(values: Any) -> Any:
    """Lists and frames with their narrow floats widened, before NumPy casts them to fit others."""
    if isinstance(values, np.float32 | np.float16):
        return float(widen(np.array(values)))
    if isinstance(values, list | tuple):
        is_plain = set(map(type, values)) <= {int, float, np.float64, np.int64}
        return values if is_plain else list(map(widened, values))
    if hasattr(values, "iloc") and values.ndim == 2 and len(set(values.dtypes)) > 1:
        return np.column_stack([widened(column) for _, column in values.items()])
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype in (np.float32, np.float16):
        return widen(np.asarray(values))
    if isinstance(values, np.ndarray) and dtype == np.object_ and values.ndim:
        return np.array(widened(values.tolist()), object)
    return values


def try_numbers(words: Sequence[str]) -> Array | None:
    """Floats, with Decimals for numbers too long for one; None unless all are finite numbers."""
    try:
        values = np.fromiter(map(float, words), np.float64, len(words))
    except ValueError:
        return None
    if not np.isfinite(values).all() or "_" in "".join(words):
        return None
    if max(map(len, words), default=0) > _FLOAT_DIGITS + 1:
        exact = list(map(exact_number, words))
        if Decimal in set(map(type, exact)):
            return np.array(exact, object)
    return values


def is_number(word: str) -> bool:
    try:
        return math.isfinite(float(word)) and "_" not in word
    except ValueError:
        return False


def exact_number(word: str) -> float | Decimal:
    """A float if `word` is how some program would print one, and otherwise a Decimal."""
    value = float(word)
    if len(word) <= _FLOAT_DIGITS + 1 or value == 0 or not math.isfinite(value):
        return value
    number = Decimal(word)
    digits = len(number.as_tuple().digits)
    if digits <= _FLOAT_DIGITS or Decimal(f"{value:.{digits - 1}e}") == number:
        return value
    return number


def _as_floats(row: Array, rounding: str) -> tuple[Floats, Bools]:
    """The row as float64, and which exact numbers in it were too long for that."""
    shortened = np.zeros(len(row), np.bool_)
    if row.dtype.kind == "f" and row.dtype.itemsize < 8:
        return widen(row), shortened
    values = row.astype(np.float64)
    if row.dtype == object:
        for index, number in enumerate(row):
            if isinstance(number, Decimal | Fraction):
                values[index] = short = _shorten(number, rounding)
                shortened[index] = Decimal(repr(short)) != number
    return values, shortened


def _shorten(number: Decimal | Fraction, rounding: str) -> float:
    """Round to 15 digits or, if the whole part is longer than that, to a whole number."""
    context = Context(prec=max(_DIGITS, len(str(abs(int(number))))), rounding=rounding)
    if isinstance(number, Fraction):
        return float(context.divide(number.numerator, number.denominator))
    short = float(context.plus(number))
    if short == 0 and number != 0 and rounding == (UP if number > 0 else DOWN):
        return math.ulp(0) if number > 0 else -math.ulp(0)
    return short


def without_noise(values: Floats) -> Floats:
    """Turn 0.30000000000000004 into 0.3: whatever shows as a shorter decimal at 15 digits."""
    decade = np.searchsorted(_DECADES, np.abs(values), side="right")
    # From 10^12 on, the 16th digit may be a real fraction of a cent.
    chosen = (decade > 0) & (decade < len(_DECADES))
    noisy = values[chosen]
    scale = _POWERS[MAX_PLACES + 1 - decade[chosen]]  # brings 14 digits before the point
    short = np.rint(noisy * scale) / scale
    cleaned = values.copy()
    cleaned[chosen] = np.where(np.abs(noisy - short) * scale < 0.05, short, noisy)
    return cleaned


def _round(values: Floats, places: int, rounding: str) -> Ints:
    units = np.rint(values * _POWERS[places])
    if rounding == UP:
        units += units / _POWERS[places] < values
    elif rounding == DOWN:
        units -= units / _POWERS[places] > values
    return units.astype(np.int64)
