"""An instance in the user's own units, signs and names."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._model import decimals
from gpu_mokp._model.arguments import (
    as_array,
    check_numbers,
    checked_flags,
    checked_names,
    checked_quantities,
    row_names,
)
from gpu_mokp._model.assembly import limits_and_rules, scale_limits, scale_objectives
from gpu_mokp._model.caveats import Caveats, Rounded, gathering
from gpu_mokp._model.encoding import Encoding
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.objectives import Gains, Objectives
from gpu_mokp._model.problem import Array, Floats, Ints, Problem
from gpu_mokp._model.rules.arrays import read_constraints
from gpu_mokp._model.rules.columns import ItemTable
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import Statement, listed, statements
from gpu_mokp._model.rules.rule import Limit, Rule, bounded_text, whole_column, with_units
from gpu_mokp._model.rules.solver_rows import MAX_DENSE_ROWS
from gpu_mokp._model.sets import Sets
from gpu_mokp._model.written_numbers import Notation

MAX_ITEMS = 10_000_000
MAX_OBJECTIVES = 16
MAX_CONSTRAINTS = MAX_DENSE_ROWS


class Instance:
    """Items with one profit per objective and one weight per constraint.

    `profits` is (objectives, items), `weights` is (constraints, items), and `capacities` and
    `minimums` are (constraints,): the most and the least that the selected items' weights may sum
    to, with None where a row has only one of them. Any number may be negative, and there may be
    no constraint. `minimize` holds one flag per objective; by default all are maximised.

    `weights` may be a SciPy sparse matrix, and any of its rows may be a dict from items, by
    position or by name, to weights.

    `quantities` are the most units of each item, up to a million; by default there is one.
    Profits and weights are those of one unit.

    `rules` are texts such as "count <= 1 per site" or "A requires B". They may name items,
    objectives, constraints and `columns`, a dict or DataFrame with a cell for each item.
    `requires` and `excludes` name columns whose cells list other items.

    The attributes `weights`, `capacities` and `constraint_names` hold the capacities on whole
    columns, however they were given. `rules` has the text of everything else.

    Numbers may be integers, floats, Decimals or Fractions, and are solved as exact decimals. If
    the sum of a row needs more than 15 digits, its last decimal places are dropped with a
    notice: weights round so that no selection oversteps a bound. The attributes hold the numbers
    as solved: int64 where all are whole, otherwise float64.

    The inputs are copied and the instance is read-only. Bad input raises `InputError`.
    """

    def __init__(
        self,
        profits: ArrayLike | Objectives,
        weights: Any = None,
        capacities: ArrayLike | Sequence[Any] | None = None,
        *,
        minimums: ArrayLike | Sequence[Any] | None = None,
        quantities: ArrayLike | None = None,
        rules: str | Iterable[Any] = (),
        columns: Any = None,
        requires: str | Sequence[str] = (),
        excludes: str | Sequence[str] = (),
        minimize: Sequence[bool] | None = None,
        name: str = "",
        item_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        stated = profits if isinstance(profits, Objectives) else Objectives(profits, {}, {})
        profits = as_array(stated.profits, "profits", ("objectives", "items"))
        self.n_objectives: int = len(profits)
        self.n_items: int = profits.shape[1]
        self.item_names = (
            None if item_names is None else checked_names(item_names, self.n_items, "item_names")
        )
        items = Items(self.item_names, self.n_items)
        if quantities is not None:
            items.quantities = _frozen(checked_quantities(quantities, self.n_items, items.place))
        self._quantities = items.quantities
        rules = listed(rules, "rules")
        # An instance that is built again, from a file or with more rules, brings its caveats so.
        earlier = rules.pop() if rules and isinstance(rules[-1], Caveats) else Caveats()
        with gathering(earlier.notices) as said:
            given = read_constraints(
                weights, capacities, minimums, constraint_names, items, self.n_objectives
            )
            check_size(self.n_items, self.n_objectives, len(given.limits))
            check_numbers(profits, "profits")
            stated.check(profits)
            self.minimize = checked_flags(minimize, self.n_objectives)
            (self.name,) = checked_names([name], 1, "name")
            self.objective_names = row_names(objective_names, len(profits), "objective_names", "z")

            table = _with_objectives(
                ItemTable.of(columns, self.n_items), self.objective_names, stated
            )
            objectives = list(zip(self.objective_names, profits, strict=True))
            limits, self._rules = limits_and_rules(
                objectives, given, table, items, earlier, rules, requires, excludes
            )
            self._table = table.for_keeping()
            self.rules = tuple(rule.text for rule in self._rules)
            rounded_limits = self._set_limits(limits, items)
            profit_units, self._profit_places, rounded_objectives = scale_objectives(
                objectives, stated.constants, earlier, items
            )
        self._caveats = Caveats(tuple(said), rounded_objectives, rounded_limits)

        self._signs = _frozen(np.where(self.minimize, -1, 1))
        self._set_objectives(profit_units, stated.coverage)
        limit_rows = self._limit_units, self._limit_room()
        self._encoding = Encoding(self._gains, self._quantities, self._rules, limit_rows)
        self._problem = self._encoding.problem

    def _set_objectives(self, units: Ints, coverage: Mapping[int, Sets]) -> None:
        """A column of `units` past the items holds the constants."""
        values = decimals.unscale(units.T, self._profit_places).T
        self.profits = _frozen(values[:, : self.n_items])
        constants = values[:, self.n_items :].ravel().tolist()
        self._constants = {row: value for row, value in enumerate(constants) if value}
        if any(self.minimize):
            units = units * self._signs[:, None]
        profits, rest = np.hsplit(units, [self.n_items])
        self._gains = Gains(_frozen(profits), rest.sum(axis=1), self._signs, coverage)

    def _set_limits(self, limits: Sequence[Limit], items: Items) -> dict[str, Rounded]:
        check_size(self.n_items, self.n_objectives, len(limits))
        self.n_constraints: int = len(limits)
        self.constraint_names = tuple(limit.name for limit in limits)
        units, self._weight_places, rounded = scale_limits(limits, items)
        self._limit_units = _frozen(units)
        self.weights = _frozen(decimals.unscale(units.T, self._weight_places).T)
        room = np.array([limit.capacity for limit in limits], np.float64)
        is_whole = ((room == np.rint(room)) & (np.abs(room) < decimals.MAX_WHOLE_SUM)).all()
        self.capacities = _frozen(room.astype(np.int64) if is_whole else room)
        return rounded

    def _limit_room(self) -> Ints:
        """The capacities in the weights' units. Room that no selection can use is left out."""
        places = np.array(self._weight_places, np.int64)
        room = decimals.floor_units(self.capacities.astype(np.float64), places)
        rows = (
            self._limit_units if self._quantities is None else self._limit_units * self._quantities
        )
        lowest = np.array([np.minimum(row, 0).sum() for row in rows], np.int64)
        return np.clip(room, lowest - 1, rows.sum(axis=1) - lowest)

    def __setattr__(self, name: str, value: object) -> None:
        if "_problem" in vars(self):
            raise AttributeError("an Instance is read-only: build a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: items={self.n_items}, objectives={self.n_objectives}, "
            f"constraints={self.n_constraints}{f', rules={len(self.rules)}' * bool(self.rules)}>"
        )

    @property
    def quantities(self) -> Ints:
        """(items,): the most units of each item."""
        ones = np.broadcast_to(np.int64(1), self.n_items)
        return ones if self._quantities is None else self._quantities

    @property
    def notices(self) -> tuple[str, ...]:
        """What was said, while the instance was read, that bears on the problem's meaning."""
        return self._caveats.notices

    def _user_objectives(self, points: Ints) -> Array:
        """Points of `_problem`, (points, objectives), in the user's units and signs."""
        return decimals.unscale(points * self._signs, self._profit_places)

    @property
    def _worst_point(self) -> Array:
        """The worst value that each objective could take, in the user's units and signs."""
        return self._user_objectives(self._problem.reference_point[None])[0]

    def _user_weights(self, loads: Ints) -> Array:
        """The limits' sums, (points, constraints), from those of `_problem.weights`."""
        return decimals.unscale(loads[..., : self.n_constraints], self._weight_places)

    @cached_property
    def _all_rules(self) -> tuple[Rule, ...]:
        """The limits, as rules, and then `_rules`."""
        limits = []
        for row, name in enumerate(self.constraint_names):
            bounds = -np.inf, float(self.capacities[row])
            rule = whole_column(bounded_text(name, *bounds), "limit", name, self.n_items, *bounds)
            rule = replace(rule, slack=self._caveats.limits.get(name, Rounded(0.0)).slack)
            limits.append(with_units(rule, self._limit_units[row], self._weight_places[row]))
        return (*limits, *self._rules)

    @cached_property
    def _looser_problem(self) -> Problem | None:
        """Where rounding may have shut selections out, `_problem` with room for all of them."""
        limits = self._caveats.limits.values()
        if not any(row.slack for row in limits) and not any(rule.slack for rule in self._rules):
            return None
        return self._problem_of([rule.loosened() for rule in self._all_rules])

    @property
    def _profit_slack(self) -> Floats:
        """For each objective, the most by which rounding may matter, in the user's units."""
        rounded = self._caveats.objectives
        return np.array([rounded.get(name, Rounded(0.0)).slack for name in self.objective_names])

    def _problem_of(self, rules: Sequence[Rule]) -> Problem:
        """The problem that has only these of `_all_rules`, or parts of them."""
        return Encoding(self._gains, self._quantities, rules).problem

    @cached_property
    def hash(self) -> str:
        """SHA-256 of the problem's numbers and units; names and the file's format play no part."""
        problem, shape = self._problem, self.profits.shape
        layout = (shape, self.minimize, self._profit_places, self._weight_places)
        digest = hashlib.sha256(repr(layout).encode())
        parts = [problem.profits, problem.weights, problem.capacities]
        if not self._encoding.is_identity:
            parts = self._unencoded_numbers()
            digest.update(repr([part.shape for part in parts]).encode())
        elif self._rules:
            rows = problem.rules
            digest.update(repr((problem.weights.shape, len(rows), len(rows.items))).encode())
            parts += [rows.starts, rows.items, rows.weights, rows.capacities]
        for numbers in parts:
            digest.update(np.ascontiguousarray(numbers, "<i8").ravel().data)
        return digest.hexdigest()

    def _unencoded_numbers(self) -> list[Array]:
        """For the hash, so that saved results outlast a change of encoding."""
        gains = self._gains
        parts = [gains.profits, gains.constants, self.quantities]
        parts += [self._limit_units, self._limit_room()]
        sets = [gains.coverage.get(row) for row in range(self.n_objectives)]
        for rule in self._rules:
            parts += [rule.starts, rule.items, rule.weights, *rule.bounds()]
            parts.append(np.array([rule.goes_by_units]))
            sets += [rule.sets, rule.used]
        for own in sets:
            parts += [np.zeros(0, np.int64)] if own is None else [own.starts, own.items]
        return parts


def with_rules(instance: Instance, rules: Any, notation: Notation | None = None) -> Instance:
    """`instance` with more rules. They may name any column of the table that it was read from."""
    with gathering(instance.notices):
        stated = statements(rules)
        return extended(instance, stated, notation) if stated else instance


def extended(
    instance: Instance, rules: Sequence[Statement | Rule], notation: Notation | None = None
) -> Instance:
    table = instance._table
    return Instance(
        Objectives(instance.profits, instance._gains.coverage, instance._constants),
        instance.weights,
        instance.capacities,
        quantities=instance._quantities,
        rules=[*instance._rules, *rules, instance._caveats],
        columns=table if notation is None else replace(table, notation=notation),
        minimize=instance.minimize,
        name=instance.name,
        item_names=instance.item_names,
        objective_names=instance.objective_names,
        constraint_names=instance.constraint_names,
    )


def _with_objectives(table: ItemTable, names: Sequence[str], stated: Objectives) -> ItemTable:
    """So that a rule that names an objective bounds all of it."""
    coverage = {**table.coverage, **{names[row]: sets for row, sets in stated.coverage.items()}}
    constants = {names[row]: value for row, value in stated.constants.items()}
    return replace(table, coverage=coverage, constants=constants)


def check_size(items: int, objectives: int, constraints: int) -> None:
    """Refuse counts outside the stated limits, before anything of that size is allocated."""
    for count, least, most, things in (
        (items, 1, MAX_ITEMS, "items"),
        (objectives, 1, MAX_OBJECTIVES, "objectives"),
        (constraints, 0, MAX_CONSTRAINTS, "constraints"),
    ):
        if not least <= count <= most:
            raise InputError(f"{count:,} {things}: an instance has from {least} to {most:,}")


def _frozen(array: Array) -> Array:
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
