"""Numbers as people write them: 1.234,50 €, $1,234.50, (250), 15%.

A column is judged by the few distinct shapes of its cells, in which every digit is a 9, and is
then converted as one string. That keeps a million cells quick.
"""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import exact_number, is_number, try_numbers, widen, widened
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array
from gpu_mokp._model.sheet_cells import why_no_number

POINT, COMMA = ".", ","
Cells = Sequence[Any] | Array

CURRENCY = re.compile(
    r"(?:US|CA|AU|NZ|HK|MX|[ACRS])?[$£¥¤\u20a0-\u20bf฿\uffe5\uffe1円元]|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|SGD|HKD"
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\t\n\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"\u2019": "'"}
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789.,+-%()"}  # full-width forms
)
_NINES = str.maketrans("012345678", "9" * 9)
_SIGNS = {("", ""), ("+", ""), ("-", ""), ("", "-"), ("(", ")")}
_PARTS = re.compile(r"([^\d.,]*)([\d.,](?:.*[\d.,])?)([^\d.,]*)")
_SEPARATOR = "\0"


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    threes = rf"\d{{1,3}}([{other} '])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"\d{{1,2}}(?:[{other}]\d\d)+[{other}]\d{{3}}"
    whole = rf"\d+|{threes}|{lakhs}"
    return re.compile(rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_DIGITS = {POINT: _digits_pattern(POINT, COMMA), COMMA: _digits_pattern(COMMA, POINT)}


@dataclass(frozen=True)
class _Shape:
    marks: frozenset[str] = frozenset()  # the decimal marks with which it is a number
    ambiguous: bool = False  # whether they give different numbers
    unit: str = ""  # a currency or %


def _judge(shape: str) -> _Shape:
    currencies = CURRENCY.findall(shape)
    parts = _PARTS.fullmatch(CURRENCY.sub("¤", shape).strip().removeprefix("'"))
    if not parts or len(currencies) > 1:
        return _Shape()
    before, after = (re.sub("[ ¤]", "", affix) for affix in (parts[1], parts[3]))
    units = currencies + ["%"] * after.count("%")
    if (before, after.replace("%", "")) not in _SIGNS or len(units) > 1:
        return _Shape()
    marks = frozenset(mark for mark, digits in _DIGITS.items() if digits.fullmatch(parts[2]))
    return _Shape(marks, len(marks) == 2 and bool({POINT, COMMA} & set(parts[2])), "".join(units))


def as_cells(column: Any) -> Cells | None:
    """The cells of a list, an array or a data frame's column; None for anything else."""
    if isinstance(column, list | tuple):
        return [widened(cell) if isinstance(cell, np.floating) else cell for cell in column]
    array = np.asarray(column)
    if array.ndim != 1:
        return None
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        return widen(array)
    if array.dtype.kind in "biuf":
        return array
    if hasattr(column, "isna"):
        return np.where(column.isna(), "", np.asarray(column, object)).tolist()
    return array.astype(str).tolist() if array.dtype.kind in "mM" else array.tolist()


def _joined_texts(cells: Cells) -> tuple[Sequence[int], str]:
    """Which cells hold text, and that text as one string."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return [], ""
    with suppress(TypeError):
        text = _SEPARATOR.join(cells)
        if text.count(_SEPARATOR) == len(cells) - 1:
            return range(len(cells)), text
    rows = [row for row, cell in enumerate(cells) if isinstance(cell, str)]
    return rows, _SEPARATOR.join([cells[row].replace(_SEPARATOR, "?") for row in rows])


class NumberColumn:
    """Cells that should be numbers. `place(index)` says where a cell stands."""

    def __init__(self, cells: Cells, place: Callable[[int], str]) -> None:
        self.cells, self.place = cells, place
        self._text_rows, text = _joined_texts(cells)
        text = text.translate(_LOOKALIKES)
        self._first_dash: int | None = None
        if re.search(r"-(?![\d.,])", text):  # accounting formats show zero as "-" or "$ -"
            sign, zero = CURRENCY.pattern, "0%" if "%" in text else "0"
            dash = rf"(?<![^\0]) *(?:(?:{sign}) *-|-(?: *(?:{sign}))?) *(?![^\0])"
            if found := re.search(dash, text):
                self._first_dash = self._text_rows[text.count(_SEPARATOR, 0, found.start())]
                text = re.sub(dash, zero, text)
        self._text = text
        # No thousands separator follows a lone zero, so 0,125 gets the shape of 9999,999.
        shapes = re.sub(r"0(?<![\d.,]0)(?=[.,])", "9999", text)
        self._shapes = shapes.translate(_NINES).split(_SEPARATOR) if self._text_rows else []
        self._verdicts = {shape: _judge(shape) for shape in dict.fromkeys(self._shapes)}

    def proofs(self) -> dict[str, int]:
        """For each decimal mark, the first cell that is a number only with that mark."""
        found = {
            POINT: self._first(lambda shape: shape.marks == {POINT}),
            COMMA: self._first(lambda shape: shape.marks == {COMMA}),
        }
        return {mark: row for mark, row in found.items() if row is not None}

    @property
    def has_percentages(self) -> bool:
        return any(shape.unit == "%" for shape in self._verdicts.values())

    def first_ambiguous(self) -> int | None:
        return self._first(lambda shape: shape.ambiguous)

    def _first(self, test: Callable[[_Shape], bool]) -> int | None:
        shape = next((shape for shape, verdict in self._verdicts.items() if test(verdict)), None)
        return None if shape is None else self._text_rows[self._shapes.index(shape)]

    def check_units(self) -> None:
        """Refuse a column that mixes currencies, or percentages with plain numbers."""
        units = {v.unit: shape for shape, v in reversed(self._verdicts.items()) if v.marks}
        if "%" not in units:
            units.pop("", None)  # ledgers put the currency sign on the first row only
        rows = sorted(self._text_rows[self._shapes.index(shape)] for shape in units.values())
        if len(rows) > 1:
            raise InputError(
                f"{self.place(rows[1])}: {quoted(self.cells[rows[1]])} is not in the same unit "
                f"as {quoted(self.cells[rows[0]])} above it"
            )
        if self._first_dash is not None:
            caveat("%s: a dash is read as 0", self.place(self._first_dash))
        if "%" in units:
            caveat("%s: percentages are read as shares: 15%% is 0.15", self.place(rows[0]))

    def values(self, mark: str) -> Array:
        """The numbers, with NaN for each cell that is not one."""
        if isinstance(self.cells, np.ndarray) and self.cells.dtype.kind in "biuf":
            return np.where(np.isfinite(self.cells), self.cells, np.nan)
        parsed = self._parse_text(mark)
        if len(parsed) == len(self.cells):
            return parsed
        values = np.array([_typed_number(cell) for cell in self.cells], object)
        values[self._text_rows] = parsed
        return values.astype(np.float64) if set(map(type, values)) == {float} else values

    def is_blank(self, row: int) -> bool:
        cell = self.cells[row]
        is_nan = isinstance(cell, float | np.floating) and cell != cell  # a data frame's blank
        return cell is None or is_nan or (isinstance(cell, str) and not cell.strip())

    def blanks_as_zero(self, values: Array) -> Array:
        faults = np.flatnonzero(np.isnan(values.astype(np.float64))).tolist()
        values = values.copy()
        values[[row for row in faults if self.is_blank(row)]] = 0
        return values

    def _parse_text(self, mark: str) -> Array:
        text = self._text
        for unit in sorted({v.unit for v in self._verdicts.values()} - {""}, key=len, reverse=True):
            text = text.replace(unit, "")
        plain = dict.fromkeys(" '),.", "") | {mark: ".", "(": "-"}
        text = text.translate(str.maketrans(plain))
        words = text.split(_SEPARATOR) if self._text_rows else []
        if any(
            mark not in v.marks or v.unit == "%" or "-" in s[1:] for s, v in self._verdicts.items()
        ):
            verdicts = map(self._verdicts.__getitem__, self._shapes)
            words = [_plain(word, shape, mark) for word, shape in zip(words, verdicts, strict=True)]
        values = try_numbers(words)
        if values is None:
            values = np.array([exact_number(w) if is_number(w) else math.nan for w in words])
        return values


def _plain(word: str, shape: _Shape, mark: str) -> str:
    if mark not in shape.marks:
        return ""
    if word.endswith("-"):
        word = "-" + word[:-1]
    return f"{word}e-2" if shape.unit == "%" else word


def _typed_number(cell: object) -> Any:
    """A cell that the workbook or data frame already holds as a number, or else NaN."""
    try:
        if isinstance(cell, float | int | Real | Decimal | np.bool_) and math.isfinite(cell):
            return float(cell) if isinstance(cell, float | int | np.bool_) else cell
    except (OverflowError, ValueError):
        pass
    return math.nan


def parse_columns(
    columns: Sequence[NumberColumn],
    decimal: str | None,
    delimiter: str | None,
    elsewhere: str | None = None,
) -> tuple[list[Array], str | None]:
    """Each column's values, and the decimal mark that the table shows, if it shows just one.

    `elsewhere` is the mark that its other columns have shown.
    """
    proofs = [column.proofs() for column in columns]
    shown = {mark for proof in proofs for mark in proof}
    table_mark = decimal or (shown.pop() if len(shown) == 1 else elsewhere)
    values = []
    doubts: list[str] = []
    for column, proof in zip(columns, proofs, strict=True):
        column.check_units()
        if len(proof) == 2 and not decimal:
            first, second = sorted(proof.values())
            raise InputError(
                f"{column.place(second)}: {quoted(column.cells[second])} does not have the same "
                f"decimal mark as {quoted(column.cells[first])} above it"
            )
        mark = decimal or next(iter(proof), table_mark) or POINT
        if not proof and not table_mark:
            doubts += _doubts(column, delimiter)
        values.append(column.values(mark))
    if doubts:  # one answer settles them all
        caveat(
            "%s is read with the point as the decimal mark; if not, give --decimal comma", doubts[0]
        )
    return values, table_mark


def _doubts(column: NumberColumn, delimiter: str | None) -> list[str]:
    """The first cell, if any, for which the point is only the likelier decimal mark."""
    row = column.first_ambiguous()
    if row is None:
        return []
    cell = column.cells[row]
    # Where the decimal mark is a comma, spreadsheets separate cells with semicolons.
    if delimiter == ";" or (delimiter != "," and COMMA in cell):
        raise InputError(
            f"{column.place(row)}: {quoted(cell)} may have decimals or a thousands separator: "
            "give --decimal point or --decimal comma"
        )
    return [f"{column.place(row)}: {quoted(cell)}"] if delimiter != "," or COMMA in cell else []


def check_values(
    column: NumberColumn, values: Array, rows: Array, *, offer_zero: bool = False
) -> None:
    """Name the first of `rows` that holds no number."""
    faults = np.isnan(values[rows].astype(np.float64))
    if not faults.any():
        return
    row = int(rows[faults.argmax()])
    found = "a blank" if column.is_blank(row) else quoted(column.cells[row])
    if cause := why_no_number(column.cells[row]):
        raise InputError(f"{column.place(row)}: {cause}")
    if offer_zero and column.is_blank(row):
        found += "; if blanks mean 0, give --blank zero"
    raise InputError(f"{column.place(row)}: expected a number, found {found}")


@dataclass(frozen=True)
class Notation:
    """How a table writes its numbers."""

    decimal: str | None = None  # the decimal mark that the user named
    shown: str | None = None  # the one that its cells show
    delimiter: str | None = None
    blank_is_zero: bool = False

    def number(self, typed: Any, what: str) -> Any:
        """A limit as typed, which need not be written the way the table's numbers are."""
        if isinstance(typed, str) and re.fullmatch(r"-?[0-9]{1,15}", typed):
            return float(typed)
        if isinstance(typed, str) and typed.strip() and not re.search(r"\d", typed):
            raise InputError(f"{what}: expected a number, found {quoted(typed)}")
        cell = NumberColumn([widened(typed)], lambda _: what)
        mark = next(iter(cell.proofs()), self.decimal or POINT)
        usual = self.shown or (POINT if self.delimiter == "," else None)
        is_ambiguous = cell.first_ambiguous() is not None and not self.decimal
        if is_ambiguous and (usual == COMMA or (usual is None and COMMA in typed)):
            raise InputError(
                f"{what}: {quoted(typed)} may have decimals or a thousands separator: "
                "write it without separators, or give --decimal point or --decimal comma"
            )
        values = cell.values(mark)
        check_values(cell, values, np.array([0]))
        return values[0]
