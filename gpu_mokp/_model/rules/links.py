"""Links between items, from a rule or from a column, as rows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import cell_text, fold, quoted
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.items import Items
from gpu_mokp._model.rules.language import QUOTING, LinkColumn, name_after, options_in
from gpu_mokp._model.rules.rule import Rule, check_rule_size
from gpu_mokp._model.sets import Sets

_NO_LINKS = ("", "none", "n/a", "na", "\u2013", "\u2014")
_SO_MANY_OF = re.compile(r"([0-9]{1,9})\s+of\s", re.I)


class Need(NamedTuple):
    """So many of these items. A plain link is to one of one."""

    least: int
    items: tuple[int, ...]


def needs_in(names: Sequence[str], items: Items) -> tuple[list[str], list[Need]]:
    """After "requires": the names that stand alone, and each "B or C" and "2 of B; C; D"."""
    plain: list[str] = []
    needs: list[Need] = []
    for position, name in enumerate(names):
        if items.has(name):
            plain.append(name)
        elif many := _SO_MANY_OF.match(name):
            listed = [name_after(f"{many[1]} of", name) or "", *names[position + 1 :]]
            return plain, [*needs, _need(int(many[1]), listed, items)]
        elif len(options_in(name)) > 1:
            needs.append(_need(1, [name], items))
        else:
            plain.append(name)
    return plain, needs


def _need(least: int, texts: Sequence[str], items: Items) -> Need:
    names = [name for text in texts for name in ([text] if items.has(text) else options_in(text))]
    found = tuple(dict.fromkeys(items.find(name, QUOTING) for name in names))
    if not 1 <= least <= len(found):
        raise InputError(f"the number before 'of' must be from 1 to the {len(found):,} listed")
    return Need(least, found)


def linked_in_column(
    statement: LinkColumn, columns: Columns, items: Items
) -> Iterator[tuple[int, Need]]:
    cells = columns.texts(columns.find(statement.column))
    if items.names is None:
        caveat(
            "the items have no names, so the column %s is taken to count them from 1",
            quoted(statement.column),
        )
    count = 0
    for item, cell in enumerate(cells):
        if not (names := _names_in(cell, items)):
            continue
        try:
            names, needs = needs_in(names, items) if statement.verb == "requires" else (names, [])
            others = [items.find(name, "separate names with ';'" * ("," in name)) for name in names]
        except InputError as error:
            raise InputError(f"{columns.place(item)}: {error}") from None
        count += len(others) + len(needs)
        check_rule_size(count, 0)
        yield from ((item, need) for need in [*(Need(1, (other,)) for other in others), *needs])


def _names_in(cell: Any, items: Items) -> list[str]:
    if isinstance(cell, list):
        return list(map(cell_text, cell))
    text = cell_text(cell)
    if not text:
        return []
    if ";" not in text and items.has(text):
        return [text]
    names = [name.strip() for name in text.split(";")]
    if not all(map(items.has, filter(None, names))) and items.has(text):
        return [text]
    return [name for name in names if items.has(name) or fold(name) not in _NO_LINKS]


def link_rule(text: str, verb: str, links: Sequence[tuple[int, Need]], items: Items) -> Rule | None:
    """`a requires 2 of b; c; d` is 2a - b - c - d <= 0, and `a excludes b` is a + b <= 1.

    None if each item is linked only to itself, as when a set of rivals is copied into its cells.
    """
    sign = -1 if verb == "requires" else 1
    rows: dict[tuple[tuple[int, int], ...], str] = {}
    for first, (least, others) in links:
        if least > 1 or first not in others:
            row = dict.fromkeys(others, sign) | {first: least - (first in others)}
            names = map(items.label, others)
            needed = " or ".join(names) if least == 1 else f"{least} of {'; '.join(names)}"
            rows.setdefault(tuple(sorted(row.items())), f"{items.label(first)} {verb} {needed}")
    if not rows:
        return None
    entries = Sets.of([[item for item, _ in row] for row in rows])
    weights = np.array([weight for row in rows for _, weight in row], np.int64)
    bounds = np.full(len(rows), -np.inf), np.full(len(rows), float(sign > 0))
    labels = tuple(rows.values())
    return Rule(text, "link", entries.starts, entries.items, weights, *bounds, labels=labels)
