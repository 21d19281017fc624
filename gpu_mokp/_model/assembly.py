"""From an instance's arguments to its limits, its rules and its rows of whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpu_mokp._model.caveats import Caveats, Rounded
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rounding import Fitted, fit_bounded, fit_profits
from gpu_mokp._model.rules.arrays import Constraints
from gpu_mokp._model.rules.columns import Columns, ItemTable
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import listed, statements
from gpu_mokp._model.rules.meaning import interpret
from gpu_mokp._model.rules.rule import Limit, Rule

Named = tuple[str, Array]
ScaledRows = tuple[Ints, tuple[int, ...], dict[str, Rounded]]  # units, decimal places, changes


def limits_and_rules(
    objectives: Sequence[Named],
    given: Constraints,
    table: ItemTable,
    items: Items,
    caveats: Caveats,
    rules: Any,
    *links: Any,
) -> tuple[list[Limit], tuple[Rule, ...]]:
    """Among `rules` may be some that already have their rows."""
    rules = listed(rules, "rules")
    earlier = given.rules + [rule for rule in rules if isinstance(rule, Rule)]
    for rule in earlier:
        if rule.last_item >= items.count:
            raise InputError(f"the rule {quoted(rule.text)} names an item that does not exist")
    stated = statements([rule for rule in rules if not isinstance(rule, Rule)], *links)
    slacks: dict[str, float] = {}
    own = _as_given(objectives, caveats.objectives, slacks)
    own += _as_given(given.columns, caveats.limits, slacks)
    if stated:
        known = {*table.titles, *(name for name, _ in own)}
        own += _summed_columns(earlier, known, items.count, slacks)
    limits = [limit._replace(rounded=caveats.limits.get(limit.name)) for limit in given.limits]
    return interpret(stated, Columns(table, own, items.place, slacks), items, limits, earlier)


def _as_given(
    rows: Iterable[Named], rounded: Mapping[str, Rounded], slacks: dict[str, float]
) -> list[Named]:
    """The rows as the user gave them. Where that is lost, their slack goes into `slacks`."""
    found = []
    for name, values in rows:
        slack, given = rounded.get(name, Rounded(0.0))
        if slack and given is None:
            slacks[name] = slack
        found.append((name, values if given is None else given))
    return found


def _summed_columns(
    rules: Sequence[Rule], known: set[str], n_items: int, slacks: dict[str, float]
) -> list[Named]:
    """The whole columns that only `rules` still hold."""
    columns = {}
    for rule in rules:
        if rule.whole and rule.column and rule.column not in known:
            units = np.zeros(n_items, np.int64)
            units[rule.items] = rule.weights
            columns[rule.column], slacks[rule.column] = rule.user_values(units), rule.slack
    return list(columns.items())


def scale_objectives(objectives: Sequence[Named], caveats: Caveats) -> ScaledRows:
    fits = (fit_profits(values, f"the profits of {name!r}") for name, values in objectives)
    earlier = [caveats.objectives.get(name) for name, _ in objectives]
    return _stacked(objectives, fits, earlier, len(objectives[0][1]))


def scale_limits(limits: Sequence[Limit], n_items: int) -> ScaledRows:
    starts = np.array([0, n_items])
    fits = (
        fit_bounded(weights, starts, capacity, f"the weights of {name!r}", is_limit=True)
        for name, weights, _, capacity, _ in limits
    )
    rows = [(limit.name, limit.weights) for limit in limits]
    return _stacked(rows, fits, [limit.rounded for limit in limits], n_items)


def _stacked(
    rows: Sequence[Named], fits: Iterable[Fitted], earlier: Sequence[Rounded | None], n_items: int
) -> ScaledRows:
    units, places, changes = np.empty((len(rows), n_items), np.int64), [], {}
    for index, ((name, values), fit, before) in enumerate(zip(rows, fits, earlier, strict=True)):
        units[index] = fit.units
        places.append(fit.places)
        if before:
            changes[name] = before._replace(slack=before.slack + fit.slack)
        elif fit.is_changed:
            changes[name] = Rounded(fit.slack, values.copy())
    return units, tuple(places), changes
