"""The columns that rules may name: as numbers, as groups, and as conditions on the items."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.names import cell_text, find_title, fold, nearest_or_all, quoted
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.groups import Groups
from gpu_mokp._model.rules.language import Condition
from gpu_mokp._model.written_numbers import (
    Cells,
    Notation,
    NumberColumn,
    as_cells,
    check_values,
    parse_columns,
)

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True, eq=False)
class ItemTable:
    """Columns with a cell for each item. An instance keeps them for rules that are added later."""

    titles: Sequence[str] = ()
    packed: Sequence[Cells | str | None] = ()  # see `pack`; None for a column of another length
    notation: Notation = field(default_factory=Notation)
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
    return cell if cell is None or isinstance(cell, Real | Decimal | np.bool_) else str(cell)


class Columns:
    """A table's columns and an instance's own objectives and constraints, found by name."""

    def __init__(
        self,
        table: ItemTable,
        own: Sequence[tuple[str, Array]],
        item_place: Callable[[int], str],
    ) -> None:
        self.notation = table.notation
        self.titles = list(table.titles)
        self.place = table.place or item_place
        self._table = table
        self._own: dict[int, list[tuple[str, Array]]] = {}
        self._numbers = dict(table.parsed)
        self._groups: dict[int, Groups] = {}
        self._found: dict[str, int] = {}
        self._reported: set[int] = set()
        folded = {fold(title): index for index, title in enumerate(table.titles)}
        for name, values in own:
            if name not in self.titles and fold(name) not in folded:
                self.titles.append(name)
            index = self.titles.index(name) if name in self.titles else folded[fold(name)]
            self._own.setdefault(index, []).append((name, values))

    def find(self, name: str) -> int:
        if name not in self._found:
            self._found[name] = find_title(name, self.titles)
        return self._found[name]

    def name(self, index: int) -> str:
        """The column's name as an objective or constraint, if it is one, or else its title."""
        return self._own[index][0][0] if index in self._own else self.titles[index]

    def cells(self, index: int) -> Cells:
        is_in_table = index < len(self._table.titles)
        return self._table.cells(index) if is_in_table else self._own[index][0][1]

    def groups(self, index: int) -> Groups:
        if index not in self._groups:
            self._groups[index] = Groups(self.cells(index))
        return self._groups[index]

    def report_lookalikes(self, index: int, used: Iterable[int]) -> None:
        """Once for each column: a slip in one cell would quietly take its item out of a rule."""
        groups = self.groups(index)
        group = min(groups.lookalikes.keys() & set(used), default=None)
        if group is not None and index not in self._reported:
            self._reported.add(index)
            other = groups.lookalikes[group]
            notices.warning(
                "%s, column %r: %s is taken for another value than %s",
                self.place(int(groups.members(other)[0])),
                self.titles[index],
                quoted(groups.labels[other]),
                quoted(groups.labels[group]),
            )

    def numbers(self, index: int, items: Ints) -> Array:
        """The numbers of `items`. Other items' cells may hold anything."""
        values = self._values(index)[items]
        if np.isnan(values.astype(np.float64)).any():
            check_values(self._column(index), self._values(index), items, offer_zero=True)
        return values

    def matching(self, where: Sequence[Condition], n_items: int) -> Ints:
        """The items, in order, that meet every condition."""
        items: Ints | None = None
        for condition in where:
            index = self.find(condition.column)
            if condition.sign in _COMPARISONS:
                items = np.arange(n_items) if items is None else items
                bound = float(self.notation.number(condition.values[0], "the condition"))
                values = self.numbers(index, items).astype(np.float64)
                items = items[_COMPARISONS[condition.sign](values, bound)]
                continue
            groups = self.groups(index)
            look_up = self._containing if condition.sign == "contains" else self._named
            named = {group for value in condition.values for group in look_up(index, value)}
            if condition.sign != "contains":
                self.report_lookalikes(index, named)
            if items is None and condition.sign != "!=":
                items = np.sort(np.concatenate([groups.members(group) for group in named]))
            else:
                items = np.arange(n_items) if items is None else items
                is_named = np.isin(groups.of_item[items], list(named))
                items = items[is_named == (condition.sign != "!=")]
        if items is not None and not len(items):
            raise InputError("no row matches the 'where'")
        return np.arange(n_items) if items is None else items

    def _named(self, index: int, value: str) -> list[int]:
        groups = self.groups(index)
        named = groups.named(value)
        if not named:
            with suppress(InputError):  # the same number, written another way
                number = float(self.notation.number(value, ""))
                is_equal = self._values(index).astype(np.float64) == number
                named = np.unique(groups.of_item[is_equal]).tolist()
        if not named:
            hint = nearest_or_all(value, groups.labels, "values")
            raise InputError(f"no row has {quoted(value)} in {quoted(self.titles[index])}; {hint}")
        return named

    def _containing(self, index: int, value: str) -> list[int]:
        parts, groups = self.groups(index).parts
        named = [group for part in parts.named(value) for group in groups[parts.members(part)]]
        if not named:
            hint = nearest_or_all(value, parts.labels, "values")
            raise InputError(
                f"no row lists {quoted(value)} in {quoted(self.titles[index])}; {hint}"
            )
        return named

    def _column(self, index: int) -> NumberColumn:
        title = self.titles[index]
        return NumberColumn(self.cells(index), lambda row: f"{self.place(row)}, column {title!r}")

    def _values(self, index: int) -> Array:
        """With NaN for each cell that is no number."""
        if index not in self._numbers:
            self._numbers[index] = (
                self._own_values(index) if index in self._own else self._read(index)
            )
        return self._numbers[index]

    def _own_values(self, index: int) -> Array:
        (name, first), (_, last) = self._own[index][0], self._own[index][-1]
        sizes = np.abs(first.astype(np.float64))
        gaps = np.abs(first.astype(np.float64) - last.astype(np.float64))
        if gaps.max() > 1e-12 * sizes.sum():  # more than rounding explains
            raise InputError(f"an objective and a constraint are both called {name!r}: rename one")
        return last

    def _read(self, index: int) -> Array:
        column, notation = self._column(index), self.notation
        (values,), _ = parse_columns([column], notation.decimal, notation.delimiter, notation.shown)
        return column.blanks_as_zero(values) if notation.blank_is_zero else values
