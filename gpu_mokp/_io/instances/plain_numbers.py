"""Numbers as programs write them: a sign, digits, a decimal point, an exponent."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from gpu_mokp._io.instances.source import quoted
from gpu_mokp._model.decimals import MAX_WHOLE_SUM
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array

_FLOAT_DIGITS = 17


def parse_numbers(words: Sequence[str], place: Callable[[int], str], what: str) -> Array:
    """Parse `words`, each of which is a `what`; `place(index)` says where a bad one stands."""
    values = try_numbers(words)
    if values is None:
        index = next(i for i, word in enumerate(words) if not is_number(word))
        found = quoted(words[index]) if words[index].strip() else "a blank"
        raise InputError(f"{place(index)}: expected a number for the {what}, found {found}")
    if what in ("weight", "capacity") and (values < 0).any():
        index = int((values < 0).argmax())
        raise InputError(f"{place(index)}: the {what} {quoted(words[index])} is negative")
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


def parse_count(word: str, place: str, things: str) -> int:
    digits = word.removeprefix("+")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 30):
        raise InputError(f"{place}: expected the number of {things}, found {quoted(word)}")
    return int(digits)


def whole_if_exact(values: Array) -> Array:
    """int64 if that loses nothing, and otherwise float64."""
    values = values.astype(np.float64)
    is_whole = (values == np.rint(values)).all() and (np.abs(values) < MAX_WHOLE_SUM).all()
    return values.astype(np.int64) if is_whole else values
