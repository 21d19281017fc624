"""A result for a spreadsheet: a row for each point, with its resource use and its items."""

import codecs
import re
from typing import BinaryIO

import numpy as np

from gpu_mokp._io.wording import item_labels
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.names import one_line
from gpu_mokp._model.result import Result
from gpu_mokp._model.totals import resource_use

# Where a spreadsheet would see a formula: at the start of a cell, and after a semicolon in the
# countries whose spreadsheets split lines there.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def write(result: Result, stream: BinaryIO) -> None:
    instance = result.instance
    used = [f"{name} used" for name in instance.constraint_names]
    titles = ["point", *instance.objective_names, *used, "item count", "items"]
    header = ",".join(_quoted(as_cell_text(title), ',"') for title in titles)
    # A name that holds the separator is quoted, so that the list can be split again.
    names = [
        _quoted(as_cell_text(label), ';"').replace('"', '""') for label in item_labels(instance)
    ]
    if not (header.isascii() and all(map(str.isascii, names))):
        stream.write(codecs.BOM_UTF8)  # or Excel assumes the local code page
    stream.write(f"{header}\r\n".encode())

    # Joined here because the csv module, a character at a time, is ten times slower on such cells.
    name_array, use = np.array(names, dtype=object), resource_use(result)
    for rows in row_blocks(len(result), instance.n_items):
        chosen = np.unpackbits(result.packed_selections[rows], axis=1, count=instance.n_items)
        block = zip(result.objectives[rows].tolist(), use[rows].tolist(), chosen, strict=True)
        for point, (objectives, loads, bits) in enumerate(block, rows.start + 1):
            items = name_array[bits.view(np.bool_).nonzero()].tolist()
            figures = ",".join(map(repr, [point, *objectives, *loads, len(items)]))
            stream.write(f'{figures},"{"; ".join(items)}"\r\n'.encode())


def as_cell_text(name: str) -> str:
    return _FORMULA_START.sub(r"\1'", one_line(name))


def _quoted(text: str, special: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in special) else text
