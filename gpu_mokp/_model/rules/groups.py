"""The items that share a value in a column."""

import re
import unicodedata
from functools import cached_property

import numpy as np

from gpu_mokp._model.names import cell_text, fold, without_point_zero
from gpu_mokp._model.problem import Ints
from gpu_mokp._model.rules.rule import starts_of
from gpu_mokp._model.written_numbers import Cells


class Groups:
    """The distinct values of a column. Case and spacing tell none apart, but "A" is not "A-"."""

    def __init__(self, cells: Cells) -> None:
        texts = list(map(cell_text, cells.tolist() if isinstance(cells, np.ndarray) else cells))
        self.labels = [""]  # group 0 has the blank cells
        self._by_key, by_text = {"": 0}, {}
        for text in dict.fromkeys(texts):
            by_text[text] = self._by_key.setdefault(_key(text), len(self.labels))
            if by_text[text] == len(self.labels):
                self.labels.append(" ".join(text.split()))
        self.of_item: Ints = np.fromiter(map(by_text.__getitem__, texts), np.int64, len(texts))

    def named(self, value: str) -> list[int]:
        group = self._by_key.get(_key(value))
        if group is not None:
            return [group]
        loose = self._by_loose_key.get(_loose_key(value), [])
        return loose if len(loose) == 1 else []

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
    def parts(self) -> tuple["Groups", Ints]:
        """The parts of values that are lists, such as "parks, youth", and the group of each."""
        lists = [re.split("[;,]", label) for label in self.labels]
        groups = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        return Groups([part for parts in lists for part in parts]), groups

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


def _key(value: str) -> str:
    text = unicodedata.normalize("NFKC", value).casefold()
    return without_point_zero(" ".join(text.replace("\u200b", "").replace("\ufeff", "").split()))


def _loose_key(value: str) -> str:
    """As titles match, but a sign at either end counts."""
    return fold(f"[{_key(value)}]")


def _skeleton(value: str) -> str:
    """Without accents, spaces and stray punctuation. "1.1" stays apart from "11"."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", _key(value)))
    return re.sub(r"(?<!\d)[\s.,;:!?'_]|[\s.,;:!?'_](?!\d)|(?<=[^\W\d])-(?=\w)", "", text)
