"""One portfolio as plain text: what is proved, its figures, its rules and its items."""

import textwrap

import numpy as np

from gpu_mokp._analysis.pick import Portfolio
from gpu_mokp._io.claims import advice_on, claim_of
from gpu_mokp._io.rule_lines import (
    RuleLines,
    Standing,
    describe_binding,
    describe_sums,
    limits_on_objectives,
)
from gpu_mokp._io.wording import aligned, counted, item_labels, listed, number, with_units
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Bools
from gpu_mokp._model.result import Result

_MOST_NOTICES = 20  # more would push the portfolio off the screen


def describe_portfolio(portfolio: Portfolio, result: Result) -> str:
    instance, rules = result.instance, RuleLines(result.instance)
    standing = rules.standing(result, np.array([portfolio.index]), by_row=True)
    binds = np.unpackbits(standing.binds[0]).view(np.bool_)
    tables = [
        (_objectives(portfolio, result, binds), (0,)),
        (_limits(portfolio, instance, binds), (0,)),
        (_rules(rules, standing, binds), (0, 2)),
    ]
    texts = [aligned(table, left) for table, left in tables if len(table) > 1]
    return "\n\n".join([_heading(portfolio, result), *texts, _items(portfolio, instance)])


def _heading(portfolio: Portfolio, result: Result) -> str:
    lines = [
        f"Portfolio {portfolio.index + 1} of {len(result)}",
        f"Certificate: {claim_of(result).text}",
    ]
    if advice := advice_on(result):
        lines.append(f"Advice: {advice}")
    said = result.instance.notices
    lines += [f"Notice: {text}" for text in said[:_MOST_NOTICES]]
    if len(said) > _MOST_NOTICES:
        lines.append(f"Notice: {len(said) - _MOST_NOTICES:,} more are in --json and the report")
    return "\n".join(lines)


def _objectives(portfolio: Portfolio, result: Result, binds: Bools) -> list[list[str]]:
    instance, limits = result.instance, limits_on_objectives(result.instance)
    rows = [["Objective", "Value", "Worst on front", "Best on front", "Limit", "Binds"]]
    for j, (name, value) in enumerate(portfolio.objectives.items()):
        values, k = result.objectives[:, j], limits.get(j)
        ends = sorted([values.min(), values.max()], reverse=instance.minimize[j])
        limit = (
            ["", ""]
            if k is None
            else [number(instance.capacities[k]), describe_binding(binds[k], 1)]
        )
        rows.append([one_line(name), *map(number, [value, *ends]), *limit])
    return [row[:2] + row[2:4] * (len(result) > 1) + row[4:] * bool(limits) for row in rows]


def _limits(portfolio: Portfolio, instance: Instance, binds: Bools) -> list[list[str]]:
    rows = [["Limit", "Used", "Of", "Share", "Binds"]]
    shown = set(limits_on_objectives(instance).values())
    for k, (name, used) in enumerate(portfolio.use.items()):
        capacity = instance.capacities[k]
        share = f"{used / capacity:.1%}" if capacity > 0 and used >= 0 else "-"
        if k not in shown:
            rows.append(
                [
                    one_line(name),
                    number(used),
                    number(capacity),
                    share,
                    describe_binding(binds[k], 1),
                ]
            )
    return rows


def _rules(rules: RuleLines, standing: Standing, binds: Bools) -> list[list[str]]:
    rows = [["Rule", "Total", "Binds"]]
    for line, lowest, highest in zip(rules.lines, standing.lowest, standing.highest, strict=True):
        if line.rule is not None and line.rule.kind == "limit":
            continue
        binding = line.rows[binds[line.rows]]
        state = describe_binding(len(binding), len(line.rows))
        if 0 < len(binding) < len(line.rows):
            state += f": {listed(rules.labels(line, binding), 3)}"
        total = (
            ""
            if lowest is None or highest is None
            else describe_sums(lowest[0], highest[0], line.unit)
        )
        rows.append([line.text, total, state])
    return rows


def _items(portfolio: Portfolio, instance: Instance) -> str:
    labels = item_labels(instance)
    items = list(map(with_units, (labels[item] for item in portfolio.items), portfolio.quantities))
    heading = f"{len(items):,} of {counted(instance.n_items, 'item')}"
    if instance.item_names is None:
        heading += ", numbered from 1"
        items = textwrap.wrap(" ".join(items), 78) if instance._quantities is None else items
    return "\n  ".join([heading, *items])
