"""The columns that rules may name: as numbers and as groups."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import as_fraction
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import cell_text, find_title, fold, quoted
from gpu_mokp._model.percentages import check_percentage, is_percentage
from gpu_mokp._model.problem import Array, Floats, Ints
from gpu_mokp._model.rules.groups import Groups
from gpu_mokp._model.sets import Sets
from gpu_mokp._model.sheet_cells import Merged, check_calculated, unmerged
from gpu_mokp._model.written_numbers import (
    Cells,
    Notation,
    NumberColumn,
    as_cells,
    check_values,
    parse_columns,
)

_SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")


@dataclass(frozen=True, eq=False)
class ItemTable:
    """Columns with a cell for each item. An instance keeps them for rules that are added later."""

    titles: Sequence[str] = ()
    packed: Sequence[Cells | str | None] = ()  # see `pack`; None for a column of another length
    notation: Notation = field(default_factory=Notation)
    percentages: frozenset[int] = frozenset()  # the columns that a workbook shows as such
    # What rules may name besides, as they would a column of numbers:
    coverage: Mapping[str, Sets] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)  # of the objectives that have one
    # Only while the file is being read:
    place: Callable[[int], str] | None = None
    parsed: Mapping[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Any, n_items: int) -> "ItemTable":
        """From the argument `columns`: a DataFrame, or a mapping from titles to cells."""
        if columns is None or isinstance(columns, cls):
            return columns or cls()
        if not hasattr(columns, "items") or getattr(columns, "ndim", 2) != 2:
            raise InputError("columns must map titles to lists with a cell for each item")
        titles, packed = [], []
        for title, column in columns.items():
            cells = as_cells(column)
            if cells is None or len(cells) != n_items:
                raise InputError(f"the column {quoted(title)} must have a cell for each item")
            titles.append(cell_text(title))
            packed.append(pack(cells))
        return cls(titles, packed)

    def for_keeping(self) -> "ItemTable":
        return replace(self, place=None, parsed={})

    def cells(self, index: int) -> Cells:
        column = self.packed[index]
        if column is None:
            raise InputError(
                f"the column {quoted(self.titles[index])} must have a cell for each item"
            )
        return column.split("\0") if isinstance(column, str) else column


def pack(cells: Cells) -> Cells | str:
    """A copy; of a column of text, as one string, which takes a fraction of the memory."""
    if isinstance(cells, np.ndarray):
        return cells.copy()
    with suppress(TypeError):
        text = "\0".join(cells)
        if text.count("\0") == len(cells) - 1:
            return text
    if set(map(type, cells)) <= {str, int, float, bool, type(None)}:
        return list(cells)
    return list(map(_plain_cell, cells))


def _plain_cell(cell: Any) -> Any:
    """A data frame may hold any object, but an instance must stay fit to be copied and pickled."""
    if isinstance(cell, list | tuple | set | np.ndarray) and np.iterable(cell):
        return list(map(cell_text, cell))
    return (
        cell if cell is None or isinstance(cell, Real | Decimal | np.bool_ | Merged) else str(cell)
    )


class Columns:
    """A table's columns and an instance's own objectives and constraints, found by name."""

    def __init__(
        self,
        table: ItemTable,
        own: Sequence[tuple[str, Array]],
        item_place: Callable[[int], str],
        slacks: Mapping[str, float],
    ) -> None:
        """`slacks` has those of `own` that were rounded, where the user's numbers are gone."""
        self._slacks = slacks
        self.notation = table.notation
        self.titles = list(table.titles)
        self.place = table.place or item_place
        self._table = table
        self._own: dict[int, list[tuple[str, Array]]] = {}
        self._numbers = dict(table.parsed)
        self._groups: dict[int, Groups] = {}
        self._found: dict[str, int] = {}
        self._reported: set[tuple[int, bool]] = set()
        self._complete: set[int] = set()
        self._percentages: dict[int, bool] = {}
        folded = {fold(title): index for index, title in enumerate(table.titles)}
        for name, values in own:
            if name not in self.titles and fold(name) not in folded:
                self.titles.append(name)
            index = self.titles.index(name) if name in self.titles else folded[fold(name)]
            self._own.setdefault(index, []).append((name, values))
        self._folded = set(map(fold, self.titles))

    def has(self, name: str) -> bool:
        return name in self._found or fold(name) in self._folded

    @property
    def has_other_count(self) -> bool:
        """Whether a column is called "count", other than an objective that counts the items."""
        if not self.has("count"):
            return False
        is_in_table = "count" in map(fold, self._table.titles)
        own = (
            values for row in self._own.values() for name, values in row if fold(name) == "count"
        )
        return is_in_table or any((values != 1).any() for values in own)

    def coverage(self, name: str | None) -> Sets | None:
        """The sets that go by this name, unless a column does."""
        known = {fold(title): sets for title, sets in self._table.coverage.items()}
        return known.get(fold(name)) if known and name and not self.has(name) else None

    def constant(self, index: int) -> Fraction:
        return as_fraction(self._table.constants.get(self.name(index), 0))

    def find(self, name: str) -> int:
        if name not in self._found:
            self._found[name] = find_title(name, self.titles)
        return self._found[name]

    def name(self, index: int) -> str:
        """The column's name as an objective or constraint, if it is one, or else its title."""
        return self._own[index][0][0] if index in self._own else self.titles[index]

    def slack(self, index: int) -> float:
        return self._slacks.get(self.name(index), 0.0)

    def cells(self, index: int) -> Cells:
        is_in_table = index < len(self._table.titles)
        return self._table.cells(index) if is_in_table else self._own[index][0][1]

    def cell_place(self, index: int, item: int) -> str:
        return f"{self.place(item)}, column {self.titles[index]!r}"

    def texts(self, index: int) -> Sequence[Any]:
        """The cells, to be read as values or names."""
        cells = self.cells(index)
        if isinstance(cells, np.ndarray):
            return cells.tolist()
        check_calculated(cells, lambda item: self.cell_place(index, item))
        return unmerged(cells)

    def groups(self, index: int) -> Groups:
        if index not in self._groups:
            groups = self._groups[index] = Groups(self.texts(index))
            for group in filter(None, map(groups.exactly, _SHEET_ERRORS)):
                place = self.cell_place(index, int(groups.members(group)[0]))
                caveat("%s: the error %s is taken for a value", place, groups.labels[group])
        return self._groups[index]

    def report_slips(self, index: int, used: Iterable[int] | None, *, listed: bool = False) -> None:
        """Once for each column: a slip in one cell would quietly move its item in or out of a rule.

        `used` are the groups that matter, if not all do: of the `listed` values, or of whole cells.
        """
        if (index, listed) in self._reported:
            return
        cells, title = self.groups(index), self.titles[index]
        groups = cells.lists.values if listed else cells
        used = set(range(len(groups.labels)) if used is None else used)
        if alike := groups.lookalikes.keys() & used:
            label, other = groups.labels[min(alike)], groups.labels[groups.lookalikes[min(alike)]]
            group = cells.listing(other)[0] if listed else groups.lookalikes[min(alike)]
            place = self.cell_place(index, int(cells.members(group)[0]))
            caveat("%s: %s is taken for another value than %s", place, quoted(other), quoted(label))
        elif listed and (odd := groups.oddly_listed or cells.oddly_listed):
            caveat("in %r, %s is one value: only ',' and ';' make a list", title, quoted(odd))
        elif alike := groups.other_cases.keys() & used:
            label, other = groups.labels[min(alike)], groups.other_cases[min(alike)]
            caveat("in %r, %s and %s are taken for one value", title, quoted(label), quoted(other))
        else:
            return
        self._reported.add((index, listed))

    def check_bound(self, index: int | None, text: str, number: Any) -> None:
        """A percentage as a bound on the column, or on the count of items."""
        if index is None:
            check_percentage(text, number, "count", None, holds_percentages=False)
            return
        if index not in self._percentages:
            is_shown = index in self._table.percentages
            self._percentages[index] = is_shown or self._column(index).has_percentages
        holds = self._percentages[index]
        values = self.comparable(index) if holds or is_percentage(text) else None
        check_percentage(text, number, self.titles[index], values, holds_percentages=holds)

    def numbers(self, index: int, items: Ints) -> Array:
        """The numbers of `items`. Other items' cells may hold anything."""
        values = self._values(index)[items]
        if np.isnan(values.astype(np.float64)).any():
            check_values(self._column(index), self._values(index), items, offer_zero=True)
        return values

    def all_numbers(self, index: int) -> Array:
        """Checked once and never copied, since thousands of rules may name one column."""
        if index not in self._complete:
            self.numbers(index, np.arange(len(self._values(index))))
            self._complete.add(index)
        return self._values(index)

    def comparable(self, index: int, items: Ints | None = None) -> Floats:
        """For conditions, where a merged number is each row's. Without `items`, NaN is allowed."""
        values = self._values(index)
        if np.isnan(values[slice(None) if items is None else items].astype(np.float64)).any():
            column = NumberColumn(self.texts(index), lambda row: self.cell_place(index, row))
            values = self._parsed(column)
            if items is not None:
                check_values(column, values, items, offer_zero=True)
        return (values if items is None else values[items]).astype(np.float64)

    def _column(self, index: int) -> NumberColumn:
        return NumberColumn(self.cells(index), lambda row: self.cell_place(index, row))

    def _values(self, index: int) -> Array:
        """With NaN for each cell that is no number."""
        if index not in self._numbers:
            self._numbers[index] = (
                self._own_values(index) if index in self._own else self._parsed(self._column(index))
            )
        return self._numbers[index]

    def _own_values(self, index: int) -> Array:
        (name, first), (_, last) = self._own[index][0], self._own[index][-1]
        sizes = np.abs(first.astype(np.float64))
        gaps = np.abs(first.astype(np.float64) - last.astype(np.float64))
        if gaps.max() > 1e-12 * sizes.sum():  # more than rounding explains
            raise InputError(f"an objective and a constraint are both called {name!r}: rename one")
        return last

    def _parsed(self, column: NumberColumn) -> Array:
        notation = self.notation
        (values,), _ = parse_columns([column], notation.decimal, notation.delimiter, notation.shown)
        return column.blanks_as_zero(values) if notation.blank_is_zero else values
