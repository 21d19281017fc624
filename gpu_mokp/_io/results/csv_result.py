"""A result for a spreadsheet: a row for each point, with its resource use, rules and items."""

import codecs
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from gpu_mokp._io.rule_lines import RuleLines, describe_binding, limits_on_objectives
from gpu_mokp._io.wording import item_labels, with_units
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import import_extra
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result
from gpu_mokp._model.totals import resource_use

# Where a spreadsheet would see a formula: at the start of a cell, and after a semicolon in the
# countries whose spreadsheets split lines there.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def write(result: Result, stream: BinaryIO) -> None:
    columns = _columns(result)
    header = ",".join(_quoted(as_cell_text(title), ',"') for title in _titles(columns))
    labels = list(map(as_cell_text, item_labels(result.instance)))
    if not (header.isascii() and all(map(str.isascii, labels))) or result._quantities is not None:
        stream.write(codecs.BOM_UTF8)  # or Excel assumes the local code page
    stream.write(f"{header}\r\n".encode())

    # Joined here because the csv module, a character at a time, is ten times slower on such cells.
    lists = _item_lists(result, labels)
    for rows in row_blocks(len(result), len(columns)):
        block = zip(*(_cells(values[rows]) for _, values in columns), strict=True)
        for point, cells in enumerate(block, rows.start + 1):
            count, items = next(lists)
            figures, items = ",".join(map(str, [point, *cells, count])), items.replace('"', '""')
            stream.write(f'{figures},"{items}"\r\n'.encode())


def to_frame(result: Result) -> Any:
    pandas = import_extra("pandas", "notebook", "to_frame")
    columns, lists = _columns(result), list(_item_lists(result, item_labels(result.instance)))
    values: list[Any] = [np.arange(1, len(result) + 1), *(values for _, values in columns)]
    values += [[entry[part] for entry in lists] for part in range(2)]
    # By position, since an objective may be called "point" or "items".
    return pandas.DataFrame(dict(enumerate(values))).set_axis(_titles(columns), axis="columns")


def _columns(result: Result) -> list[tuple[str, Array]]:
    return [*_figures(result), *(_rule_columns(result) if result.instance.rules else [])]


def _titles(columns: list[tuple[str, Array]]) -> list[str]:
    return ["point", *(title for title, _ in columns), "item count", "items"]


def _cells(values: Array) -> list[Any]:
    cells = values.tolist()
    if values.dtype == object:
        return [f'"{text}"' if "," in text else text for text in cells]
    return [cell if cell == cell else "" for cell in cells] if np.isnan(values).any() else cells


def _item_lists(result: Result, labels: list[str]) -> Iterator[tuple[int, str]]:
    """For each point, how many items it has, and their names."""
    # A name that holds the separator is quoted, so that the list can be split again.
    names = np.array([_quoted(label, ';"') for label in labels], dtype=object)
    for rows in row_blocks(len(result), len(labels)):
        for amounts in result._amounts(rows):
            chosen = amounts.nonzero()
            items = names[chosen].tolist()
            if result._quantities is not None:
                items = list(map(with_units, items, amounts[chosen].tolist()))
            yield len(items), "; ".join(items)


def _figures(result: Result) -> Iterator[tuple[str, Array]]:
    instance, use = result.instance, resource_use(result)
    yield from zip(instance.objective_names, result.objectives.T, strict=True)
    shown = set(limits_on_objectives(instance).values())
    for k, name in enumerate(instance.constraint_names):
        if k not in shown:
            yield f"{name} used", use[:, k]


def _rule_columns(result: Result) -> Iterator[tuple[str, Array]]:
    """The sums that no other column shows, then whether each limit and rule binds."""
    instance, rules = result.instance, RuleLines(result.instance)
    standing = rules.standing(result, np.arange(len(result)))
    shown = {*instance.objective_names, *instance.constraint_names}
    for line, sums in zip(rules.lines, standing.lowest, strict=True):
        rule = line.rule
        if rule is None or sums is None or len(rule.ratio.parts if rule.ratio else rule) > 1:
            continue
        if rule.whole and rule.kind == "count" and instance._quantities is None:
            continue
        subject = rule.column if rule.whole and rule.column is not None else line.text
        if subject not in shown:
            shown.add(subject)
            yield (
                f"{subject}: {('percent' if line.unit else 'value') if rule.ratio else 'total'}",
                sums,
            )
    for line, counts in zip(rules.lines, standing.binding, strict=True):
        distinct, positions = np.unique(counts, return_inverse=True)
        texts = [describe_binding(n, len(line.rows)) for n in distinct.tolist()]
        yield f"{line.text}: binds", np.array(texts, dtype=object)[positions]


def as_cell_text(name: str) -> str:
    return _FORMULA_START.sub(r"\1'", one_line(name))


def _quoted(text: str, special: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in special) else text
