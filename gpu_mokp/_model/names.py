"""Users' names: showing one safely, and finding the one that is meant."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from gpu_mokp._model.errors import InputError

# Control characters, and what no encoding or XML file may hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_LISTED = 12
_COMPARED = 2000  # the most names that a misspelt one is compared with in full


def one_line(name: str) -> str:
    """A user's text that cannot break a row or steer a terminal."""
    return _UNPRINTABLE.sub(" ", name)


def find_name(wanted: str, names: Sequence[str], what: str) -> int:
    """The position of `wanted`. Letter case and spacing count only where they tell names apart."""
    if wanted in names:
        return names.index(wanted)
    folded = [_fold(name) for name in names]
    # A set, since one column can be both an objective and a limit.
    if len({name for name in names if _fold(name) == _fold(wanted)}) == 1:
        return folded.index(_fold(wanted))
    nearest = difflib.get_close_matches(_fold(wanted), folded, n=1)
    hint = (
        f"did you mean {names[folded.index(nearest[0])]!r}?"
        if nearest
        else f"choose from {one_line(', '.join(dict.fromkeys(names)))}"
    )
    raise InputError(f"there is no {what} {wanted!r}; {hint}")


def _fold(name: str) -> str:
    return " ".join(str(name).casefold().split())


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and (cell != cell or cell.is_integer()):
        return "" if cell != cell else f"{cell:.0f}"
    return "" if cell is None else str(cell).strip()


def fold(title: object) -> str:
    """A title without what a reader would overlook: case, spacing and invisible characters."""
    text = unicodedata.normalize("NFKC", cell_text(title)).casefold()
    return re.sub(r"[\s_\-\u200b\ufeff]+", " ", text).strip("# ")


def without_point_zero(text: str) -> str:
    """Programs write 3 as 3.0 in a column that has gaps."""
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text


def quoted(value: object, length: int = 40) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= length else text[: length - 3] + "...")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    word = word.casefold()[:200]
    folded = {choice.casefold()[:200]: choice for choice in choices}
    likely = list(folded)
    if len(likely) > _COMPARED:
        pairs = {word[i : i + 2] for i in range(min(len(word), 40))}
        likely.sort(key=lambda choice: -sum(pair in choice for pair in pairs))
    matches = difflib.get_close_matches(word, likely[:_COMPARED], n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def nearest_or_all(word: str, choices: Sequence[str], things: str) -> str:
    """A hint for one who asked for `word`, which is none of `choices`."""
    start = fold(word)
    longer = (choice for choice in choices if start and fold(choice).startswith(start))
    meant = nearest(word, choices) or next(longer, None)
    return f"did you mean {quoted(meant)}?" if meant else listing(choices, things)


def listing(names: Sequence[str], things: str) -> str:
    shown = [name for name in names if name]
    if not shown:
        return f"there are no {things}"
    more = ", ..." if len(shown) > _LISTED else ""
    return f"the {things} are {', '.join(map(quoted, shown[:_LISTED]))}{more}"


def find_title(column: str, titles: Sequence[str]) -> int:
    """The position of `column` among a table's titles."""
    wanted = fold(column)
    matches = [index for index, title in enumerate(titles) if title == column] or [
        index for index, title in enumerate(titles) if fold(title) == wanted
    ]
    if len(matches) > 1:
        raise InputError(
            f"columns {matches[0] + 1} and {matches[1] + 1} are both called "
            f"{quoted(column)}: rename one"
        )
    if not matches:
        hint = nearest_or_all(column, titles, "columns")
        raise InputError(f"there is no column {quoted(column)}; {hint}")
    return matches[0]
