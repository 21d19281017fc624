"""The MPS format, free or fixed. As in `.mop` files, every N row is an objective."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal

from gpu_mokp._io.instances.models.conversion import to_instance
from gpu_mokp._io.instances.models.programme import ENDLESS, ONE, ZERO, Programme, Row
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import quoted

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION")
_NOT_LINEAR = (*_QUADRATIC, "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "SCENARIOS")
_WITH_VALUE, _WITHOUT_VALUE = ("UP", "LO", "FX", "UI", "LI", "SC", "SI"), ("BV", "FR", "MI", "PL")


def recognises(source: Source) -> bool:
    starts_so = re.match(r"(?:\s|\*[^\n]*\n)*+(?:NAME|ROWS|OBJSENSE)\s", source.text, re.I)
    return bool(
        starts_so and re.search(r"^ROWS\s*\n(?:\*.*\n)*\s*[NLGE]\s", source.text, re.I | re.M)
    )


def read(source: Source) -> Instance:
    source.report_code_page()
    try:
        programme = _Reader(source).read(str.split)
    except InputError as error:
        try:
            programme = _Reader(source).read(_fixed_fields)  # where names may hold spaces
        except InputError:
            raise error from None
    return to_instance(programme)


def _fixed_fields(line: str) -> list[str]:
    fields = [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]
    if "".join("".join(fields).split()) != "".join(line.split()):
        raise InputError("text between the fields")
    return fields


class _Reader:
    def __init__(self, source: Source) -> None:
        self._programme = Programme(source)
        self._rows: dict[str, tuple[str, Row]] = {}  # with its type
        self._sides: dict[str, Decimal] = {}
        self._ranges: dict[str, Decimal] = {}
        self._vectors: dict[str, str] = {}  # the name of each section's one vector
        self._bounded: set[str] = set()
        self._is_integer, self._section, self._line = False, "", 0

    def read(self, split: Callable[[str], list[str]]) -> Programme:
        readers = dict.fromkeys(["ROWS", "LAZYCONS", "USERCUTS"], self._row)
        readers |= {"OBJSENSE": self._sense, "COLUMNS": self._column, "BOUNDS": self._bound}
        readers |= {"RHS": self._side, "RANGES": self._side}
        for number, text in enumerate(self._programme.source.text.split("\n"), 1):
            self._line, words = number, text.split()
            if text.upper().startswith("*SENSE:"):  # PuLP says it only here
                self._sense([text.partition(":")[2].strip()])
            elif not words or text.startswith("*"):
                continue
            elif not text[0].isspace() and self._is_heading(words, readers):
                self._section = words[0].upper()
                if self._section == "ENDATA":
                    return self._finished()
                if self._section == "OBJSENSE" and words[1:]:
                    self._sense(words[1:])
            elif self._section in _NOT_LINEAR:
                kind = "quadratic section" if self._section in _QUADRATIC else "section"
                what = f"{quoted(' '.join(words[:2]))} is in the {kind} {self._section}"
                raise self._programme.refusal(what, self._line)
            elif self._section in readers:
                readers[self._section](split(text))
            elif self._section != "OBJNAME":
                raise self._error(f"expected a section such as ROWS, found {quoted(words[0])}")
        raise self._programme.source.error("there is no ENDATA: the file may be cut short")

    def _is_heading(self, words: list[str], readers: dict[str, Callable[..., None]]) -> bool:
        """In the free format, data may start at the margin too."""
        word = words[0].upper()
        if word == "NAME":
            return not self._rows
        return word in (*readers, *_NOT_LINEAR, "OBJNAME", "ENDATA") and len(words) < 3

    def _error(self, cause: str) -> InputError:
        return self._programme.source.error(cause, self._line)

    def _sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or not re.fullmatch("(MIN|MAX)(IMI[SZ]E)?", fields[0], re.I):
            raise self._error(f"expected MIN or MAX, found {quoted(' '.join(fields))}")
        self._programme.minimize = fields[0].upper().startswith("MIN")

    def _row(self, fields: list[str]) -> None:
        kind, programme = fields[0].upper(), self._programme
        if kind not in ("N", "L", "G", "E") or len(fields) not in (2, 6 if kind == "N" else 2):
            raise self._error("expected N, L, G or E, and then the row's name")
        if fields[1] in self._rows:
            raise self._error(f"a second row is called {quoted(fields[1])}")
        row = Row(fields[1])
        if fields[2:]:  # priority, weight and two tolerances
            row.priority, weight, _, _ = (programme.number(word, self._line) for word in fields[2:])
            row.is_reversed = weight < 0
        self._rows[row.name] = kind, row
        (programme.objectives if kind == "N" else programme.rows).append(row)

    def _pairs(self, fields: list[str]) -> Iterator[tuple[Row, str]]:
        if len(fields) not in (2, 4):
            raise self._error("expected a name, and then one or two rows, each with a number")
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            if name not in self._rows:
                raise self._error(f"there is no row {quoted(name)}")
            yield self._rows[name][1], word

    def _column(self, fields: list[str]) -> None:
        marks = [field.strip("'\"").upper() for field in fields[-2:]]
        if marks in (["MARKER", "INTORG"], ["MARKER", "INTEND"]):
            self._is_integer = marks[1] == "INTORG"
            return
        self._programme.variable(fields[0], self._line).is_integer |= self._is_integer
        for row, word in self._pairs(fields[1:]):
            if fields[0] in row.terms:
                raise self._error(f"{quoted(fields[0])} is in the row {quoted(row.name)} twice")
            row.add(fields[0], self._programme.number(word, self._line))

    def _check_vector(self, name: str) -> None:
        if self._vectors.setdefault(self._section, name) != name:
            raise self._error(f"{self._section} has a second vector, {quoted(name)}: keep only one")

    def _side(self, fields: list[str]) -> None:
        if len(fields) % 2:
            self._check_vector(fields.pop(0))
        for row, word in self._pairs(fields):
            is_objective = self._rows[row.name][0] == "N"
            parse = self._programme.number if is_objective else self._programme.bound
            values = self._sides if self._section == "RHS" else self._ranges
            values[row.name] = parse(word, self._line)

    def _bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        has_value = kind in _WITH_VALUE or len(rest) == 3
        if kind not in (*_WITH_VALUE, *_WITHOUT_VALUE) or len(rest) - has_value not in (1, 2):
            raise self._error("expected a bound such as 'UP BND x 4' or 'BV BND x'")
        value = self._programme.bound(rest.pop(), self._line) if has_value else ZERO
        # Some writers leave out of COLUMNS a variable that is in no row.
        variable = self._programme.variable(name := rest.pop(), self._line)
        if kind in ("SC", "SI"):
            raise self._programme.refusal(f"{quoted(name)} is semi-continuous", self._line)
        self._bounded.add(name)
        variable.is_integer |= kind in ("UI", "LI")
        if kind == "BV":
            variable.make_binary()
        if kind in ("LO", "LI", "FX", "FR", "MI"):
            variable.lower = value if kind in _WITH_VALUE else -ENDLESS
        if kind in ("UP", "UI", "FX", "FR", "PL"):
            variable.upper = value if kind in _WITH_VALUE else ENDLESS

    def _finished(self) -> Programme:
        for name, (kind, row) in self._rows.items():
            side, span = self._sides.get(name, ZERO), self._ranges.get(name)
            if kind == "N":
                row.constant = -side
                continue
            row.lower, row.upper = (
                -ENDLESS if kind == "L" else side,
                ENDLESS if kind == "G" else side,
            )
            if span is not None and side.is_finite():
                is_below = kind == "L" or (kind == "E" and span < 0)
                row.lower, row.upper = (
                    (side - abs(span), side) if is_below else (side, side + abs(span))
                )
        variables = self._programme.variables
        unbounded = [
            name for name in variables if variables[name].is_integer and name not in self._bounded
        ]
        for name in unbounded:
            variables[name].upper = ONE
        if unbounded:
            caveat(
                "%s: integers without a line in BOUNDS, such as %s, are 0 or 1, as in most solvers",
                self._programme.source.where,
                quoted(unbounded[0]),
            )
        return self._programme
