"""A table of items held in Python: a data frame, or a mapping from titles to columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.items import Body, build_instance, decimal_mark
from gpu_mokp._io.instances.written_numbers import Cells
from gpu_mokp._model.decimals import widen
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance

_WHERE = "the table"


def from_table(
    table: Any,
    *,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    limits: Mapping[str, Any] | None = None,
    name: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """An instance from a pandas DataFrame, or a dict of columns, with one row per item.

    The objectives are the `maximize` columns, then the `minimize` ones. `limits` maps a column
    to the most that the selected items may sum to. `name` is the column, or the DataFrame's
    index, that names the items. Cells of text are read as in a CSV file, with `decimal`
    ("point" or "comma") settling numbers such as 1,234. A row of totals is left out with a
    notice. Bad input raises `InputError`.
    """
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise InputError(
            f"expected a DataFrame or a dict of columns, not {type(table).__name__}; "
            "for a file, use read"
        )
    chosen = Columns.of(maximize, minimize, limits, name)
    titles = list(table if isinstance(table, Mapping) else table.columns)
    index = getattr(table, "index", None)
    index_title = getattr(index, "name", None)
    extra = [] if index_title is None or index_title in titles else [index_title]
    indices = chosen.locate(titles + extra, _WHERE)

    def column(position: int) -> Cells:
        return _cells(table[titles[position]] if position < len(titles) else index)

    cells = {title: column(position) for title, position in indices.items()}
    lengths = {len(column) for column in cells.values()}
    if len(lengths) > 1:
        raise InputError(f"{_WHERE}: its columns differ in length: {sorted(lengths)}")
    row_labels = range(max(lengths)) if index is None else index
    others = [] if 0 in indices.values() or titles.count(titles[0]) > 1 else [column(0)]
    others += [] if index is None else [_cells(index)]
    labels = [c for c in others if isinstance(c, list) and len(c) in lengths]
    body = Body(cells, labels, _WHERE, lambda row: f"row {row_labels[row]}")
    return build_instance(body, chosen, decimal_mark(decimal), "")


def _cells(column: Any) -> Cells:
    if isinstance(column, list | tuple):
        return list(column)
    array = np.asarray(column)
    if array.ndim != 1:
        raise InputError(f"{_WHERE}: each column must be a list of cells")
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        return widen(array)
    if array.dtype.kind in "biuf":
        return array
    if hasattr(column, "isna"):
        return np.where(column.isna(), "", np.asarray(column, object)).tolist()
    return array.astype(str).tolist() if array.dtype.kind in "mM" else array.tolist()
