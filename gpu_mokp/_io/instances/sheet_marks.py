"""What openpyxl's quick reader drops: hidden rows, merged cells and formulas with no value."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any
from xml.parsers import expat

from gpu_mokp._io.instances.grid import Grid, Row, is_blank, percent_cells, sheet_grid
from gpu_mokp._io.instances.source import Source, damage_reported
from gpu_mokp._model.names import cell_text
from gpu_mokp._model.sheet_cells import UNCALCULATED, Merged

_MARKS = re.compile(rb"""hidden=["'][1t]|mergeCell|[<:]f[\s/>]""")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'][1t]""")
_NUMBER = re.compile(r"\W{0,4}\d[\d\W]*")


class _Marks:
    """Handlers for the XML of one sheet. Rows and columns count from 0."""

    def __init__(self) -> None:
        self.hidden: set[int] = set()
        self.merged: list[tuple[range, range]] = []
        self.formulas: list[tuple[int, int]] = []
        self.saved_texts: set[tuple[int, int]] = set()  # formulas whose value is text, even ""
        self._row = self._column = -1
        self._is_text = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "extLst":  # the formulas of validation and formatting belong to no cell
            self._row = -1
        elif tag == "c":
            name, self._is_text = attributes.get("r"), attributes.get("t") == "str"
            self._column = _position(name)[1] if name else self._column + 1
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 2))) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                self.hidden.add(self._row)
        elif tag == "f" and self._row >= 0:
            self.formulas.append((self._row, self._column))
        elif tag == "v" and self._is_text:
            self.saved_texts.add((self._row, self._column))
        elif tag == "mergeCell":
            corners = attributes["ref"].split(":")
            (top, left), (bottom, right) = _position(corners[0]), _position(corners[-1])
            self.merged.append((range(top, bottom + 1), range(left, right + 1)))


def _position(name: str) -> tuple[int, int]:
    """The row and the column of a cell such as B7."""
    letters, column = name.rstrip("0123456789"), 0
    for letter in letters.replace("$", "").upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(name[len(letters) :]) - 1, column - 1


def marked_grid(source: Source, sheet: Any) -> Grid:
    """A whole sheet. A formula with no saved value is `UNCALCULATED`."""
    grid, marks = sheet_grid(source, sheet), _Marks()
    with damage_reported(source.where), zipfile.ZipFile(io.BytesIO(source.data)) as book:
        with book.open(sheet._worksheet_path) as stream:
            has_marks = any(map(_MARKS.search, _pieces(stream)))
        if has_marks:
            parser = expat.ParserCreate()
            parser.StartElementHandler = marks.start
            with book.open(sheet._worksheet_path) as stream:
                parser.ParseFile(stream)
        is_from_a_program = _NEVER_CALCULATED.search(book.read("xl/workbook.xml")) is not None
    rows = list(grid.rows)
    values = {(r, c): rows[r][c] for r, c in marks.formulas if r < len(rows) and c < len(rows[r])}
    # XlsxWriter, and so pandas, saves 0 for every formula and asks for them to be calculated.
    are_stand_ins = is_from_a_program and not any(values.values())
    for (row, column), value in values.items():
        if (row, column) not in marks.saved_texts and (value is None or are_stand_ins):
            rows[row] = _with(rows[row], range(column, column + 1), UNCALCULATED)
    percentages = percent_cells(source, sheet)
    return replace(
        grid,
        rows=rows,
        hidden=frozenset(marks.hidden),
        merged=marks.merged,
        percentages=percentages,
    )


def merged_in(grid: Grid, first_row: int, first_column: int = 0) -> Grid:
    """Each merged cell's value in all of its cells, if it starts at or past that row and column."""
    if not grid.merged:
        return grid
    rows, width = list(grid.rows), max(map(len, grid.rows))
    for down, across in grid.merged:
        if not (first_row <= down.start < len(rows) and first_column <= across.start):
            continue
        value = next(iter(grid.rows[down.start][across.start :]), None)
        across = range(across.start, min(across.stop, width))
        # A row with nothing else is a heading, or only makes the item above it taller.
        filled = [
            row
            for row in range(down.start, min(down.stop, len(rows)))
            if not is_blank((*grid.rows[row][: across.start], *grid.rows[row][across.stop :]))
        ]
        if cell_text(value) and len(filled) * len(across) > 1:
            is_number = type(value) in (int, float) or (
                type(value) is str and _NUMBER.fullmatch(value)
            )
            for row in filled:
                rows[row] = _with(rows[row], across, Merged(value) if is_number else value)
    return replace(grid, rows=rows)


def _with(row: Row, columns: range, value: object) -> Row:
    before = (*row[: columns.start], *[None] * (columns.start - len(row)))
    return (*before, *[value] * len(columns), *row[columns.stop :])


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """They overlap by more than a mark's length."""
    piece = b""
    while more := stream.read(1 << 20):
        piece = piece[-16:] + more
        yield piece
