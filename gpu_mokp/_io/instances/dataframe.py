"""A table of items held in Python: a data frame, or a mapping from titles to columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.items import Body, build_instance, decimal_mark
from gpu_mokp._model.caveats import gathering
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import cell_text
from gpu_mokp._model.rules.language import statements
from gpu_mokp._model.written_numbers import Cells, as_cells

_WHERE = "the table"


@gathering()
def from_table(
    table: Any,
    *,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    limits: Mapping[str, Any] | None = None,
    name: str | None = None,
    quantity: str | None = None,
    rules: str | Sequence[str] = (),
    requires: str | Sequence[str] = (),
    excludes: str | Sequence[str] = (),
    blank: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """An instance from a pandas DataFrame, or a dict of columns, with one row per item.

    The objectives are the `maximize` columns, then the `minimize` ones. `limits` maps a column
    to the most that the selected items may sum to. `name` is the column, or the DataFrame's
    index, that names the items. Cells of text are read as in a CSV file, with `decimal`
    ("point" or "comma") settling numbers such as 1,234. A row of totals is left out with a
    notice. `quantity`, `rules`, `requires`, `excludes`, `blank` and objectives that are no column
    are as in `read`.

    Bad input raises `InputError`.
    """
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise InputError(
            f"expected a DataFrame or a dict of columns, not {type(table).__name__}; "
            "for a file, use read"
        )
    chosen = Columns.of(
        maximize, minimize, limits, name, statements(rules, requires, excludes), blank, quantity
    )
    titles = list(table if isinstance(table, Mapping) else table.columns)
    index: Any = getattr(table, "index", None)
    index_title = getattr(index, "name", None)
    extra = [] if index_title is None or index_title in titles else [index_title]
    chosen = chosen.among(titles + extra, _WHERE)
    indices = chosen.locate(titles + extra, _WHERE)

    def column(position: int) -> Cells | None:
        try:
            return as_cells(table[titles[position]] if position < len(titles) else index)
        except (ValueError, TypeError):  # such as rows of unequal length
            return None

    others = [] if 0 in indices.values() else [column(0)]
    others += [] if index is None else [as_cells(index)]
    body = Body(
        list(map(cell_text, titles + extra)),
        column,
        indices,
        [cells for cells in others if isinstance(cells, list)],
        _WHERE,
        lambda row: f"row {row if index is None else index[row]}",
    )
    return build_instance(body, chosen, decimal_mark(decimal), "")
