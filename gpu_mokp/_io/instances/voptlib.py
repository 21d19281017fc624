"""vOptLib's format: n, o, m = 1, then o blocks of n profits, n weights and the capacity."""

import re

from gpu_mokp._io.instances.plain_numbers import parse_count
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._io.instances.words import Words, without_comments
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.instance import MAX_CONSTRAINTS, MAX_OBJECTIVES, Instance, check_size
from gpu_mokp._model.names import quoted

# A published file has lost the line break between the comment "# N" and the number of items.
_ITEMS_IN_COMMENT = re.compile(r"^[ \t]*#[ \t]*N[ \t]*(\d+)\s*^[ \t]*#[ \t]*P\b", re.M | re.I)


def recognises(source: Source) -> bool:
    head = source.head
    if not head or not all(len(words) == 1 and is_number(words[0]) for words in head[:2]):
        return False
    # Many other files start with a few lone numbers, such as capacities.
    skipped = 0 if _ITEMS_IN_COMMENT.search(source.text, 0, 1000) else 1
    counts = zip(head[skipped:], (MAX_OBJECTIVES, MAX_CONSTRAINTS), strict=False)
    return not any(is_number(words[0]) and float(words[0]) > most for words, most in counts)


def read(source: Source) -> Instance:
    text = source.text
    stray = _ITEMS_IN_COMMENT.search(text, 0, 1000)
    if stray:
        text = text[: stray.start()] + text[stray.start(1) :]
    words = Words(source, without_comments(text))
    items, objectives, constraints = (
        parse_count(words.take(1, "the header")[0], words.place(index), things)
        for index, things in enumerate(["items", "objectives", "constraints"])
    )
    with located(words.place(0)):
        check_size(items, objectives, constraints)
    if constraints != 1:
        raise words.error(f"the header says {constraints} constraints; this format has one", 2)

    claim = f"the header says {items:,} items and {objectives} objectives"
    profits = [
        words.numbers(items, "profit", f"objective {row + 1}; {claim}") for row in range(objectives)
    ]
    weights = words.numbers(items, "weight", f"the weights; {claim}")
    capacity = words.numbers(1, "capacity", f"the weights and capacity; {claim}")
    if extra := words.peek(1):
        raise words.error(f"{quoted(extra[0])} follows the capacity; {claim}", words.taken)
    if stray:
        caveat("%s: the number of items, %d, is inside a comment", words.place(0), items)
    with located(source.where):
        return Instance(profits, weights, capacity, name=source.name)
