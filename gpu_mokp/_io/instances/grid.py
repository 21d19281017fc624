"""Rows of cells, from delimited text or from a workbook's sheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from gpu_mokp._io.instances.source import Source, damage_reported
from gpu_mokp._model.errors import import_extra
from gpu_mokp._model.names import cell_text

Row = Sequence[Any]

_DELIMITERS = ",;\t| "
_TOP_ROWS = 100
_SHEET_ROWS = 1 << 20  # the most that a spreadsheet has
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\bhidden=["'](?:1|true)["'][^<>]*>""")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d{1,9})""")


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Row]
    where: str
    position: Callable[[int], str]  # of a row: "line 7" or "row 7"
    delimiter: str | None = None
    hidden: frozenset[int] = frozenset()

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


def text_grid(source: Source, delimiter: str) -> Grid:
    text = source.text
    if '" ' in text and delimiter != " ":
        text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)

    def rows_with_lines() -> Iterator[tuple[Row, int]]:
        # Strict, because a quote left open would swallow the rows after it.
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        )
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


def hidden_rows(source: Source, sheet: Any) -> frozenset[int]:
    """The rows that are hidden, by hand or by a filter. openpyxl's quick reader drops that."""
    tags, rest = [], b""
    with (
        damage_reported(source.where),
        zipfile.ZipFile(io.BytesIO(source.data)) as book,
        book.open(sheet._worksheet_path) as stream,
    ):
        while piece := stream.read(1 << 20):
            text, _, rest = (rest[-4096:] + piece).rpartition(b">")
            tags += _HIDDEN_ROW.findall(text + b">") if b"hidden" in text else []
    return frozenset(int(number[1]) - 1 for number in map(_ROW_NUMBER.search, tags) if number)
