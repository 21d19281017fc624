"""Rows that people put among their items: units below the header, and the limits themselves."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Floats, Ints
from gpu_mokp._model.written_numbers import CURRENCY, NumberColumn

_THOUSANDS = re.compile(r"(?:\D*|\D+1[,. ]?)000(?:[,. ]?000)?\D*")
_UNIT = re.compile(
    rf"[(\[].*[)\]]|-|(?:in )?(?:k|m|mn|bn|mio\.?|t|thousands?|millions?)? ?(?:{CURRENCY.pattern})"
    r" ?(?:k|m|mn|bn|thousands?|millions?)?(?: ?/.*)?"
    r"|%|#|h|hrs?|fte|kg|t|km|ha|m[23²³]?|[kmg]wh?"
    r"|(?:person.)?(?:hour|day|week|month|year|point|tonne|dollar|euro|unit)s?|score|count|people",
    re.I,
)
_UNITS_LABEL = re.compile(r"\W*(?:units?|einheit|unités?|unidad(?:es)?|name|text)?\W*", re.I)
_MISSING = re.compile(r"n\.?/?a\.?|nan|null|none|tb[acd]|unknown|\?+|#.+", re.I)
_LIMITS_LABEL = re.compile(
    r"\W*(?:(?:total|annual|yearly|max\w*|available|funds?|funding|capital|resources?|amount)\W+)?"
    r"(?:available|availability|budgets?|limits?|capacity|capacities|caps|maximum|rhs)"
    r"(?:\W+(?:available|limits?|caps?))?\W*",
    re.I,
)


def is_units_row(numeric: Sequence[str], label: str, first_row: Callable[[], list[str]]) -> bool:
    """`numeric` are the first row's cells in the columns of numbers; `label` would be its name."""
    units = [cell for cell in numeric if cell]
    if not units or any(map(_MISSING.fullmatch, units)) or _has_number(units):
        return False
    if set(units) <= set("-\u2013\u2014"):  # zeros, in an accounting format
        return False
    is_unit = [bool(_UNIT.fullmatch(cell) or _THOUSANDS.fullmatch(cell)) for cell in units]
    is_likely = all(is_unit) or _UNITS_LABEL.fullmatch(label) is not None
    return is_likely and not _has_number(first_row())


def _has_number(cells: Sequence[str]) -> bool:
    # "$000" is a unit.
    texts = [c for c in cells if re.search(r"\d", c) and not _THOUSANDS.fullmatch(c)]
    column = NumberColumn(texts, str)
    return any(not np.isnan(column.values(mark).astype(float)).all() for mark in ".,")


def check_for_limits(
    objectives: Floats,
    limited: Floats,
    labels: Sequence[Sequence[str]],
    rows: Ints,
    place: Callable[[int], str],
    line: str,
) -> None:
    """Refuse a `line`, a row or a column, that has no profits and is called "Budget" or the like.

    The numbers are (columns, rows), with NaN for a blank. Only `rows` are taken for items.
    """
    is_blank = np.isnan(objectives[:, rows])
    is_barren = np.array(is_blank.all(axis=0))
    is_barren[-1] = not np.nan_to_num(objectives[:, rows[-1]]).any()  # it may hold dashes
    for row in rows[is_barren & ~np.isnan(limited[:, rows]).all(axis=0)].tolist():
        texts = [column[row] for column in labels]
        label = next(filter(_LIMITS_LABEL.fullmatch, texts), None)
        is_last = row == rows[-1]
        is_nameless = is_last and is_blank[:, -1].all() and not any(texts)
        if label or (is_nameless and any(column[rows[0]] for column in labels)):
            which = f"{'the last' if is_last else 'this'} {line}"
            raise InputError(
                f"{place(row)}: {which}{f', {quoted(label)},' if label else ''} looks like the "
                "limits: delete it and give them with --limit, or if it is an item, name it as one"
            )
