"""Alternatives as plain text: their figures, and how each differs from the picked portfolio."""

from decimal import Decimal

import numpy as np

from gpu_mokp._analysis.alternatives import Ranked
from gpu_mokp._io.wording import aligned, counted, item_labels, number, with_units
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result


def describe_alternatives(ranked: Ranked, result: Result, picked: int, count: int) -> str:
    labels, names = (
        item_labels(result.instance),
        list(map(one_line, result.instance.objective_names)),
    )
    base = result._amounts(np.array([picked]))[0].astype(np.int64)
    base_value = Decimal(str(result.objectives[picked, 0]))

    def items(amounts: Array) -> str:
        taken = np.flatnonzero(amounts > 0).tolist()
        return "; ".join(with_units(labels[item], int(amounts[item])) for item in taken) or "-"

    rows = [["Rank", *names, "Change", "Adds", "Drops"]]
    for k, (point, amounts) in enumerate(
        zip(ranked.result.objectives.tolist(), ranked.result.quantities, strict=True)
    ):
        change = Decimal(str(point[0])) - base_value
        figures = [*map(number, point), "+" * (change > 0) + number(change)]
        rows.append([str(k + 1), *figures, items(amounts - base), items(base - amounts)])
    held = ", with the other objectives at least as good" * (len(names) > 1)
    how_many = counted(len(ranked.portfolios), "alternative")
    lines = [
        f"{how_many} to portfolio {picked + 1}, by {names[0]}{held}",
        f"Certificate: {_claim(ranked, count)}",
        *(f"Notice: {text}" for text in ranked.result.instance.notices),
    ]
    table = aligned(rows, left=(len(names) + 2, len(names) + 3))
    return "\n\n".join(["\n".join(lines), table, f"Portfolio {picked + 1} has: {items(base)}"])


def _claim(ranked: Ranked, count: int) -> str:
    n_proved = sum(bool(portfolio.proved) for portfolio in ranked.portfolios)
    if n_proved < len(ranked.portfolios):
        extent = f"proved only down to rank {n_proved}" if n_proved else "not proved"
        return f"the order is {extent}, so better selections may be missing"
    is_all = n_proved < count and not ranked.is_cut_short
    return "the order is proved" + ", and there are no more" * is_all
