"""Cells of a workbook that look blank to a program, but are not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import cell_text

# Stands for a formula without a saved value, in the way of a spreadsheet's own errors.
UNCALCULATED = "#UNCALCULATED!"
_RECALCULATE = (
    "this formula was never calculated: open the workbook in a spreadsheet, recalculate and save"
)


@dataclass(frozen=True)
class Merged:
    """A number merged over several cells. It tells each one's group, but cannot be added up."""

    value: Any

    def __str__(self) -> str:
        return cell_text(self.value)


def unmerged(cells: Sequence[Any]) -> Sequence[Any]:
    if Merged not in set(map(type, cells)):
        return cells
    return [cell.value if isinstance(cell, Merged) else cell for cell in cells]


def check_calculated(cells: Sequence[Any], place: Callable[[int], str]) -> None:
    for row, cell in enumerate(cells):
        if type(cell) is str and cell == UNCALCULATED:
            raise InputError(f"{place(row)}: {_RECALCULATE}")


def why_no_number(cell: object) -> str | None:
    if isinstance(cell, Merged):
        return (
            f"the number {cell} is merged over several cells, so it may be each one's or their "
            "sum: unmerge them, and give each its own"
        )
    return _RECALCULATE if type(cell) is str and cell == UNCALCULATED else None
