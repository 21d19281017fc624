"""The groups that `per` and `distinct`, with or without `each`, make of a rule's items."""

import math

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import one_line, quoted
from gpu_mokp._model.problem import Ints
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.groups import Groups
from gpu_mokp._model.rules.language import Sum, name_after
from gpu_mokp._model.rules.rule import check_rule_size
from gpu_mokp._model.sets import Sets, ranges

_PLACEHOLDERS = ("-", "\u2013", "\u2014", "?", "n/a", "none", "null", "nan", "tbd", '"')


def grouped(
    statement: Sum, chosen: Ints, columns: Columns, *, needs_items: bool
) -> tuple[Ints, Ints, tuple[str, ...]]:
    """Those of `chosen` that are in a group, group by group; the groups' sizes; their labels.

    `needs_items` says that a group without any would break the rule.
    """
    keys, groupings = np.zeros((0, len(chosen)), np.int64), []
    for name in statement.per:
        values, entries, key = _memberships(name, chosen, columns, "per")
        chosen, keys = chosen[entries], np.vstack([keys[:, entries], key])
        groupings.append(values)
    order = np.lexsort(keys[::-1])
    keys = keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, axis=1, prepend=0).any(axis=0))
    check_rule_size(len(firsts), len(chosen))
    labels = tuple(
        one_line(", ".join(groups.labels[k] for groups, k in zip(groupings, key, strict=True)))
        for key in keys[:, firsts].T.tolist()
    )
    if needs_items:
        _report_empty_groups(statement, labels, groupings)
    return chosen[order], np.diff(firsts, append=len(chosen)), labels


def distinct_values(name: str, chosen: Ints, sizes: Ints, columns: Columns) -> tuple[Sets, Ints]:
    """In each run of `chosen`, the items that have each value; and how many values each has."""
    _, entries, key = _memberships(name, chosen, columns, "distinct")
    runs = np.repeat(np.arange(len(sizes)), sizes)[entries]
    order = np.lexsort((key, runs))
    firsts = np.flatnonzero(np.diff([runs[order], key[order]], axis=1, prepend=-1).any(axis=0))
    sets = Sets(np.append(firsts, len(order)), chosen[entries[order]])
    return sets, np.bincount(runs[order][firsts], minlength=len(sizes))


def _memberships(name: str, chosen: Ints, columns: Columns, word: str) -> tuple[Groups, Ints, Ints]:
    """The column's values and, for each membership, its position in `chosen` and its value."""
    listing = None if columns.has(name) else name_after("each", name)
    index, is_each = columns.find(name if listing is None else listing), listing is not None
    cells, title = columns.groups(index), columns.titles[index]
    own = cells.of_item[chosen]
    if is_each:
        values, starts, listed = cells.lists
        sizes = starts[own + 1] - starts[own]
        check_rule_size(0, int(sizes.sum()))
        key = listed[ranges(starts[own], sizes)]
    else:
        values, sizes, key = cells, (own > 0).astype(np.int64), own[own > 0]
    if not len(key):
        raise InputError(f"every cell of the {word!r} column is blank, so there are no groups")
    # To list nothing is an ordinary way to cover nothing.
    if len(outside := np.unique(chosen[sizes == 0])) and (word == "per" or not is_each):
        caveat(
            "%s: %s of %s rows are blank, from this one on, so %r puts them in no group and "
            "the rule leaves them free",
            columns.cell_place(index, int(outside[0])),
            f"{len(outside):,}",
            f"{len(np.unique(chosen)):,}",
            word,
        )
    if not is_each and (example := cells.a_list) is not None:
        caveat(
            "the cells of %r hold lists, such as %s, and %r makes one group of each whole "
            "list; for a group of each value, write '%s each %s'",
            title,
            quoted(example),
            word,
            word,
            title,
        )
    columns.report_slips(index, None, listed=is_each)
    for text in _PLACEHOLDERS:
        if (group := values.exactly(text)) and len(values.members(group)) > 1:
            caveat("the rows with %s in %r make a group too", quoted(values.labels[group]), title)
    return values, np.repeat(np.arange(len(chosen)), sizes), key


def _report_empty_groups(statement: Sum, labels: tuple[str, ...], groupings: list[Groups]) -> None:
    """A least value does not hold a group that has no row, or that the `where` leaves none."""
    if math.prod(len(groups.labels) - 1 for groups in groupings) == len(labels):
        return
    if len(groupings) > 1:
        caveat("%r does not apply to combinations of values that no row has", statement.text)
    else:
        caveat(
            "%r does not apply to groups in which no row matches, such as %s",
            statement.text,
            quoted(min(set(map(one_line, groupings[0].labels[1:])) - set(labels), default="")),
        )
