"""The LP format of CPLEX and Gurobi, which Pyomo, PuLP, JuMP and HiGHS write too."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from gpu_mokp._io.instances.models.conversion import to_instance
from gpu_mokp._io.instances.models.programme import ENDLESS, ONE, Programme, Row, Variable
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import quoted

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?"
_HEADING = re.compile(
    rf"\s*(?:(?P<objectives>{_SENSE}(?:\s+multi-objectives?)?)"
    r"|(?P<rows>subject\s+to:?|such\s+that|st\.?|s\.t\.|lazy\s+constraints|user\s+cuts)"
    r"|(?P<other>general\s+constraints|semi-continuous|semis?|sos|pwlobj|pwl|scenario)"
    r"|(?P<bounds>bounds?)|(?P<integers>generals?|gen|integers?)|(?P<binaries>binary|binaries|bin)"
    r"|(?P<end>end))(?=\s|$)",
    re.I,
)
_TOKEN = re.compile(
    r"(?P<label>[^\s:<>=]{1,255})\s*:|(?P<indicator>->)|(?P<sign>[<>]=?|=[<>]?)|(?P<plus>[-+])"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<quadratic>[\[*^])"
    r"|(?P<name>(?:[^\s\-+*^<>=:\[]|\[[^\]\s]{0,255}\])+)|(?P<stray>\S)"
)
_TURNED = {"<": ">", ">": "<", "=": "="}
_ATTRIBUTES = ("priority", "weight", "abstol", "reltol")  # of one among several objectives


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def recognises(source: Source) -> bool:
    text = source.text
    starts_so = re.match(rf"(?:\s|\\[^\n]*\n)*+{_SENSE}\s", text, re.I) is not None
    has_sections = starts_so and re.search(r"^[ \t]*(?:subject to|end)\s*$", text, re.I | re.M)
    return bool(has_sections or (starts_so and source.path.suffix.lower() == ".lp"))


def read(source: Source) -> Instance:
    source.report_code_page()
    programme = Programme(source)
    for heading, tokens in _sections(programme):
        _Section(programme, heading, tokens).read()
    return to_instance(programme)


def _sections(programme: Programme) -> Iterator[tuple[_Token, list[_Token]]]:
    source, heading, tokens, names = programme.source, None, list[_Token](), set[str]()
    for number, line in enumerate(source.text.split("\n"), 1):
        line = line.partition("\\")[0]
        if (match := _HEADING.match(line)) and _is_heading(match, names, is_first=heading is None):
            if heading:
                yield heading, tokens
            heading, tokens = _Token(str(match.lastgroup), match[0].strip(), number), []
            if heading.kind == "end":
                return
            line = line[match.end() :]
        for found in _TOKEN.finditer(line):
            if heading is None:
                raise source.error("expected 'Minimize' or 'Maximize'", number)
            kind = str(found.lastgroup)
            tokens.append(_Token(kind, found[kind], number))
            if kind == "name":
                names.add(found[kind])
    raise source.error("there is no 'End': the file may be cut short")


def _is_heading(match: re.Match[str], names: set[str], *, is_first: bool) -> bool:
    """A variable or a row may be called "bin" or "max"."""
    rest, is_variable = match.string[match.end() :].strip(), match[0].strip() in names
    if is_first or match.lastgroup == "objectives":
        return is_first == (match.lastgroup == "objectives") or not (is_variable or rest)
    if not rest:
        return not (is_variable and match[0][0].isspace())
    is_two_words = len(match[0].split()) > 1
    return is_two_words or not (is_variable or rest[0] in "+-<>=:" or rest.lower() == "free")


class _Section:
    def __init__(self, programme: Programme, heading: _Token, tokens: list[_Token]) -> None:
        self._programme, self._heading = programme, heading
        self._tokens = [*tokens, _Token("end", "", (tokens or [heading])[-1].line)]
        self._at = 0

    def read(self) -> None:
        kind, title, line = self._heading
        if kind == "objectives":
            if self._programme.objectives:
                raise self._programme.source.error("a second section of objectives", line)
            self._programme.minimize = title.lower().startswith("min")
        while self._next.kind != "end":
            if kind == "objectives":
                self._objective()
            elif kind == "rows":
                self._row()
            elif kind == "bounds":
                self._bound()
            elif kind == "integers":
                self._variable().is_integer = True
            elif kind == "binaries":
                self._variable().make_binary()
            else:
                raise self._programme.refusal(
                    f"{quoted(self._next.text)} is in the section {title!r}", line
                )

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, kind: str, what: str = "") -> _Token | None:
        """The next token if it is of this kind. With `what`, it must be."""
        token = self._tokens[self._at]
        if token.kind == kind:
            self._at += 1
            return token
        if what:
            raise self._unexpected(what)
        return None

    def _unexpected(self, what: str) -> InputError:
        kind, text, line = self._next
        if kind in ("quadratic", "indicator"):
            labels = (token.text for token in self._tokens[self._at :: -1] if token.kind == "label")
            part = "a quadratic part" if kind == "quadratic" else "an indicator"
            return self._programme.refusal(f"{quoted(next(labels, 'this row'))} has {part}", line)
        found = "the section's end" if kind == "end" else quoted(text)
        return self._programme.source.error(f"expected {what}, found {found}", line)

    def _variable(self) -> Variable:
        token = self._take("name", "a variable")
        assert token is not None
        return self._programme.variable(token.text, token.line)

    def _label(self, default: str) -> str:
        token = self._take("label")
        return token.text if token else default

    def _sign(self) -> str:
        token = self._take("sign", "<=, >= or =")
        assert token is not None
        return token.text.replace("=", "") or "="

    def _factor(self) -> Decimal:
        factor = ONE
        while token := self._take("plus"):
            factor = -factor if token.text == "-" else factor
        return factor

    @property
    def _is_at_infinity(self) -> bool:
        return self._next.kind == "name" and self._next.text.lower() in ("inf", "infinity")

    def _value(self) -> Decimal:
        factor = self._factor()
        token = self._take("name" if self._is_at_infinity else "number", "a number")
        assert token is not None
        return factor * self._programme.bound(token.text, token.line)

    def _sum(self, row: Row) -> None:
        programme, is_first = self._programme, self._next.kind in ("number", "name")
        while is_first or self._next.kind == "plus":
            factor, is_first = self._factor(), False
            if number := self._take("number"):
                factor *= programme.number(number.text, number.line)
            if name := self._take("name", "" if number else "a number or a variable"):
                programme.variable(name.text, name.line)
                row.add(name.text, factor)
            else:
                row.constant += factor

    def _objective(self) -> None:
        objectives = self._programme.objectives
        row = Row(self._label(f"z{len(objectives) + 1}"))
        while (key := self._next.text.lower()) in _ATTRIBUTES and self._tokens[
            self._at + 1
        ].text == "=":
            self._at += 2
            value = self._value()
            row.priority = value if key == "priority" else row.priority
            row.is_reversed |= key == "weight" and value < 0
        self._sum(row)
        if self._next.kind not in ("label", "end"):
            raise self._unexpected("+ or -")
        objectives.append(row)

    def _row(self) -> None:
        row = Row(self._label(f"R{len(self._programme.rows) + 1}"))
        if self._starts_with_bound():
            value = self._value()
            _restrict(row, _TURNED[first := self._sign()], value)
            self._sum(row)
            if self._next.kind not in ("label", "end") and row.terms:
                if self._next.kind == "sign" and self._next.text.replace("=", "") != first:
                    raise self._unexpected("a range whose signs point the same way")
                _restrict(row, self._sign(), self._value())
        else:
            self._sum(row)
            _restrict(row, self._sign(), self._value())
        is_same_line = self._next.line == self._tokens[self._at - 1].line
        if is_same_line and self._next.kind not in ("label", "end"):
            raise self._unexpected("only a number after the sign")
        self._programme.rows.append(row)

    def _starts_with_bound(self) -> bool:
        start = self._at
        self._factor()
        is_value = self._next.kind == "number" or self._is_at_infinity
        found, self._at = is_value and self._tokens[self._at + 1].kind == "sign", start
        return found

    def _bound(self) -> None:
        if self._starts_with_bound():
            value, sign = self._value(), self._sign()
            _restrict(variable := self._variable(), _TURNED[sign], value)
            if self._next.kind != "sign":
                return
        else:
            variable = self._variable()
        if self._next.text.lower() == "free":
            self._at += 1
            variable.lower, variable.upper = -ENDLESS, ENDLESS
        else:
            _restrict(variable, self._sign(), self._value())


def _restrict(bounded: Row | Variable, sign: str, value: Decimal) -> None:
    if sign != "<":
        bounded.lower = value
    if sign != ">":
        bounded.upper = value
