"""From an instance's arguments to its limits, its rules and its rows of whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpu_mokp._model.caveats import Caveats, Rounded
from gpu_mokp._model.decimals import MAX_WHOLE_SUM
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
from gpu_mokp._model.sets import reduce_rows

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
        if items.quantities is not None and rule.goes_by_units:
            sizes = np.abs(rule.weights) * items.quantities[rule.items].astype(np.float64)
            if reduce_rows(np.add, sizes, rule.starts, 0).max(initial=0) >= MAX_WHOLE_SUM:
                raise InputError(f"the rule {quoted(rule.text)} may sum to 2^53 or more")
    stated = statements([rule for rule in rules if not isinstance(rule, Rule)], *links)
    slacks: dict[str, float] = {}
    summed = [(name, values) for name, values in objectives if name not in table.coverage]
    own = _as_given(summed, caveats.objectives, slacks)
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


def scale_objectives(
    objectives: Sequence[Named], constants: Mapping[int, Any], caveats: Caveats, items: Items
) -> ScaledRows:
    """If there are `constants`, they are scaled as one more item, which is the last."""
    rows, counts = [values for _, values in objectives], items.quantities
    if constants:
        rows = [np.append(values, constants.get(row, 0)) for row, values in enumerate(rows)]
        counts = None if counts is None else np.append(counts, 1)
    names = [name for name, _ in objectives]
    fits = (
        fit_profits(values, f"the profits of {name!r}", counts)
        for name, values in zip(names, rows, strict=True)
    )
    return _stacked(objectives, fits, list(map(caveats.objectives.get, names)), len(rows[0]))


def scale_limits(limits: Sequence[Limit], items: Items) -> ScaledRows:
    starts, counts = np.array([0, items.count]), items.quantities
    fits = (
        fit_bounded(weights, starts, capacity, f"the weights of {name!r}", counts, is_limit=True)
        for name, weights, _, capacity, _ in limits
    )
    rows = [(limit.name, limit.weights) for limit in limits]
    return _stacked(rows, fits, [limit.rounded for limit in limits], items.count)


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
