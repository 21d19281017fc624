"""Which rules the paper's algorithms and `evaluate_flips` can take, and the form that they need."""

from collections.abc import Callable

import numpy as np

from gpu_mokp._engine.settings import PopulationSettings, Settings, TabuSettings
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Problem
from gpu_mokp._model.rules.rule import Rule

MOST_DENSE_ENTRIES = 10_000_000
_ADVICE = "; the default algorithm, guided, takes every rule"


def check_scope(instance: Instance, settings: Settings) -> None:
    """Refuse a rule that the algorithm cannot honour, by name."""
    name = settings.algorithm
    if isinstance(settings, TabuSettings | PopulationSettings):
        _check_items(instance, name, _ADVICE)
    if isinstance(settings, TabuSettings):
        why = "it starts from the empty selection, which breaks that rule"
        _refuse(instance, name, _allows_empty, why + _ADVICE)
        check_score(instance, settings.score)
    elif isinstance(settings, PopulationSettings):
        why = "it repairs a selection by dropping items, which works for capacities alone"
        _refuse(instance, name, lambda rule: rule.is_plain, why + _ADVICE)
    else:
        return
    check_size(instance, name, _ADVICE)


def check_score(instance: Instance, score: str) -> None:
    if score != "tchebycheff":
        why = "it divides by an item's share of the capacities; use the score tchebycheff"
        _refuse(instance, f"the score {score}", lambda rule: rule.is_plain, why)


def _check_items(instance: Instance, who: str, advice: str) -> None:
    """They flip the user's own items, so they have no place for pieces or helpers."""
    if instance._encoding.is_identity:
        return
    names = instance.objective_names
    obstacles = ["quantities"] * (instance._quantities is not None)
    obstacles += [f"the objective {names[row]!r}" for row in instance._gains.coverage]
    obstacles += [f"the constant in {names[row]!r}" for row in instance._constants]
    obstacles += [f"the rule {rule.text!r}" for rule in instance._rules if rule.has_sets]
    raise InputError(f"{who} cannot take {obstacles[0]}: it sums over 0-1 items alone{advice}")


def check_size(instance: Instance, who: str, advice: str = "") -> None:
    _check_items(instance, who, advice)
    rows, most = len(instance._problem.rules), MOST_DENSE_ENTRIES // instance.n_items
    if rows > most:
        largest = max((rule for rule in instance._all_rules if not rule.whole), key=len)
        raise InputError(
            f"{who} cannot take the rule {largest.text!r}: it checks every row against every item, "
            f"and the rules have {rows:,} rows where it has room for {most:,}{advice}"
        )


def as_constraints(problem: Problem) -> Problem:
    """The same problem with each rule's rows among the constraints, and at least one of those."""
    rules = problem.rules
    if problem.n_constraints and not len(rules):
        return problem
    weights = np.zeros((max(len(rules), 1), problem.n_items), np.int64)
    weights[rules.rows, rules.items] = rules.weights
    capacities = np.append(problem.capacities, rules.capacities if len(rules) else 0)
    return Problem(problem.profits, np.vstack([problem.weights, weights]), capacities)


def _allows_empty(rule: Rule) -> bool:
    return bool((rule.least <= 0).all() and (rule.most >= 0).all())


def _refuse(instance: Instance, who: str, is_taken: Callable[[Rule], bool], why: str) -> None:
    if not instance._problem.is_plain:
        for rule in instance._all_rules:
            if not is_taken(rule):
                raise InputError(f"{who} cannot take the rule {rule.text!r}: {why}")
