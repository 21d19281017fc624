"""Names a few of the user's limits and rules that no selection can obey together."""

from collections.abc import Callable, Iterator

import numpy as np

from gpu_mokp._io.wording import listed, number
from gpu_mokp._model.errors import InfeasibleError, MokpError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Ints, Problem, StopCheck
from gpu_mokp._model.rule_table import RuleTable
from gpu_mokp._model.rules.rule import Rule

_MOST_QUESTIONS = 200
_MOST_LINES = 12


def explain_infeasibility(
    instance: Instance, is_infeasible: Callable[[Problem], bool], should_stop: StopCheck
) -> InfeasibleError:
    """The error for an instance that is proved infeasible.

    `is_infeasible` must be True only where that is proved. A rule is left out only on its word, so
    those that are named do conflict, however early the search for fewer ends.

    Raises `MokpError` where it may be only rounding that left no selection.
    """
    table = RuleTable.of([rule.loosened() for rule in instance._all_rules], instance._quantities)
    if error := _out_of_reach(table):
        return error
    if instance._looser_problem and not is_infeasible(instance._looser_problem):
        raise MokpError(
            "no selection obeys the rules once their numbers are rounded to the safe side, but "
            "one may obey them as given: round the numbers yourself, or widen a bound a little"
        )
    kept = np.arange(len(table))
    part, questions = len(kept), 0
    while part > 1 and len(kept) > 1:
        part = (min(part, len(kept)) + 1) // 2
        for end in range(len(kept), 0, -part):
            if questions == _MOST_QUESTIONS or should_stop():
                return _error(table, kept, "these conflict, though fewer may do so too")
            rest = np.delete(kept, slice(max(end - part, 0), end))
            if len(rest):
                questions += 1
                if is_infeasible(instance._problem_of([r.only(k) for r, k in table.split(rest)])):
                    kept = rest
    return _error(table, kept, "these conflict" if len(kept) > 1 else "this one cannot be met")


def _out_of_reach(table: RuleTable) -> InfeasibleError | None:
    """The error for a row that no selection meets, whatever the other rules are."""
    extremes = table.weights * table.ceilings
    lowest, highest = (table.sums(side(extremes, 0)) for side in (np.minimum, np.maximum))
    beyond = np.flatnonzero((highest < table.least) | (lowest > table.most))
    for row in np.setdiff1d(beyond, table.conditional)[:1]:
        ((rule, rows),) = table.split(np.array([row]))
        side, reach = ("most", highest) if highest[row] < table.least[row] else ("least", lowest)
        value, text = number(rule.user_values(reach[[row]])[0]), rule.row_text(int(rows[0]))
        value = f"about {value}" if rule.slack else value
        message = f"no selection obeys {one_line(text)}: the {side} that any can reach is {value}"
        return InfeasibleError(message, conflict=[text])
    return None


def _error(table: RuleTable, kept: Ints, verdict: str) -> InfeasibleError:
    texts = [text for rule, rows in table.split(kept) for text in _texts(rule, rows)]
    lines = [one_line(text) for text in texts[:_MOST_LINES]]
    if len(texts) > _MOST_LINES:
        lines.append(f"and {len(texts) - _MOST_LINES:,} more")
    message = "\n  ".join([f"no selection obeys all the rules; {verdict}:", *lines])
    return InfeasibleError(message, conflict=texts)


def _texts(rule: Rule, rows: Ints) -> Iterator[str]:
    """A line for each link, but one for many groups of the same rule."""
    if rule.kind == "link" or len(rows) <= 3:
        yield from map(rule.row_text, rows.tolist())
    elif len(rows) == len(rule):
        yield rule.text
    else:
        labels = [rule.labels[row] if rule.labels else f"row {row + 1}" for row in rows.tolist()]
        yield f"{rule.text}: {listed(labels, 5)}"
