"""The options that say how to read an instance, shared by the commands that take one."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

if TYPE_CHECKING:
    from gpu_mokp._model.instance import Instance

# Listed here as well as in `_io.instances`, which is too slow to import for `--help`.
FORMATS = (
    "table",
    "zitzler-thiele",
    "voptlib",
    "mobkp",
    "orlib",
    "pabulib",
    "pyaugmecon",
    "lp",
    "mps",
    "json",
    "npz",
)


def _split_limits(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, str]:
    limits = {}
    for value in values:
        column, _, capacity = (part.strip() for part in value.rpartition("="))
        column = column.removesuffix("<").strip()  # cost<=100 can only mean cost=100
        if column.endswith(">"):
            raise click.BadParameter(
                f"{value!r}: a limit is an upper bound, as in cost=2500; "
                f"for a least value, give --rule {value!r}"
            )
        if not column or not capacity:
            raise click.BadParameter(f"{value!r} is not COL=VALUE, as in cost=2500")
        if column in limits:
            raise click.BadParameter(f"{column!r} has two limits")
        limits[column] = capacity
    return limits


_OPTIONS: dict[str, dict[str, Any]] = {
    "maximize": {
        "metavar": "COL",
        "multiple": True,
        "help": "Table column to maximise, or 'count', 'COL where ...' or 'distinct COL'; "
        "repeatable.",
    },
    "minimize": {
        "metavar": "COL",
        "multiple": True,
        "help": "The same, to minimise; repeatable.",
    },
    "limit": {
        "metavar": "COL=VALUE",
        "multiple": True,
        "callback": _split_limits,
        "help": "Table column whose sum may be at most VALUE; repeatable.",
    },
    "name": {"metavar": "COL", "help": "Table column that names the items."},
    "quantity": {"metavar": "COL", "help": "Table column with the most units of each item."},
    "rule": {
        "metavar": "TEXT",
        "multiple": True,
        "help": "A rule, such as 'jobs >= 40', 'count = 1 per site', 'include A' or "
        "'A requires B'; repeatable.",
    },
    "rules": {
        "metavar": "FILE",
        "multiple": True,
        "type": click.Path(path_type=Path),
        "help": "A file of rules, one a line, with # comments.",
    },
    "requires": {
        "metavar": "COL",
        "multiple": True,
        "help": "Table column that lists the items each one needs, separated by ';'.",
    },
    "excludes": {
        "metavar": "COL",
        "multiple": True,
        "help": "Table column that lists the items each one rules out, separated by ';'.",
    },
    "blank": {
        "type": click.Choice(["error", "zero"], case_sensitive=False),
        "help": "What a blank cell in a column of numbers is.  [default: error]",
    },
    "problem": {
        "metavar": "N",
        "type": click.IntRange(min=1),
        "help": "Which problem of an OR-Library file that holds several, from 1.",
    },
    "sheet": {"metavar": "NAME", "help": "Workbook sheet.  [default: the one with the columns]"},
    "decimal": {
        "type": click.Choice(["point", "comma"]),
        "help": "A table's decimal mark, where 1,234 could be read both ways.",
    },
    "encoding": {"metavar": "NAME", "help": "Text encoding, such as cp1251.  [default: detected]"},
    "format": {
        "type": click.Choice(FORMATS, case_sensitive=False),
        "metavar": "NAME",
        "help": f"The instance's format: {', '.join(FORMATS)}.  [default: detected]",
    },
}


class InstanceReader(NamedTuple):
    options: dict[str, Any]  # keyword arguments of `read`, but for the rules
    rules: tuple[str, ...] = ()
    rule_files: tuple[Path, ...] = ()

    def __call__(self, path: Path) -> "Instance":
        from gpu_mokp._io.instances import read
        from gpu_mokp._model.caveats import gathering

        with gathering():  # also what is said of the files of rules
            return read(path, rules=self._all_rules(), **self.options)

    def with_rules(self, instance: "Instance") -> "Instance":
        """An instance that came from no file, with the rules of `--rule` and `--rules`."""
        from gpu_mokp._model.instance import with_rules

        return with_rules(instance, self._all_rules())

    def _all_rules(self) -> list[Any]:
        from gpu_mokp._io.instances import read_rules

        files = (read_rules(path, self.options["encoding"]) for path in self.rule_files)
        return [*(rule for rules in files for rule in rules), *self.rules]


def instance_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand `command` one argument for them all: `read_instance(path)`."""

    @functools.wraps(command)
    def with_reader(*arguments: Any, **options: Any) -> Any:
        chosen = {flag: options.pop(f"instance_{flag}") for flag in _OPTIONS}
        chosen["limits"] = chosen.pop("limit")
        rules, rule_files = chosen.pop("rule"), chosen.pop("rules")
        reader = InstanceReader(chosen, rules, rule_files)
        return command(*arguments, read_instance=reader, **options)

    for flag, settings in reversed(_OPTIONS.items()):
        click.option(f"--{flag}", f"instance_{flag}", **settings)(with_reader)
    return with_reader
