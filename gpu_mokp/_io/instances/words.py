"""A text as a stream of words, split a piece at a time to keep large files out of memory."""

import re

from gpu_mokp._io.instances.plain_numbers import parse_numbers
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array

_PIECE_LENGTH = 1 << 18


def without_comments(text: str) -> str:
    return re.sub("#.*", "", text) if "#" in text else text


class Words:
    """The words of `text`, which has the same lines as `source`."""

    def __init__(self, source: Source, text: str) -> None:
        self.source = source
        self.taken = 0
        self._text = text
        self._split_up_to = 0
        self._waiting: list[str] = []

    def take(self, count: int, what: str) -> list[str]:
        """The next `count` words, which belong to `what`."""
        words = self.peek(count)
        if len(words) < count:
            raise self.error(f"the file ends before the end of {what}", self.taken + len(words))
        del self._waiting[:count]
        self.taken += count
        return words

    def peek(self, count: int) -> list[str]:
        """The next `count` words, or as many as are left."""
        while len(self._waiting) < count and self._split_up_to < len(self._text):
            start = self._split_up_to
            self._split_up_to = self._text.find("\n", start + _PIECE_LENGTH) + 1 or len(self._text)
            self._waiting += self._text[start : self._split_up_to].split()
        return self._waiting[:count]

    def numbers(self, count: int, kind: str, what: str) -> Array:
        """The next `count` words as numbers of one `kind`: profit, weight or capacity."""
        first = self.taken
        return parse_numbers(self.take(count, what), lambda i: self.place(first + i), kind)

    def place(self, index: int) -> str:
        """Where word `index` stands, or the last word if there are fewer."""
        last = 1
        for number, line in enumerate(re.finditer(".*\n?", self._text), 1):
            if count := len(line[0].split()):
                last, index = number, index - count
                if index < 0:
                    break
        return self.source.place(last)

    def error(self, cause: str, index: int) -> InputError:
        return InputError(f"{self.place(index)}: {cause}")
