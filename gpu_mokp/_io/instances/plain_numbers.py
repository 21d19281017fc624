"""Numbers as programs write them: a sign, digits, a decimal point, an exponent."""

from collections.abc import Callable, Sequence

import numpy as np

from gpu_mokp._model.decimals import MAX_WHOLE_SUM, is_number, try_numbers
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array

__all__ = ["is_number", "parse_count", "parse_numbers", "whole_if_exact"]


def parse_numbers(words: Sequence[str], place: Callable[[int], str], what: str) -> Array:
    """Parse `words`, each of which is a `what`; `place(index)` says where a bad one stands."""
    values = try_numbers(words)
    if values is None:
        index = next(i for i, word in enumerate(words) if not is_number(word))
        found = quoted(words[index]) if words[index].strip() else "a blank"
        raise InputError(f"{place(index)}: expected a number for the {what}, found {found}")
    # No benchmark format has negative weights, so one is a sign of damage.
    if what in ("weight", "capacity") and (values < 0).any():
        index = int((values < 0).argmax())
        raise InputError(f"{place(index)}: the {what} {quoted(words[index])} is negative")
    return values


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
