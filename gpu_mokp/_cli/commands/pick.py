"""`gpu-mokp pick`: one portfolio from a front."""

import json
import re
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


@click.command("pick")
@click.argument("path", metavar="RESULT", type=Path)
@click.option("--weight", "weights", help="How much an objective matters; repeatable.", **_PAIRS)
@click.option("--at-least", help="A floor on an objective or a limit's use; repeatable.", **_PAIRS)
@click.option("--at-most", help="A ceiling on an objective or a limit's use; repeatable.", **_PAIRS)
@click.option("--knee", is_flag=True, help="The best compromise among those within the thresholds.")
@click.option(
    "--point",
    metavar="N",
    type=click.IntRange(min=1),
    help="Show point N, as numbered in the report and the CSV.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(
    path: Path,
    weights: dict[str, float],
    at_least: dict[str, float],
    at_most: dict[str, float],
    knee: bool,
    point: int | None,
    as_json: bool,
) -> None:
    """Choose one portfolio: by weights, thresholds or the knee.

    RESULT is a .json or .npz result. With no option, this takes the knee of the front. With
    thresholds alone, the objectives that have none decide: --at-most risk=40 gives the best that
    can be had for that risk. Weights apply to objectives scaled from the front's worst to its best.
    """
    from gpu_mokp._analysis.pick import pick, portfolio_at
    from gpu_mokp._analysis.portfolio_text import describe_portfolio
    from gpu_mokp._io.results import read_result
    from gpu_mokp._model.errors import InputError

    if point and (weights or at_least or at_most or knee):
        raise click.UsageError("--point cannot go with weights, thresholds or --knee")
    result = read_result(path)
    if point is None:
        chosen = pick(
            result, weights=weights or None, at_least=at_least, at_most=at_most, knee=knee
        )
    elif point <= len(result):
        chosen = portfolio_at(result, point - 1)
    else:
        raise InputError(f"{path}: there is no point {point}; it has {len(result):,}")
    click.echo(_as_json(chosen, result) if as_json else describe_portfolio(chosen, result))


def _as_json(portfolio: "Portfolio", result: "Result") -> str:
    instance, certificate = result.instance, result.certificate
    fields = {
        "point": portfolio.index + 1,
        "objectives": portfolio.objectives,
        "use": portfolio.use,
        "limits": dict(zip(instance.constraint_names, instance.capacities.tolist(), strict=True)),
        "items": portfolio.item_names if instance.item_names else [i + 1 for i in portfolio.items],
    }
    if instance.rules:
        fields |= {"rules": instance.rules, "binding": portfolio.binding}
    if certificate is not None and certificate.epsilon is not None:
        fields |= {"exact": certificate.exact, "epsilon": certificate.epsilon}
    if instance.notices:
        fields["notices"] = instance.notices
    return json.dumps(fields, indent=1)
