"""What statements mean for the items of one instance: limits, and rules with their rows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.names import cell_text, fold, one_line, quoted
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import QUOTING, Fixing, Link, LinkColumn, Statement, Sum
from gpu_mokp._model.rules.rule import Rule, check_rule_size, starts_of, with_weights

_NO_LINKS = ("", "none", "n/a", "na", "\u2013", "\u2014")
_NEEDS_QUOTES = re.compile(r"\b(?:where|per|requires|excludes)\b|[<>=]", re.I)


class Limit(NamedTuple):
    """The most that a whole column may sum to."""

    name: str
    weights: Array
    capacity: float


def interpret(
    statements: Sequence[Statement], columns: Columns, items: Items, earlier: Sequence[Rule]
) -> tuple[list[Limit], list[Rule]]:
    """The limits that `statements` set, and the `earlier` rules followed by their other ones."""
    limits, rules = [], list(earlier)
    seen = {rule.text for rule in rules}
    rows, entries = sum(map(len, rules)), sum(len(rule.items) for rule in rules)
    check_rule_size(rows, entries)
    for statement in statements:
        if statement.text in seen:
            continue
        seen.add(statement.text)
        with statement.explaining():
            for made in _meaning(statement, columns, items):
                if isinstance(made, Limit):
                    limits.append(made)
                    continue
                rules.append(made)
                rows, entries = rows + len(made), entries + len(made.items)
                check_rule_size(rows, entries)
    return limits, rules


def _meaning(statement: Statement, columns: Columns, items: Items) -> Sequence[Limit | Rule]:
    if isinstance(statement, Sum):
        return _sum(statement, columns, items.count)
    if isinstance(statement, Fixing):
        return [_fixing(statement, columns, items)]
    if isinstance(statement, Link):
        return [_link(statement, items)]
    assert isinstance(statement, LinkColumn)
    pairs = list(_linked_in_column(statement, columns, items))
    if not pairs:
        notices.warning("the column %s has no links", quoted(statement.column))
    return [_links(statement.text, statement.verb, pairs, items)] if pairs else []


def _sum(statement: Sum, columns: Columns, n_items: int) -> Sequence[Limit | Rule]:
    index = None if statement.column is None else columns.find(statement.column)
    least = 0 - _most(statement.least, columns, negated=True)
    most = _most(statement.most, columns, negated=False)
    if least > most and statement.least != statement.most:
        raise InputError("the least value is above the most")
    if index is None and "count" in map(fold, columns.titles):
        notices.warning('%r counts items; for the column, write "count"', statement.text)

    chosen = columns.matching(statement.where, n_items)
    sizes, labels = np.array([len(chosen)]), None
    if statement.per:
        chosen, sizes, labels = _grouped(statement.per, chosen, columns)
        _report_empty_groups(statement, labels, least, columns)
    is_whole = not statement.per and not statement.where
    if index is not None and is_whole and statement.least is None:
        return [Limit(columns.name(index), columns.numbers(index, chosen), most)]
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
    )
    return [rule] if index is None else with_weights(rule, columns.numbers(index, chosen))


def _most(text: str | None, columns: Columns, *, negated: bool) -> float:
    if text is None:
        return np.inf
    number = columns.notation.number(text, "the bound")
    if abs(number) < 1e15 and number == int(number):  # nearly all are, and need no shortening
        return 0 - float(number) if negated else float(number)
    return float(decimals.shorten_capacities(np.array([number]), negated=negated)[0])


def _grouped(
    per: Sequence[str], chosen: Ints, columns: Columns
) -> tuple[Ints, Ints, tuple[str, ...]]:
    """Those of `chosen` that are in a group, group by group; the groups' sizes; their labels."""
    groupings = [columns.groups(columns.find(name)) for name in per]
    for name, groups in zip(per, groupings, strict=True):
        columns.report_lookalikes(columns.find(name), groups.lookalikes)
        chosen = chosen[groups.of_item[chosen] > 0]
    if not len(chosen):
        raise InputError("every cell of the 'per' column is blank, so there are no groups")
    keys = np.array([groups.of_item[chosen] for groups in groupings])
    order = np.lexsort(keys[::-1])
    keys = keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, axis=1, prepend=0).any(axis=0))
    check_rule_size(len(firsts), len(chosen))
    labels = tuple(
        one_line(", ".join(groups.labels[k] for groups, k in zip(groupings, key, strict=True)))
        for key in keys[:, firsts].T.tolist()
    )
    return chosen[order], np.diff(firsts, append=len(chosen)), labels


def _report_empty_groups(
    statement: Sum, labels: Sequence[str], least: float, columns: Columns
) -> None:
    """A least value does not hold a group that the `where` leaves no row of."""
    if least > 0 and statement.where and len(statement.per) == 1:
        every = columns.groups(columns.find(statement.per[0])).labels[1:]
        if len(every) > len(labels):
            notices.warning(
                "%r does not apply to groups in which no row matches, such as %s",
                statement.text,
                quoted(min(set(map(one_line, every)) - set(labels), default="")),
            )


def _fixing(statement: Fixing, columns: Columns, items: Items) -> Rule:
    if statement.where:
        chosen = columns.matching(statement.where, items.count)
    else:
        _check_comment(statement.names[-1], statement, items)
        chosen = np.array(sorted(_find_all(statement.names, statement, items)))
    count = len(chosen)
    check_rule_size(count, count)
    least, most = (1.0, np.inf) if statement.include else (-np.inf, 0.0)
    return Rule(
        statement.text,
        "fixed",
        np.arange(count + 1),
        chosen,
        np.ones(count, np.int64),
        np.full(count, least),
        np.full(count, most),
        labels=None if len(statement.names) == 1 else tuple(map(items.label, chosen.tolist())),
    )


def _link(statement: Link, items: Items) -> Rule:
    _check_comment(statement.seconds[-1], statement, items)
    firsts = _find_all(statement.firsts, statement, items)
    seconds = _find_all(statement.seconds, statement, items)
    check_rule_size(len(firsts) * len(seconds), 0)
    pairs = [(first, second) for first in firsts for second in seconds if first != second]
    if not pairs:
        raise InputError("both sides name the same item")
    return _links(statement.text, statement.verb, pairs, items)


def _find_all(names: Sequence[str], statement: Statement, items: Items) -> list[int]:
    def hint(name: str) -> str:
        return QUOTING if statement.comment or _NEEDS_QUOTES.search(name) else ""

    if len(names) > 1 and items.has("; ".join(names)):
        raise InputError(f"there is an item {quoted('; '.join(names), 80)}; {QUOTING}")
    return list(dict.fromkeys(items.find(name, hint(name)) for name in names))


def _check_comment(last_name: str, statement: Statement, items: Items) -> None:
    """In "include Lot #B", the comment may be the end of a name."""
    longer = f"{last_name} {statement.comment}"
    if statement.comment.strip("# ") and items.has(longer):
        raise InputError(f"there is an item {quoted(longer, 80)}; {QUOTING}")


def _linked_in_column(
    statement: LinkColumn, columns: Columns, items: Items
) -> Iterator[tuple[int, int]]:
    index = columns.find(statement.column)
    cells = columns.cells(index)
    if items.names is None:
        notices.warning(
            "the items have no names, so the column %s is taken to count them from 1",
            quoted(statement.column),
        )
    count = 0
    for item, cell in enumerate(cells.tolist() if isinstance(cells, np.ndarray) else cells):
        for name in _names_in(cell, items):
            try:
                other = items.find(name, "separate names with ';'" if "," in name else "")
            except InputError as error:
                raise InputError(f"{columns.place(item)}: {error}") from None
            # A set of rivals is often copied whole into each one's cell.
            if other != item:
                count += 1
                check_rule_size(count, 0)
                yield item, other


def _names_in(cell: Any, items: Items) -> list[str]:
    if isinstance(cell, list):
        return list(map(cell_text, cell))
    text = cell_text(cell)
    if not text:
        return []
    if ";" not in text and items.has(text):
        return [text]
    names = [name.strip() for name in text.split(";")]
    if not all(map(items.has, filter(None, names))) and items.has(text):
        return [text]
    return [name for name in names if items.has(name) or fold(name) not in _NO_LINKS]


def _links(text: str, verb: str, pairs: Sequence[tuple[int, int]], items: Items) -> Rule:
    """`a requires b` is a - b <= 0, and `a excludes b` is a + b <= 1."""
    requires = verb == "requires"
    distinct: dict[tuple[int, int], tuple[int, int]] = {}
    for a, b in pairs:
        distinct.setdefault((a, b) if requires or a < b else (b, a), (a, b))
    weights = [((1, -1) if a < b else (-1, 1)) if requires else (1, 1) for a, b in distinct]
    count = len(distinct)
    return Rule(
        text,
        "link",
        np.arange(0, 2 * count + 1, 2),
        np.array([sorted(pair) for pair in distinct], np.int64).ravel(),
        np.array(weights, np.int64).ravel(),
        np.full(count, -np.inf),
        np.full(count, 0.0 if requires else 1.0),
        labels=tuple(f"{items.label(a)} {verb} {items.label(b)}" for a, b in distinct.values()),
    )
