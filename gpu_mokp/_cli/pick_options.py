"""What `pick` and `alternatives` share: the options that choose a point, and its JSON."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from gpu_mokp._analysis.pick import Portfolio
    from gpu_mokp._model.result import Result


def _split_pairs(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, float]:
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3}(,\d{3})+(\.\d+)?|,\d{3}\.\d+)", value):
            value = value.replace(",", "")  # as this command prints it; a lone 1,234 is ambiguous
        if name in pairs:
            raise click.BadParameter(f"{name!r} is given twice")
        try:
            pairs[name] = float(value if name else "")
        except ValueError:
            raise click.BadParameter(f"{text!r} is not NAME=NUMBER, as in risk=1234.5") from None
    return pairs


_PAIRS: dict[str, Any] = {"metavar": "NAME=VALUE", "multiple": True, "callback": _split_pairs}
_OPTIONS = [
    click.argument("path", metavar="RESULT", type=Path),
    click.option(
        "--weight", "weights", help="How much an objective matters; repeatable.", **_PAIRS
    ),
    click.option(
        "--at-least", help="A floor on an objective or a limit's use; repeatable.", **_PAIRS
    ),
    click.option(
        "--at-most", help="A ceiling on an objective or a limit's use; repeatable.", **_PAIRS
    ),
    click.option(
        "--knee", is_flag=True, help="The best compromise among those within the thresholds."
    ),
    click.option(
        "--point",
        metavar="N",
        type=click.IntRange(min=1),
        help="Take point N, as numbered in the report and the CSV.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts."),
]


def pick_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read_and_pick(
    path: Path,
    weights: dict[str, float],
    at_least: dict[str, float],
    at_most: dict[str, float],
    knee: bool,
    point: int | None,
) -> tuple["Result", "Portfolio"]:
    from gpu_mokp._analysis.pick import pick, portfolio_at
    from gpu_mokp._io.results import read_result
    from gpu_mokp._model.errors import InputError

    if point and (weights or at_least or at_most or knee):
        raise click.UsageError("--point cannot go with weights, thresholds or --knee")
    result = read_result(path)
    if point is None:
        return result, pick(
            result, weights=weights or None, at_least=at_least, at_most=at_most, knee=knee
        )
    if point > len(result):
        raise InputError(f"{path}: there is no point {point}; it has {len(result):,}")
    return result, portfolio_at(result, point - 1)


def portfolio_record(portfolio: "Portfolio", result: "Result") -> dict[str, Any]:
    instance, certificate = result.instance, result.certificate
    fields: dict[str, Any] = {
        "point": portfolio.index + 1,
        "objectives": portfolio.objectives,
        "use": portfolio.use,
        "limits": dict(zip(instance.constraint_names, instance.capacities.tolist(), strict=True)),
        "items": portfolio.item_names if instance.item_names else [i + 1 for i in portfolio.items],
    }
    if instance._quantities is not None:
        fields["quantities"] = portfolio.quantities
    if instance.rules:
        fields |= {"rules": instance.rules, "binding": portfolio.binding}
    if certificate is not None and certificate.epsilon is not None:
        fields |= {"exact": certificate.exact, "epsilon": certificate.epsilon}
    if portfolio.proved is not None:
        fields |= {"exact": True, "epsilon": 0.0} if portfolio.proved else {"exact": False}
    if instance.notices:
        fields["notices"] = instance.notices
    return fields
