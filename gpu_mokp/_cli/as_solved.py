"""Reads an instance anew for `verify`, taking from the result whatever no flag gives."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpu_mokp._cli.instance_options import InstanceReader
from gpu_mokp._io.instances import detect_format
from gpu_mokp._io.instances.source import Source
from gpu_mokp._io.wording import listed, number
from gpu_mokp._model.errors import notices
from gpu_mokp._model.instance import Instance, extended
from gpu_mokp._model.names import fold, one_line
from gpu_mokp._model.rules.language import Sum, statements
from gpu_mokp._model.rules.rule import Rule

_SUMS = ("sum", "count", "ratio", "distinct")


def read_as_solved(path: Path, reader: InstanceReader, solved: Instance) -> Instance:
    options, given = dict(reader.options), statements(reader._all_rules())
    # Looking into a pipe would use it up.
    found = options["format"] or (
        path.is_file() and detect_format(Source(path, options["encoding"]))
    )
    taken = () if given or options["requires"] or options["excludes"] else solved._rules
    is_table = found in ("table", "pabulib")
    if is_table:
        options |= _objectives(options, solved) | {"limits": _limits(options, given, solved)}
        reader = reader._replace(options=options)
    if found == "table":
        # Sums are added up anew from the table. Links need names that it may not have been given.
        sums = (_as_written(rule) for rule in taken if rule.kind in _SUMS)
        reader = reader._replace(rules=(*reader.rules, *sums))
    instance = reader(path)
    is_alike = instance.n_items == solved.n_items
    if is_table and is_alike and instance._quantities is None and solved._quantities is not None:
        notices.info("quantities taken from the result")
        instance = reader._replace(options=options | {"quantity": solved._quantities})(path)
    if not taken or not is_alike or (instance.rules and not is_table):
        return instance
    notices.info("rules taken from the result: %s", listed([one_line(r.text) for r in taken], 5))
    read_anew = set(instance.rules)
    return extended(instance, [rule for rule in taken if rule.text not in read_anew])


def _as_written(rule: Rule) -> str:
    """Rounding makes two rules of one that has two bounds."""
    one_sided = rule.text.removesuffix(" (least)").removesuffix(" (most)")
    is_half = np.isinf([rule.least, rule.most]).any() and re.search("[<>≤≥].*[<>≤≥]", one_sided)
    return one_sided if is_half else rule.text


def _objectives(options: dict[str, Any], solved: Instance) -> dict[str, list[str]]:
    if options["maximize"] or options["minimize"]:
        return {}
    senses = list(zip(solved.objective_names, solved.minimize, strict=True))
    return {
        "maximize": [name for name, minimize in senses if not minimize],
        "minimize": [name for name, minimize in senses if minimize],
    }


def _limits(options: dict[str, Any], rules: Sequence[object], solved: Instance) -> dict[str, Any]:
    if given := options["limits"]:
        # The order of the limits is part of an instance's hash, but no part of the problem.
        order = {name: k for k, name in enumerate(solved.constraint_names)}
        return {name: given[name] for name in sorted(given, key=lambda n: order.get(n, 0))}
    sums = (rule for rule in rules if isinstance(rule, Sum) and not rule.per and not rule.where)
    as_rules = {fold(rule.column) for rule in sums if rule.least is None}
    limits = zip(solved.constraint_names, solved.capacities.tolist(), strict=True)
    taken = {name: limit for name, limit in limits if fold(name) not in as_rules}
    if taken:
        stated = "; ".join(f"{one_line(name)} {number(limit)}" for name, limit in taken.items())
        notices.info("limits taken from the result: %s", stated)
    return taken
