"""From the columns of a table of items to an Instance."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.grid import cell_text
from gpu_mokp._io.instances.source import located, quoted
from gpu_mokp._io.instances.totals import item_rows
from gpu_mokp._io.instances.written_numbers import (
    COMMA,
    POINT,
    Cells,
    NumberColumn,
    check_values,
    parse_columns,
)
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.problem import Array

_DECIMAL_MARKS = {None: None, "point": POINT, POINT: POINT, "comma": COMMA, COMMA: COMMA}


@dataclass(frozen=True)
class Body:
    """The rows below a table's header, as columns."""

    cells: Mapping[str, Cells]  # of each chosen column
    labels: Sequence[Cells]  # other columns in which a row may call itself a total
    where: str
    position: Callable[[int], str]
    delimiter: str | None = None

    def place(self, row: int) -> str:
        return f"{self.where}, {self.position(row)}"

    def number_column(self, name: str) -> NumberColumn:
        return NumberColumn(self.cells[name], lambda row: f"{self.place(row)}, column {name!r}")


def decimal_mark(decimal: str | None) -> str | None:
    if decimal not in _DECIMAL_MARKS:
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    return _DECIMAL_MARKS[decimal]


def build_instance(body: Body, chosen: Columns, decimal: str | None, name: str) -> Instance:
    n_rows = len(body.cells[chosen.numeric[0]])
    if not n_rows:
        raise InputError(f"{body.where}: there are no items below the header")
    with located(body.where):
        check_size(n_rows, len(chosen.objectives), len(chosen.limits))
    columns = {column: body.number_column(column) for column in chosen.numeric}
    parsed, table_mark = parse_columns(list(columns.values()), decimal, body.delimiter)
    values = dict(zip(columns, parsed, strict=True))

    names = [] if chosen.name is None else [_texts(body.cells[chosen.name])]
    labels = [*map(_texts, body.labels), *names]
    rows = np.flatnonzero(item_rows(np.array(parsed, np.float64), labels, body.place))
    for column in columns:
        check_values(columns[column], values[column], rows, signed=column not in chosen.limits)

    usual_mark = table_mark or (POINT if body.delimiter == "," else None)
    capacities = [_capacity(*limit, decimal, usual_mark) for limit in chosen.limits.items()]
    item_names = _item_names(names[0], rows, body) if names else None
    with located(body.where):
        return Instance(
            [values[column][rows] for column in chosen.objectives],
            [values[column][rows] for column in chosen.limits],
            capacities,
            minimize=[False] * len(chosen.maximize) + [True] * len(chosen.minimize),
            name=name,
            item_names=item_names,
            objective_names=chosen.objectives,
            constraint_names=list(chosen.limits),
        )


def _texts(cells: Cells) -> list[str]:
    try:
        return list(map(str.strip, cells))
    except TypeError:
        return list(map(cell_text, cells))


def _capacity(column: str, limit: Any, decimal: str | None, usual_mark: str | None) -> Any:
    """A limit as typed, which need not be written the way the table's numbers are."""
    cell = NumberColumn([limit], lambda _: f"the limit on {column!r}")
    mark = next(iter(cell.proofs()), decimal or POINT)
    is_ambiguous = cell.first_ambiguous() is not None and not decimal
    if is_ambiguous and (usual_mark == COMMA or (usual_mark is None and COMMA in limit)):
        raise InputError(
            f"{cell.place(0)}: {quoted(limit)} may have decimals or a thousands separator: "
            "write it without separators, or give --decimal point or --decimal comma"
        )
    values = cell.values(mark)
    check_values(cell, values, np.array([0]), signed=False)
    return values[0]


def _item_names(labels: list[str], rows: Array, body: Body) -> list[str]:
    # Line breaks and hard spaces in a cell are layout, not part of the name.
    names = [" ".join(labels[row].split()) or body.position(row) for row in rows.tolist()]
    if len(set(names)) < len(names):
        name, uses = Counter(names).most_common(1)[0]
        notices.warning("%s: %d items are called %s; all are kept", body.where, uses, quoted(name))
    return names
