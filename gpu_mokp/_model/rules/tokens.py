"""The words, signs and quoted names of a line of rules."""

import re
from typing import NamedTuple

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted

_SIGNS = {"=<": "<=", "≤": "<=", "=>": ">=", "≥": ">=", "==": "=", "≠": "!=", "<>": "!="}
_TOKEN = re.compile(
    r"""(?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*'|[“„][^”“]*[”“]|\u2018[^\u2019]*\u2019|«[^»]*»)"""
    r"(?=[\s<>=≤≥≠;,.#]|!=|$)"
    r"|(?P<sign><=|>=|=<|=>|==|!=|<>|[<>=≤≥≠])"
    r"|(?P<semicolon>;)"
    r"|(?P<word>(?:[^\s<>=≤≥≠;!]|!(?!=))+)"
)
_OPENING_QUOTES = '"“„\u2018«'


class Token(NamedTuple):
    kind: str
    key: str  # a word in lower case, or a sign in its usual spelling
    start: int
    end: int


def tokenize(line: str) -> tuple[list[Token], str]:
    """The tokens, and the comment after them. "Pump #3" is a name."""
    tokens: list[Token] = []
    has_where = in_title = False  # of a condition, where "contains" is a sign
    for match in _TOKEN.finditer(line):
        kind, text = str(match.lastgroup), match[0]
        if kind == "word" and text[0] == "#" and not text[1:2].isdigit():
            return tokens, line[match.start() :]
        if kind == "word" and text[0] in _OPENING_QUOTES:
            raise InputError(f"the quote before {quoted(text[1:])} is not closed")
        key = _SIGNS.get(text, text.lower())
        if in_title and key == "contains" and tokens[-1].key not in ("where", "and"):
            kind = "sign"
        has_where = has_where or key == "where"
        in_title = has_where and (key in ("where", "and") or (in_title and kind != "sign"))
        tokens.append(Token(kind, key, *match.span()))
    return tokens, ""
