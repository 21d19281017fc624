"""Figures, names and certificates as people read them."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from rich.cells import cell_len

from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.result import Certificate


def describe_certificate(certificate: Certificate | None) -> str:
    """One line on what is proved. Rounding never makes the claim stronger."""
    if certificate is None:
        return "none"
    if certificate.exact:
        return "this is the exact front"
    count = len(certificate.bounds)
    where = "in 1 direction" if count == 1 else f"in each of {count:,} directions"
    claim = f"within {_percent(certificate.gap, ROUND_CEILING)} of optimal {where}"
    if certificate.hypervolume_share is None:
        return claim
    # Round the shortfall, so that 99.9996% keeps the digits that matter.
    missing = Context(2, ROUND_CEILING).subtract(1, Decimal(str(certificate.hypervolume_share)))
    share = _percent(1 - missing, ROUND_FLOOR, digits=8)
    return f"at least {share} of the optimal hypervolume; {claim}"


def _percent(share: float | Decimal, rounding: str, digits: int = 2) -> str:
    return f"{Context(digits, rounding).multiply(Decimal(str(share)), 100).normalize():f}%"


def number(value: float) -> str:
    """Every digit of a value, with thousands separators and no exponent."""
    return f"{Decimal(str(value + 0)).normalize():,f}"


def item_labels(instance: Instance) -> list[str]:
    """Each item's name or, where items have none, its number counted from 1."""
    if instance.item_names is None:
        return [str(item + 1) for item in range(instance.n_items)]
    return [one_line(name) for name in instance.item_names]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_size(instance: Instance) -> str:
    sizes = {
        "item": instance.n_items,
        "objective": instance.n_objectives,
        "constraint": instance.n_constraints,
    }
    return ", ".join(counted(count, noun) for noun, count in sizes.items())


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table in plain text: the first column to the left and the others to the right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        others = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
        return "  ".join([row[0] + gaps[0], *others]).rstrip()

    return "\n".join(map(line, rows))
