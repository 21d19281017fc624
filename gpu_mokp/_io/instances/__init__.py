"""Instance files: finds a file's format from its content and hands it to that format's module."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from gpu_mokp._io.files import PathLike, atomic_write
from gpu_mokp._io.instances import (
    json_instance,
    mobkp,
    npz_instance,
    orlib,
    pabulib,
    pyaugmecon,
    table,
    voptlib,
    zitzler_thiele,
)
from gpu_mokp._io.instances.columns import Columns
from gpu_mokp._io.instances.dataframe import from_table
from gpu_mokp._io.instances.grid import is_workbook
from gpu_mokp._io.instances.items import decimal_mark
from gpu_mokp._io.instances.models import lp, mps
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._model.caveats import caveat, gathering
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance, with_rules
from gpu_mokp._model.problem import Array
from gpu_mokp._model.rules.language import LinkColumn, Statement, parse_lines, statements
from gpu_mokp._model.written_numbers import Notation

__all__ = [
    "detect_format",
    "from_table",
    "read",
    "read_known_front",
    "read_rules",
    "write_instance",
]

# Each module has `recognises(source)` and `read(source)`. What none recognises is a table.
_CONTAINERS = {"pyaugmecon": pyaugmecon, "npz": npz_instance}
_TEXTS = {
    "json": json_instance,
    "zitzler-thiele": zitzler_thiele,
    "pabulib": pabulib,
    "orlib": orlib,
    "voptlib": voptlib,
    "mobkp": mobkp,
    "lp": lp,
    "mps": mps,
}
# Bare numbers do not say what they are, so an error must say what they were taken for.
_GUESSES = {"orlib": "OR-Library", "voptlib": "vOptLib", "mobkp": "mobkp"}
FORMATS = ("table", *_CONTAINERS, *_TEXTS)


@gathering()
def read(
    path: PathLike,
    *,
    format: str | None = None,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    limits: Mapping[str, Any] | None = None,
    name: str | None = None,
    quantity: str | None = None,
    rules: str | Sequence[Any] = (),
    requires: str | Sequence[str] = (),
    excludes: str | Sequence[str] = (),
    blank: str | None = None,
    problem: int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance from a file, or from a pyaugmecon folder.

    The format is found from the content unless `format` names it: "table" (CSV, TSV or xlsx),
    "zitzler-thiele", "voptlib", "mobkp", "orlib", "pabulib", "pyaugmecon", "lp", "mps" (also for
    .mop), "json" or "npz".
    `problem`, counted from 1, chooses among those of an OR-Library file.

    A table has one row per item. Its objectives are the `maximize` columns, then the `minimize`
    ones; `limits` maps a column to the most that the selected items may sum to; `name` is the
    column that names the items. `sheet`, `decimal` ("point" or "comma") and `encoding` are
    needed only where the file leaves them open. A Pabulib file is a table that brings its own
    budget and caps.

    An objective may also be "count", a sum such as "cost where kind = repair", or coverage such as
    "distinct each species" or, for Pabulib, "voters". `quantity` is the column that has the most
    units of each item.

    `rules` are texts such as "count <= 1 per site" or "A requires B", for a file of any format.
    `requires` and `excludes` name columns whose cells list other items, separated by ";".
    With `blank="zero"`, a blank cell in a column of numbers is 0.

    Bad input raises `InputError`, which names the file, the line and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"expected a path, not {type(path).__name__}; for a DataFrame, use from_table"
        )
    source = Source(path, encoding)
    stated, mark = statements(rules, requires, excludes), decimal_mark(decimal)
    chosen = Columns.of(maximize, minimize, limits, name, stated, blank, quantity)
    is_guess = format is None
    if format is None:
        # A workbook of tables may well have sheets called A and B.
        is_table = chosen.all and not source.is_folder and is_workbook(source)
        format = "table" if is_table else detect_format(source)
    elif format not in FORMATS:
        raise InputError(f"there is no format {format!r}; the formats are {', '.join(FORMATS)}")
    if sheet is not None and (format != "table" or source.zip_members is None):
        raise source.error("--sheet is for a table in a workbook, which this is not")
    if problem is not None and format != "orlib":
        raise source.error("--problem is for an OR-Library file, which this is not")
    if problem is not None and (isinstance(problem, bool) or not isinstance(problem, Integral)):
        raise InputError(f"problem must be a whole number, not {problem!r:.40}")
    if format == "pabulib":
        return pabulib.read(source, chosen, mark)
    if format == "table":
        return table.read(source, chosen, mark, sheet)
    if chosen.all:
        raise source.error(
            f"a {format} file states its own problem; --maximize, --minimize, --limit, --name and "
            "--quantity are for tables (if it is one, give --format table)"
        )
    if chosen.blank_is_zero or any(isinstance(rule, LinkColumn) for rule in stated):
        raise source.error(f"--requires, --excludes and --blank are for tables, not {format} files")
    try:
        instance = _read_own_problem(source, format, mark, problem)
    except InputError as error:
        if not is_guess or format not in _GUESSES:
            raise
        raise InputError(
            f"{error} (the {_GUESSES[format]} format was assumed from the first lines)"
        ) from None
    with located(source.where):
        return with_rules(instance, stated, Notation(mark))


def _read_own_problem(
    source: Source, format: str, decimal: str | None, problem: int | None
) -> Instance:
    if format == "pyaugmecon":
        return pyaugmecon.read(source, decimal)
    if format == "orlib":
        return orlib.read(source, problem)
    return (_CONTAINERS | _TEXTS)[format].read(source)


def read_rules(path: PathLike, encoding: str | None = None) -> list[Statement]:
    """The rules of a file, one a line. Each remembers its line, for messages."""
    source = Source(path)
    if encoding is not None:  # it is named for the table, whose rules may well be newer
        try:
            source.data.decode()
        except UnicodeError:
            source.encoding = encoding
    if source.zip_members is not None:
        raise source.error("a file of rules is plain text, with one rule a line")
    source.report_code_page()
    rules = parse_lines(source.text, source.where)
    if not rules:
        caveat("%s: there are no rules in it", source.where)
    return rules


def read_known_front(path: PathLike) -> Array | None:
    """The exact front, (points, objectives), if `path` is an instance that carries one."""
    source = Source(path)
    module = {"mobkp": mobkp, "pyaugmecon": pyaugmecon}.get(detect_format(source))
    return None if module is None else module.read_front(source)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write `.json` or `.npz` by the extension, and otherwise the Zitzler-Thiele format."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{path}: a table has no place for the capacities: write .json or .npz")
    writers = {".json": json_instance.write, ".npz": npz_instance.write}
    write = writers.get(suffix, zitzler_thiele.write)
    if write is zitzler_thiele.write and (obstacle := zitzler_thiele.obstacle(instance)):
        # Reading goes by content, so the file works under any name.
        notices.warning("%s: written as JSON, since the Zitzler-Thiele format %s", path, obstacle)
        write = json_instance.write
    with atomic_write(path) as stream:
        write(instance, stream)


def detect_format(source: Source) -> str:
    is_text = not source.is_folder and source.zip_members is None
    modules = _TEXTS if is_text else _CONTAINERS
    return next((name for name, module in modules.items() if module.recognises(source)), "table")
