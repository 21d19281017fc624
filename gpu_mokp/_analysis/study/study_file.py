"""Reads a study from TOML. Everything is checked here, before the first run."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpu_mokp._analysis.study.cases import read_case
from gpu_mokp._analysis.study.checks import Table, check_distinct, check_keys, inside, tables, text
from gpu_mokp._analysis.study.plan import Case, Experiment, Method, Study
from gpu_mokp._engine.run.limits import Limits
from gpu_mokp._engine.settings import make_settings, whole_number
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.choices import ALGORITHMS
from gpu_mokp._model.errors import InputError

_LIMITS = ("iterations", "time_limit")
_DEFAULT_SEEDS = 10  # as in the paper
_MOST_SEEDS = 10_000  # more is surely a slip, or a seed meant as a list


def read_study(path: Path) -> Study:
    source = Source(path)
    if source.is_folder:
        raise source.error("expected a TOML file, not a folder")
    try:
        document = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise source.error(f"not valid TOML: {error}") from error
    with inside(str(path)):
        study = make_study(document, path.parent)
    return replace(study, inputs=(path, *study.inputs))


def make_study(document: Table, folder: Path) -> Study:
    """Paths are relative to `folder`."""
    check_keys(document, ["seeds", "instance", "experiment"])
    seeds = _seeds(document.get("seeds", _DEFAULT_SEEDS))
    cases, inputs, experiments = [], [], []
    for number, table in enumerate(tables(document, "instance"), 1):
        with inside(f"instance {number}"):
            cases.append(read_case(table, folder))
        inputs += [folder / table[key] for key in ("path", "front") if key in table]
    check_distinct((case.label for case in cases), "instance label")
    for number, table in enumerate(tables(document, "experiment"), 1):
        with inside(f"experiment {number}"):
            experiments.append(_experiment(table, cases))
    # They name files, and some file systems ignore case.
    check_distinct((experiment.name.lower() for experiment in experiments), "experiment name")
    return Study(tuple(cases), tuple(experiments), seeds, tuple(inputs))


def _seeds(value: object) -> tuple[int, ...]:
    if not isinstance(value, list) or not value:
        return tuple(range(1, whole_number("seeds", value, 1, _MOST_SEEDS) + 1))
    seeds = tuple(whole_number("each seed", seed, 0, 2**63 - 1) for seed in value)
    check_distinct(seeds, "seed")
    return seeds


def _experiment(table: Table, cases: Sequence[Case]) -> Experiment:
    known = _options_of(ALGORITHMS, cases[0])
    check_keys(table, ["name", "method", *known])
    name = text(table, "name")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", name):
        raise InputError(f"name must be up to 60 letters, digits, - and _, not {name!r:.60}")
    shared = {key: value for key, value in table.items() if key in known}
    methods = []
    for number, method in enumerate(tables(table, "experiment.method"), 1):
        with inside(f"method {number}"):
            check_keys(method, ["label", *known])
            methods.append(_method(method, shared, cases))
    check_distinct((method.label for method in methods), "method label")
    for key in shared:
        if not any(key in method.options[0] for method in methods):
            raise InputError(f"{key} applies to none of its methods")
    return Experiment(name, tuple(methods))


def _method(table: Table, shared: Table, cases: Sequence[Case]) -> Method:
    algorithm = text({**shared, **table}, "algorithm")
    applicable = _options_of([algorithm], cases[0])
    for key in table:
        if key not in ("label", *applicable):
            raise InputError(f"{key} does not apply to {algorithm}")
    given = {key: value for key, value in {**shared, **table}.items() if key in applicable}
    if not given.keys() & _LIMITS:
        raise InputError("needs iterations or time_limit")
    by_case = {key: _for_each_case(key, value, cases) for key, value in given.items()}
    options = [
        _resolved({key: values[k] for key, values in by_case.items()}, case)
        for k, case in enumerate(cases)
    ]
    return Method(text(table, "label", algorithm), tuple(options), (None,) * len(cases))


def _options_of(algorithms: Sequence[str], case: Case) -> list[str]:
    """The keyword arguments of `solve` that a study may set for any of these algorithms."""
    settings = (make_settings(case.instance._problem, {"algorithm": name}) for name in algorithms)
    names = {name for each in settings for name in each.parameters()}
    return sorted(names.union(_LIMITS) - {"seed"})


def _for_each_case(key: str, value: object, cases: Sequence[Case]) -> list[Any]:
    if not isinstance(value, dict):
        return [value] * len(cases)
    labels = [case.label for case in cases]
    with inside(key):
        if any(isinstance(entry, dict) for entry in value.values()):
            raise InputError("put a label that has a dot in quotes")
        check_keys(value, labels, "instance")
        for label in labels:
            if label not in value:
                raise InputError(f"no value for the instance {label!r}")
    return [value[label] for label in labels]


def _resolved(options: dict[str, Any], case: Case) -> dict[str, Any]:
    """With the defaults written out, a run's identity changes when one of them does."""
    limits = Limits(*(options.pop(key, None) for key in _LIMITS))
    problem, _ = case.instance._problem.in_lowest_terms()
    return make_settings(problem, options | {"seed": 0}).parameters() | limits.parameters()
