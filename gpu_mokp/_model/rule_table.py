"""The rows of many rules in one table, to check many selections against them at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bools, Ints
from gpu_mokp._model.rules.rule import Rule
from gpu_mokp._model.sets import Sets, reduce_rows

_NO_STEP = np.iinfo(np.int64).max


class _Moves(NamedTuple):
    """(selections, rows), over some of the rows' entries."""

    sums: Ints
    up: Ints  # the least by which one flip can raise the sum
    down: Ints
    holds: Bools  # whether any item is chosen


@frozen
class RuleTable:
    """Rule k has the rows from `firsts[k]` to `firsts[k + 1]`, in that rule's whole units.

    `items` are positions among the *terms*: whether each of `sets` is covered, whether each item
    is taken and, if there are quantities, the units of each. No encoding plays a part here.
    """

    rules: Sequence[Rule]
    firsts: Ints
    starts: Ints
    items: Ints
    weights: Ints
    least: Ints
    most: Ints
    is_link: Bools
    sets: Sets
    quantities: Ints | None
    conditional: Ints  # the rows under `if used`
    groups: Sets  # of those

    @classmethod
    def of(cls, rules: Sequence[Rule], quantities: Ints | None = None) -> "RuleTable":
        def joined(parts: list[Array]) -> Ints:
            return np.concatenate([np.zeros(0, np.int64), *parts])

        bounds, lengths = [rule.bounds() for rule in rules], [len(rule) for rule in rules]
        sets = Sets.joined([rule.sets for rule in rules if rule.sets is not None])
        terms, next_set, n_taken = [], 0, 0 if quantities is None else len(quantities)
        for rule in rules:
            if rule.sets is None:
                terms.append(rule.items + (len(sets) + n_taken * rule.goes_by_units))
            else:
                terms.append(rule.items + next_set)
                next_set += len(rule.sets)
        return cls(
            rules=rules,
            firsts=np.cumsum([0, *lengths]),
            starts=joined([np.zeros(1, np.int64), *(np.diff(r.starts) for r in rules)]).cumsum(),
            items=joined(terms),
            weights=joined([rule.weights for rule in rules]),
            least=joined([least for least, _ in bounds]),
            most=joined([most for _, most in bounds]),
            is_link=np.array([rule.kind == "link" for rule in rules], np.bool_).repeat(lengths),
            sets=sets,
            quantities=quantities,
            conditional=np.flatnonzero(np.repeat([r.used is not None for r in rules], lengths)),
            groups=Sets.joined([rule.used for rule in rules if rule.used is not None]),
        )

    @property
    def width(self) -> int:
        """About how many numbers `standing` handles for each selection, besides its items."""
        return max(len(self.items), 4 * len(self), len(self.sets.items), len(self.groups.items))

    @cached_property
    def ceilings(self) -> Ints:
        """The most that each entry's term can be."""
        if self.quantities is None:
            return np.broadcast_to(np.int64(1), len(self.items))
        return self._terms(self.quantities[None])[0, self.items]

    def _terms(self, amounts: Array) -> Array:
        parts = [amounts] if self.quantities is None else [amounts > 0, amounts]
        is_plain = len(parts) == 1 and not len(self.sets)
        return amounts if is_plain else np.hstack([self.sets.covered(amounts), *parts])

    def applies(self, amounts: Array) -> Bools:
        """(selections, rows): False for the row of an idle group."""
        applies = np.ones((len(amounts), len(self)), np.bool_)
        applies[:, self.conditional] = self.groups.covered(amounts)
        return applies

    def __len__(self) -> int:
        return len(self.most)

    def split(self, rows: Ints) -> Iterator[tuple[Rule, Ints]]:
        """Each rule that has some of these ascending rows, and their numbers within it."""
        owners = np.searchsorted(self.firsts, rows, side="right") - 1
        distinct, cuts = np.unique(owners, return_index=True)
        for owner, part in zip(distinct.tolist(), np.split(rows, cuts)[1:], strict=True):
            yield self.rules[owner], part - self.firsts[owner]

    def sums(self, entries: Ints) -> Ints:
        return reduce_rows(np.add, entries, self.starts, 0)

    def standing(self, amounts: Array) -> tuple[Ints, Bools]:
        """(selections, rows): each row's sum, and whether it binds.

        A row binds within 1% of its bound, or so near that any one item's step towards it would
        cross it. A link binds only if one of its items is chosen: otherwise it is idle.
        """
        selections = self._terms(amounts)
        # Neighbours on a front share most items: the entries on which all agree are met only once.
        varies = (selections != selections[0]).any(axis=0)[self.items]
        shared, own = self._moves(selections[:1], ~varies), self._moves(selections, varies)
        sums = shared.sums + own.sums
        binds = np.zeros(sums.shape, np.bool_)
        sides = (
            (self.most, self.most - sums, np.minimum(shared.up, own.up)),
            (self.least, sums - self.least, np.minimum(shared.down, own.down)),
        )
        for bound, room, step in sides:
            binds |= (room <= np.abs(bound) // 100) | ((room < step) & (step != _NO_STEP))
        return sums, binds & (~self.is_link | shared.holds | own.holds) & self.applies(amounts)

    def _moves(self, selections: Array, entries: Bools) -> _Moves:
        starts, weights = (
            np.concatenate([[0], entries.cumsum()])[self.starts],
            self.weights[entries],
        )
        held = selections.take(self.items[entries], axis=1)
        is_taken, sizes = held.astype(np.bool_, copy=False), np.abs(weights)
        rises = is_taken != (weights > 0)
        falls = ~rises
        if self.quantities is not None:
            is_short = held < self.ceilings[entries]
            rises, falls = (
                np.where(weights > 0, *ways) for ways in permutations([is_short, is_taken])
            )
        return _Moves(
            sums=reduce_rows(np.add, held * weights, starts, 0),
            up=reduce_rows(np.minimum, np.where(rises, sizes, _NO_STEP), starts, _NO_STEP),
            down=reduce_rows(np.minimum, np.where(falls, sizes, _NO_STEP), starts, _NO_STEP),
            holds=reduce_rows(np.logical_or, is_taken, starts, False),
        )
