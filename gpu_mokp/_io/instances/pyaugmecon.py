"""pyaugmecon's layout: a workbook's sheets, or a folder's CSV files, called a, b and c.

`a` holds the weights, `b` the capacities, `c` the profits and `pareto_sols` the exact front.
Each has a header row and an index column.
"""

import numpy as np

from gpu_mokp._io.instances.grid import (
    Grid,
    is_blank,
    is_workbook,
    open_sheets,
    text_grid,
    text_tops,
)
from gpu_mokp._io.instances.plain_numbers import whole_if_exact
from gpu_mokp._io.instances.sheet_marks import marked_grid
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import cell_text
from gpu_mokp._model.problem import Array
from gpu_mokp._model.written_numbers import NumberColumn, check_values, parse_columns

_REQUIRED = ("a", "b", "c")
_FRONT = "pareto_sols"


def recognises(source: Source) -> bool:
    if source.is_folder:
        return True
    if not is_workbook(source):
        return False
    with open_sheets(source) as sheets:
        return sum(title.strip().lower() in _REQUIRED for title in sheets) > 1


def read(source: Source, decimal: str | None = None) -> Instance:
    grids = _grids(source)
    weights, capacities, profits = (_matrix(grids[part], decimal) for part in _REQUIRED)
    if capacities.shape[1] != 1:
        raise InputError(f"{grids['b'].where}: expected one column of capacities")
    # A file of profits cut at the end of a line shows only by its front.
    if _FRONT in grids and (width := len(_layout(grids[_FRONT])[0])) != len(profits):
        raise source.error(f"c has {len(profits)} objectives but {_FRONT} has {width}")
    with located(source.where):
        return Instance(profits, weights, capacities[:, 0], name=source.name)


def read_front(source: Source) -> Array | None:
    grid = _grids(source).get(_FRONT)
    return None if grid is None else whole_if_exact(_matrix(grid, None))


def _grids(source: Source) -> dict[str, Grid]:
    parts = (*_REQUIRED, _FRONT)
    if source.is_folder:
        files = {path.name.lower(): path for path in source.path.glob("*")}
        paths = {part: files[f"{part}.csv"] for part in parts if f"{part}.csv" in files}
        grids = {part: _file_grid(Source(path, source.encoding)) for part, path in paths.items()}
    else:
        with open_sheets(source) as sheets:
            named = {title.strip().lower(): sheet for title, sheet in sheets.items()}
            grids = {part: marked_grid(source, named[part]) for part in parts if part in named}
    for part in _REQUIRED:
        if part not in grids:
            raise source.error(
                f"a folder is read as pyaugmecon's a.csv, b.csv and c.csv, but has no {part}.csv"
                if source.is_folder
                else f"a pyaugmecon workbook has the sheets a, b and c, but {part} is missing"
            )
    if _FRONT in grids and sum(not is_blank(row) for row in grids[_FRONT].rows) < 2:
        del grids[_FRONT]  # a template whose front is yet to be filled in
    return grids


def _file_grid(source: Source) -> Grid:
    # Commas come last, since they may also be decimal marks.
    tops = text_tops(source)
    splitting = (d for d in ";\t|" if any(len(row) > 1 for row in tops.get(d, [])))
    return text_grid(source, next(splitting, ","))


def _layout(grid: Grid) -> tuple[range, list[int]]:
    """The columns and the rows that hold the numbers."""
    filled = {
        index: columns
        for index, row in enumerate(grid.rows)
        if (columns := [column for column, cell in enumerate(row) if cell_text(cell)])
        and not cell_text(row[0]).startswith(("#", "sep=", "```"))
    }
    # Rows of numbers start with their index; the header has a blank or a word in that column.
    margin = min((columns[0] for columns in filled.values() if len(columns) > 1), default=0)
    header = next((index for index, columns in filled.items() if columns[-1] > margin), None)
    if header is None or header == max(filled):
        raise InputError(f"{grid.where}: expected a header row, an index column and numbers")
    if is_number(cell_text(grid.rows[header][margin])):
        raise InputError(f"{grid.place(header)}: expected a header row that starts with a blank")
    return range(margin + 1, filled[header][-1] + 1), [index for index in filled if index > header]


def _matrix(grid: Grid, decimal: str | None) -> Array:
    columns, rows = _layout(grid)
    for index in rows:
        row = grid.rows[index]
        if len(row) < columns.stop or not is_blank(row[columns.stop :]):
            raise InputError(
                f"{grid.place(index)}: {len(row)} cells, but the header has {columns.stop}"
            )

    def place(cell: int) -> str:
        row, column = divmod(cell, len(columns))
        return f"{grid.place(rows[row])}, column {columns[column] + 1}"

    cells = NumberColumn([grid.rows[row][column] for row in rows for column in columns], place)
    (values,), _ = parse_columns([cells], decimal, grid.delimiter)
    check_values(cells, values, np.arange(len(values)))
    return values.reshape(len(rows), len(columns))
