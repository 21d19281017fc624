"""Checks on the tables of a TOML file, whose errors say where the fault is."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import find_name, one_line

Table = Mapping[str, Any]


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def check_keys(table: Table, known: Collection[str], what: str = "key") -> None:
    names = list(known)
    for key in table:
        if key not in names:
            raise InputError(f"write {key!r} as {names[find_name(key, names, what)]!r}")


def check_distinct(values: Iterable[Hashable], what: str) -> None:
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {what} {value!r} is used more than once")


def tables(parent: Table, header: str) -> list[Table]:
    """The tables that are written as `[[header]]`."""
    found = parent.get(header.rpartition(".")[2])
    if not isinstance(found, list) or not found or not all(isinstance(t, dict) for t in found):
        raise InputError(f"needs one or more [[{header}]] tables")
    return found


def text(table: Table, key: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if value is None:
        raise InputError(f"{key} is missing")
    if not isinstance(value, str) or not value.strip() or value != one_line(value):
        raise InputError(f"{key} must be one line of text in quotes, not {value!r:.60}")
    return value
