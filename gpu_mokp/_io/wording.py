"""Figures and names as people read them."""

from collections.abc import Container, Sequence
from decimal import Decimal

from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line


def number(value: float | Decimal) -> str:
    """Every digit of a value, with thousands separators and no exponent."""
    return f"{Decimal(str(value + 0)).normalize():,f}"


def item_labels(instance: Instance) -> list[str]:
    """Each item's name or, where items have none, its number counted from 1."""
    if instance.item_names is None:
        return [str(item + 1) for item in range(instance.n_items)]
    return [one_line(name) for name in instance.item_names]


def with_units(label: str, units: int) -> str:
    return label if units == 1 else f"{units:,} × {label}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def describe_size(instance: Instance) -> str:
    sizes = {
        "item": instance.n_items,
        "objective": instance.n_objectives,
        "constraint": instance.n_constraints,
    }
    if instance.rules:
        sizes["rule"] = len(instance.rules)
    return ", ".join(counted(count, noun) for noun, count in sizes.items())


def aligned(rows: Sequence[Sequence[str]], left: Container[int] = (0,)) -> str:
    """A table in plain text: the columns in `left` to the left, and the others to the right."""
    from rich.cells import cell_len  # slow to import, and a run needs no table

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = enumerate(zip(row, gaps, strict=True))
        return "  ".join(
            text + gap if k in left else gap + text for k, (text, gap) in cells
        ).rstrip()

    return "\n".join(map(line, rows))
