"""Rows of cells, from delimited text or from a workbook's sheet."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import chain, islice
from typing import Any

from gpu_mokp._io.instances.source import Source, damage_reported
from gpu_mokp._model.errors import import_extra
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.instance import MAX_ITEMS
from gpu_mokp._model.names import cell_text

Row = Sequence[Any]

_DELIMITERS = ",;\t| "
_TOP_ROWS = 100
_SHEET_ROWS = 1 << 20  # the most that a spreadsheet has
_PIECE = 1 << 20  # characters; a StringIO takes four bytes for each


@frozen
class Grid:
    rows: Sequence[Row]
    where: str
    position: Callable[[int], str]  # of a row: "line 7" or "row 7"
    delimiter: str | None = None
    hidden: frozenset[int] = frozenset()
    merged: Sequence[tuple[range, range]] = ()  # the rows and the columns of each merged cell
    percentages: frozenset[tuple[int, int]] = frozenset()  # top cells that are shown as such

    def place(self, row: int) -> str:
        return f"{self.where}, {self.position(row)}"


def is_blank(row: Row) -> bool:
    return not any(map(cell_text, row))


def text_tops(source: Source) -> dict[str, list[Row]]:
    """The first rows as each likely delimiter splits them."""
    # Excel obeys, and some exporters write, a first line such as "sep=;".
    declared = re.match(r'"?sep=([,;\t|])"?\n', source.text, re.I)
    lines = [line[0] for line in islice(re.finditer(".*\n?", source.text), _TOP_ROWS)]
    tops: dict[str, list[Row]] = {}
    for delimiter in declared[1] if declared else _DELIMITERS:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            tops[delimiter] = list(reader)
        except csv.Error:  # a long line that this delimiter leaves as one huge cell
            tops[delimiter] = []
    return tops


def _lines(text: str) -> Iterator[str]:
    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + _PIECE) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(pieces())


def check_length(source: Source, delimiter: str, header: int) -> None:
    """Refuse too many rows before any is kept: as cells they take fifty times the memory."""
    if source.text.count("\n") <= MAX_ITEMS:
        return
    reader = csv.reader(_lines(source.text), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):  # `text_grid` will name the line
        if next(islice(filter(any, islice(reader, header + 1, None)), MAX_ITEMS, None), None):
            raise source.error(
                f"over {MAX_ITEMS:,} rows: an instance has from 1 to {MAX_ITEMS:,} items",
                reader.line_num,
            )


def text_grid(source: Source, delimiter: str) -> Grid:
    text = source.text
    if '" ' in text and delimiter != " ":
        text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)

    def rows_with_lines() -> Iterator[tuple[Row, int]]:
        # Strict, because a quote left open would swallow the rows after it.
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        line = 1
        try:
            for row in reader:
                yield tuple(row), line
                line = reader.line_num + 1
        except csv.Error as error:
            cause = "a quoted cell is not closed properly"
            if "limit" in str(error):
                cause = f"a cell is too long, or {cause}"
            raise source.error(cause, line) from None

    @cache
    def lines() -> list[int]:
        return [line for _, line in rows_with_lines()]

    rows = [row for row, _ in rows_with_lines()]
    return Grid(rows, source.where, lambda row: f"line {lines()[row]}", delimiter)


def is_workbook(source: Source) -> bool:
    return "xl/workbook.xml" in (source.zip_members or ())


@contextmanager
def open_sheets(source: Source) -> Iterator[dict[str, Any]]:
    """A workbook's sheets by name, with the saved values of formulas."""
    if not is_workbook(source):
        raise source.error("this is not an .xlsx workbook: save it as .xlsx or CSV")
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which we don't use
        with damage_reported(source.where):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        with closing(book):
            yield {sheet.title: sheet for sheet in book.worksheets}


def sheet_top(source: Source, sheet: Any) -> Sequence[Row]:
    return sheet_grid(source, sheet, _TOP_ROWS).rows


def sheet_grid(source: Source, sheet: Any, max_rows: int = _SHEET_ROWS) -> Grid:
    with damage_reported(source.where):
        sheet.reset_dimensions()  # some programs record a wrong size
        rows = list(islice(sheet.iter_rows(values_only=True), max_rows))
    return Grid(rows, f"{source.where}, sheet {sheet.title!r}", lambda row: f"row {row + 1}")


def percent_cells(source: Source, sheet: Any) -> frozenset[tuple[int, int]]:
    """Those of the first rows' numbers that are shown as percentages."""
    with damage_reported(source.where):
        return frozenset(
            (row, column)
            for row, cells in enumerate(islice(sheet.iter_rows(), 2 * _TOP_ROWS))
            for column, cell in enumerate(cells)
            # A sign in quotes, or after a backslash, is only a label.
            if type(cell.value) in (int, float)
            and "%" in re.sub(r'".*?"|\\.', "", cell.number_format)
        )
