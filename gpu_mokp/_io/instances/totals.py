"""Finds the rows of a table that sum up other rows and are no items."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Bools, Floats

_WORDS = (
    "total|totals|subtotal|sum|totaal|totale|totali|totalt|totaux|totales|suma|soma|somme|summa"
    "|summe|gesamt|gesamtsumme|gesamtergebnis|zwischensumme|insgesamt|razem|celkem|toplam"
    "|yhteensä|итого|всего|合計|合计|总计|小计|小計|합계|average|mean"
)
_MENTION = re.compile(rf"\b(?:{_WORDS})\b")
_WHOLE_LABEL = re.compile(rf"\W*(?:(?:grand|sub|sous)\W*)?(?:{_WORDS})(?: général| general)?\W*")
_TITLE = re.compile(
    r".{0,60}\b(?:sub)?totals?\W*|(?:sub)?totals?(?: for\b|\W*$| *[:-]).{0,60}", re.I
)
# A sheet shows rounded numbers but adds the unrounded ones.
_TOLERANCE = 0.005
_MOST_KEPT = 5  # notices of totals in a result, where more would bury the others


def item_rows(
    numbers: Floats,
    labels: Sequence[Sequence[str]],
    remarks: Sequence[Sequence[str]],
    place: Callable[[int], str],
) -> Bools:
    """Which rows are items. `numbers` is (columns, rows), with NaN for what is no number.

    `labels` are the columns of text in which a row may call itself a total. In `remarks`
    such a word counts only if all the row's numbers add up.
    """
    is_item = np.ones(numbers.shape[1], bool)
    mentions = _mentions(labels)
    sure = _sure_totals(mentions, labels)
    remarked = {row: text for row, text in _mentions(remarks).items() if _TITLE.fullmatch(text)}
    mentions = dict(sorted((remarked | mentions).items()))
    with np.errstate(over="ignore", invalid="ignore"):
        if mentions:
            _judge_labelled(numbers, mentions, sure, is_item, place)
        kept = np.flatnonzero(is_item)
        for row in kept[[-1, 0]].tolist() if len(kept) > 2 else []:
            _judge_unlabelled(numbers, labels, row, is_item, place)
        _report_nameless_subtotals(numbers, labels, is_item, place)
    return is_item


def _mentions(labels: Sequence[Sequence[str]]) -> dict[int, str]:
    """The rows with a label that holds a word such as "total", in order, with that label."""
    mentions: dict[int, str] = {}
    for column in labels:
        text = "\n".join(column).lower()
        if any(word in text for word in _WORDS.split("|")):
            found = enumerate(map(_MENTION.search, map(str.lower, column)))
            mentions |= {row: column[row] for row, match in found if match}
    return dict(sorted(mentions.items()))


def _sure_totals(mentions: dict[int, str], labels: Sequence[Sequence[str]]) -> set[int]:
    """Rows called just "Total" or the like, unlike "Total refit" or an item rated "Average"."""
    uses = Counter(mentions.values())
    return {
        row
        for row, label in mentions.items()
        if _WHOLE_LABEL.fullmatch(label.lower())
        and all(column[row] == label or not column[row][:1].isalpha() for column in labels)
        and (uses[label] == 1 or label.lower() not in ("average", "mean"))
    }


def _judge_labelled(
    numbers: Floats,
    mentions: dict[int, str],
    sure: set[int],
    is_item: Bools,
    place: Callable[[int], str],
) -> None:
    """Drop each row that sums those above it, those since an earlier total, or all the others."""
    is_item[list(sure)] = False
    running = np.cumsum(np.where(is_item, np.nan_to_num(numbers), 0), axis=1)
    dropped = np.zeros(len(numbers))
    # The items' sum at each total that no later one has taken in: where a group may start.
    starts, depth = np.zeros((len(mentions) + 1, len(numbers))), 1
    has_doubted, left_out = False, 0
    count = is_item.sum()
    for row, label in mentions.items():
        own = np.nan_to_num(numbers[:, row]) * is_item[row]
        above, others = running[:, row] - own - dropped, running[:, -1] - own - dropped
        start = depth - 1
        is_titled = row in sure or _TITLE.fullmatch(label) is not None
        if is_titled and not _adds_up(numbers[:, row], above - starts[start]):
            start = _outer_group(numbers[:, row], above - starts[:depth])
        sums = [above, above - starts[start], others]
        if row in sure:
            mean = others / max(count, 1)
            is_total = any(_matches(numbers[:, row], total).any() for total in [*sums, mean])
            if not is_total and not np.isnan(numbers[:, row]).all():
                raise InputError(
                    f"{place(row)}: {quoted(label)} is not the sum of the other rows: delete the "
                    "row if it is a total, or rename it if it is an item"
                )
        else:
            is_total = any(_adds_up(numbers[:, row], total) for total in sums)
            if not is_total:
                if row == len(is_item) - 1 or (is_titled and own.any() and not has_doubted):
                    has_doubted = True
                    caveat(
                        "%s: %s is not the sum of the other rows, so it is taken for an item",
                        place(row),
                        quoted(label),
                    )
                continue
        left_out += 1
        say = caveat if left_out <= _MOST_KEPT else notices.warning
        say("%s: the row %s is left out as a total", place(row), quoted(label))
        is_item[row] = False
        dropped, depth = dropped + own, start + 2
        starts[start + 1] = above
    if left_out > _MOST_KEPT:
        caveat("in all, %s rows are left out as totals", f"{left_out:,}")


def _outer_group(row: Floats, sums: Floats) -> int:
    """Which of `sums` a total of subtotals is nearest to, or the last if it is none of them."""
    nearest = int(np.nansum(np.abs(sums - row), axis=1).argmin())
    return nearest if _adds_up(row, sums[nearest]) else len(sums) - 1


def _judge_unlabelled(
    numbers: Floats,
    labels: Sequence[Sequence[str]],
    row: int,
    is_item: Bools,
    place: Callable[[int], str],
) -> None:
    others = is_item.copy()
    others[row] = False
    total = np.nansum(numbers[:, others], axis=1)
    others_are_named = any(column.count("") < len(column) / 2 for column in labels)
    is_nameless = others_are_named and not any(column[row] for column in labels)
    if is_nameless and _matches(numbers[:, row], total).any():
        caveat("%s: this row is left out as a total", place(row))
        is_item[row] = False
    elif _adds_up(numbers[:, row], total):
        # Among three rows, or in one column, it may well be chance.
        if others.sum() > 2 and np.count_nonzero(total) > 1:
            raise InputError(
                f"{place(row)}: this row is the sum of all the others: delete it if it is a "
                "total, or move it between two other rows if it is an item"
            )
        caveat("%s: this row is the sum of the others, but is taken for an item", place(row))


def _report_nameless_subtotals(
    numbers: Floats, labels: Sequence[Sequence[str]], is_item: Bools, place: Callable[[int], str]
) -> None:
    """A row without a name that sums the run of named ones above it."""
    column = min(labels, key=lambda texts: texts.count(""), default=())
    if not 0 < column.count("") < len(column) / 2:
        return
    start = 0
    for row in (row for row, text in enumerate(column) if not text or not is_item[row]):
        is_candidate = is_item[row] and row - start > 1
        if is_candidate and _adds_up(numbers[:, row], np.nansum(numbers[:, start:row], axis=1)):
            caveat("%s: this row sums those above it, but is taken for an item", place(row))
            return
        start = row + 1


def _matches(row: Floats, total: Floats) -> Bools:
    return (np.abs(row - total) <= _TOLERANCE * np.abs(total)) & (total != 0)


def _adds_up(row: Floats, total: Floats) -> bool:
    """Whether every number in `row` is its column's total."""
    matches = _matches(row, total)
    return bool(matches.any() and (matches | np.isnan(row) | (row == total)).all())
