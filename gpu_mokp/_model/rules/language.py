"""The grammar of rules: from a line of text to a statement, whose names are not yet looked up."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NamedTuple

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import one_line, quoted
from gpu_mokp._model.rules.rule import MAX_TEXTS
from gpu_mokp._model.rules.tokens import Token, tokenize

_FIXING, _LINKING = ("include", "exclude"), ("requires", "excludes")
_NUMBERED_NAME = re.compile(r"\s*#\d.*\s(?:requires|excludes)\s", re.I)
_OR = re.compile(r"\sor\s", re.I)
_FORMS = "'cost <= 100', 'count = 1 per site', 'include A' or 'A requires B'"
QUOTING = "a name that holds a keyword, a sign, ';' or '#' needs quotes"


class Condition(NamedTuple):
    column: str
    sign: str
    values: tuple[str, ...]  # any one of them


@dataclass(frozen=True)
class Statement:
    text: str
    place: str  # the file and line, if it came from a file
    comment: str

    def explaining(self) -> AbstractContextManager[None]:
        return _explaining(self.text, self.place)


@dataclass(frozen=True)
class Sum(Statement):
    column: str | None  # None counts the items
    least: str | None
    most: str | None
    per: tuple[str, ...]
    where: tuple[Condition, ...]
    if_used: bool = False
    # A closing "if used" may be the end of a title or a value. If it is not, this is meant:
    otherwise: "Sum | None" = None

    def subject(self, is_title: Callable[[str], bool]) -> tuple[str, str | None]:
        """Whether it bounds a "sum", a "share", an "average" or "distinct", and of which column."""
        if self.column is not None and not is_title(self.column):
            if (name := name_after("share of", self.column)) is not None:
                is_count = self.column.lower().split()[2:] == ["count"]
                return "share", None if is_count else name
            for word in ("average", "distinct"):
                if (name := name_after(word, self.column)) is not None:
                    return word, name
        return "sum", self.column


@dataclass(frozen=True)
class Fixing(Statement):
    include: bool
    names: tuple[str, ...]
    where: tuple[Condition, ...]


@dataclass(frozen=True)
class Link(Statement):
    verb: str
    firsts: tuple[str, ...]
    seconds: tuple[str, ...]


@dataclass(frozen=True)
class LinkColumn(Statement):
    verb: str
    column: str


def statements(rules: Any, requires: Any = (), excludes: Any = ()) -> list[Statement]:
    """The statements of the arguments `rules`, `requires` and `excludes`."""
    found: list[Statement] = []
    for verb, columns in zip(_LINKING, (requires, excludes), strict=True):
        found += [
            LinkColumn(f"{verb} (column {one_line(str(column))!r})", "", "", verb, str(column))
            for column in listed(columns, verb)
        ]
    rules = listed(rules, "rules")
    _check_count(len(rules))
    for rule in rules:
        if isinstance(rule, Statement):
            found.append(rule)
        elif isinstance(rule, str):
            found += parse_lines(rule)
        else:
            raise InputError(f"rules must be texts such as 'count <= 6', not {quoted(rule)}")
        _check_count(len(found))
    return found


def listed(texts: Any, what: str) -> list[Any]:
    if texts is None or isinstance(texts, str):
        return [] if texts is None else [texts]
    if not isinstance(texts, Iterable) or isinstance(texts, bytes | Mapping):
        raise InputError(f"{what} must be a list of texts, not {type(texts).__name__}")
    return list(texts)


def parse_lines(text: str, file: str = "") -> list[Statement]:
    """One statement for each line that is neither blank nor a comment."""
    lines = []
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        if line.strip()[:1] not in ("", "#"):
            lines.append((number, line))
        elif _NUMBERED_NAME.match(line):
            caveat(
                "%s%s is taken for a comment; if it starts with a name, put quotes round that",
                f"{file}, line {number}: " if file else "",
                quoted(line.strip(), 80),
            )
    _check_count(len(lines), f"{file}: " if file else "")
    parsed = (_parse(line, f"{file}, line {number}" if file else "") for number, line in lines)
    return [statement for statement in parsed if statement]


def name_after(words: str, text: str) -> str | None:
    """The name that follows `words` in `text`, if it starts with them."""
    start = re.match(words.replace(" ", r"\s+") + r"\s+", text, re.I)
    rest = text[start.end() :] if start else ""
    tokens = tokenize(rest)[0]
    return _Parser(rest).name(tokens, "a column") if tokens else None


def options_in(text: str) -> list[str]:
    """The names in "B or C"."""
    if not _OR.search(text):
        return [text]
    tokens, comment = tokenize(text)
    if comment:
        return [text]
    parts = _split(tokens, _find(tokens, "or"))
    return [_Parser(text).name(part, "an item on each side of 'or'") for part in parts]


def parse_objective(text: str) -> Sum | None:
    """The part of a rule that is before its sign, and then any `where`. None if it is not that."""
    try:
        tokens, comment = tokenize(text)
    except InputError:
        return None
    end = [*_find(tokens, "where"), len(tokens)][0]
    if comment or not end or _signs(tokens[:end]):
        return None
    parser = _Parser(text)
    per, where = parser.clauses(tokens[end:])
    if per:
        raise InputError("'per' is for rules")
    return Sum(text, "", "", parser.column(tokens[:end], "a column"), None, None, (), where)


def _check_count(count: int, place: str = "") -> None:
    if count > MAX_TEXTS:
        raise InputError(
            f"{place}there are over {MAX_TEXTS:,} rules, which is the most there may be; "
            "a column of links or a rule with 'per' counts as one"
        )


@contextmanager
def _explaining(text: str, place: str) -> Iterator[None]:
    """Put the rule and its place before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{place}{': ' if place else ''}rule {quoted(text, 80)}: {error}"
        ) from None


def _parse(line: str, place: str) -> Statement | None:
    line = one_line(line).strip(" \ufeff\u200b")
    with _explaining(line.strip(), place):
        tokens, comment = tokenize(line)
        if [token.kind for token in tokens] == ["quoted"]:  # as a spreadsheet saves a cell
            line = _Parser(line).name(tokens, "a rule")
            tokens, comment = tokenize(line)
        if not tokens:
            return None
        head = line[tokens[0].start : tokens[-1].end], place, comment
        return _Parser(line).statement(tokens, head)


def _find(tokens: list[Token], *keys: str) -> list[int]:
    return [index for index, token in enumerate(tokens) if token.key in keys]


def _signs(tokens: list[Token]) -> list[int]:
    return [index for index, token in enumerate(tokens) if token.kind == "sign"]


def _split(tokens: list[Token], cuts: list[int]) -> list[list[Token]]:
    """The runs between the tokens at `cuts`."""
    return [tokens[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


class _Parser:
    def __init__(self, line: str) -> None:
        self._line = line

    def statement(self, tokens: list[Token], head: tuple[str, str, str]) -> Statement:
        signs, verbs = _signs(tokens), _find(tokens, *_LINKING)
        is_fixing = tokens[0].key in _FIXING
        if is_fixing and _find(tokens[1:2], "where"):
            per, where = self.clauses(tokens[1:])
            if per:
                raise InputError(f"'per' does not go with {tokens[0].key!r}; {QUOTING}")
            return Fixing(*head, tokens[0].key == "include", (), where)
        if verbs and (not signs or 0 < verbs[0] < signs[0]):
            if len(verbs) > 1:
                raise InputError(f"a rule has one 'requires' or 'excludes'; {QUOTING}")
            verb = tokens[verbs[0]].key
            firsts, seconds = _split(tokens, verbs)
            return Link(
                *head,
                verb,
                self._names(firsts, f"an item before {verb!r}"),
                self._names(seconds, f"an item after {verb!r}"),
            )
        if is_fixing:
            names = self._names(tokens[1:], f"an item or 'where' after {tokens[0].key!r}")
            return Fixing(*head, tokens[0].key == "include", names, ())
        if not signs:
            raise InputError(self._unknown_form(tokens))
        stated = self._sum(tokens, signs[0], head)
        if [token.key for token in tokens[-2:]] == ["if", "used"]:
            with suppress(InputError):
                conditional = replace(self._sum(tokens[:-2], signs[0], head), if_used=True)
                return replace(stated, otherwise=conditional)
        return stated

    def _unknown_form(self, tokens: list[Token]) -> str:
        for index, token in enumerate(tokens[:50]):
            keywords = _LINKING if index else _FIXING
            if meant := get_close_matches(token.key[:20], keywords, n=1, cutoff=0.75):
                return f"{quoted(token.key)} is not a keyword; did you mean {meant[0]!r}?"
        return f"expected a rule such as {_FORMS}"

    def _sum(self, tokens: list[Token], first_sign: int, head: tuple[str, str, str]) -> Sum:
        # Before the sign, "per" is part of a title such as "cost per unit".
        end = next((i for i in _find(tokens, "per", "where") if i > first_sign), len(tokens))
        cuts = _signs(tokens[:end])
        parts, signs = _split(tokens[:end], cuts), [tokens[cut].key for cut in cuts]
        for sign in signs:
            if sign not in ("<=", ">=", "="):
                raise InputError(f"a sum takes <=, >= or =, not {sign}")
        if len(signs) > 1 and signs not in (["<=", "<="], [">=", ">="]):
            raise InputError(f"too many signs: write one rule a line; {QUOTING}")
        column = self.column(parts[-2], f"a column or 'count' before {signs[-1]}")
        bound = self.name(parts[-1], f"a number after {signs[-1]}")
        other = self.name(parts[0], f"a number before {signs[0]}") if len(signs) > 1 else None
        least, most = {"<=": (other, bound), ">=": (bound, other), "=": (bound, bound)}[signs[0]]
        return Sum(*head, column, least, most, *self.clauses(tokens[end:]))

    def column(self, tokens: list[Token], what: str) -> str | None:
        return None if [token.key for token in tokens] == ["count"] else self.name(tokens, what)

    def clauses(self, tokens: list[Token]) -> tuple[tuple[str, ...], tuple[Condition, ...]]:
        """`tokens` start with "per" or "where"."""
        # "Parks and Gardens" is one value: only the last "and" before a sign starts a condition.
        marks = sorted([*_signs(tokens), *_find(tokens, "and", "where")])
        joins = {a for a, b in pairwise(marks) if tokens[b].kind == "sign"}
        cuts: list[int] = []
        in_title = False  # of a condition, which runs up to its sign
        for index, token in enumerate(tokens):
            if token.kind == "sign":
                in_title = False
            elif not in_title and (
                token.key in ("per", "where") or (token.key == "and" and index in joins)
            ):
                cuts.append(index)
                in_title = token.key != "per"
        per, where = [], []
        for cut, clause in zip(cuts, _split(tokens, cuts)[1:], strict=True):
            if tokens[cut].key == "per":
                per.append(self.name(clause, "a column after 'per'"))
            else:
                where.append(self._condition(clause))
        return tuple(per), tuple(where)

    def _condition(self, tokens: list[Token]) -> Condition:
        cuts = _signs(tokens)
        if not cuts:
            raise InputError("expected a condition such as 'where type = green'")
        if len(cuts) > 1:
            raise InputError(
                "a condition has one sign: join conditions with 'and', and list values as in "
                f"'type = green; blue'; {QUOTING}"
            )
        (column, values), sign = _split(tokens, cuts), tokens[cuts[0]].key
        condition = Condition(
            self.name(column, f"a column before {sign}"),
            sign,
            self._names(values, f"a value after {sign}"),
        )
        if len(condition.values) > 1 and sign not in ("=", "!=", "contains"):
            raise InputError(f"expected one number after {sign}")
        return condition

    def _names(self, tokens: list[Token], what: str) -> tuple[str, ...]:
        parts = [part for part in _split(tokens, _find(tokens, ";")) if part] or [[]]
        return tuple(self.name(part, what) for part in parts)

    def name(self, tokens: list[Token], what: str) -> str:
        if not tokens:
            raise InputError(f"expected {what}")
        text = self._line[tokens[0].start : tokens[-1].end]
        if len(tokens) == 1 and tokens[0].kind == "quoted":
            return text[1:-1].replace(text[0] * 2, text[0])
        return text
