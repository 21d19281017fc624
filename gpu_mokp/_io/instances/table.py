"""A table of items in a CSV, TSV or xlsx file: finds the header and the rows that belong to it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from operator import itemgetter
from typing import Any

from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.grid import (
    Grid,
    Row,
    check_length,
    is_blank,
    open_sheets,
    sheet_top,
    text_grid,
    text_tops,
)
from gpu_mokp._io.instances.items import Body, build_instance
from gpu_mokp._io.instances.sheet_marks import marked_grid, merged_in
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import cell_text, fold, quoted
from gpu_mokp._model.sheet_cells import UNCALCULATED

_STARTS_NUMBER = re.compile(r"[^\w#]*\d").match
_MOST_TITLES = 2000
_CORNER = "item"  # the title of a row of names that has none


def read(source: Source, chosen: Columns, decimal: str | None, sheet: str | None) -> Instance:
    if source.zip_members is None:
        grid, header = _text_table(source, chosen)
    else:
        grid, header = _sheet_table(source, chosen, sheet)
    if (turned := _turned(grid, header, chosen)) is None:
        body, chosen = _body(merged_in(grid, header + 1), header, chosen)
        return build_instance(body, chosen, decimal, source.name)
    notices.warning("%s: the items run across, so each column is read as one", grid.where)
    if chosen.name is None and turned.rows[0][0] == _CORNER:
        chosen = replace(chosen, name=_CORNER)
    body, chosen = _body(turned, 0, chosen)
    return build_instance(replace(body, line="column"), chosen, decimal, source.name)


def _turned(grid: Grid, header: int, chosen: Columns) -> Grid | None:
    """The table with its columns as rows, if the chosen titles run down its first column."""
    wanted = set(map(fold, chosen.all))
    if len(wanted & set(map(fold, grid.rows[header]))) != 1 or len(wanted) < 2:
        return None
    side = next(index for index, cell in enumerate(grid.rows[header]) if cell_text(cell))
    top = merged_in(grid, 0, side + 1).rows[:_MOST_TITLES]
    kept = [index for index, row in enumerate(top) if not is_blank(row[side + 1 :])]
    rows, places = [top[index][side:] for index in kept], {row: k for k, row in enumerate(kept)}
    if len(grid.rows) > _MOST_TITLES or not wanted <= {fold(row[0]) for row in rows}:
        return None
    if len(rows) * max(map(len, rows)) > 10 * sum(map(len, rows)):
        return None  # too ragged to be one table
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")]
    columns[0][0] = cell_text(columns[0][0]) or _CORNER
    return Grid(
        columns,
        grid.where,
        lambda i: f"column {side + i + 1} (the items run across)",
        grid.delimiter,
        percentages=frozenset((c - side, places[r]) for r, c in grid.percentages if r in places),
    )


def _text_table(source: Source, chosen: Columns) -> tuple[Grid, int]:
    """The delimiter is the one that brings out the header."""
    source.report_code_page()
    headers = {mark: chosen.best_header(top) for mark, top in text_tops(source).items()}
    (matched, _), _ = headers.get(" ", ((0, 0), 0))
    if " " in headers and (not matched or matched < chosen.n_needed):
        del headers[" "]  # any sentence splits at its spaces
    delimiter = max(headers, key=lambda mark: (headers[mark][0][0], mark != " ", headers[mark][0]))
    if not chosen.all and headers[delimiter][0][1] < 2:
        raise source.error(
            "no format fits: this is not a table of items, nor in the Zitzler-Thiele, vOptLib, "
            "mobkp, OR-Library, Pabulib or JSON format; if it should be, give --format to see "
            "what is wrong"
        )
    check_length(source, delimiter, headers[delimiter][1])
    grid = text_grid(source, delimiter)
    return grid, min(headers[delimiter][1], len(grid.rows) - 1)


def _sheet_table(source: Source, chosen: Columns, name: str | None) -> tuple[Grid, int]:
    with open_sheets(source) as sheets:
        if name is None:
            titles = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
        else:
            titles = [title for title in sheets if title.casefold() == str(name).casefold()]
        if not titles:
            wanted = "visible sheet" if name is None else f"sheet {quoted(name)}"
            raise source.error(f"there is no {wanted}; the sheets are {_list(list(sheets))}")
        headers = {title: chosen.best_header(sheet_top(source, sheets[title])) for title in titles}
        needed = max(1, chosen.n_needed, *(matched for (matched, _), _ in headers.values()))
        complete = [title for title in titles if headers[title][0][0] == needed]
        if len(complete) > 1:
            raise source.error(f"the sheets {_list(complete)} all have these columns: give --sheet")
        title = max(titles, key=lambda title: headers[title][0])
        grid = marked_grid(source, sheets[title])
    if not grid.rows:
        raise InputError(f"{grid.where}: the sheet is empty")
    return grid, headers[title][1]


def _list(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles))


def _body(grid: Grid, header: int, chosen: Columns) -> tuple[Body, Columns]:
    titles = grid.rows[header]
    try:
        chosen = chosen.among(titles, "")
        indices = chosen.locate(titles, "")
    except InputError as error:  # finding the line takes a second pass, so only now
        raise InputError(f"{grid.place(header)}{error}") from None
    numeric = [indices[column] for column in chosen.numeric]
    kept = _item_like_rows(grid, header, numeric)
    _report_doubtful_rows(grid, header, kept, numeric)
    if hidden := sorted(grid.hidden.intersection(kept)):
        caveat(
            "%s: hidden or filtered rows are read like the others (%d, from this one on); "
            "to leave them out, delete them or give --rule 'exclude where ...'",
            grid.place(hidden[0]),
            len(hidden),
        )
    rows = [grid.rows[index] for index in kept]
    if set(map(len, rows)) != {len(titles)}:
        if grid.delimiter:
            _check_widths(grid, titles, kept)
        rows = [(*row, *[None] * (len(titles) - len(row))) for row in rows]

    def column(index: int) -> list[Any]:
        return list(map(itemgetter(index), rows))

    # A total's label stands in the first column, or else in the first one that holds text.
    filled = [index for index, title in enumerate(titles) if cell_text(title)]
    middle = rows[len(rows) // 2] if rows else titles
    texts = [i for i in filled if i not in indices.values() and cell_text(middle[i])[:1].isalpha()]
    named = set() if chosen.name is None else {indices[chosen.name]}
    labels = sorted({0, *filled[:1], *texts[:1]} - named)
    body = Body(
        list(map(cell_text, titles)),
        column,
        indices,
        [column(index) for index in labels],
        grid.where,
        lambda row: grid.position(kept[row]),
        grid.delimiter,
        [column(index) for index in texts[1:4]],
        percentages=frozenset(column for row, column in grid.percentages if row > header),
    )
    return body, chosen


def _report_doubtful_rows(grid: Grid, header: int, kept: list[int], numeric: list[int]) -> None:
    """Sorting can move the header down among the items, and '#' takes no item out."""
    for index, row in enumerate(grid.rows[:header]):
        cells = [cell_text(row[column]) if column < len(row) else "" for column in numeric]
        if cells and all(map(_STARTS_NUMBER, cells)):
            caveat(
                "%s: this row has numbers, but is above the header, so is no item",
                grid.place(index),
            )
            break
    for index in kept:
        if type(cell := grid.rows[index][0]) is str and cell.startswith("# "):
            caveat(
                "%s: a row with numbers is an item, though it starts with '#'", grid.place(index)
            )
            break


def _item_like_rows(grid: Grid, header: int, numeric: list[int]) -> list[int]:
    """All rows below the header but empty ones, repeats of it, comments and notes at the foot."""
    titles, probe = grid.rows[header], numeric[0] if numeric else 0
    kept: list[int] = []
    notes: list[int] = []  # rows without numbers that follow a gap, with no item below so far
    after_gap = False
    for index in range(header + 1, len(grid.rows)):
        row = grid.rows[index]
        cell = row[probe] if probe < len(row) else None
        if type(cell) in (int, float) or (type(cell) is str and _STARTS_NUMBER(cell)):
            pass  # an item, as nearly every row is
        elif is_blank(row):
            after_gap = True
            continue
        elif row == titles:
            continue
        elif _is_note(row, numeric):
            if cell_text(row[0]).startswith(("# ", "```")):
                continue
            if after_gap:
                notes.append(index)
                continue
        if notes:  # not at the foot after all: they will be refused as items without numbers
            kept += notes
            notes = []
        kept.append(index)
        after_gap = False
    if notes:
        caveat("%s: the text from here on is left out as a note", grid.place(notes[0]))
    return kept


def _is_note(row: Row, numeric: list[int]) -> bool:
    """Whether no cell is a number, and no numeric column holds anything that starts like one."""
    texts = list(map(cell_text, row))
    cells = [texts[index] for index in numeric if index < len(texts)]
    return (
        UNCALCULATED not in cells
        and not any(map(is_number, texts))
        and all(not c or c[0].isalpha() or c[0] in "#*" for c in cells)
    )


def _check_widths(grid: Grid, titles: Row, kept: Sequence[int]) -> None:
    """A row with a cell too many or too few has its numbers under the wrong titles."""
    widths = {len(grid.rows[index]) for index in kept}
    full = next((grid.rows[index] for index in kept if len(grid.rows[index]) >= len(titles)), ())
    # Some programs leave out empty cells at the end of a row, such as a column of remarks.
    needed = max((i + 1 for i, cell in enumerate(full) if _STARTS_NUMBER(cell)), default=0)
    for index in kept:
        row = grid.rows[index]
        too_long = len(row) > len(titles) and (len(widths) > 1 or not is_blank(row[len(titles) :]))
        if too_long or len(row) < min(needed, len(titles)):
            hint = f"; put quotes around a cell that holds {grid.delimiter!r}" if too_long else ""
            raise InputError(
                f"{grid.place(index)}: {len(row)} cells, but the header has {len(titles)}{hint}"
            )
