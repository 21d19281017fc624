"""A result for a spreadsheet: a row for each point, with its resource use, rules and items."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from gpu_mokp._io.rule_lines import RuleLines, describe_binding, limits_on_objectives
from gpu_mokp._io.wording import item_labels
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result
from gpu_mokp._model.totals import resource_use

# Where a spreadsheet would see a formula: at the start of a cell, and after a semicolon in the
# countries whose spreadsheets split lines there.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def write(result: Result, stream: BinaryIO) -> None:
    instance = result.instance
    columns = [*_figures(result), *(_rule_columns(result) if instance.rules else [])]
    titles = ["point", *(title for title, _ in columns), "item count", "items"]
    header = ",".join(_quoted(as_cell_text(title), ',"') for title in titles)
    # A name that holds the separator is quoted, so that the list can be split again.
    names = [
        _quoted(as_cell_text(label), ';"').replace('"', '""') for label in item_labels(instance)
    ]
    if not (header.isascii() and all(map(str.isascii, names))):
        stream.write(codecs.BOM_UTF8)  # or Excel assumes the local code page
    stream.write(f"{header}\r\n".encode())

    # Joined here because the csv module, a character at a time, is ten times slower on such cells.
    name_array = np.array(names, dtype=object)
    for rows in row_blocks(len(result), instance.n_items):
        chosen = np.unpackbits(result.packed_selections[rows], axis=1, count=instance.n_items)
        block = zip(chosen, *(values[rows].tolist() for _, values in columns), strict=True)
        for point, (bits, *cells) in enumerate(block, rows.start + 1):
            items = name_array[bits.view(np.bool_).nonzero()].tolist()
            figures = ",".join(map(str, [point, *cells, len(items)]))
            stream.write(f'{figures},"{"; ".join(items)}"\r\n'.encode())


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
    standing = rules.standing(result.packed_selections)
    shown = {*instance.objective_names, *instance.constraint_names}
    for line, sums in zip(rules.lines, standing.lowest, strict=True):
        rule = line.rule
        if rule is None or sums is None or len(rule) > 1 or (rule.whole and rule.kind == "count"):
            continue
        subject = rule.column if rule.whole and rule.column is not None else line.text
        if subject not in shown:
            shown.add(subject)
            yield f"{subject}: total", sums
    for line, counts in zip(rules.lines, standing.binding, strict=True):
        distinct, positions = np.unique(counts, return_inverse=True)
        texts = [_quoted(describe_binding(n, len(line.rows)), ",") for n in distinct.tolist()]
        yield f"{line.text}: binds", np.array(texts, dtype=object)[positions]


def as_cell_text(name: str) -> str:
    return _FORMULA_START.sub(r"\1'", one_line(name))


def _quoted(text: str, special: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in special) else text
