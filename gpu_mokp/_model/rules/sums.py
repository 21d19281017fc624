"""What a bounded sum, count, share, average or `distinct` means for the items of one instance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.caveats import Rounded, caveat
from gpu_mokp._model.decimals import as_fraction
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.conditions import matching
from gpu_mokp._model.rules.grouping import distinct_values, grouped
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import Sum
from gpu_mokp._model.rules.ratios import ratio_rules
from gpu_mokp._model.rules.rule import Limit, Rule, with_weights
from gpu_mokp._model.sets import Sets, starts_of


def sum_rules(statement: Sum, columns: Columns, items: Items) -> Sequence[Limit | Rule]:
    covered = columns.coverage(statement.column)
    measure, title = statement.subject(columns.has) if covered is None else ("distinct", None)
    index = None if title is None or measure == "distinct" else columns.find(title)
    exact = [_bound(text, measure, index, columns) for text in (statement.least, statement.most)]
    is_whole = measure == "sum" and not (statement.per or statement.where or statement.if_used)
    if constant := is_whole and index is not None and columns.constant(index):
        exact = [None if bound is None else as_fraction(bound) - constant for bound in exact]
    least, most = 0 - _most(exact[0], negated=True), _most(exact[1], negated=False)
    if least > most and statement.least != statement.most:
        raise InputError("the least value is above the most")
    if measure != "distinct" and index is None and columns.has_other_count:
        caveat('%r counts items; for the column, write "count"', statement.text)
    slack = 0.0 if index is None else columns.slack(index)

    if index is not None and is_whole and statement.least is None and not constant:
        rounded = Rounded(slack) if slack else None
        return [Limit(columns.name(index), columns.all_numbers(index), most, exact[1], rounded)]
    chosen = matching(statement.where, columns, items.count)
    sizes, labels = np.array([len(chosen)]), None
    if statement.per:
        needs_items = least > 0 and measure != "average" and not statement.if_used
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
        # An average holds in an idle group anyway.
        used=Sets(starts_of(sizes), chosen) if statement.if_used and measure != "average" else None,
    )
    if measure == "distinct":
        return [_distinct(rule, statement, covered, columns)]
    if measure == "share":
        values = np.ones(items.count, np.int64) if index is None else columns.all_numbers(index)
        return ratio_rules(rule, values[chosen], values, exact[0], exact[1], items.quantities)
    if index is None:
        return [rule]
    values = columns.numbers(index, chosen)
    if measure == "average":
        return ratio_rules(rule, values, None, exact[0], exact[1], items.quantities)
    return with_weights(rule, values, exact[0], exact[1], items.quantities)


def _distinct(groups: Rule, statement: Sum, covered: Sets | None, columns: Columns) -> Rule:
    """`covered` are the sets of a coverage that the statement names, such as the voters."""
    measure, title = statement.subject(columns.has)
    if covered is not None and not statement.per and not statement.where:
        sets, sizes = covered, np.array([len(covered)])
    elif measure == "distinct" and title is not None:
        sets, sizes = distinct_values(title, groups.items, np.diff(groups.starts), columns)
    else:
        raise InputError(f"{quoted(title)} takes no 'per' or 'where'")
    counted = replace(groups, items=np.arange(len(sets)), weights=np.ones(len(sets), np.int64))
    return replace(counted, kind="distinct", starts=starts_of(sizes), sets=sets)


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
