"""What a bounded sum, count, share or average means for the items of one instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.caveats import Rounded, caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.conditions import matching
from gpu_mokp._model.rules.grouping import grouped
from gpu_mokp._model.rules.language import Sum
from gpu_mokp._model.rules.ratios import ratio_rules
from gpu_mokp._model.rules.rule import Limit, Rule, starts_of, with_weights


def sum_rules(statement: Sum, columns: Columns, n_items: int) -> Sequence[Limit | Rule]:
    measure, title = statement.subject(columns.has)
    index = None if title is None else columns.find(title)
    exact = [_bound(text, measure, index, columns) for text in (statement.least, statement.most)]
    least, most = 0 - _most(exact[0], negated=True), _most(exact[1], negated=False)
    if least > most and statement.least != statement.most:
        raise InputError("the least value is above the most")
    if index is None and columns.has("count"):
        caveat('%r counts items; for the column, write "count"', statement.text)
    slack = 0.0 if index is None else columns.slack(index)

    is_whole = measure == "sum" and not statement.per and not statement.where
    if index is not None and is_whole and statement.least is None:
        rounded = Rounded(slack) if slack else None
        return [Limit(columns.name(index), columns.all_numbers(index), most, exact[1], rounded)]
    chosen = matching(statement.where, columns, n_items)
    sizes, labels = np.array([len(chosen)]), None
    if statement.per:
        needs_items = least > 0 and measure != "average"
        chosen, sizes, labels = grouped(statement, chosen, columns, needs_items=needs_items)
    rule = Rule(
        statement.text,
        "count" if index is None else "sum",
        starts_of(sizes),
        chosen,
        np.ones(len(chosen), np.int64),
        np.full(len(sizes), least),
        np.full(len(sizes), most),
        column=None if index is None else columns.name(index),
        labels=labels,
        whole=is_whole,
        slack=slack,
    )
    if measure == "share":
        values = np.ones(n_items, np.int64) if index is None else columns.all_numbers(index)
        return ratio_rules(rule, values[chosen], values, *exact)
    if index is None:
        return [rule]
    if measure == "average":
        return ratio_rules(rule, columns.numbers(index, chosen), None, *exact)
    return with_weights(rule, columns.numbers(index, chosen), *exact)


def _bound(text: str | None, measure: str, index: int | None, columns: Columns) -> Any:
    if text is None:
        return None
    number = columns.notation.number(text, "the bound")
    if measure != "share":
        columns.check_bound(index, text, number)
    elif not 0 <= number <= 1:
        raise InputError(f"a share is from 0% to 100%, or from 0 to 1, not {quoted(text)}")
    return number


def _most(number: Any, *, negated: bool) -> float:
    if number is None:
        return np.inf
    if abs(number) < 1e15 and number == int(number):  # nearly all are, and need no shortening
        return 0 - float(number) if negated else float(number)
    return float(decimals.shorten_capacities(np.array([number]), negated=negated)[0])
