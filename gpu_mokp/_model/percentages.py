"""A bound and its column must agree on percentages: in `cost <= 40%`, the bound is just 0.4."""

from typing import Any

import numpy as np

from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import one_line, quoted
from gpu_mokp._model.problem import Array


def is_percentage(text: str) -> bool:
    return "%" in text or "\uff05" in text


def check_percentage(
    text: str, number: Any, title: str, values: Array | None, *, holds_percentages: bool
) -> None:
    """`values` may have NaN. They are needed unless neither side has percentages."""
    if is_percentage(text) == holds_percentages or number == 0:
        return
    sizes = np.nan_to_num(np.abs(np.ones(1) if values is None else values.astype(np.float64)))
    if holds_percentages:
        if abs(number) > max(sizes.max(), 1):
            caveat("%r holds percentages, so %s is %g%%", title, quoted(text), float(number) * 100)
    elif sizes.max() <= 1 and (sizes % 1).any():  # shares, as a data frame holds them
        caveat("%s is read as %g, in the units of %r", quoted(text), number, title)
    else:
        raise InputError(
            f"{quoted(title)} holds no percentages, so {quoted(text)} would be just {number:g}: "
            "give a plain number or, for a share of the selection's total, a rule on "
            f"'share of {one_line(title):.40}'"
        )
