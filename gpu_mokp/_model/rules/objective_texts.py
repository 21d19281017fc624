"""Objectives that are no column: counts, sums over some of the rows, and coverage."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array
from gpu_mokp._model.rules.columns import Columns
from gpu_mokp._model.rules.conditions import matching
from gpu_mokp._model.rules.grouping import distinct_values
from gpu_mokp._model.rules.language import Sum, name_after, parse_objective
from gpu_mokp._model.sets import Sets


def derived_objective(text: str, is_title: Callable[[str], bool]) -> Sum | None:
    """None for what can only be meant as a column, though perhaps a misspelt one."""
    if is_title(text):
        return None
    try:
        stated = parse_objective(text)
    except InputError as error:
        raise InputError(f"the objective {quoted(text, 80)}: {error}") from None
    if stated is None:
        return None
    measure, title = stated.subject(is_title)
    if measure in ("average", "share") and (title is None or is_title(title)):
        raise InputError(
            f"the objective {quoted(text, 80)} is a ratio, which only a rule can bound; where the "
            "count is fixed, the sum ranks selections as the average does"
        )
    return stated if stated.where or title is None or measure == "distinct" else None


def titles_in(text: str) -> list[str]:
    """The columns that `text` names, if it is a derived objective."""
    try:
        stated = derived_objective(text, lambda _: False)
    except InputError:
        return []
    if stated is None:
        return []
    title = stated.subject(lambda _: False)[1]
    summed = [] if title is None else [name_after("each", title) or title]
    return summed + [condition.column for condition in stated.where]


def objective_values(stated: Sum, columns: Columns, n_items: int) -> tuple[Array, Sets | None]:
    """Each item's profit and, for coverage, the sets that count."""
    try:
        measure, title = stated.subject(columns.has)
        chosen = matching(stated.where, columns, n_items)
        if measure == "distinct":
            assert title is not None
            one_group = np.array([len(chosen)])
            return np.zeros(n_items, np.int64), distinct_values(title, chosen, one_group, columns)[
                0
            ]
        numbers: Any = 1 if title is None else columns.numbers(columns.find(title), chosen)
    except InputError as error:
        raise InputError(f"the objective {quoted(stated.text, 80)}: {error}") from None
    values = np.zeros(n_items, np.asarray(numbers).dtype)
    values[chosen] = numbers
    return values, None
