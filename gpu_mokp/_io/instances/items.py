"""From the columns of a table of items to an Instance."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.source import located
from gpu_mokp._io.instances.totals import item_rows
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.names import cell_text, find_title, quoted
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.columns import ItemTable, pack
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

    def place(self, row: int) -> str:
        return f"{self.where}, {self.position(row)}"

    def cells(self, index: int) -> Cells:
        cells = self.column(index)
        if cells is None:
            raise InputError(f"{self.where}: each column must be a list of cells")
        return cells

    def number_column(self, index: int, name: str) -> NumberColumn:
        return NumberColumn(self.cells(index), lambda row: f"{self.place(row)}, column {name!r}")


def decimal_mark(decimal: str | None) -> str | None:
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    return _DECIMAL_MARKS[decimal]


def build_instance(body: Body, chosen: Columns, decimal: str | None, name: str) -> Instance:
    # Columns that only rules add up help to show the decimal mark and the rows of totals.
    numeric = {body.indices[column]: column for column in chosen.numeric}
    for column in chosen.summed:
        with suppress(InputError):  # the rule will say so, with its line
            numeric.setdefault(find_title(column, body.titles), column)
    columns = {index: body.number_column(index, column) for index, column in numeric.items()}
    named = [] if chosen.name is None else [_texts(body.cells(body.indices[chosen.name]))]
    lengths = {len(cells) for cells in (*named, *(column.cells for column in columns.values()))}
    if len(lengths) > 1:
        raise InputError(f"{body.where}: its columns differ in length: {sorted(lengths)}")
    (n_rows,) = lengths
    if not n_rows:
        raise InputError(f"{body.where}: there are no items below the header")
    with located(body.where):
        check_size(n_rows, len(chosen.objectives), len(chosen.limits))
    parsed, table_mark = parse_columns(list(columns.values()), decimal, body.delimiter)
    notation = Notation(decimal, table_mark, body.delimiter, chosen.blank_is_zero)

    labels = [*(_texts(cells) for cells in body.labels if len(cells) == n_rows), *named]
    rows = np.flatnonzero(item_rows(np.array(parsed, np.float64), labels, body.place))
    values = dict(zip(columns, parsed, strict=True))
    if chosen.blank_is_zero:
        values = {index: columns[index].blanks_as_zero(values[index]) for index in columns}
    for index in map(body.indices.__getitem__, chosen.numeric):
        check_values(columns[index], values[index], rows, offer_zero=True)
    values = {index: numbers[rows] for index, numbers in values.items()}

    capacities = [notation.number(v, f"the limit on {c!r}") for c, v in chosen.limits.items()]
    item_names = _item_names(named[0], rows, body) if named else None
    with located(body.where):
        return Instance(
            [values[body.indices[column]] for column in chosen.objectives],
            [values[body.indices[column]] for column in chosen.limits],
            capacities,
            rules=chosen.rules,
            columns=_item_table(body, rows, n_rows, notation, values),
            minimize=[False] * len(chosen.maximize) + [True] * len(chosen.minimize),
            name=name,
            item_names=item_names,
            objective_names=chosen.objectives,
            constraint_names=list(chosen.limits),
        )


def _item_table(
    body: Body, rows: Ints, n_rows: int, notation: Notation, values: Mapping[int, Array]
) -> ItemTable:
    """Every column that has a title, without the rows that are no items."""
    titles: list[str] = []
    packed: list[Cells | str] = []
    for index, title in enumerate(body.titles):
        cells = body.column(index) if title else None
        if cells is None or len(cells) != n_rows:
            titles.append("")  # so that messages count columns as the user does
            packed.append([])
            continue
        if len(rows) < n_rows:
            cells = cells[rows] if isinstance(cells, np.ndarray) else [cells[r] for r in rows]
        titles.append(title)
        packed.append(pack(cells))
    return ItemTable(titles, packed, notation, lambda item: body.position(rows[item]), values)


def _texts(cells: Cells) -> list[str]:
    try:
        return list(map(str.strip, cells))
    except TypeError:
        return list(map(cell_text, cells))


def _item_names(labels: list[str], rows: Array, body: Body) -> list[str]:
    # Line breaks and hard spaces in a cell are layout, not part of the name.
    names = [" ".join(labels[row].split()) or body.position(row) for row in rows.tolist()]
    if len(set(names)) < len(names):
        name, uses = Counter(names).most_common(1)[0]
        notices.warning("%s: %d items are called %s; all are kept", body.where, uses, quoted(name))
    return names
