"""`gpu-mokp pick`: one portfolio from a front."""

import json
from typing import Any

import click

from gpu_mokp._cli.pick_options import pick_options, portfolio_record, read_and_pick


@click.command("pick")
@pick_options
def command(as_json: bool, **choice: Any) -> None:
    """Choose one portfolio: by weights, thresholds or the knee.

    RESULT is a .json or .npz result. With no option, this takes the knee of the front. With
    thresholds alone, the objectives that have none decide: --at-most risk=40 gives the best that
    can be had for that risk. Weights apply to objectives scaled from the front's worst to its best.
    """
    from gpu_mokp._analysis.portfolio_text import describe_portfolio

    result, chosen = read_and_pick(**choice)
    if as_json:
        click.echo(json.dumps(portfolio_record(chosen, result), indent=1))
    else:
        click.echo(describe_portfolio(chosen, result))
