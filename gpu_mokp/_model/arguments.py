"""Checks on the arrays and names that an instance is built from."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gpu_mokp._model.decimals import widened, without_noise
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array, Ints

MAX_QUANTITY = 1_000_000


def as_array(values: Any, what: str, axes: tuple[str, ...]) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values")
    try:
        array = np.asarray(widened(values))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{what} must be numbers in rows of equal length") from None
    if array.ndim > len(axes):
        raise InputError(f"{what} must have the shape ({', '.join(axes)}), not {array.shape}")
    if array.dtype.kind not in "biufO":
        found = "text" if array.dtype.kind in "SUT" else array.dtype
        raise InputError(f"{what} must be real numbers, not {found}")
    return np.atleast_2d(array) if len(axes) == 2 else np.atleast_1d(array)


def check_numbers(array: Array, what: str, position: Callable[[Any], Any] = tuple) -> None:
    """`position` turns an index of `array` into the one that the user knows."""
    finite = np.vectorize(_is_finite, [bool]) if array.dtype == object else np.isfinite
    faults = ~finite(array)
    if faults.any():
        index = np.unravel_index(faults.argmax(), array.shape)
        place = "".join(f"[{i}]" for i in position(index))
        value: Any = array[index]
        # Python refuses to print an integer of thousands of digits.
        shown = Decimal(value) if type(value) is int else value
        raise InputError(f"{what}{place} is not a finite number: {shown!s:.40}")


def _is_finite(value: object) -> bool:
    try:
        return isinstance(value, Real | Decimal) and math.isfinite(value)
    except (OverflowError, ValueError):
        return False


def checked_quantities(quantities: Any, count: int, place: Callable[[int], str]) -> Ints:
    array = as_array(quantities, "quantities", ("items",))
    if len(array) != count:
        raise InputError(f"quantities has {len(array):,} numbers, not {count:,}")
    check_numbers(array, "quantities")
    values = without_noise(array.astype(np.float64))
    faults = (values != np.rint(values)) | (values < 0) | (values > MAX_QUANTITY)
    if faults.any():
        item = int(faults.argmax())
        raise InputError(
            f"{place(item)}: a quantity is a whole number from 0 to {MAX_QUANTITY:,}, "
            f"not {values[item]:,.15g}"
        )
    return values.astype(np.int64)


def checked_flags(minimize: Any, count: int) -> tuple[bool, ...]:
    if minimize is None:
        return (False,) * count
    flags = list(minimize) if np.iterable(minimize) else []
    # Integers are refused: [0, 1] could as well be a list of objectives to minimise.
    if len(flags) != count or not all(isinstance(flag, bool | np.bool_) for flag in flags):
        raise InputError(f"minimize must be {count} true or false values, one per objective")
    return tuple(map(bool, flags))


def checked_names(names: Iterable[str], count: int, what: str) -> tuple[str, ...]:
    if isinstance(names, str) or not np.iterable(names):
        raise InputError(f"{what} must be a list of names")
    names = tuple(names)
    if len(names) != count:
        raise InputError(f"{what} has {len(names):,} names, not {count:,}")
    try:
        if b"\0" in "".join(names).encode():
            raise InputError(f"{what} must not contain NUL characters")
    except (TypeError, UnicodeError):
        raise InputError(f"{what} must be text") from None
    return tuple(map(str, names))


def row_names(names: Iterable[str] | None, count: int, what: str, letter: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{letter}{row + 1}" for row in range(count))
    names = checked_names(names, count, what)
    for name, uses in Counter(names).most_common(1):
        if uses > 1:
            raise InputError(f"{what} has {name!r} more than once")
    return names
