"""A rule in the user's words, with the rows of whole numbers that it stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._model import decimals
from gpu_mokp._model.caveats import Rounded
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array, Bools, Floats, Ints
from gpu_mokp._model.rounding import fit_bounded, scaled_or_refused
from gpu_mokp._model.sets import Sets, ranges, reduce_rows, starts_of

KINDS = ("limit", "sum", "count", "fixed", "link", "rows", "ratio", "distinct")
MAX_TEXTS = 100_000
MAX_ROWS = 1_000_000
MAX_ENTRIES = 20_000_000


class Limit(NamedTuple):
    """The most that a whole column may sum to."""

    name: str
    weights: Array
    capacity: float
    exact_capacity: Any  # with all its digits
    rounded: Rounded | None = None  # if `weights` are already not the user's


class Ratio(NamedTuple):
    """A share or an average as the user wrote it: each row of `parts` over its total."""

    parts: "Rule"  # its bounds are those of the ratio
    totals: "Rule"  # for a share, one row over all the items; for an average, each group's count


@dataclass(frozen=True, eq=False)
class Rule:
    """Row r says that `weights[k] * x[items[k]]`, summed over its k, is within its two bounds.

    Its k run from `starts[r]` to `starts[r + 1]`. Within a row items ascend, and no weight is zero.
    Weights are the user's numbers times 10^`places`; `least` and `most` are as the user gave them.
    """

    text: str
    kind: str
    starts: Ints
    items: Ints
    weights: Ints
    least: Floats  # -inf where there is none
    most: Floats  # inf where there is none
    places: int = 0
    column: str | None = None  # the column that is summed
    labels: tuple[str, ...] | None = None  # each row's group, item or link
    whole: bool = False  # one row, over all the items
    slack: float = 0.0  # by so much, rounding may have tightened a bound
    ratio: Ratio | None = None  # what the rows stand for, unless they had to be rounded
    sets: Sets | None = None  # of kind "distinct": `items` count these, in place of the items
    used: Sets | None = None  # each row's group, if the row holds only where that is chosen from

    def __len__(self) -> int:
        return len(self.least)

    @property
    def last_item(self) -> int:
        parts = [self if self.sets is None else self.sets, self.used]
        own = max(int(part.items.max(initial=0)) for part in parts if part is not None)
        return max([own, *(rule.last_item for rule in self.ratio or ())])

    @property
    def has_sets(self) -> bool:
        return self.sets is not None or self.used is not None

    @property
    def goes_by_units(self) -> bool:
        """The others ask only whether any unit of an item is taken."""
        return self.kind not in ("link", "fixed", "distinct")

    @property
    def is_plain(self) -> bool:
        """Capacities alone: leaving an item out never breaks the rule."""
        signed = (self.weights < 0).any() or (self.most < 0).any()
        return not signed and bool(np.isinf(self.least).all())

    def bounds(self) -> tuple[Ints, Ints]:
        """`least` and `most` in the weights' units, exactly. No sum is beyond 2^62."""
        places = np.full(len(self), self.places)
        return -decimals.floor_units(-self.least, places), decimals.floor_units(self.most, places)

    def sums(self, amounts: Array) -> Ints:
        """(selections, rows), in the weights' units, for `amounts` of (selections, items)."""
        if not self.goes_by_units:
            amounts = amounts > 0 if self.sets is None else self.sets.covered(amounts)
        return reduce_rows(np.add, amounts.take(self.items, axis=1) * self.weights, self.starts, 0)

    def applies(self, amounts: Array) -> Bools:
        """(selections, rows): False for the row of an idle group, under `if used`."""
        if self.used is None:
            return np.ones((len(amounts), len(self)), np.bool_)
        return self.used.covered(amounts)

    def loosened(self) -> "Rule":
        """A rule that allows every selection that the user's numbers do."""
        if not self.slack:
            return self
        bounds = np.abs([self.least, self.most])
        # A little more, for what adding floats may lose.
        slack = self.slack + 1e-15 * (self.slack + bounds[np.isfinite(bounds)].max(initial=0))
        return replace(self, least=self.least - slack, most=self.most + slack)

    def user_values(self, sums: Ints) -> Array:
        return decimals.unscale(sums, (self.places,))

    def row_text(self, row: int) -> str:
        """One row in words that stand by themselves."""
        if self.labels is None:
            return self.text
        if self.kind == "rows":
            return bounded_text(self.labels[row], self.least[row], self.most[row])
        return self.labels[row] if self.kind == "link" else f"{self.text}: {self.labels[row]}"

    def only(self, rows: Sequence[int] | Ints) -> "Rule":
        """The same rule with just these rows."""
        rows = np.asarray(rows, np.int64)
        sizes = self.starts[rows + 1] - self.starts[rows]
        starts, entries = starts_of(sizes), ranges(self.starts[rows], sizes)
        return replace(
            self,
            starts=starts,
            items=self.items[entries],
            weights=self.weights[entries],
            least=self.least[rows],
            most=self.most[rows],
            labels=None if self.labels is None else tuple(self.labels[r] for r in rows.tolist()),
            whole=self.whole and len(rows) == 1,
            ratio=None,
            used=None if self.used is None else self.used.only(rows),
        )


def bounded_text(name: str, least: float, most: float) -> str:
    low, high = (f"{Decimal(repr(float(bound) + 0)).normalize():f}" for bound in (least, most))
    if least == most:
        return f"{name} = {high}"
    if np.isinf(least):
        return f"{name} <= {high}"
    return f"{name} >= {low}" if np.isinf(most) else f"{low} <= {name} <= {high}"


def check_rule_size(rows: int, entries: int) -> None:
    for count, limit, things in ((rows, MAX_ROWS, "rows"), (entries, MAX_ENTRIES, "non-zeros")):
        if count > limit:
            raise InputError(f"the rules have over {limit:,} {things}, which is the most they may")


def with_weights(
    rule: Rule, values: Array, least: Any, most: Any, quantities: Ints | None
) -> list[Rule]:
    """`rule` with the user's numbers for its entries, rounded so that no bound is overstepped.

    `least` and `most` are the bounds of every row, with all their digits, or None. If digits must
    be dropped, the two bounds need a rule each, since they round opposite ways.
    """
    counts = None if quantities is None else quantities[rule.items]
    if least is not None and most is not None:
        scaled = scaled_or_refused(values, decimals.UP, "the numbers", counts)
        if not scaled.rounded:
            return [with_units(rule, scaled.units, scaled.places)]
        if least == most:
            raise InputError(
                "the numbers have more digits than can be added exactly, so their sum cannot be "
                "held to one value: round them, or allow a range"
            )
        endless = np.full(len(rule), np.inf)
        lower = replace(rule, text=f"{rule.text} (least)", most=endless)
        upper = replace(rule, text=f"{rule.text} (most)", least=-endless)
        halves = (lower, values, least, None, quantities), (upper, values, None, most, quantities)
        return [made for half in halves for made in with_weights(*half)]
    bound, sign = (least, -1) if most is None else (most, 1)
    subject = f"the numbers of {rule.text!r}"
    fitted = fit_bounded(values, rule.starts, bound, subject, counts, sign=sign)
    if fitted.is_changed:  # once clipped, its weights are no longer the column's
        column = None if fitted.clipped_to else rule.column
        rule = replace(rule, slack=rule.slack + fitted.slack, column=column)
    return [with_units(rule, fitted.units, fitted.places)]


def with_units(rule: Rule, units: Ints, places: int) -> Rule:
    """`rule` with these weights for its entries, less those that are zero."""
    kept = units != 0
    starts = starts_of(kept.astype(np.int64))[rule.starts]
    return replace(rule, starts=starts, items=rule.items[kept], weights=units[kept], places=places)


def whole_column(text: str, kind: str, column: str, n: int, least: float, most: float) -> Rule:
    """One row over all `n` items, which is yet to get its weights."""
    bounds = np.array([least], np.float64), np.array([most], np.float64)
    entries = np.arange(n), np.ones(n, np.int64)
    return Rule(text, kind, np.array([0, n]), *entries, *bounds, column=column, whole=True)
