"""An `[[instance]]` table of a study file."""

import inspect
from collections.abc import Callable
from pathlib import Path

from gpu_mokp._analysis.fronts import Objectives, merged, read_fronts
from gpu_mokp._analysis.study.checks import Table, check_keys, inside, text
from gpu_mokp._analysis.study.measures import size_of_dominated_space
from gpu_mokp._analysis.study.plan import Case
from gpu_mokp._io.instances import read
from gpu_mokp._io.wording import counted
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.generate import generate
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array


def read_case(table: Table, folder: Path) -> Case:
    """Paths are relative to `folder`."""
    if "generate" in table:
        if "path" in table:
            raise InputError("give path or generate, but not both")
        check_keys(table, ["label", "front", "generate"])
        with inside("generate"):
            instance = _generated(table["generate"])
        label = text(table, "label", instance.name)
    else:
        check_keys(table, ["label", "front", "generate", *_arguments(read)])
        path = folder / text(table, "path")
        instance = _read(path, table)
        label = text(table, "label", one_line(path.name))
    if "front" not in table:
        return Case(label, instance)
    front = _front(folder / text(table, "front"), instance)
    return Case(label, instance, front, size_of_dominated_space(front, instance)[0])


def _arguments(function: Callable[..., Instance]) -> list[str]:
    return list(inspect.signature(function).parameters)


def _generated(recipe: object) -> Instance:
    if not isinstance(recipe, dict) or "items" not in recipe:
        raise InputError("must be a table with items, as in { items = 250, objectives = 2 }")
    check_keys(recipe, _arguments(generate))
    for key, value in recipe.items():
        if key == "shape":
            text(recipe, key)
        elif type(value) not in (int, float):
            raise InputError(f"{key} must be a number, not {value!r:.60}")
    return generate(**recipe)


def _read(path: Path, table: Table) -> Instance:
    options = {key: table[key] for key in _arguments(read) if key in table and key != "path"}
    for key, value in options.items():
        if key == "limits":
            if not isinstance(value, dict):
                raise InputError("limits must be a table, as in { cost = 500 }")
        elif key == "problem" or (key == "rules" and isinstance(value, list)):
            continue  # `read` checks them
        elif key in ("maximize", "minimize", "requires", "excludes") and isinstance(value, list):
            if not all(isinstance(column, str) for column in value):
                raise InputError(f"{key} must list names of columns, in quotes")
        else:
            text(table, key)
    return read(path, **options)


def _front(path: Path, instance: Instance) -> Array:
    runs = read_fronts([path])
    first = runs[0]
    if first.points.shape[1] != instance.n_objectives:
        raise InputError(
            f"{path} has {counted(first.points.shape[1], 'objective')}, "
            f"but the instance has {instance.n_objectives}"
        )
    if first.instance_hash not in (None, instance.hash):
        raise InputError(f"{path} is a result for another instance")
    objectives = Objectives(instance.objective_names, instance.minimize)
    return objectives.maximised(merged(runs, objectives, str(path)).points)
