"""An instance in the user's own units, signs and names."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._model import decimals
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.problem import Array, Ints, Problem

MAX_ITEMS = 10_000_000
MAX_OBJECTIVES = 16
MAX_CONSTRAINTS = 1024


class Instance:
    """Items with one profit per objective and one weight per constraint.

    `profits` is (objectives, items), `weights` is (constraints, items) and `capacities` is
    (constraints,). `minimize` holds one flag per objective; by default all are maximised.
    Profits may be negative; weights and capacities may not.

    Numbers may be integers, floats, Decimals or Fractions, and are solved as exact decimals. If
    the sum of a row needs more than 15 digits, its last decimal places are dropped with a
    notice: weights round up, so that no selection is overfull. The attributes hold the numbers
    as solved: int64 where all are whole, otherwise float64.

    The inputs are copied and the instance is read-only. Bad input raises `InputError`.
    """

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        minimize: Sequence[bool] | None = None,
        name: str = "",
        item_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        profits = _as_array(profits, "profits", ("objectives", "items"))
        weights = _as_array(weights, "weights", ("constraints", "items"))
        capacities = _as_array(capacities, "capacities", ("constraints",))
        _check_shapes(profits, weights, capacities)
        _check_numbers(profits, "profits", signed=True)
        _check_numbers(weights, "weights", signed=False)
        _check_numbers(capacities, "capacities", signed=False)

        self.n_objectives: int = len(profits)
        self.n_constraints: int = len(weights)
        self.n_items: int = profits.shape[1]
        self.minimize = _flags(minimize, self.n_objectives)
        (self.name,) = _names([name], 1, "name")
        self.item_names = (
            None if item_names is None else _names(item_names, self.n_items, "item_names")
        )
        self.objective_names = _row_names(objective_names, len(profits), "objective_names", "z")
        self.constraint_names = _row_names(constraint_names, len(weights), "constraint_names", "w")

        profit_units, self._profit_places = _scale(profits, self.objective_names, "profits")
        weight_units, self._weight_places = _scale(weights, self.constraint_names, "weights")
        room = decimals.shorten_capacities(capacities)
        room_units = list(
            map(decimals.scale_capacity, room.tolist(), weight_units, self._weight_places)
        )
        is_whole = (room == np.rint(room)).all() and room.max() < decimals.MAX_WHOLE_SUM

        self.profits = _frozen(decimals.unscale(profit_units.T, self._profit_places).T)
        self.weights = _frozen(decimals.unscale(weight_units.T, self._weight_places).T)
        self.capacities = _frozen(room.astype(np.int64) if is_whole else room)
        self._signs = _frozen(np.where(self.minimize, -1, 1))
        if any(self.minimize):
            profit_units = profit_units * self._signs[:, None]
        self._problem = Problem(
            _frozen(profit_units), _frozen(weight_units), _frozen(np.array(room_units, np.int64))
        )

    def __setattr__(self, name: str, value: object) -> None:
        if "_problem" in vars(self):
            raise AttributeError("an Instance is read-only: build a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: items={self.n_items}, objectives={self.n_objectives}, "
            f"constraints={self.n_constraints}>"
        )

    def _user_objectives(self, points: Ints) -> Array:
        """Points of `_problem`, (points, objectives), in the user's units and signs."""
        return decimals.unscale(points * self._signs, self._profit_places)

    @property
    def _worst_point(self) -> Array:
        """The worst value that each objective could take, in the user's units and signs."""
        return self._user_objectives(self._problem.reference_point[None])[0]

    def _user_weights(self, loads: Ints) -> Array:
        """Sums of `_problem.weights`, (points, constraints), in the user's units."""
        return decimals.unscale(loads, self._weight_places)

    @cached_property
    def hash(self) -> str:
        """SHA-256 of the problem's numbers and units; names and the file's format play no part."""
        problem = self._problem
        layout = (problem.profits.shape, self.minimize, self._profit_places, self._weight_places)
        digest = hashlib.sha256(repr(layout).encode())
        for numbers in (problem.profits, problem.weights, problem.capacities):
            digest.update(np.ascontiguousarray(numbers, "<i8").data)
        return digest.hexdigest()


def check_size(items: int, objectives: int, constraints: int) -> None:
    """Refuse counts outside the stated limits, before anything of that size is allocated."""
    for count, limit, things in (
        (items, MAX_ITEMS, "items"),
        (objectives, MAX_OBJECTIVES, "objectives"),
        (constraints, MAX_CONSTRAINTS, "constraints"),
    ):
        if not 1 <= count <= limit:
            raise InputError(f"{count:,} {things}: an instance has from 1 to {limit:,}")


def _as_array(values: Any, what: str, axes: tuple[str, ...]) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"{what} must be numbers in rows of equal length") from None
    if array.ndim > len(axes):
        raise InputError(f"{what} must have the shape ({', '.join(axes)}), not {array.shape}")
    if array.dtype.kind not in "biufO":
        found = "text" if array.dtype.kind in "SUT" else array.dtype
        raise InputError(f"{what} must be real numbers, not {found}")
    return np.atleast_2d(array) if len(axes) == 2 else np.atleast_1d(array)


def _check_shapes(profits: Array, weights: Array, capacities: Array) -> None:
    hint = "; items go along the second axis" if len(profits) == len(weights) > 2 else ""
    if profits.shape[1] != weights.shape[1]:
        raise InputError(
            f"profits has {profits.shape[1]:,} items but weights has {weights.shape[1]:,}{hint}"
        )
    if len(capacities) != len(weights):
        raise InputError(
            f"weights has {len(weights):,} rows but capacities has {len(capacities):,}: "
            f"each constraint needs one of each{hint}"
        )
    check_size(profits.shape[1], len(profits), len(weights))


def _check_numbers(array: Array, what: str, *, signed: bool) -> None:
    finite = np.vectorize(_is_finite, [bool]) if array.dtype == object else np.isfinite
    faults, cause = ~finite(array), "is not a finite number"
    if not signed and not faults.any():
        faults, cause = array < 0, "is negative"
    if faults.any():
        index = np.unravel_index(faults.argmax(), array.shape)
        place = "".join(f"[{i}]" for i in index)
        value: Any = array[index]
        # Python refuses to print an integer of thousands of digits.
        shown = Decimal(value) if type(value) is int else value
        raise InputError(f"{what}{place} {cause}: {shown!s:.40}")


def _is_finite(value: object) -> bool:
    try:
        return isinstance(value, Real | Decimal) and math.isfinite(value)
    except (OverflowError, ValueError):
        return False


def _flags(minimize: Any, count: int) -> tuple[bool, ...]:
    if minimize is None:
        return (False,) * count
    flags = list(minimize) if np.iterable(minimize) else []
    # Integers are refused: [0, 1] could as well be a list of objectives to minimise.
    if len(flags) != count or not all(isinstance(flag, bool | np.bool_) for flag in flags):
        raise InputError(f"minimize must be {count} true or false values, one per objective")
    return tuple(map(bool, flags))


def _names(names: Iterable[str], count: int, what: str) -> tuple[str, ...]:
    if isinstance(names, str) or not np.iterable(names):
        raise InputError(f"{what} must be a list of names")
    names = tuple(names)
    if len(names) != count:
        raise InputError(f"{what} has {len(names):,} names, not {count:,}")
    try:
        if b"\0" in "".join(names).encode():
            raise InputError(f"{what} must not contain NUL characters")
    except (TypeError, UnicodeError):
        raise InputError(f"{what} must be text") from None
    return tuple(map(str, names))


def _row_names(names: Iterable[str] | None, count: int, what: str, letter: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{letter}{row + 1}" for row in range(count))
    names = _names(names, count, what)
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{what} has {name!r} more than once")
    return names


def _scale(rows: Array, names: tuple[str, ...], what: str) -> tuple[Ints, tuple[int, ...]]:
    """Whole numbers for `rows`, and each row's decimal places."""
    rounding = decimals.UP if what == "weights" else decimals.NEAREST
    units, places = np.empty(rows.shape, np.int64), []
    for index, name in enumerate(names):
        try:
            scaled = decimals.scale_row(rows[index], rounding)
        except OverflowError:
            raise InputError(
                f"the {what} of {name!r} sum to 2^53 (about 9e15) or more, which cannot be "
                "added exactly: use a larger unit"
            ) from None
        if scaled.rounded:
            notices.warning(
                "the %s of %r have more digits than can be added exactly: rounded %s %d decimals",
                what,
                name,
                "up to" if rounding == decimals.UP else "to",
                scaled.places,
            )
        units[index] = scaled.units
        places.append(scaled.places)
    return units, tuple(places)


def _frozen(array: Array) -> Array:
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
