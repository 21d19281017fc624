"""An instance's limits and rules as a few lines for people, and how selections stand to each."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gpu_mokp._io.wording import counted, number
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array, Bytes, Ints
from gpu_mokp._model.rule_table import RuleTable
from gpu_mokp._model.rules.rule import Rule

# Past this many rules of a kind, they share one line under this name.
_SHARED = {
    "link": (5, "link"),
    "fixed": (5, "fixed item"),
    "sum": (30, "rule on a sum"),
    "count": (30, "rule on a count"),
    "ratio": (30, "rule on a share or an average"),
}


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class Standing:
    """How some selections stand. Each list has an array for each line, with a value a selection."""

    lowest: list[Array | None]  # of its rows' sums, in the user's units
    highest: list[Array | None]
    binding: list[Ints]  # how many of its rows bind
    binds: Bytes  # (selections, rows), packed; no rows unless they were asked for


class RuleLines:
    """The first `instance.n_constraints` lines are the limits."""

    def __init__(self, instance: Instance) -> None:
        self._n_items = instance.n_items
        self.table = table = RuleTable.of(instance._all_rules)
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

    def standing(self, packed: Bytes, *, by_row: bool = False) -> Standing:
        table, lines = self.table, self.lines
        lowest, highest, binding = np.zeros((3, len(lines), len(packed)), np.int64)
        bits = np.zeros((len(packed), (len(table) + 7) // 8 * by_row), np.uint8)
        for block in row_blocks(len(packed), max(len(table.items), 4 * len(table), self._n_items)):
            sums, binds = table.standing(np.unpackbits(packed[block], axis=1).view(np.bool_))
            if by_row:
                bits[block] = np.packbits(binds, axis=1)
            for k, line in enumerate(lines):
                binding[k, block] = binds[:, line.rows].sum(axis=1)
                if line.has_sums:
                    own = sums[:, line.rows]
                    lowest[k, block], highest[k, block] = own.min(axis=1), own.max(axis=1)
        return Standing(self._in_user_units(lowest), self._in_user_units(highest), [*binding], bits)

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


def describe_binding(count: int, of: int) -> str:
    return f"{count:,} of {of:,}" if of > 1 else "yes" if count else "no"


def describe_sums(lowest: float, highest: float) -> str:
    return number(lowest) if lowest == highest else f"{number(lowest)} to {number(highest)}"


def limits_on_objectives(instance: Instance) -> dict[int, int]:
    """From an objective to the limit on the same column, which is then shown with it."""
    limits = {name: k for k, name in enumerate(instance.constraint_names)}
    return {
        j: limits[name]
        for j, name in enumerate(instance.objective_names)
        if name in limits and np.array_equal(instance.profits[j], instance.weights[limits[name]])
    }
