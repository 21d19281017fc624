"""Which columns of a table make the problem, and where they stand in its header."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from gpu_mokp._io.instances.grid import Row
from gpu_mokp._io.instances.source import located
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import cell_text, find_title, fold, listing, quoted
from gpu_mokp._model.problem import Ints
from gpu_mokp._model.rules.language import Statement, Sum
from gpu_mokp._model.rules.objective_texts import derived_objective, titles_in
from gpu_mokp._model.sets import Sets


@dataclass(frozen=True)
class Columns:
    """The user's choice of columns, as they spelt them."""

    maximize: tuple[str, ...]
    minimize: tuple[str, ...]
    limits: dict[str, Any]
    name: str | None
    rules: tuple[Statement, ...] = ()
    blank_is_zero: bool = False
    quantity: str | Ints | None = None  # a column or, for `verify`, the result's own
    # The objectives that are no column. Only `among` can tell.
    derived: Mapping[str, Sum | Sets] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        maximize: str | Sequence[str],
        minimize: str | Sequence[str],
        limits: Mapping[str, Any] | None,
        name: str | None,
        rules: Sequence[Statement] = (),
        blank: str | None = None,
        quantity: str | Ints | None = None,
    ) -> "Columns":
        if limits is not None and not hasattr(limits, "items"):
            raise InputError("limits must map columns to capacities, as in {'cost': 2500}")
        if blank not in (None, "error", "zero"):
            raise InputError(f"blank must be 'zero' or 'error', not {blank!r}")
        return cls(
            _column_names(maximize, "maximize"),
            _column_names(minimize, "minimize"),
            {} if limits is None else {str(column): limit for column, limit in limits.items()},
            None if name is None else str(name),
            tuple(rules),
            blank == "zero",
            quantity if quantity is None or isinstance(quantity, np.ndarray) else str(quantity),
        )

    def among(self, header: Row, place: str) -> "Columns":
        """The same choice, once the titles are known: those come before any keyword."""
        known = set(map(fold, header))
        with located(place):
            stated = {
                text: derived_objective(text, lambda name: fold(name) in known)
                for text in self.objectives
            }
        return replace(self, derived={k: v for k, v in stated.items() if v} | dict(self.derived))

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.maximize + self.minimize

    @property
    def numeric(self) -> list[str]:
        plain = (column for column in self.objectives if column not in self.derived)
        return list(dict.fromkeys([*plain, *self.limits]))

    def summed(self, titles: Sequence[str]) -> list[str]:
        """The columns that rules and derived objectives add up."""
        known = set(map(fold, titles))
        stated = (*self.rules, *self.derived.values())
        sums = {rule.column: rule for rule in stated if isinstance(rule, Sum)}.values()
        subjects = (rule.subject(lambda name: fold(name) in known) for rule in sums)
        return [column for measure, column in subjects if column and measure != "distinct"]

    @property
    def all(self) -> list[str]:
        return self.numeric + [
            column for column in (self.name, self.quantity) if isinstance(column, str)
        ]

    @cached_property
    def titles_sought(self) -> list[str]:
        """`all`, and the titles that an objective would name if it were no title itself."""
        named = [title for text in self.objectives for title in titles_in(text)]
        return list(dict.fromkeys([*self.all, *named]))

    @property
    def n_needed(self) -> int:
        """How many of `titles_sought` a header must have. "count" needs none."""
        return len(set(map(fold, self.all)) - {"count"})

    def best_header(self, rows: Sequence[Row]) -> tuple[tuple[int, int], int]:
        """The score and index of the row most like a header: by chosen columns, then by words."""
        wanted = set(map(fold, self.titles_sought))
        longest = 100 + 2 * max(map(len, wanted), default=0)  # no longer cell is such a title
        best, best_index, folded = (0, 0), 0, cache(fold)
        for index, row in enumerate(rows):
            cells = [folded(cell_text(cell)[:longest]) for cell in row]
            score = len(wanted.intersection(cells)), sum(cell[:1].isalpha() for cell in cells)
            if score > best:
                best, best_index = score, index
            if wanted and score[0] == len(wanted) > 1:
                break
        return best, best_index

    def locate(self, header: Row, place: str) -> dict[str, int]:
        """The index in `header` of each chosen column."""
        titles = [cell_text(cell) for cell in header]
        if not self.objectives:
            found = listing(titles, "columns") if any(titles) else "no header was found"
            raise InputError(f"{place}: a table needs --maximize COL or --minimize COL; {found}")
        with located(place):
            indices = {column: find_title(column, titles) for column in self.all}
        for role, columns in (("an objective", self.objectives), ("a limit", tuple(self.limits))):
            used = [indices[column] for column in columns if column in indices]
            if len(set(used)) < len(used):
                twice = titles[max(used, key=used.count)]
                raise InputError(f"{place}: the column {quoted(twice)} is {role} twice")
        return indices


def _column_names(columns: Any, what: str) -> tuple[str, ...]:
    if not isinstance(columns, Iterable):
        raise InputError(f"{what} must be a list of column names, not {columns!r}")
    return (columns,) if isinstance(columns, str) else tuple(map(str, columns))
