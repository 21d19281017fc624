"""What statements mean for the items of one instance: limits, and rules with their rows."""

import re
from collections.abc import Sequence

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.conditions import matching
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import QUOTING, Fixing, Link, LinkColumn, Statement, Sum
from gpu_mokp._model.rules.links import Need, link_rule, linked_in_column, needs_in
from gpu_mokp._model.rules.rule import Limit, Rule, check_rule_size
from gpu_mokp._model.rules.sums import sum_rules

_NEEDS_QUOTES = re.compile(r"\b(?:where|per|requires|excludes)\b|[<>=]", re.I)


def interpret(
    statements: Sequence[Statement],
    columns: Columns,
    items: Items,
    earlier_limits: Sequence[Limit],
    earlier: Sequence[Rule],
) -> tuple[list[Limit], tuple[Rule, ...]]:
    """The tightest limit on each column, and the `earlier` rules followed by the other ones."""
    limits, rules = {limit.name: limit for limit in earlier_limits}, list(earlier)
    seen = {rule.text for rule in rules}
    rows, entries = sum(map(len, rules)), sum(len(rule.items) for rule in rules)
    check_rule_size(rows, entries)
    for statement in statements:
        if statement.text in seen:
            continue
        seen.add(statement.text)
        with statement.explaining():
            _check_last_value(statement, columns)
            for made in _meaning(statement, columns, items):
                if isinstance(made, Rule):
                    rules.append(made)
                    rows, entries = rows + len(made), entries + len(made.items)
                    check_rule_size(rows, entries)
                elif made.name not in limits or made.capacity < limits[made.name].capacity:
                    limits[made.name] = made
    return list(limits.values()), tuple(rules)


def _check_last_value(statement: Statement, columns: Columns) -> None:
    """In "where site = Lot #B", the comment may be the end of a value."""
    if isinstance(statement, Sum | Fixing) and statement.where and statement.comment.strip("# "):
        column, sign, values = statement.where[-1]
        longer = f"{values[-1]} {statement.comment}"
        if sign in ("=", "!=", "contains"):
            groups = columns.groups(columns.find(column))
            if groups.exactly(longer) or groups.lists.values.exactly(longer):
                raise InputError(f"there is a value {quoted(longer, 80)}; {QUOTING}")


def _meaning(statement: Statement, columns: Columns, items: Items) -> Sequence[Limit | Rule]:
    if isinstance(statement, Sum):
        try:
            return sum_rules(statement, columns, items)
        except InputError:
            if statement.otherwise is None:
                raise
        return sum_rules(statement.otherwise, columns, items)
    if isinstance(statement, Fixing):
        return [_fixing(statement, columns, items)]
    if isinstance(statement, Link):
        return [_link(statement, items)]
    assert isinstance(statement, LinkColumn)
    links = list(linked_in_column(statement, columns, items))
    if (rule := link_rule(statement.text, statement.verb, links, items)) is None:
        caveat("the column %s has no links", quoted(statement.column))
    return [] if rule is None else [rule]


def _fixing(statement: Fixing, columns: Columns, items: Items) -> Rule:
    if statement.where:
        chosen = matching(statement.where, columns, items.count)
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
    names: Sequence[str] = statement.seconds
    needs: list[Need] = []
    if statement.verb == "requires" and not items.has("; ".join(names)):
        names, needs = needs_in(names, items)
    needs = [*(Need(1, (item,)) for item in _find_all(names, statement, items)), *needs]
    check_rule_size(len(firsts) * len(needs), len(firsts) * sum(len(need.items) for need in needs))
    links = [(first, need) for first in firsts for need in needs]
    if (rule := link_rule(statement.text, statement.verb, links, items)) is None:
        raise InputError("both sides name the same item")
    return rule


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
