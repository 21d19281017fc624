"""Choosing one point of a front: by weights, by thresholds, or at the knee."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpu_mokp._io.rule_lines import RuleLines
from gpu_mokp._io.wording import number
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import find_name, one_line
from gpu_mokp._model.problem import Array, Bools, Floats
from gpu_mokp._model.result import Result
from gpu_mokp._model.totals import resource_use

# Scaled scores this close are a tie; only rounding tells them apart.
_TIE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """One point of a result, in the user's units and names."""

    index: int  # its row in the result, from 0
    objectives: dict[str, float]
    use: dict[str, float]  # of each constraint
    items: tuple[int, ...]  # from 0
    item_names: tuple[str, ...] | None
    binding: tuple[str, ...] = ()  # the limits and rules that bind, down to each group and link
    quantities: tuple[int, ...] = ()  # the units of each of `items`
    proved: bool | None = None  # of an alternative: whether its place in the order is proved


def pick(
    result: Result,
    *,
    weights: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
    knee: bool = False,
) -> Portfolio:
    """Choose one portfolio from a result; with no other argument, the knee of its front.

    `at_least` and `at_most` rule out points by an objective or by the use of a constraint. Of the
    rest, `weights` takes the best weighted sum of the objectives, each scaled from 0 at the
    front's worst to 1 at its best, and `knee` takes their knee. With neither, an objective that
    meets its threshold is good enough, and the other objectives decide.
    """
    if weights is not None and knee:
        raise InputError("choose by weights or by the knee, not both")
    if len(result) == 0:
        raise InputError("the result has no points to pick from")
    allowed, settled = _apply_thresholds(result, at_least or {}, at_most or {})
    rows = np.flatnonzero(allowed)
    points = result.objectives * result.instance._signs
    if weights is not None:
        scaled = _scaled(points)[rows]
        scores = scaled @ _weight_vector(result, weights)
    else:
        scaled = _scaled(points[rows])
        scores = _knee_scores(scaled if knee or settled.all() else scaled[:, ~settled])
    tied = np.flatnonzero(scores >= scores.max() - _TIE)
    most_even = tied[scaled[tied].min(axis=1).argmax()]
    return portfolio_at(result, int(rows[most_even]))


def portfolio_at(result: Result, index: int) -> Portfolio:
    instance = result.instance
    amounts = result._amounts(slice(index, index + 1))
    items, names = tuple(np.flatnonzero(amounts).tolist()), instance.item_names
    use = resource_use(result, slice(index, index + 1))[0]
    rules = RuleLines(instance)
    _, binds = rules.table.standing(amounts)
    return Portfolio(
        index=index,
        objectives=dict(
            zip(instance.objective_names, result.objectives[index].tolist(), strict=True)
        ),
        use=dict(zip(instance.constraint_names, use.tolist(), strict=True)),
        items=items,
        item_names=None if names is None else tuple(names[item] for item in items),
        quantities=tuple(map(int, amounts[amounts > 0])),
        binding=tuple(rules.row_texts(np.flatnonzero(binds))),
    )


def _apply_thresholds(
    result: Result, at_least: Mapping[str, float], at_most: Mapping[str, float]
) -> tuple[Bools, Bools]:
    """Which points pass, and which objectives have a threshold on their bad side."""
    instance = result.instance
    names = [*instance.objective_names, *instance.constraint_names]
    allowed, settled = np.ones(len(result), np.bool_), np.zeros(instance.n_objectives, np.bool_)
    use: Array | None = None
    for is_ceiling, thresholds in (False, at_least), (True, at_most):
        for name, given in thresholds.items():
            column = find_name(name, names, "objective or limit")
            threshold = _finite(given, f"the threshold on {name}")
            if column < instance.n_objectives:
                values = result.objectives[:, column]
                settled[column] |= is_ceiling == instance.minimize[column]
            else:
                use = resource_use(result) if use is None else use
                values = use[:, column - instance.n_objectives]
            passes = values <= threshold if is_ceiling else values >= threshold
            if not (allowed & passes).any():
                left = values[allowed]
                raise InputError(
                    f"no portfolio has {one_line(names[column])} "
                    f"at {'most' if is_ceiling else 'least'} {number(threshold)}: "
                    f"{'' if allowed.all() else 'within the other thresholds '}"
                    f"it runs from {number(left.min())} to {number(left.max())}"
                )
            allowed &= passes
    return allowed, settled


def _weight_vector(result: Result, weights: Mapping[str, float]) -> Floats:
    names = result.instance.objective_names
    if not hasattr(weights, "items"):
        raise InputError(f"weights must map names to numbers, such as {{{names[0]!r}: 2}}")
    vector = np.zeros(len(names))
    for name, given in weights.items():
        vector[find_name(name, names, "objective")] = _finite(given, f"the weight of {name}")
    if (vector < 0).any():
        raise InputError(
            "a weight cannot be negative; a minimised objective is turned round for you"
        )
    if not vector.any():
        raise InputError("at least one weight must be above 0")
    return vector / vector.max()


def _finite(value: float, what: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{what} must be a finite number, not {value!r}")


def _scaled(points: Array) -> Floats:
    """1 at each objective's best and 0 at its worst. Where all points are equal, all are best."""
    spans = np.ptp(points, axis=0)
    return 1 - (points.max(axis=0) - points) / np.where(spans > 0, spans, 1)


def _knee_scores(scaled: Floats) -> Floats:
    """How far each point stands out from the plane through the best of each objective alone."""
    varying = scaled[:, scaled.min(axis=0) < 1]
    bulges = varying.sum(axis=1) - 1
    # A straight or hollow front has no knee. Its ends would win, so take its middle instead.
    return bulges if bulges.max() > _TIE else scaled.min(axis=1)
