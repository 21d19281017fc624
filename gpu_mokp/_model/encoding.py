"""Quantities, coverage and conditional rules as plain 0-1 items, and the way back.

The solver's items are called *columns* here. An item's units are cut into *pieces*: half of them,
half of the rest, and so on, so that any number is the sum of some pieces. After the pieces come the
*helpers*, each of which says whether any of some pieces is chosen, and last a column that is always
chosen, if an objective has a constant. An instance that needs none of these keeps its items.

A helper is tied to its pieces only on the side where the solver would gain by cheating. So a
selection's helpers may understate its objectives, though never on the exact front.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.decimals import MAX_WHOLE_SUM
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.objectives import Gains
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints
from gpu_mokp._model.rules.rule import Rule
from gpu_mokp._model.rules.solver_rows import build_problem
from gpu_mokp._model.sets import Sets, ranges, starts_of


class Encoding:
    """`problem` has the same front as the instance whose parts are given."""

    def __init__(
        self,
        gains: Gains,
        quantities: Ints | None,
        rules: Sequence[Rule],
        limits: tuple[Ints, Ints] | None = None,
    ) -> None:
        """`limits` are dense rows and their capacities."""
        self.n_items, self._quantities = gains.profits.shape[1], quantities
        weights, capacities = limits or (gains.profits[:0], np.zeros(0, np.int64))
        self._has_constant = bool(gains.constants.any())
        has_helpers = gains.coverage or any(rule.has_sets for rule in rules)
        self.is_identity = quantities is None and not has_helpers and not self._has_constant
        if self.is_identity:
            self.problem = build_problem(gains.profits, weights, capacities, rules)
            return
        most = np.ones(self.n_items, np.int64) if quantities is None else quantities
        self._starts, self._sizes = _pieces(most)
        self._helpers: dict[bytes, int] = {}  # from its pieces to its column
        self._rewarded: set[int] = set()  # helpers that the solver would like to be 1
        self._penalised: set[int] = set()

        rows = [encoded for rule in rules for encoded in self._encoded(rule)]
        covered = {row: self._columns_of(sets) for row, sets in gains.coverage.items()}
        for row, columns in covered.items():
            (self._rewarded if gains.signs[row] > 0 else self._penalised).update(columns.tolist())
        self._members = Sets.of([np.frombuffer(key, np.int64).tolist() for key in self._helpers])
        profits = self._widened(gains.profits)
        for row, columns in covered.items():
            np.add.at(profits[row], columns, gains.signs[row])
        rows += self._ties()
        if self._has_constant:
            profits[:, -1] = gains.constants
            rows.append(_at_most(0, profits.shape[1] - 1, -1, np.array([-1])))
        profits.flags.writeable = False
        self.problem = build_problem(profits, self._widened(weights), capacities, rows)

    def amounts(self, packed: Bytes) -> Array:
        """(selections, items): the units of each item in selections of `problem`."""
        amounts: Array = np.empty((len(packed), self.n_items), self._amount_type)
        for block in row_blocks(len(packed), 8 * packed.shape[1]):
            if self._quantities is None:
                amounts[block] = np.unpackbits(packed[block], axis=1, count=self.n_items)
            else:
                pieces = np.unpackbits(packed[block], axis=1, count=len(self._sizes))
                amounts[block] = np.add.reduceat(pieces * self._sizes, self._starts[:-1], axis=1)
        return amounts

    def packed(self, amounts: Array) -> Bytes:
        """Undo `amounts`."""
        if self.is_identity:
            return np.packbits(amounts != 0, axis=1)
        width, counts = self.problem.n_items, np.diff(self._starts)
        packed = np.empty((len(amounts), (width + 7) // 8), np.uint8)
        for block in row_blocks(len(amounts), width + len(self._members.items)):
            rest = amounts[block].astype(np.int64)
            pieces = np.empty((len(rest), len(self._sizes)), np.bool_)
            for rank in range(counts.max()):  # the largest piece that fits, and so on
                items = np.flatnonzero(counts > rank)
                columns = self._starts[items] + rank
                pieces[:, columns] = rest[:, items] >= self._sizes[columns]
                rest[:, items] -= pieces[:, columns] * self._sizes[columns]
            always = np.ones((len(pieces), int(self._has_constant)), np.bool_)
            packed[block] = np.packbits(
                np.c_[pieces, self._members.covered(pieces), always], axis=1
            )
        return packed

    @property
    def _amount_type(self) -> type:
        return np.bool_ if self._quantities is None else np.int32

    def _widened(self, rows: Ints) -> Ints:
        """Dense rows over the items, as rows over all the columns."""
        pieces = np.repeat(rows, np.diff(self._starts), axis=1) * self._sizes
        return np.pad(pieces, ((0, 0), (0, len(self._helpers) + self._has_constant)))

    def _columns_of(self, sets: Sets) -> Ints:
        """For each set, a column that says whether any of its items is chosen."""
        counts = np.diff(self._starts)[sets.items] * (self._sizes[self._starts[sets.items]] > 0)
        pieces = ranges(self._starts[sets.items], counts)
        starts = starts_of(counts)[sets.starts]
        columns, is_single = np.empty(len(sets), np.int64), np.diff(starts) == 1
        columns[is_single] = pieces[starts[:-1][is_single]]
        for k in np.flatnonzero(~is_single).tolist():
            key = pieces[starts[k] : starts[k + 1]].tobytes()
            columns[k] = self._helpers.setdefault(key, len(self._sizes) + len(self._helpers))
        return columns

    def _encoded(self, rule: Rule) -> list[Rule]:
        if self._quantities is None and not rule.has_sets:
            return [rule]
        rows, weights = Sets(rule.starts, rule.items).owners, rule.weights
        if rule.sets is not None:
            columns = self._columns_of(rule.sets.only(rule.items))
        elif rule.goes_by_units:
            counts = np.diff(self._starts)[rule.items]
            columns = ranges(self._starts[rule.items], counts)
            rows, weights = rows.repeat(counts), weights.repeat(counts) * self._sizes[columns]
        else:
            columns = self._columns_of(Sets(np.arange(len(rows) + 1), rule.items))
        least, most = rule.bounds()
        sides = [
            self._side(rule, sign, bounds, np.isfinite(given), (rows, columns, sign * weights))
            for sign, bounds, given in ((1, most, rule.most), (-1, -least, rule.least))
            if np.isfinite(given).any()
        ]
        return [replace(side, whole=rule.whole) for side in sides]

    def _side(
        self, rule: Rule, sign: int, most: Ints, is_bounded: Bools, entries: tuple[Ints, Ints, Ints]
    ) -> Rule:
        """The rows that say "at most" for one of the rule's two bounds."""
        rows, columns, weights = entries
        lowest, highest = (
            np.bincount(rows, side(weights, 0), len(rule)).astype(np.int64)
            for side in (np.minimum, np.maximum)
        )
        most = np.clip(most, lowest - 1, highest)
        if rule.used is not None:
            # An idle group's row gets just the room that its sum may then need.
            room = np.maximum(self._most_if_idle(rule, sign) - most, 0)
            rows, weights = np.append(rows, np.arange(len(rule))), np.append(weights, room)
            columns, most = np.append(columns, self._columns_of(rule.used)), most + room
            if (highest - lowest + room).max() >= MAX_WHOLE_SUM:
                raise InputError(f"the numbers of {rule.text!r} are too large: use a larger unit")
        is_helper = (columns >= len(self._sizes)) & is_bounded[rows]
        self._rewarded.update(columns[is_helper & (weights < 0)].tolist())
        self._penalised.update(columns[is_helper & (weights > 0)].tolist())
        return _at_most(rows, columns, weights, most).only(np.flatnonzero(is_bounded))

    def _most_if_idle(self, rule: Rule, sign: int) -> Ints:
        """Each row's largest sum without its group's items. Only a share's row has others."""
        assert rule.used is not None
        if rule.kind != "ratio":
            return np.zeros(len(rule), np.int64)
        rows, own = Sets(rule.starts, rule.items).owners, rule.used
        is_other = ~np.isin(rows * self.n_items + rule.items, own.owners * self.n_items + own.items)
        units = 1 if self._quantities is None else self._quantities[rule.items]
        gains = np.maximum(sign * rule.weights, 0) * units * is_other
        return np.bincount(rows, gains, len(rule)).astype(np.int64)

    def _ties(self) -> list[Rule]:
        """A rewarded helper is at most the sum of its pieces, and a penalised one at least each."""
        first, ties = len(self._sizes), []
        for helpers, sign in (self._rewarded, 1), (self._penalised, -1):
            columns = np.array(sorted(column for column in helpers if column >= first), np.int64)
            members = self._members.only(columns - first)
            rows = members.owners if sign > 0 else np.arange(len(members.items))
            heads = columns if sign > 0 else columns[members.owners]
            ties.append(
                _at_most(
                    np.append(np.arange(len(heads)), rows),
                    np.append(heads, members.items),
                    np.repeat([sign, -sign], [len(heads), len(rows)]),
                    np.zeros(len(heads), np.int64),
                )
            )
        return [rule for rule in ties if len(rule)]


def _pieces(quantities: Ints) -> tuple[Ints, Ints]:
    """Where each item's pieces start, and their sizes. An item without units has one of size 0.

    Powers of two and a remainder would be as few, but took the proof about half as long again.
    """
    counts = np.maximum(np.frexp(quantities)[1], 1).astype(np.int64)
    left = quantities.repeat(counts) >> ranges(np.zeros_like(counts), counts)
    return starts_of(counts), (left + 1) // 2


def _at_most(rows: Ints | int, columns: Ints | int, weights: Ints | int, most: Ints) -> Rule:
    """From entries in any order. Those of one row and column are added up."""
    width = int(np.max(columns, initial=0)) + 1
    keys, positions = np.unique(np.atleast_1d(rows * width + columns), return_inverse=True)
    sums = np.zeros(len(keys), np.int64)
    np.add.at(sums, positions, weights)
    keys, sums = keys[sums != 0], sums[sums != 0]
    starts = starts_of(np.bincount(keys // width, minlength=len(most)))
    bounds = np.full(len(most), -np.inf), most.astype(np.float64)
    return Rule("", "rows", starts, keys % width, sums, *bounds)
