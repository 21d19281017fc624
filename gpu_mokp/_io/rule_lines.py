"""An instance's limits and rules as a few lines for people, and how selections stand to each."""

from collections import Counter

import numpy as np

from gpu_mokp._io.wording import counted, number
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints
from gpu_mokp._model.result import Result
from gpu_mokp._model.rule_table import RuleTable
from gpu_mokp._model.rules.rule import Ratio, Rule

# Past this many rules of a kind, they share one line under this name.
_SHARED = {
    "link": (5, "link"),
    "fixed": (5, "fixed item"),
    "sum": (30, "rule on a sum"),
    "count": (30, "rule on a count"),
    "ratio": (30, "rule on a share or an average"),
    "distinct": (30, "rule on distinct values"),
}


@frozen
class Line:
    text: str
    rows: Ints  # of the table
    rule: Rule | None  # None where many share the line

    @property
    def has_sums(self) -> bool:
        """Whether its sums mean anything to a reader."""
        return (
            self.rule is not None
            and self.rule.kind not in ("link", "fixed", "ratio")
            and len(self.rows) > 0
        )

    @property
    def unit(self) -> str:
        """A share is given in percent."""
        return "%" if self.rule and self.rule.ratio and self.rule.ratio.totals.whole else ""


@frozen
class Standing:
    """How some selections stand. Each list has an array for each line, with a value a selection."""

    lowest: list[Array | None]  # of its rows' sums, in the user's units; NaN for 0 / 0
    highest: list[Array | None]
    binding: list[Ints]  # how many of its rows bind
    binds: Bytes  # (selections, rows), packed; no rows unless they were asked for


class RuleLines:
    """The first `instance.n_constraints` lines are the limits."""

    def __init__(self, instance: Instance) -> None:
        self._n_items = instance.n_items
        self.table = table = RuleTable.of(instance._all_rules, instance._quantities)
        uses = Counter(rule.kind for rule in table.rules)
        shared: dict[str, list[Ints]] = {}
        self.lines: list[Line] = []
        for rule, first in zip(table.rules, table.firsts.tolist(), strict=False):
            rows = np.arange(first, first + len(rule))
            if rule.kind in _SHARED and uses[rule.kind] > _SHARED[rule.kind][0]:
                shared.setdefault(rule.kind, []).append(rows)
            else:
                self.lines.append(Line(one_line(rule.text), rows, rule))
        for kind, parts in shared.items():
            rows = np.concatenate(parts)
            noun, _, rest = _SHARED[kind][1].partition(" on ")
            text = counted(len(rows), noun) + f" on {rest}" * bool(rest)
            self.lines.append(Line(text, rows, None))

    def standing(self, result: Result, rows: Ints, *, by_row: bool = False) -> Standing:
        table, lines = self.table, self.lines
        lowest, highest, binding = np.zeros((3, len(lines), len(rows)), np.int64)
        ratios = {
            k: line.rule.ratio for k, line in enumerate(lines) if line.rule and line.rule.ratio
        }
        quotients = {k: np.empty((2, len(rows))) for k in ratios}
        bits = np.zeros((len(rows), (len(table) + 7) // 8 * by_row), np.uint8)
        for block in row_blocks(len(rows), max(table.width, self._n_items)):
            amounts = result._amounts(rows[block])
            sums, binds = table.standing(amounts)
            if by_row:
                bits[block] = np.packbits(binds, axis=1)
            for k, line in enumerate(lines):
                binding[k, block] = binds[:, line.rows].sum(axis=1)
                if line.rule and line.has_sums:
                    lowest[k, block], highest[k, block] = _ends(
                        sums[:, line.rows], line.rule, amounts
                    )
                elif k in ratios:
                    quotients[k][:, block] = _ratio_ends(ratios[k], amounts)
        ends = self._in_user_units(lowest), self._in_user_units(highest)
        for k, pair in quotients.items():
            ends[0][k], ends[1][k] = pair
        return Standing(*ends, [*binding], bits)

    def _in_user_units(self, sums: Ints) -> list[Array | None]:
        return [
            line.rule.user_values(values) if line.rule is not None and line.has_sums else None
            for line, values in zip(self.lines, sums, strict=True)
        ]

    def row_texts(self, rows: Ints) -> list[str]:
        return [rule.row_text(row) for rule, own in self.table.split(rows) for row in own.tolist()]

    def labels(self, line: Line, rows: Ints) -> list[str]:
        """What tells some of a line's rows from its others: the group, the item or the link."""
        if line.rule is None or line.rule.labels is None:
            return [one_line(text) for text in self.row_texts(rows)]
        return [one_line(line.rule.labels[row]) for row in (rows - line.rows[:1]).tolist()]


def _ends(sums: Ints, rule: Rule, amounts: Array) -> tuple[Array, Array]:
    """The least and the greatest sum of each selection, among the groups that the rule holds."""
    if rule.used is None:
        return sums.min(axis=1), sums.max(axis=1)
    held = np.ma.masked_array(sums, ~rule.applies(amounts))
    return held.min(axis=1).filled(0), held.max(axis=1).filled(0)


def _ratio_ends(ratio: Ratio, amounts: Array) -> tuple[Floats, Floats]:
    """The same for an average, to four decimals, or for a share, in percent to two."""
    parts, totals = (rule.user_values(rule.sums(amounts)) for rule in ratio)
    is_defined = (totals != 0) & ratio.parts.applies(amounts)
    values = np.divide(parts, totals, out=np.full(parts.shape, np.nan), where=is_defined)
    values = np.round(100 * values, 2) if ratio.totals.whole else np.round(values, 4)
    return np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)


def describe_binding(count: int, of: int) -> str:
    return f"{count:,} of {of:,}" if of > 1 else "yes" if count else "no"


def describe_sums(lowest: float, highest: float, unit: str) -> str:
    ends = dict.fromkeys([lowest, highest])
    return "" if np.isnan(lowest) else " to ".join(number(end) + unit for end in ends)


def limits_on_objectives(instance: Instance) -> dict[int, int]:
    """From an objective to the limit on the same column, which is then shown with it."""
    limits = {name: k for k, name in enumerate(instance.constraint_names)}
    return {
        j: limits[name]
        for j, name in enumerate(instance.objective_names)
        if name in limits
        and np.array_equal(instance.profits[j], instance.weights[limits[name]])
        and j not in instance._constants
    }
