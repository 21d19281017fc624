"""The items that meet the conditions after `where`."""

import operator
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import reduce

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import without_noise
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import nearest_or_all, quoted
from gpu_mokp._model.problem import Array, Bools, Ints
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.dates import iso_date, looks_like_date
from gpu_mokp._model.rules.language import Condition

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def matching(where: Sequence[Condition], columns: Columns, n_items: int) -> Ints:
    """The items, in order, that meet every condition."""
    items: Ints | None = None
    for column, sign, values in where:
        index = columns.find(column)
        if sign in _COMPARISONS:
            items = np.arange(n_items) if items is None else items
            items = items[_compared(columns, index, items, sign, values[0])]
            continue
        groups = columns.groups(index)
        look_up = _containing if sign == "contains" else _named
        named = reduce(np.union1d, (look_up(columns, index, value) for value in values))
        if groups.is_filled_down:
            caveat(
                "the column %r gives each value once, with blanks below it; those rows count as "
                "blank, so if they belong to the value above, fill it in",
                columns.titles[index],
            )
        if items is None and sign != "!=":
            items = groups.members_of(named)
        else:
            items = np.arange(n_items) if items is None else items
            items = items[np.isin(groups.of_item[items], named) == (sign != "!=")]
    if items is not None and not len(items):
        raise InputError("no row matches the 'where'")
    return np.arange(n_items) if items is None else items


def _compared(columns: Columns, index: int, items: Ints, sign: str, text: str) -> Bools:
    if moment := iso_date(text):
        groups = columns.groups(index)
        dates, bound = _dates(groups.dates, moment, text)
        dates = dates[groups.of_item[items]]
        for item in items[np.isnat(dates)][:1].tolist():
            cell = groups.labels[groups.of_item[item]]
            found = quoted(cell) if cell else "a blank"
            doubt = ", in which the day and month cannot be told apart" * looks_like_date(cell)
            raise InputError(
                f"{columns.cell_place(index, item)}: expected a date such as 2027-01-31, "
                f"found {found}{doubt}"
            )
        return _COMPARISONS[sign](dates, bound)
    if looks_like_date(text):
        raise InputError(f"write the date {quoted(text)} as year-month-day, such as 2027-01-31")
    number = columns.notation.number(text, "the condition")
    columns.check_bound(index, text, number)
    values = without_noise(columns.comparable(index, items))
    return _COMPARISONS[sign](values, without_noise(np.array([number], np.float64)))


def _dates(dates: Array, moment: datetime, text: str) -> tuple[Array, np.datetime64]:
    """A bound without a time stands for the whole day."""
    bound = np.datetime64(moment)
    is_day = len(text) == len("2027-01-31")
    return (dates.astype("datetime64[D]") if is_day else dates), bound


def _named(columns: Columns, index: int, value: str) -> Ints:
    groups, title = columns.groups(index), columns.titles[index]
    named = groups.named(value)
    if moment := iso_date(value):
        dates, bound = _dates(groups.dates, moment, value)
        named = np.flatnonzero(dates == bound).tolist() or named
    if not named:
        with suppress(InputError):  # the same number, written another way
            number = float(columns.notation.number(value, ""))
            is_equal = without_noise(columns.comparable(index)) == number
            named = np.unique(groups.of_item[is_equal]).tolist()
    is_listed = groups.a_list is not None and len(groups.listing(value)) > len(named)
    if not named:
        hint = "cells list it, so write 'contains' for '='" * is_listed
        hint = hint or nearest_or_all(value, groups.labels, "values")
        raise InputError(f"no row has {quoted(value)} in {quoted(title)}; {hint}")
    if is_listed:
        caveat(
            "some cells of %r list %s among other values, and '=' does not match those; "
            "'contains' does",
            title,
            quoted(value),
        )
    columns.report_slips(index, named)
    return np.array(named, np.int64)


def _containing(columns: Columns, index: int, value: str) -> Ints:
    groups, title = columns.groups(index), columns.titles[index]
    values, named = groups.lists.values, groups.listing(value)
    if not len(named):
        hint = nearest_or_all(value, values.labels, "values")
        raise InputError(f"no row lists {quoted(value)} in {quoted(title)}; {hint}")
    columns.report_slips(index, values.named(value), listed=True)
    return named
