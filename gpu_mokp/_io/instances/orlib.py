"""OR-Library's multidimensional knapsack files, which have one objective.

A problem is `n m optimum`, n profits, m rows of n weights and m capacities. A file has the number
of problems and then each of them, or else one problem, whose header may lack the optimum.
"""

from itertools import accumulate, groupby

from gpu_mokp._io.instances.plain_numbers import parse_count
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._io.instances.words import Words, without_comments
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import MAX_CONSTRAINTS, Instance, check_size
from gpu_mokp._model.names import quoted


def recognises(source: Source) -> bool:
    head = source.head
    widths = list(map(len, head))
    if len(head) < 3 or not all(map(is_number, head[0] + head[1])):
        return False
    if widths[:2] == [1, 3]:
        return True
    if widths[0] not in (2, 3) or not all(w.isdecimal() and len(w) < 9 for w in head[0][:2]):
        return False
    items, constraints = map(int, head[0][:2])
    # The mobkp format has the same header, then the capacity, then a line for each item.
    if not 1 <= constraints <= MAX_CONSTRAINTS or widths[1:] == [1, constraints + 1]:
        return False
    lines = _line_widths(source)
    if sum(lines[1:]) != items + constraints * (items + 1):
        return widths[0] == 2 and widths[1] not in (1, constraints + 1)  # so, a damaged one
    # Files with a line for each item have just as many numbers, in another order.
    runs = (len(list(run)) for width, run in groupby(lines[1:]) if width == constraints + 1)
    return _rows_end_lines(lines, items, constraints) or max(runs, default=0) < items


def _line_widths(source: Source) -> list[int]:
    lines = without_comments(source.text).split("\n")
    return [width for line in lines if (width := len(line.split()))]


def _rows_end_lines(lines: list[int], items: int, constraints: int) -> bool:
    ends = set(accumulate(lines[1:]))
    return all(items * row in ends for row in range(1, constraints + 2))


def read(source: Source, problem: int | None = None) -> Instance:
    """`problem` counts from 1."""
    words = Words(source, without_comments(source.text))
    first_line = len(source.head[0]) if source.head else 0
    count = 1
    if first_line not in (2, 3):
        count = parse_count(words.take(1, "the header")[0], words.place(0), "problems")
    if not count:
        raise words.error("the file says that it holds no problem", 0)
    chosen = 1 if problem is None else problem

    for number in range(1, count + 1):
        items, constraints = _header(words, number, has_optimum=first_line != 2)
        claim = f"problem {number}, whose header says {items:,} items and {constraints} constraints"
        if number != chosen:
            words.take(items + constraints * (items + 1), claim)
            continue
        profits = words.numbers(items, "profit", f"the profits of {claim}")
        weights = [
            words.numbers(items, "weight", f"the weights of {claim}") for _ in range(constraints)
        ]
        capacities = words.numbers(constraints, "capacity", f"the capacities of {claim}")
    if extra := words.peek(1):
        raise words.error(f"{quoted(extra[0])} follows the end of {claim}", words.taken)
    if problem is None and count > 1:
        raise source.error(f"it holds {count:,} problems: choose one with --problem 1 to {count}")
    if not 1 <= chosen <= count:
        raise source.error(f"there is no problem {chosen}: the file holds {count:,}")
    if first_line in (2, 3) and not _rows_end_lines(_line_widths(source), items, constraints):
        caveat(
            "%s: read as OR-Library's profits, rows of weights and capacities, "
            "though its lines do not end where those do",
            source.where,
        )
    name = source.name if count == 1 else f"{source.name}-{chosen}"
    with located(source.where):
        return Instance(profits, weights, capacities, name=name)


def _header(words: Words, number: int, *, has_optimum: bool) -> tuple[int, int]:
    first = words.taken
    header = words.take(3 if has_optimum else 2, f"the header of problem {number}")
    try:
        items, constraints = (
            parse_count(header[0], "", "items"),
            parse_count(header[1], "", "constraints"),
        )
        with located(""):
            check_size(items, 1, constraints)
    except InputError as error:  # finding the line takes a second pass, so only now
        raise InputError(f"{words.place(first)}{error}") from None
    return items, constraints
