"""From the columns of a table of items to an Instance."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.other_rows import check_for_limits, is_units_row
from gpu_mokp._io.instances.source import located
from gpu_mokp._io.instances.totals import item_rows
from gpu_mokp._model.arguments import checked_quantities
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.names import cell_text, find_title, one_line, quoted
from gpu_mokp._model.objectives import Objectives
from gpu_mokp._model.percentages import check_percentage
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.columns import Columns as TableColumns
from gpu_mokp._model.rules.columns import ItemTable, pack
from gpu_mokp._model.rules.objective_texts import objective_values
from gpu_mokp._model.sets import Sets
from gpu_mokp._model.sheet_cells import check_calculated
from gpu_mokp._model.written_numbers import (
    COMMA,
    POINT,
    Cells,
    Notation,
    NumberColumn,
    check_values,
    parse_columns,
)

_DECIMAL_MARKS = {None: None, "point": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}


@dataclass(frozen=True)
class Body:
    """The rows below a table's header, as columns."""

    titles: Sequence[str]
    column: Callable[[int], Cells | None]  # None for what is no list of cells
    indices: Mapping[str, int]  # of each chosen column
    labels: Sequence[Cells]  # other columns in which a row may call itself a total
    where: str
    position: Callable[[int], str]
    delimiter: str | None = None
    remarks: Sequence[Cells] = ()  # more columns of text, which a subtotal's label may stand in
    line: str = "row"  # what an item takes up in the file
    has_only_items: bool = False  # the format allows no totals, units or limits among them
    percentages: frozenset[int] = frozenset()  # the columns that a workbook shows as such
    coverage: Mapping[str, Sets] = field(default_factory=dict)  # that the file has besides

    def place(self, row: int) -> str:
        return f"{self.where}, {self.position(row)}"

    def cells(self, index: int) -> Cells:
        cells = self.column(index)
        if cells is None:
            raise InputError(f"{self.where}: each column must be a list of cells")
        return cells

    def without_first_row(self) -> "Body":
        def column(index: int) -> Cells | None:
            cells = self.column(index)
            return None if cells is None else cells[1:]

        return replace(
            self,
            column=column,
            labels=[cells[1:] for cells in self.labels],
            remarks=[cells[1:] for cells in self.remarks],
            position=lambda row: self.position(row + 1),
        )

    def number_column(self, index: int, name: str) -> NumberColumn:
        return NumberColumn(self.cells(index), lambda row: f"{self.place(row)}, column {name!r}")


def decimal_mark(decimal: str | None) -> str | None:
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    return _DECIMAL_MARKS[decimal]


def build_instance(body: Body, chosen: Columns, decimal: str | None, name: str) -> Instance:
    if chosen.numeric and not body.has_only_items:
        body = _without_units(body, chosen)
    # Columns that only rules add up help to show the decimal mark and the rows of totals.
    numeric = {body.indices[column]: column for column in chosen.numeric}
    for column in chosen.summed(body.titles):
        with suppress(InputError):  # the rule will say so, with its line
            numeric.setdefault(find_title(column, body.titles), column)
    columns = {index: body.number_column(index, column) for index, column in numeric.items()}
    named = [] if chosen.name is None else [_texts(body.cells(body.indices[chosen.name]))]
    lengths = {len(cells) for cells in (*named, *(column.cells for column in columns.values()))}
    lengths = lengths or {len(body.cells(0))}
    if len(lengths) > 1:
        raise InputError(f"{body.where}: its columns differ in length: {sorted(lengths)}")
    (n_rows,) = lengths
    if not n_rows:
        raise InputError(f"{body.where}: there are no items below the header")
    with located(body.where):
        check_size(n_rows, len(chosen.objectives), len(chosen.limits))
    parsed, table_mark = parse_columns(list(columns.values()), decimal, body.delimiter)
    notation = Notation(decimal, table_mark, body.delimiter, chosen.blank_is_zero)

    values = dict(zip(columns, parsed, strict=True))
    rows = (
        np.arange(n_rows)
        if body.has_only_items
        else _item_rows(body, chosen, values, named, n_rows)
    )
    for column, limit in chosen.limits.items():
        index = body.indices[column]
        _check_for_groups(columns[index], values[index], rows, body.titles[index], limit)
    if chosen.blank_is_zero and values:
        _report_blank_rows(list(values.values()), rows, body)
        values = {index: columns[index].blanks_as_zero(values[index]) for index in columns}
    for index in map(body.indices.__getitem__, chosen.numeric):
        check_values(columns[index], values[index], rows, offer_zero=True)
    values = {index: numbers[rows] for index, numbers in values.items()}

    capacities = [notation.number(v, f"the limit on {c!r}") for c, v in chosen.limits.items()]
    for (column, typed), capacity in zip(chosen.limits.items(), capacities, strict=True):
        index = body.indices[column]
        holds = index in body.percentages or columns[index].has_percentages
        with located(f"{body.where}: the limit on {column!r}"):
            check_percentage(str(typed), capacity, column, values[index], holds_percentages=holds)
    item_names = _item_names(named[0], rows, body) if named else None
    table = _item_table(body, rows, n_rows, notation, values)
    with located(body.where):
        known = TableColumns(table, [], str, {})
        return Instance(
            _objectives(chosen, known, len(rows)),
            [values[body.indices[column]] for column in chosen.limits],
            capacities,
            quantities=_quantities(chosen.quantity, known, len(rows)),
            rules=chosen.rules,
            columns=table,
            minimize=[False] * len(chosen.maximize) + [True] * len(chosen.minimize),
            name=name,
            item_names=item_names,
            objective_names=chosen.objectives,
            constraint_names=list(chosen.limits),
        )


def _objectives(chosen: Columns, columns: TableColumns, n_items: int) -> Objectives:
    profits, coverage = [], {}
    for row, text in enumerate(chosen.objectives):
        stated = chosen.derived.get(text)
        if stated is None:
            values, sets = columns.all_numbers(columns.find(text)), None
        elif isinstance(stated, Sets):
            values, sets = np.zeros(n_items, np.int64), stated
        else:
            values, sets = objective_values(stated, columns, n_items)
        profits.append(values)
        if sets is not None:
            coverage[row] = sets
    return Objectives(profits, coverage, {})


def _quantities(title: str | Ints | None, columns: TableColumns, n_items: int) -> Ints | None:
    if not isinstance(title, str):
        return title
    index = columns.find(title)
    numbers = columns.all_numbers(index)
    return checked_quantities(numbers, n_items, lambda item: columns.cell_place(index, item))


def _without_units(body: Body, chosen: Columns) -> Body:
    def top(cells: Cells | None) -> str:
        return "" if cells is None or not len(cells) else cell_text(cells[0])

    def first_row() -> list[str]:
        return [top(body.column(index)) for index in range(len(body.titles))]

    first = top(body.column(body.indices[chosen.numeric[0]]))
    if first.isdecimal() and first != "000":
        return body
    units = [top(body.column(body.indices[column])) for column in chosen.numeric]
    labels = body.labels if chosen.name is None else [body.column(body.indices[chosen.name])]
    label = " ".join(text for text in map(top, labels) if text not in units)
    if not is_units_row(units, label, first_row):
        return body
    caveat(
        "%s: left out as a %s of units (%s); the numbers are taken as they stand",
        body.place(0),
        body.line,
        ", ".join(quoted(unit) for unit in list(dict.fromkeys(filter(None, units)))[:5]),
    )
    return body.without_first_row()


def _item_rows(
    body: Body, chosen: Columns, values: Mapping[int, Array], named: list[list[str]], n_rows: int
) -> Ints:
    numbers = np.array(list(values.values()), np.float64).reshape(-1, n_rows)
    labels = [*(_texts(cells) for cells in body.labels if len(cells) == numbers.shape[1]), *named]
    rows = np.flatnonzero(item_rows(numbers, labels, list(map(_texts, body.remarks)), body.place))
    # A column that is limited as well has a number in the row of limits.
    limited = {body.indices[column] for column in chosen.limits}
    profits = {body.indices[column] for column in chosen.numeric} - limited
    is_profit = np.array([index in profits for index in values])
    if len(rows) and is_profit.any():
        check_for_limits(
            numbers[is_profit], numbers[~is_profit], labels, rows, body.place, body.line
        )
    return rows


def _report_blank_rows(values: list[Array], rows: Ints, body: Body) -> None:
    """A heading within the table becomes an item of zeros, which a rule on `count` would count."""
    blank = rows[np.isnan(np.array(values, np.float64)[:, rows]).all(axis=0)]
    if len(blank):
        caveat(
            "%s: rows without a number in any chosen column are items too (%d, from this one on)",
            body.place(int(blank[0])),
            len(blank),
        )


def _check_for_groups(
    column: NumberColumn, values: Array, rows: Ints, title: str, limit: object
) -> None:
    """`--limit site=1` on a column of text is an attempt at one item for each site."""
    if np.isnan(values[rows].astype(np.float64)).all():
        row = next((row for row in rows.tolist() if not column.is_blank(row)), None)
        if row is not None and cell_text(column.cells[row])[:1].isalpha():
            rule = one_line(f"count <= {limit} per {title}")
            raise InputError(
                f"{column.place(row)}: expected a number, found {quoted(column.cells[row])}; "
                f'to limit the items that share a value, give --rule "{rule:.100}"'
            )


def _item_table(
    body: Body, rows: Ints, n_rows: int, notation: Notation, values: Mapping[int, Array]
) -> ItemTable:
    """Every column that has a title, without the rows that are no items."""

    def column(index: int) -> Cells | str | None:
        cells = body.column(index) if body.titles[index] else None
        if cells is None or len(cells) != n_rows:
            return None
        if len(rows) < n_rows:
            cells = cells[rows] if isinstance(cells, np.ndarray) else [cells[r] for r in rows]
        return pack(cells)

    packed = list(map(column, range(len(body.titles))))
    return ItemTable(
        body.titles,
        packed,
        notation,
        body.percentages,
        coverage=body.coverage,
        place=lambda item: body.position(rows[item]),
        parsed=values,
    )


def _texts(cells: Cells) -> list[str]:
    try:
        return list(map(str.strip, cells))
    except TypeError:
        return list(map(cell_text, cells))


def _item_names(labels: list[str], rows: Array, body: Body) -> list[str]:
    check_calculated([labels[row] for row in rows.tolist()], lambda item: body.place(rows[item]))
    # Line breaks and hard spaces in a cell are layout, not part of the name.
    names = [" ".join(labels[row].split()) or body.position(row) for row in rows.tolist()]
    if len(set(names)) < len(names):
        name, uses = Counter(names).most_common(1)[0]
        caveat("%s: %d items are called %s; all are kept", body.where, uses, quoted(name))
    return names
