"""The items that share a value in a column."""

import re
import unicodedata
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpu_mokp._model.names import cell_text, fold, without_point_zero
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.dates import column_dates, without_midnight
from gpu_mokp._model.sets import ranges, starts_of
from gpu_mokp._model.written_numbers import Cells

_NUMBER = re.compile(r"\W{0,2}(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|[\d.]+,\d+)\W{0,2}")
_PLAIN_NUMBER = re.compile(r"(\d+|\d{1,3}(?:,\d{3})+)(?:\.(\d+))?")


class Lists(NamedTuple):
    """Group g, such as "parks, youth", has the `values` in `listed[starts[g] : starts[g + 1]]`."""

    values: "Groups"
    starts: Ints
    listed: Ints


class Groups:
    """The distinct values of a column. Case and spacing tell none apart, but "A" is not "A-"."""

    def __init__(self, cells: Cells) -> None:
        cells = cells.tolist() if isinstance(cells, np.ndarray) else cells
        texts = cells if set(map(type, cells)) == {str} else list(map(_text, cells))
        self.labels = [""]  # group 0 has the blank cells
        self.other_cases: dict[int, str] = {}  # a group's spelling that is not its label's
        self._by_key, by_text = {"": 0}, {}
        self._broken: list[str] = []  # texts that may be lists with another separator
        for text in dict.fromkeys(texts):
            label = without_midnight(" ".join(text.split()))
            group = by_text[text] = self._by_key.setdefault(_key(label), len(self.labels))
            if group == len(self.labels):
                self.labels.append(label)
            elif label != self.labels[group] and label.lower() == self.labels[group].lower():
                self.other_cases[group] = label
            if "|" in text or "/" in text or "\n" in text:
                self._broken.append(text)
        self.of_item: Ints = np.fromiter(map(by_text.__getitem__, texts), np.int64, len(texts))

    def exactly(self, value: str) -> int | None:
        return self._by_key.get(_key(value))

    def named(self, value: str) -> list[int]:
        if (group := self.exactly(value)) is not None:
            return [group]
        loose = self._by_loose_key.get(_loose_key(value), [])
        return loose if len(loose) == 1 else []

    def members_of(self, groups: Ints) -> Ints:
        order, starts = self._sorted
        return np.sort(order[ranges(starts[groups], starts[groups + 1] - starts[groups])])

    def members(self, group: int) -> Ints:
        order, starts = self._sorted
        return order[starts[group] : starts[group + 1]]

    @cached_property
    def lookalikes(self) -> dict[int, int]:
        """For groups such as "green" and "green.", which are likely meant as one: the other."""
        firsts: dict[str, int] = {}
        pairs = {}
        for group, label in enumerate(self.labels[1:], 1):
            first = firsts.setdefault(_skeleton(label), group)
            if first != group:
                pairs[first], pairs[group] = group, first
        return pairs

    @cached_property
    def lists(self) -> Lists:
        values, owners = self._parts
        width = len(values.labels)
        pairs = np.sort((owners * width + values.of_item)[values.of_item > 0])
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]  # np.unique takes far longer
        sizes = np.bincount(pairs // width, minlength=len(self.labels))
        return Lists(values, starts_of(sizes), pairs % width)

    def listing(self, value: str) -> Ints:
        """The groups that list `value`."""
        values, owners = self._parts
        found = owners[values.members_of(np.array(values.named(value), np.int64))]
        return found[np.diff(found, prepend=-1) > 0]

    @cached_property
    def a_list(self) -> str | None:
        """A value that looks like a list, since a part of it is in another one too."""
        texts = [text for text in self.labels if ";" in text or "," in text]
        texts = [text for text in texts if not _NUMBER.fullmatch(text)]
        if not texts:
            return self.oddly_listed
        values, starts, listed = self.lists
        shared = np.bincount(listed, minlength=len(values.labels))[listed] > 1
        owners = np.repeat(np.arange(len(self.labels)), np.diff(starts))[shared]
        found = {self.labels[group] for group in np.unique(owners).tolist()}
        return next((text for text in texts if text in found), None)

    @cached_property
    def oddly_listed(self) -> str | None:
        """A value such as "parks | youth", where "parks" is a value too."""
        for text in self._broken:
            parts = re.split("[|/\n]", text.strip())
            if len(parts) > 1 and any(map(self.exactly, parts)):
                return text
        return None

    @cached_property
    def is_filled_down(self) -> bool:
        """Whether each value heads a run of blanks, as merged cells do in a CSV file."""
        filled = np.flatnonzero(self.of_item)
        is_once_each = len(filled) == len(self.labels) - 1 > 1
        return is_once_each and filled[0] == 0 and 2 * len(filled) <= len(self.of_item)

    @cached_property
    def dates(self) -> Array:
        """Each group's date, or NaT."""
        return np.array(column_dates(self.labels), "datetime64[us]")

    @cached_property
    def _parts(self) -> tuple["Groups", Ints]:
        """Every part of every label, and the group of each."""
        sizes = [label.count(",") + label.count(";") + 1 for label in self.labels]
        parts = ";".join(self.labels).replace(",", ";").split(";")
        return Groups(parts), np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def _by_loose_key(self) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for group, label in enumerate(self.labels):
            groups.setdefault(_loose_key(label), []).append(group)
        return groups

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        sizes = np.bincount(self.of_item, minlength=len(self.labels))
        return np.argsort(self.of_item, kind="stable"), starts_of(sizes)


def _text(cell: object) -> str:
    if isinstance(cell, list):
        return "; ".join(map(_text, cell))
    if isinstance(cell, float) and cell == cell and not cell.is_integer():
        return repr(float(f"{cell:.15g}"))  # as a spreadsheet shows it
    return cell_text(cell)


def _key(value: str) -> str:
    text = unicodedata.normalize("NFKC", value).casefold()
    return without_point_zero(" ".join(text.replace("\u200b", "").replace("\ufeff", "").split()))


def _loose_key(value: str) -> str:
    """As titles match, but a sign at either end counts."""
    return fold(f"[{_key(value)}]")


def _skeleton(value: str) -> str:
    """Without accents, spaces and stray punctuation. "1.1" stays apart from "11"."""
    if number := _PLAIN_NUMBER.fullmatch(value):  # 01 and 1, or 2.50 and 2.5
        return f"{number[1].replace(',', '').lstrip('0')}.{(number[2] or '').rstrip('0')}"
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", _key(value)))
    return re.sub(r"(?<!\d)[\s.,;:!?'_]|[\s.,;:!?'_](?!\d)|(?<=[^\W\d])-(?=\w)", "", text)
