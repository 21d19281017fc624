"""From a linear programme to an instance: each integer variable is an item with a quantity."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import Any

from gpu_mokp._io.instances.models.programme import ENDLESS, ONE, ZERO, Programme, Row, Variable
from gpu_mokp._io.instances.source import located
from gpu_mokp._model.arguments import MAX_QUANTITY
from gpu_mokp._model.decimals import exact_number
from gpu_mokp._model.instance import MAX_CONSTRAINTS, Instance, check_size
from gpu_mokp._model.names import quoted
from gpu_mokp._model.objectives import Objectives


def to_instance(programme: Programme) -> Instance:
    source = programme.source
    if not programme.objectives:
        raise source.error("the model has no objective")
    programme.report_priorities()
    _take_out_continuous(programme)
    with located(source.where):
        check_size(len(programme.variables), len(programme.objectives), 0)
    for row in programme.rows:
        row.lower, row.upper = row.lower - row.constant, row.upper - row.constant
        if row.lower == ENDLESS or row.upper == -ENDLESS:
            raise source.error(
                f"the row {quoted(row.name)} has an infinite bound on the wrong side"
            )
    quantities = _quantities(programme)
    is_binary = max(quantities) <= 1
    rows = [row for row in programme.rows if _can_bind(row)]
    for name, variable in programme.variables.items():
        if variable.lower > 0 or (is_binary and variable.upper < 1):
            rows.append(Row(name, {name: ONE}, lower=variable.lower, upper=variable.upper))
    objectives, names = programme.objectives, list(programme.variables)
    constants = {k: _plain(row.constant) for k, row in enumerate(objectives) if row.constant}
    with located(source.where):
        return Instance(
            Objectives([_dense(row, names) for row in objectives], {}, constants),
            _weights(rows, names),
            [_plain(row.upper) for row in rows],
            minimums=[_plain(row.lower) for row in rows],
            quantities=None if is_binary else quantities,
            minimize=[programme.minimize != row.is_reversed for row in objectives],
            name=source.name,
            item_names=names,
            objective_names=[row.name for row in objectives],
            constraint_names=_distinct([row.name for row in rows]),
        )


def _take_out_continuous(programme: Programme) -> None:
    """Writers use a fixed variable for a constant, and some a slack "Rg..." for a range."""
    continuous = {name: v for name, v in programme.variables.items() if not v.is_integer}
    uses: dict[str, list[Row]] = {name: [] for name in continuous}
    for row in (*programme.objectives, *programme.rows):
        row.terms = {name: value for name, value in row.terms.items() if value}
        for name in row.terms.keys() & continuous.keys():
            uses[name].append(row)
    for name, variable in continuous.items():
        rows, ends = uses[name], (variable.lower, variable.upper)
        for row in rows:
            is_fixing = row.terms == {name: ONE} and row.lower == row.upper and not row.constant
            if is_fixing and ends[0] <= row.lower <= ends[1]:
                ends = row.lower, row.lower
        is_slack = len(rows) == 1 and name == f"Rg{rows[0].name}" and rows[0].lower == rows[0].upper
        if ends[0] == ends[1] and ends[0].is_finite():
            for row in rows:
                row.constant += row.terms.pop(name) * ends[0]
        elif is_slack and ends[0] < ends[1] and rows[0].lower.is_finite():
            row, factor = rows[0], rows[0].terms.pop(name)
            row.lower, row.upper = sorted(row.lower - factor * end for end in ends)
        else:
            raise programme.refusal(f"the variable {quoted(name)} is continuous", variable.line)
        del programme.variables[name]


def _quantities(programme: Programme) -> list[int]:
    variables = programme.variables
    for variable in variables.values():
        variable.lower = variable.lower.to_integral_value("ROUND_CEILING")
        variable.upper = variable.upper.to_integral_value("ROUND_FLOOR")
    rows = programme.rows
    while rows := [row for row in rows if not all(_fits(variables[name]) for name in row.terms)]:
        gains = [_imply_bounds(row, sign, variables) for row in rows for sign in (1, -1)]
        if not any(gains):
            break
        rows.reverse()  # a chain of bounds may run either way
    for name, variable in variables.items():
        if variable.lower > variable.upper:
            cause = f"no whole number is within the bounds of {quoted(name)}"
            raise programme.source.error(cause, variable.line)
        if variable.lower.is_infinite() or variable.upper.is_infinite():
            raise programme.refusal(f"the variable {quoted(name)} is unbounded", variable.line)
        if not _fits(variable):
            raise programme.source.error(
                f"{quoted(name)} runs from {variable.lower:,f} to {variable.upper:,f}, "
                f"but a quantity is from 0 to {MAX_QUANTITY:,}",
                variable.line,
            )
    return [int(variable.upper) for variable in variables.values()]


def _fits(variable: Variable) -> bool:
    return variable.lower >= 0 and variable.upper <= MAX_QUANTITY


def _imply_bounds(row: Row, sign: int, variables: dict[str, Variable]) -> bool:
    """By one side of the row. True if a bound became finite, or fit for a quantity."""
    most = row.upper if sign > 0 else -row.lower
    if most.is_infinite():
        return False
    factors = {name: sign * Fraction(value) for name, value in row.terms.items()}
    ends = {
        name: variables[name].lower if factors[name] > 0 else variables[name].upper
        for name in factors
    }
    least = {name: factors[name] * int(end) for name, end in ends.items() if end.is_finite()}
    endless, room, has_gained = (
        factors.keys() - least.keys(),
        Fraction(most) - sum(least.values()),
        False,
    )
    for name in factors if not endless else endless if len(endless) == 1 else ():
        variable, bound = variables[name], (room + least.get(name, 0)) / factors[name]
        # Bounds never cross here: that the rows conflict is for the solver to say.
        if factors[name] > 0 and variable.upper > MAX_QUANTITY:
            upper = min(variable.upper, max(Decimal(math.floor(bound)), variable.lower))
            has_gained |= variable.upper.is_infinite() or upper <= MAX_QUANTITY
            variable.upper = upper
        elif factors[name] < 0 and variable.lower < 0:
            lower = max(variable.lower, min(Decimal(math.ceil(bound)), variable.upper))
            has_gained |= variable.lower.is_infinite() or lower >= 0
            variable.lower = lower
    return has_gained


def _can_bind(row: Row) -> bool:
    if not row.terms:
        return not row.lower <= 0 <= row.upper
    return row.lower.is_finite() or row.upper.is_finite()


def _weights(rows: list[Row], names: list[str]) -> list[Any]:
    """Rows that are over half full become limits, whose use is shown."""
    items = {name: item for item, name in enumerate(names)}
    full = [k for k, row in enumerate(rows) if 2 * len(row.terms) > len(names)]
    dense = set(full if len(full) <= MAX_CONSTRAINTS else ())
    return [
        _dense(row, names)
        if k in dense
        else {items[name]: _plain(v) for name, v in row.terms.items()}
        for k, row in enumerate(rows)
    ]


def _dense(row: Row, names: list[str]) -> list[Any]:
    return [_plain(row.terms.get(name, ZERO)) for name in names]


def _plain(value: Decimal) -> Any:
    """Arrays of floats are far quicker than those of Decimals."""
    return None if value.is_infinite() else exact_number(str(value))


def _distinct(names: list[str]) -> list[str]:
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} (row {k})" for k, name in enumerate(names, 1)]
